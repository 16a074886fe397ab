"""The times of a file's frames, from whichever variable still holds them."""

import re

import netCDF4
import numpy as np

from verify.wrf.netcdf import Dataset, Variable, stored, text, unpacked

NO_TIME = np.datetime64("NaT", "s")
TIME_VARIABLES = ("Times", "XTIME", "Time", "time")
_EARLIEST = np.datetime64("0002-01-01")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[_ T](\d\d)[:_](\d\d)[:_](\d\d)")


def parse_time(stamp: str) -> np.datetime64:
    """The time within a text, or NaT.

    >>> str(parse_time("minutes since 2005-08-28 06:00:00")), str(parse_time("0000-00-00_00:00:00"))
    ('2005-08-28T06:00:00', 'NaT')
    """
    found = _STAMP.search(stamp)
    try:
        return np.datetime64("{}T{}:{}:{}".format(*found.groups()), "s") if found else NO_TIME
    except ValueError:
        return NO_TIME


def written(time: np.datetime64) -> str:
    """A time as messages give it."""
    return f"{np.datetime_as_string(time, unit='m').replace('T', ' ')} UTC"


def frame_times(dataset: Dataset, start: np.datetime64) -> np.ndarray | None:
    """The times from the first variable that tells any. A blank time is NaT."""
    for name in filter(dataset.variables.__contains__, TIME_VARIABLES):
        decoded = _decode(dataset.variables[name], start)
        times = np.asarray([] if decoded is None else decoded, dtype="datetime64[s]")
        # cdo turns WRF's text stamps into zeros, which come out as no date or as the year 1.
        if (times > _EARLIEST).any():
            return times
    return None


def xtime_origin(dataset: Dataset) -> np.datetime64:
    """The simulation's start as WRF describes it in XTIME. Tools may change the units, not this."""
    xtime = dataset.variables.get("XTIME")
    return NO_TIME if xtime is None else parse_time(text(xtime, "description"))


def _decode(variable: Variable, start: np.datetime64) -> list | np.ndarray | None:
    if variable.ndim > 2:
        return None
    raw = stored(variable)
    if raw.dtype.kind in "OU":
        return [parse_time(stamp) for stamp in np.ravel(raw)]
    if raw.dtype.kind == "S":
        return [parse_time(row.tobytes().decode("latin-1")) for row in np.atleast_2d(raw)]
    numbers = unpacked(variable, np.ravel(raw))
    units = text(variable, "units") or text(variable, "description")
    if units.startswith("day as %Y%m%d"):
        return [_from_cdo_day(number) for number in numbers]
    if variable.name == "XTIME" and units in ("", "minutes since simulation start"):
        return None if np.isnat(start) else start + _seconds(numbers * 60)
    return _from_cf(numbers, units, text(variable, "calendar") or "standard")


def _from_cdo_day(number: float) -> np.datetime64:
    """cdo writes 06:00 on 31 January 2020 as 20200131.25."""
    day = f"{np.floor(number):08.0f}"
    return parse_time(f"{day[:4]}-{day[4:6]}-{day[6:]}_00:00:00") + _seconds(number % 1 * 86400)


def _from_cf(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray | None:
    known = np.isfinite(numbers)
    times = np.full(len(numbers), NO_TIME)
    try:
        dates = netCDF4.num2date(numbers[known], units, calendar)
    except (ValueError, OverflowError):
        return None
    times[known] = [parse_time(date.isoformat()) for date in np.asarray(dates).flat]
    return times


def _seconds(numbers: np.ndarray | float) -> np.ndarray:
    return np.round(numbers).astype("timedelta64[s]")
