"""The places of the 15 Quito gauges, and a made-up terrain that passes through them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

CRS = "EPSG:32717"
TIMEZONE = "America/Guayaquil"
UTC_OFFSET = np.timedelta64(-5, "h")
CENTRE_M = (780_000.0, 9_976_000.0)

# From Zambrano and Escobar (2013), Escuela Politécnica Nacional, Quito.
STATIONS = pd.DataFrame(
    [
        ("P03", "Rumihurco", 774550, 9985125, 3575),
        ("P08", "Rumipamba", 776350, 9980525, 3200),
        ("P09", "Iñaquito", 779850, 9980750, 2789),
        ("P10", "DAC Aeropuerto", 779725, 9983925, 2794),
        ("P11", "Antenas", 775860, 9982013, 3760),
        ("P12", "Toctiuco", 775485, 9977570, 3225),
        ("P13", "Cumbayá", 786325, 9976750, 2360),
        ("P15", "El Cinto", 770750, 9972900, 3200),
        ("P16", "Izobamba", 772390, 9959890, 3060),
        ("P17", "El Tingo", 785000, 9968000, 2440),
        ("P19", "La Tola", 792960, 9974720, 2500),
        ("P20", "Calderón", 785900, 9991825, 2765),
        ("P21", "Chillogallo", 768981, 9969599, 3203),
        ("P23", "Atacazo", 767195, 9965170, 3865),
        ("P25", "El Troje", 775910, 9963490, 3145),
    ],
    columns=["station", "name", "easting", "northing", "altitude"],
)

# Easting, northing, height above the valley floor and width, in metres.
_MOUNTAINS = ((769e3, 9982e3, 1900, 8e3), (764e3, 9961e3, 1500, 8e3), (812e3, 9970e3, 1500, 14e3))
_VALLEY_FLOOR_M = 2500
_BLEND_M = 4000


def terrain_m(easting: ArrayLike, northing: ArrayLike) -> NDArray[np.float64]:
    """Three smooth mountains, bent towards the altitudes of the gauges."""
    x, y = STATIONS[["easting", "northing"]].to_numpy(float).T
    misfit = STATIONS["altitude"].to_numpy() - _mountains_m(x, y)
    nearness = bell(x[:, None], y[:, None], x, y, _BLEND_M)
    weights = np.linalg.solve(nearness + 0.1 * np.eye(len(misfit)), misfit)
    easting, northing = np.asarray(easting, float), np.asarray(northing, float)
    bend = bell(easting[..., None], northing[..., None], x, y, _BLEND_M) @ weights
    return _mountains_m(easting, northing) + bend


def bell(
    x: ArrayLike, y: ArrayLike, centre_x: ArrayLike, centre_y: ArrayLike, width: ArrayLike
) -> NDArray[np.float64]:
    """1 at the centre, and 1/e one width away from it."""
    squared = np.subtract(x, centre_x) ** 2 + np.subtract(y, centre_y) ** 2
    return np.exp(-squared / np.square(width))


def _mountains_m(easting: NDArray, northing: NDArray) -> NDArray[np.float64]:
    peaks = [height * bell(easting, northing, x, y, width) for x, y, height, width in _MOUNTAINS]
    return _VALLEY_FLOOR_M + np.sum(peaks, axis=0)
