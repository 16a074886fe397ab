"""Cressman fields, beside MetPy and GrADS."""

import shutil
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Proj

from benchmarks.inputs import Inputs
from benchmarks.measuring import Row, best_of
from verify import GaugeField

_PERIODS = 500
_UNDEFINED = -9e8
_DEGREES_PER_CELL = 0.125


def cressman(inputs: Inputs) -> Iterator[Row]:
    stations = inputs.stations
    crs = f"+proj=aeqd +lat_0={stations['lat'].mean()} +lon_0={stations['lon'].mean()}"
    easting, northing = map(np.asarray, Proj(crs)(stations["lon"], stations["lat"]))
    totals = (
        pd.read_parquet(inputs.network_file).resample("3h").sum(min_count=1)[stations["station"]]
    )
    wettest = totals.loc[totals.sum(axis="columns").nlargest(_PERIODS).index]
    values = xr.DataArray(wettest.to_numpy(float), dims=("time", "station"))
    ours, _ = best_of(5, lambda: GaugeField(easting, northing, crs=crs).interpolate(values))
    field = GaugeField(easting, northing, crs=crs)
    work = f"Five Cressman passes, {_PERIODS} periods, {inputs.network_name}"

    theirs, single = best_of(1, lambda: _metpy(field, easting, northing, values.values))
    same = GaugeField(easting, northing, crs=crs, radii_km=[field.coverage_km]).interpolate(values)
    apart = _largest_difference(same.values, single)
    yield Row(work, "MetPy, one pass", ours, theirs, f"one pass equal to {apart:.0e} mm")

    if shutil.which("grads"):
        theirs, five = _grads(inputs.scratch, field, easting, northing, values.values)
        apart = _largest_difference(field.interpolate(values, clip=False).values, five)
        yield Row(work, "GrADS `oacres`, as a process", ours, theirs, f"equal to {apart:.0e} mm")


def _largest_difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    apart = np.abs(ours - theirs.reshape(ours.shape))
    assert np.isfinite(apart).sum() > 0.99 * np.isfinite(ours).sum()
    assert np.nanmax(apart) < 0.01, np.nanmax(apart)
    return float(np.nanmax(apart))


def _metpy(
    field: GaugeField, easting: np.ndarray, northing: np.ndarray, values: np.ndarray
) -> np.ndarray:
    from metpy.interpolate import inverse_distance_to_grid

    x, y = np.meshgrid(field.grid.easting, field.grid.northing)
    options = {"r": 1000 * field.coverage_km, "min_neighbors": 1, "kind": "cressman"}
    return np.array(
        [
            inverse_distance_to_grid(easting[has], northing[has], row[has], x, y, **options)
            for row, has in zip(values, np.isfinite(values), strict=True)
        ]
    )


def _grads(
    folder: Path, field: GaugeField, easting: np.ndarray, northing: np.ndarray, values: np.ndarray
) -> tuple[float, np.ndarray]:
    grid = field.grid
    lon = (easting - grid.easting[0]) / grid.cell_m * _DEGREES_PER_CELL
    lat = (northing - grid.northing[0]) / grid.cell_m * _DEGREES_PER_CELL
    with (folder / "gauges.dat").open("wb") as file:
        for row in values:
            for i in np.flatnonzero(np.isfinite(row)):
                file.write(struct.pack("8s3f2if", b"%-7d" % i, lat[i], lon[i], 0, 1, 1, row[i]))
            file.write(struct.pack("8s3f2i", b"end", 0, 0, 0, 0, 0))
    np.zeros((len(values), *grid.shape), "f4").tofile(folder / "grid.dat")
    for name, text in _grads_texts(field, len(values)).items():
        (folder / name).write_text("\n".join(text) + "\n", "ascii")
    quiet = {"cwd": folder, "check": True, "capture_output": True, "stdin": subprocess.DEVNULL}
    subprocess.run(["stnmap", "-q", "-i", "gauges.ctl"], **quiet)
    seconds, _ = best_of(2, lambda: subprocess.run(["grads", "-blc", "run all.gs"], **quiet))
    fields = np.fromfile(folder / "fields.dat", "f4")
    return seconds, np.where(fields > _UNDEFINED, fields, np.nan)


def _grads_texts(field: GaugeField, n_periods: int) -> dict[str, list[str]]:
    rows, columns = field.grid.shape
    common = [
        "undef -999",
        f"tdef {n_periods} linear 00Z01JAN2000 3hr",
        "vars 1",
        "rain 0 99 mm",
        "endvars",
    ]
    axes = [
        f"xdef {columns} linear 0 {_DEGREES_PER_CELL}",
        f"ydef {rows} linear 0 {_DEGREES_PER_CELL}",
    ]
    radii = ",".join(f"{km / field.grid.cell_km:.6f}" for km in field.radii_km)
    commands = ["open grid.ctl", "open gauges.ctl", f"set x 1 {columns}", f"set y 1 {rows}"]
    commands += ["set gxout fwrite", "set fwrite fields.dat"]
    for period in range(n_periods):
        commands += [f"set t {period + 1}", f"d oacres(rain.1,rain.2,{radii})"]
    return {
        "gauges.ctl": ["dset ^gauges.dat", "dtype station", "stnmap ^gauges.map", *common],
        "grid.ctl": ["dset ^grid.dat", *axes, "zdef 1 linear 1 1", *common],
        "all.gs": [f"'{command}'" for command in (*commands, "disable fwrite", "quit")],
    }
