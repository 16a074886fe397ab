"""Places and distances on WRF's earth, which hold at the poles and across the date line."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6370.0


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Points on the sphere, with x, y and z on a last axis."""
    lat, lon = np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude that vectors of any length point to."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def position_km(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Points in space, from the earth's centre."""
    return EARTH_RADIUS_KM * unit_vectors(lat, lon)


def distance_km(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The straight line between positions: within 0.1 % of the great circle up to 900 km.

    >>> round(float(distance_km(position_km(0, 179.5), position_km(0, -179.5))), 1)
    111.2
    """
    return np.sqrt(((a - b) ** 2).sum(axis=-1))
