"""From wrfout files that hold 3-D variables to 3 h totals."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from benchmarks.inputs import Inputs
from benchmarks.measuring import ROOT, Row, in_turns
from tests.wrf_files import write_wrfout
from verify.wrf import Periods, find_runs, read_totals

_WRF_PYTHON = ROOT / ".venv-wrf" / "bin" / "python"
_WITH_WRF_PYTHON = """
import sys, time, netCDF4, wrf
def mean():
    files = [netCDF4.Dataset(path) for path in sys.argv[1:]]
    total = sum(wrf.getvar(files, name, wrf.ALL_TIMES) for name in ("RAINC", "RAINNC"))
    return float(total.astype(float)[::3].diff("Time")[:, 5:-5, 5:-5].mean())
times = []
for _ in range(3):
    began = time.perf_counter()
    answer = mean()
    times.append(time.perf_counter() - began)
print(min(times), answer)
"""


def totals(inputs: Inputs) -> Iterator[Row]:
    for label, frames, file_format in [
        ("NetCDF-3, 24 frames a file", 24, "NETCDF3_64BIT_OFFSET"),
        ("NetCDF-4, a frame a file", 1, "NETCDF4"),
    ]:
        paths = _write_run(inputs.scratch / file_format, frames, file_format)
        yield from _rows(f"A synthetic 72 h run to 3 h totals; {label}", paths)
        for path in paths:
            path.unlink()


def _rows(work: str, paths: list[Path]) -> Iterator[Row]:
    (ours, rain), (theirs, frames) = in_turns(
        15,
        lambda: read_totals(find_runs(paths).runs[0], Periods(spin_up_hours=0)).rain,
        lambda: [_rain_alone(path) for path in paths],
    )
    total = np.concatenate([np.add(*pair, dtype=float) for pair in frames])
    inner = np.s_[:, 5:-5, 5:-5]
    np.testing.assert_allclose(rain.values[inner], np.diff(total[::3], axis=0)[inner], atol=1e-6)
    yield Row(work, "netCDF4, RAINC and RAINNC alone", ours, theirs, "equal to 1e-6 mm")
    if _WRF_PYTHON.exists():
        printed = subprocess.check_output([_WRF_PYTHON, "-c", _WITH_WRF_PYTHON, *paths])
        seconds, mean_mm = map(float, printed.split())
        np.testing.assert_allclose(rain.mean(), mean_mm, rtol=1e-5)
        yield Row(work, "wrf-python `getvar`", ours, seconds, "same mean")


def _rain_alone(path: Path) -> tuple[np.ndarray, np.ndarray]:
    with Dataset(path) as file:
        return file["RAINC"][:], file["RAINNC"][:]


def _write_run(folder: Path, frames: int, file_format: str) -> list[Path]:
    """Hourly frames on 200 by 200 cells, with four variables on 30 levels: 1.5 GB in all."""
    total_mm = np.random.default_rng(0).gamma(0.2, 2, (73, 200, 200)).cumsum(axis=0)
    paths = []
    for first in range(0, len(total_mm), frames):
        part = total_mm[first : first + frames]
        options = {"hours": first + np.arange(len(part)), "variables": {"RAINC": part / 3}}
        paths.append(
            write_wrfout(folder / f"wrfout_{first:02}", part, file_format=file_format, **options)
        )
        with Dataset(paths[-1], "a") as file:
            file.createDimension("bottom_top", 30)
            dimensions = ("Time", "bottom_top", "south_north", "west_east")
            for variable in [
                file.createVariable(name, "f4", dimensions) for name in ("T", "P", "PB", "QVAPOR")
            ]:
                variable[: len(part)] = 1.0
    return paths
