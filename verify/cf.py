"""Describing gridded data by the CF conventions."""

import numpy as np
import xarray as xr
from pyproj import CRS

from verify.grid import Grid

_COORDINATES = {
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}


def with_grid_mapping(dataset: xr.Dataset, grid: Grid, *, title: str) -> xr.Dataset:
    """Add the projection, latitudes and longitudes, and the encoding for a compact CF file.

    The caller gives each variable its `units` and `long_name`. No clock is read, so the same
    data gives the same bytes.
    """
    lat, lon = grid.to_degrees(*np.meshgrid(grid.easting, grid.northing))
    degrees = {"lat": (("y", "x"), lat.round(6)), "lon": (("y", "x"), lon.round(6))}
    dataset = dataset.copy().assign_coords(y=grid.northing, x=grid.easting).assign_coords(degrees)
    for name, attrs in _COORDINATES.items():
        dataset[name].attrs.update(attrs, long_name=attrs["standard_name"].replace("_", " "))
    for coordinate in dataset.coords.values():
        coordinate.encoding["_FillValue"] = None
    for variable in dataset.data_vars.values():
        if {"y", "x"} <= set(variable.dims):
            variable.attrs["grid_mapping"] = "crs"
            variable.encoding.update(dtype="float32", zlib=True, complevel=1)
    dataset["crs"] = xr.DataArray(np.int32(0), attrs=CRS(grid.crs).to_cf())
    return dataset.assign_attrs(Conventions="CF-1.8", title=title, history="Written by tamia")
