"""A case's fields as a CF NetCDF file."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.campaign.cases import Case, length_of
from pipeline.campaign.network import Network
from verify.cf import with_grid_mapping

_RAIN = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "units": "mm",
    "cell_methods": "time: sum",
}
_ATTRIBUTES = {
    "model": {"long_name": "model rain in the period", **_RAIN},
    "observed": {"long_name": "gauge field in the period", **_RAIN},
    "rmse": {"long_name": "root mean square of model minus observed", "units": "mm"},
    "terrain": {"long_name": "model terrain", "standard_name": "surface_altitude", "units": "m"},
    "land": {"long_name": "model land", "standard_name": "land_area_fraction", "units": "1"},
    "gauge": {"long_name": "gauge total in the period", **_RAIN},
    "gauge_model": {"long_name": "rain in the model cell that holds the gauge", **_RAIN},
    "gauge_left_out": {"long_name": "field at the gauge, made without it", **_RAIN},
    "station_name": {"long_name": "station"},
    "station_x": {"long_name": "easting of the gauge", "units": "m"},
    "station_y": {"long_name": "northing of the gauge", "units": "m"},
    "time": {"long_name": "end of the period", "standard_name": "time", "bounds": "time_bounds"},
}
_TIME = {"units": "seconds since 1970-01-01", "calendar": "standard", "dtype": "float64"}


def write_case(path: Path, fields: xr.Dataset, case: Case, network: Network) -> None:
    ends, stations = fields["time"].values, network.stations
    fields = fields.transpose("station", "time", "y", "x").assign_coords(
        station_name=("station", stations["station"].to_numpy(object)),
        station_x=("station", stations["easting_m"].to_numpy(float)),
        station_y=("station", stations["northing_m"].to_numpy(float)),
    )
    fields["time_bounds"] = ("time", "edge"), np.c_[ends - length_of(network.periods), ends]
    for name in _ATTRIBUTES.keys() & fields.variables.keys():
        fields[name].attrs = dict(_ATTRIBUTES[name])
    for name in ("time", "time_bounds"):
        fields[name].encoding = {**_TIME, "_FillValue": None}
    fields.attrs = network.facts
    title = f"Case {case.name} of the experiment {case.experiment} against rain gauges"
    with_grid_mapping(fields, network.field.grid, title=title).to_netcdf(path, engine="netcdf4")


def read_fields(path: Path, ends: pd.Series) -> xr.Dataset:
    """The model and the gauge field in these periods."""
    with xr.open_dataset(path, engine="netcdf4") as stored:
        return stored[["model", "observed"]].sel(time=ends.to_numpy()).load()


def read_pairs(path: Path) -> pd.DataFrame:
    """Each gauge's total beside its model cell's, where both are known."""
    with xr.open_dataset(path, engine="netcdf4") as stored:
        gauge_mm, model_mm = stored["gauge"].values.T, stored["gauge_model"].values.T
        period, station = np.nonzero(np.isfinite(gauge_mm + model_mm))
        return pd.DataFrame(
            {
                "period_end_utc": stored["time"].values[period].astype("datetime64[s]"),
                "station": stored["station_name"].values[station],
                "gauge_mm": gauge_mm[period, station],
                "model_mm": model_mm[period, station],
            }
        )
