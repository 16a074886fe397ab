"""When a running total starts again."""

import datetime as dt

import numpy as np

from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.axis import commonest
from pipeline.gauges.timezones import find_zone

_DAY_MIN = 1440


def cycle_min(series: Series, seconds: np.ndarray) -> int | None:
    """The cycle of the clock that falls at these times keep to. Monthly ones keep to the day's."""
    minutes, step_s = (seconds + 30) // 60, series.axis.usual_s
    if at_midnight(series, seconds):
        return _DAY_MIN
    if len(seconds) < 2 or not 0 < step_s <= 3 * 3600:
        return None
    if (np.diff(seconds) > 20 * 3600).mean() > 0.6 and _near_usual(minutes, _DAY_MIN).mean() > 0.8:
        return _DAY_MIN
    cycles = [m for m in (720, 360, 180, 60) if len(seconds) > 10 and 60 * m >= 3 * step_s]
    return next((m for m in cycles if _near_usual(minutes, m).mean() > 0.9), None)


def at_midnight(series: Series, seconds: np.ndarray) -> bool:
    """Whether all the falls are in the row of midnight, or all in the next."""
    times_s = np.unique((seconds + 30) // 60 % _DAY_MIN * 60)
    if len(times_s) != 1 or series.axis.usual_s > DAY_S / 4:
        return False
    zone = find_zone(series.options.timezone or "UTC")
    when = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(seconds[0]))
    offset_s = (zone.utcoffset(when) or dt.timedelta()).total_seconds()
    return bool(min(times_s[0], (times_s[0] + offset_s) % DAY_S) <= series.axis.usual_s)


def with_hidden(
    values: np.ndarray, seconds: np.ndarray, seen: np.ndarray, cycle: int
) -> np.ndarray:
    """A reset shows no fall if the first step after it has more rain than the cycle before.

    A total that often stays level at this time, or seldom falls, runs for longer than a cycle.
    """
    nearest = np.searchsorted((seen[1:] + seen[:-1]) / 2, np.arange(len(seconds)))
    minutes = (seconds + 30) // 60
    usual = _near_usual(minutes[seen], cycle)[nearest]
    due = usual & ((minutes - minutes[seen][nearest]) % cycle == 0)
    due = np.flatnonzero(due[1:] & (values[:-1] > 0)) + 1
    if np.isin(due, seen).mean() < 0.6:
        return seen
    level = np.r_[False, values[due] == values[due - 1], False]
    carried = level[1:-1] & (level[:-2] | level[2:])
    return np.union1d(seen, due[~carried])


def without_glitches(values: np.ndarray, resets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A fall is no reset if the counter jumps straight back, or has just jumped up for one row."""
    values, real = values.copy(), []
    changes = np.r_[np.flatnonzero(np.diff(values)) + 1, len(values)]
    rises = np.diff(values)
    tip = rises[rises > 0].min(initial=np.inf)
    for row in resets:
        former, following = values[row - 1], changes[np.searchsorted(changes, row, side="right")]
        back = following < len(values) and values[following] >= former
        if row > 1 and 0 < values[row - 2] <= values[row] < 1.1 * values[row - 2] < former / 2:
            values[row - 1] = values[row - 2]
        elif not (back and (following == row + 1 or former > 20 * tip)):
            real.append(row)
    return values, np.array(real, dtype=np.int64)


def _near_usual(minutes: np.ndarray, cycle: int) -> np.ndarray:
    """Which are at the commonest time in the cycle. Summer time moves it by an hour in UTC."""
    minute, share = commonest(minutes % cycle)
    shifts = (0, 60, cycle - 60) if share > 0.45 and cycle == _DAY_MIN else 0
    return np.isin((minutes - minute) % cycle, shifts)
