"""One run's rain per period."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from verify.notes import Note, VerifyError, note, warning
from verify.sphere import position_km
from verify.wrf.differences import add_differences, clip_negatives
from verify.wrf.netcdf import WHOLE, Window, coordinates, field
from verify.wrf.periods import Periods, Timeline, select_periods
from verify.wrf.run import Run
from verify.wrf.sources import RunFiles, run_files
from verify.wrf.window import window_around

_VALUES_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class Totals:
    """Rain in mm by (time, y, x), where time is the period's end in UTC, with 2-D lat and lon."""

    rain: xr.DataArray
    notes: list[Note]
    terrain_m: xr.DataArray | None = None
    land: xr.DataArray | None = None
    """1 on land and 0 on water."""


def read_totals(
    run: Run,
    periods: Periods | None = None,
    *,
    near: tuple[ArrayLike, ArrayLike] | None = None,
    margin_km: float = 0.0,
    between: tuple[np.datetime64, np.datetime64] | None = None,
) -> Totals:
    """Read a run's totals. Cells in the boundary zone are NaN.

    `near` (latitudes, longitudes) limits the reading to the cells within `margin_km` of those
    points, and `between` to the periods that lie wholly within those times.
    """
    periods = periods or Periods()
    ends, frames = _wanted(run, periods, between)
    with run_files(run) as files:
        lat, lon = _locate(files, near, margin_km)
        terrain_m, land = _surface(files, "HGT", "HGT_M"), _surface(files, "LANDMASK")
        depths_mm = _depths(files, frames, lat.shape)
        notes = _shallow_rain(files, frames) + clip_negatives(depths_mm, run.id)
        notes += _blank_boundary(depths_mm, run, files.window)
    rain = labelled(depths_mm, ends, lat, lon, run.timeline, periods)
    grid = {"lat": rain["lat"], "lon": rain["lon"]}
    return Totals(
        rain,
        notes,
        None if terrain_m is None else xr.DataArray(terrain_m, grid, ("y", "x")),
        None if land is None else xr.DataArray(np.round(land) + 0.0, grid, ("y", "x")),
    )


def spans_that_fit(
    run: Run, periods: Periods, ends: np.ndarray
) -> Iterator[tuple[np.datetime64, np.datetime64]]:
    """Values of `between` that read these periods a few at a time, however large the run."""
    n_periods = max(1, _VALUES_AT_ONCE // prod(run.shape))
    for first in range(0, len(ends), n_periods):
        part = ends[first : first + n_periods]
        yield part[0] - np.timedelta64(periods.length_s, "s"), part[-1]


def labelled(
    depths_mm: np.ndarray,
    ends: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    timeline: Timeline,
    periods: Periods,
) -> xr.DataArray:
    lat, lon = lat.astype(np.float64), lon.astype(np.float64)
    lon[lon > 180] -= 360
    lon[lon < -180] += 360
    return xr.DataArray(
        depths_mm,
        coords={"time": ends, "lat": (("y", "x"), lat), "lon": (("y", "x"), lon)},
        dims=("time", "y", "x"),
        name="rain",
        attrs={
            "units": "mm",
            "run": timeline.run,
            "start_utc": f"{timeline.start}Z",
            "period_hours": periods.hours,
        },
    )


def _wanted(
    run: Run, periods: Periods, between: tuple[np.datetime64, np.datetime64] | None
) -> tuple[np.ndarray, np.ndarray]:
    selection = select_periods(run.timeline, periods)
    if between is None:
        return selection.ends, selection.frames
    first, last = np.array(between, "datetime64[s]")
    begins = selection.ends - np.timedelta64(periods.length_s, "s")
    inside = (begins >= first) & (selection.ends <= last)
    return selection.ends[inside], selection.frames[inside]


def _locate(
    files: RunFiles, near: tuple[ArrayLike, ArrayLike] | None, margin_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Narrow the files to the window around the points, and give its cells' coordinates."""
    file, index = files.run.coordinates
    path, variables = files.run.files[file], coordinates(files.dataset(file))
    lat, lon = (
        (field(each, index, WHOLE) for each in variables) if variables else np.full((2, 1), np.nan)
    )
    if lat.shape != files.run.shape or not (np.abs(lat).max() <= 90.01 and np.isfinite(lon).all()):
        raise VerifyError("XLAT and XLONG are damaged", "Copy the file again", path)
    if near is not None:
        points_km = position_km(*near).reshape(-1, 3)
        window = window_around(lat, lon, points_km[np.isfinite(points_km).all(axis=1)], margin_km)
        if window is None:
            remedy = "Check the domain, and the gauges' coordinates"
            raise VerifyError(f"no gauge lies in the domain of run {files.run.id}", remedy, path)
        files.window = window
    return lat[files.window], lon[files.window]


def _surface(files: RunFiles, *names: str) -> np.ndarray | None:
    file, index = files.run.coordinates
    for variable in map(files.dataset(file).variables.get, names):
        if variable is not None and variable.ndim <= 3 and variable.shape[-2:] == files.run.shape:
            return field(variable, index, files.window)
    return None


def _depths(files: RunFiles, frames: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    run = files.run
    depths_mm = np.zeros((len(frames), *shape))
    if run.recipe.accumulated:
        add_differences(
            depths_mm,
            frames,
            run.timeline,
            files.accumulated_mm,
            max_drop_mm=run.reading.max_drop_mm,
            inner_frames=files.inner_frames,
            path_of=files.path,
        )
    if run.recipe.windowed:
        for depth, (_, *closing) in zip(depths_mm, frames.tolist(), strict=True):
            depth += sum(map(files.windowed_mm, closing))
    return depths_mm


def _shallow_rain(files: RunFiles, frames: np.ndarray) -> list[Note]:
    if not len(frames) or "RAINSH" in files.run.recipe.accumulated:
        return []
    file, index = files.copies(frames[-1, -1])[-1]
    variable = files.dataset(file).variables.get("RAINSH")
    most_mm = 0 if variable is None else np.fmax.reduce(field(variable, index, files.window), None)
    left_out = warning(
        "Run {run} has up to {mm:.3g} mm of shallow-cumulus rain (RAINSH), which is left out. "
        "The setting add_rainsh adds it.",
        run=files.run.id,
        mm=float(most_mm),
    )
    return [left_out] if most_mm > 0 else []


def _blank_boundary(depths_mm: np.ndarray, run: Run, window: Window) -> list[Note]:
    """Blank the cells that are relaxed to the forcing. A crop's edge is not that zone."""
    width = run.reading.boundary_cells
    rows, columns = (
        (whole & (np.minimum(np.arange(size), np.arange(size)[::-1]) < width))[part]
        for size, whole, part in zip(run.shape, run.whole_axes, window, strict=True)
    )
    depths_mm[:, rows] = depths_mm[:, :, columns] = np.nan
    if rows.all() or columns.all():
        return [
            warning(
                "Every cell read from run {run} is in its boundary zone of {n} cells. The "
                "setting boundary_cells changes that.",
                run=run.id,
                n=width,
            )
        ]
    left_out = note(
        "The outer {n} cells of run {run} are relaxed to its boundary, and are left out.",
        run=run.id,
        n=width,
    )
    return [left_out] if rows.any() or columns.any() else []
