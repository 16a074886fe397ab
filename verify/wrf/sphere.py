"""Distances on WRF's earth, which hold at the poles and across the date line."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6370.0


def position_km(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Points in space, with x, y and z on the last axis."""
    phi, lam = (np.radians(np.asarray(degrees, dtype=np.float64)) for degrees in (lat, lon))
    ring = np.cos(phi)
    return EARTH_RADIUS_KM * np.stack([ring * np.cos(lam), ring * np.sin(lam), np.sin(phi)], -1)


def distance_km(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The straight line between positions: within 0.1 % of the great circle up to 900 km.

    >>> round(float(distance_km(position_km(0, 179.5), position_km(0, -179.5))), 1)
    111.2
    """
    return np.sqrt(((a - b) ** 2).sum(axis=-1))
