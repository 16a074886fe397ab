"""Synthetic runs in wrfout format: the true rain, moved and scaled by known amounts."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from netCDF4 import Dataset
from numpy.typing import NDArray
from pyproj import Proj, Transformer

from pipeline.demo.network import CENTRE_M, CRS, terrain_m
from pipeline.demo.weather import STEPS_PER_HOUR, Weather

_CELL_M = 2000.0
_ROWS, _COLUMNS = 42, 38
_WRF_TIME = "%Y-%m-%d_%H:%M:%S"
_SURFACE = ("Time", "south_north", "west_east")


class Experiment(NamedTuple):
    experiment: str
    shift_east_km: float
    shift_north_km: float
    rain_factor: float


EXPERIMENTS = (Experiment("near", 2.0, 1.0, 1.1), Experiment("far", -7.0, 5.0, 1.5))


def write_wrfout(
    path: Path, weather: Weather, experiment: Experiment, *, first_step: int, hours: int
) -> None:
    """One run with hourly frames, on a 2 km Mercator grid around the gauges."""
    times = pd.date_range(weather.time_at(first_step).item(), periods=hours + 1, freq="h")
    lon, lat = _grid_degrees()
    easting, northing = Transformer.from_crs(4326, CRS, always_xy=True).transform(lon, lat)
    moved = easting - 1e3 * experiment.shift_east_km, northing - 1e3 * experiment.shift_north_km
    rain_mm = weather.rain_mm(*moved, first_step, first_step + hours * STEPS_PER_HOUR)
    with Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(_attributes(times[0], lon, lat))
        _write_times(file, times)
        _write_field(file, "XLAT", "degree_north", lat)
        _write_field(file, "XLONG", "degree_east", lon)
        _write_field(file, "HGT", "m", terrain_m(easting, northing).round())
        _write_field(file, "LANDMASK", "", np.ones(lat.shape))
        _write_field(file, "RAINC", "mm", np.zeros(lat.shape))
        _write_field(file, "RAINNC", "mm", _accumulated_mm(experiment.rain_factor * rain_mm))


def _grid_degrees() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(*CENTRE_M)
    mercator = Proj(proj="merc", R=6_370_000, lon_0=lon, lat_ts=0)
    x, y = ((np.arange(n) - (n - 1) / 2) * _CELL_M for n in (_COLUMNS, _ROWS))
    easting, northing = np.meshgrid(x, y + mercator(lon, lat)[1])
    return mercator(easting, northing, inverse=True)


def _accumulated_mm(rain_mm: NDArray[np.float64]) -> NDArray[np.float64]:
    totals = np.moveaxis(rain_mm.cumsum(axis=-1)[..., STEPS_PER_HOUR - 1 :: STEPS_PER_HOUR], -1, 0)
    return np.concatenate([np.zeros_like(totals[:1]), totals]).round(2)


def _attributes(start: pd.Timestamp, lon: NDArray, lat: NDArray) -> dict[str, object]:
    whole = {"GRID_ID": 1, "MAP_PROJ": 3}
    whole |= {"WEST-EAST_GRID_DIMENSION": _COLUMNS + 1, "SOUTH-NORTH_GRID_DIMENSION": _ROWS + 1}
    real = {"DX": _CELL_M, "DY": _CELL_M, "TRUELAT1": 0.0, "TRUELAT2": 0.0, "BUCKET_MM": -1.0}
    real |= dict.fromkeys(("CEN_LAT", "MOAD_CEN_LAT"), lat.mean())
    real |= dict.fromkeys(("CEN_LON", "STAND_LON"), lon.mean())
    return {
        "TITLE": "SYNTHETIC RAIN IN THE LAYOUT OF WRF OUTPUT, FROM TAMIA DEMO",
        **dict.fromkeys(("START_DATE", "SIMULATION_START_DATE"), start.strftime(_WRF_TIME)),
        **{name: np.int32(value) for name, value in whole.items()},
        **{name: np.float32(value) for name, value in real.items()},
    }


def _write_times(file: Dataset, times: pd.DatetimeIndex) -> None:
    for name, size in zip((*_SURFACE, "DateStrLen"), (None, _ROWS, _COLUMNS, 19), strict=True):
        file.createDimension(name, size)
    letters = np.array(times.strftime(_WRF_TIME), "S19").view("S1").reshape(-1, 19)
    file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = letters
    minutes = file.createVariable("XTIME", "f4", ("Time",))
    minutes.units = f"minutes since {times[0]}"
    minutes[:] = 60.0 * np.arange(len(times))


def _write_field(file: Dataset, name: str, units: str, values: NDArray[np.float64]) -> None:
    shape = (len(file.dimensions["Time"]), _ROWS, _COLUMNS)
    variable = file.createVariable(name, "f4", _SURFACE, zlib=True, chunksizes=shape)
    variable.setncatts({"units": units, "MemoryOrder": "XY ", "stagger": ""})
    variable[:] = np.broadcast_to(values, shape)
