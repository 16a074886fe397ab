"""Totals from rain that is already in memory, as wrf-python or xarray give it."""

import numpy as np
import xarray as xr

from verify.notes import VerifyError
from verify.wrf.differences import add_differences, clip_negatives
from verify.wrf.periods import Periods, Timeline, select_periods
from verify.wrf.place import Place, moving_nest
from verify.wrf.reading import Reading
from verify.wrf.run import run_id
from verify.wrf.totals import Totals, labelled


def totals_from_accumulated(
    accumulated_mm: xr.DataArray,
    periods: Periods | None = None,
    *,
    start: np.datetime64 | str | None = None,
    reading: Reading | None = None,
) -> Totals:
    """Totals per period from one run's RAINC + RAINNC, as `wrf.getvar` gives them for all times.

    The spin-up counts from `start`, by default from XTIME's zero or else the first frame. An array
    does not say whether it was cropped, so its boundary zone is left in.
    """
    periods, reading = periods or Periods(), reading or Reading()
    times, (lat, lon) = _times(accumulated_mm), _coordinates(accumulated_mm)
    begun = (
        _start(accumulated_mm, times) if start is None else np.array([start], "datetime64[s]")[0]
    )
    times, order = np.unique(times, return_index=True)
    timeline = Timeline(run_id(begun, None), begun, times, reading.time_tolerance_s)
    selection = select_periods(timeline, periods)
    depths_mm = np.empty((len(selection.ends), *lat.shape))
    add_differences(
        depths_mm,
        selection.frames,
        timeline,
        lambda frame: accumulated_mm[order[frame]].to_numpy().astype(np.float64),
        max_drop_mm=reading.max_drop_mm,
    )
    notes = selection.notes + clip_negatives(depths_mm, timeline.run)
    return Totals(labelled(depths_mm, selection.ends, lat, lon, timeline, periods), notes)


def _times(array: xr.DataArray) -> np.ndarray:
    for coordinate in array.coords.values() if array.ndim == 3 else ():
        if coordinate.dims == array.dims[:1] and coordinate.dtype.kind == "M":
            times = coordinate.dt.round("s").to_numpy().astype("datetime64[s]")
            if not (np.diff(times) >= np.timedelta64(0, "s")).all():
                cause = "the frames' times are blank or go backwards"
                raise VerifyError(cause, "Give one run at a time, with its files in order")
            return times
    cause = "the rain must have the dimensions (time, y, x), and dates along the first"
    raise VerifyError(cause, "Call wrf.getvar with timeidx=wrf.ALL_TIMES")


def _coordinates(array: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    if "XLAT" not in array.coords or "XLONG" not in array.coords:
        cause = "the rain has no coordinates XLAT and XLONG"
        raise VerifyError(cause, "Call wrf.getvar with meta=True")
    lat, lon = (array[name].broadcast_like(array).to_numpy() for name in ("XLAT", "XLONG"))
    if Place.of(lat[:, 0, :2], lon[:, 0, :2]).moves:
        raise moving_nest()
    return lat[0], lon[0]


def _start(array: xr.DataArray, times: np.ndarray) -> np.datetime64:
    xtime = array.coords.get("XTIME")
    if xtime is None or xtime.dtype.kind != "f" or not np.isfinite(xtime[0]):
        return times[0]
    return times[0] - np.timedelta64(round(60 * float(xtime[0])), "s")
