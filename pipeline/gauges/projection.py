"""The metric system that every grid and map of a study uses."""

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer


def local_crs(lat: np.ndarray, lon: np.ndarray) -> str:
    """A transverse Mercator projection centred on the gauges, also across the date line."""
    centre_lon = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    centre = f"+lat_0={np.mean(lat):.2f} +lon_0={centre_lon:.2f}"
    return f"+proj=tmerc {centre} +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m +no_defs"


def with_metres(stations: pd.DataFrame, crs: str) -> pd.DataFrame:
    """Add easting_m and northing_m to a table with lat and lon."""
    forward = Transformer.from_crs("EPSG:4326", CRS(crs), always_xy=True)
    easting, northing = forward.transform(stations["lon"].tolist(), stations["lat"].tolist())
    return stations.assign(easting_m=np.round(easting, 2), northing_m=np.round(northing, 2))
