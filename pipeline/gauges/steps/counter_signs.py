"""Telling a running total from interval depths."""

import numpy as np

from pipeline.gauges.layout.vocabulary import mentions
from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.resets import at_midnight, cycle_min
from pipeline.notices import notice

_SURE_NAMES = (
    r"cum\w*|running|count(er)?|contador|zaehler\w*|zahler\w*|kumul\w*|totalis\w+|totaliz\w+"
)
# Agencies also call the depth of one interval "acumulada".
_LIKELY_NAMES = r"ac+um\w*|acc|events?|eventos?|daily|diari[oa]|today|storm"
ASK = "Set counter = true (--set counter=true) if they are a running total, or else false"


def is_counter(series: Series) -> bool:
    """Depths fall about as often as they rise. A counter rises, stays level, and seldom falls."""
    if series.options.counter is not None:
        return series.options.counter
    values, seconds = _around_rain(series)
    change = np.diff(values)
    falls = np.flatnonzero(values[1:] < 0.9 * values[:-1])
    rises, level = int((change > 0).sum()), int(((change == 0) & (values[1:] > 0)).sum())
    mounts_and_stays = rises > 1.2 * len(falls) and level > min(rises, 3 * len(falls))
    cycle = cycle_min(series, seconds[falls + 1]) if len(falls) > 1 else None
    if (mounts_and_stays and cycle) or _numbers_tips(series, values):
        return True
    if _as_named(series, rises, level, len(falls)) or _climbs(series, values, falls, rises, level):
        return True
    if cycle and cycle < 1440 and rises > 2 * len(falls) and 2 * level > len(falls):
        raise series.error(f"the values fall only every {cycle} min, as a running total may", ASK)
    if rises > 1.2 * len(falls) and _falls_only_in_gaps(series, change, seconds):
        raise series.error("the values fall only between showers, as a daily total does", ASK)
    nightly = at_midnight(series, seconds[falls + 1])
    return _in_few_rows(series, values, rises, level, nightly=nightly)


def _as_named(series: Series, rises: int, level: int, falls: int) -> bool:
    """Whether the heading speaks of a running total, and the values bear it out."""
    heading, axis = series.origins[0].heading, series.axis
    # A row for each tip also rises once and stays level, but its rows are not evenly spaced.
    even = axis.is_even or not axis.counts
    if mentions(heading, _SURE_NAMES) and (rises > 1 or even):
        return falls < 3 or 2 * falls < rises or level > 3 * falls
    if not mentions(heading, _LIKELY_NAMES) or (axis.usual_s >= DAY_S and rises + level < 6):
        return False
    if not falls:
        return rises > 1 or (even and level > 2 - 2 * rises)
    return axis.usual_s < DAY_S and (rises > 2 * falls + 2 or (even and level > 12 * falls))


def _numbers_tips(series: Series, values: np.ndarray) -> bool:
    """Rows at odd times that count 1, 2, 3 and so on."""
    change = np.diff(values)
    rises_evenly = change.size > 2 and change[0] > 0 and np.allclose(change, change[0])
    return series.axis.is_scattered and rises_evenly


def _climbs(series: Series, values: np.ndarray, falls: np.ndarray, rises: int, level: int) -> bool:
    """Where the name gives no hint, only the values tell, and a doubtful case is asked."""
    drops = int((np.diff(values) < 0).sum())
    if rises >= 20 and drops <= 0.1 * rises:
        return True
    from_level = (values[falls] == values[falls - 1]).sum() >= 0.7 * len(falls)
    mounts = rises >= 3 and rises > 2.5 * drops and level > rises and from_level
    hovers = (
        len(values) > 200
        and values.min() > 0
        and 0 < np.abs(np.diff(values)).mean() < 0.01 * values.mean()
    )
    if mounts and (level > 20 if not drops else _is_likely(series) and level > 3):
        return True
    if (mounts or hovers) and (series.axis.is_regular or drops < 2):
        raise series.error("the values seldom fall, as if they were a running total", ASK)
    return False


def _falls_only_in_gaps(series: Series, change: np.ndarray, seconds: np.ndarray) -> bool:
    """A daily total whose dry rows are left out never stays level, and resets at no set time."""
    if (series.values == 0).any():
        return False
    in_showers = change[np.diff(seconds) <= series.axis.usual_s]
    return bool((in_showers > 0).sum() >= max(50, 0.95 * len(in_showers)))


def _in_few_rows(
    series: Series, values: np.ndarray, rises: int, level: int, *, nightly: bool
) -> bool:
    """Too few rows for proof. Whichever way they are read, the user is told of the other."""
    drops, even = int((np.diff(values) < 0).sum()), len(series.axis.counts) < 3
    if nightly and rises + level > 3 * drops and _is_likely(series):
        return True
    if nightly and drops > 1 and rises > 2 * drops and level:
        raise series.error("the values fall only at midnight, as a daily total does", ASK)
    if even and _holds_its_level(values):
        series.log.warnings.append(
            notice(
                "The values of {stations} hold their level, as rain seldom does. They were read "
                "as a running total; set counter = false if they are depths."
            )
        )
        return True
    falls_seldom = level > drops and (nightly or rises > 2 * drops) and rises + level > 3 * drops
    if even and rises + level >= 3 and (not drops or falls_seldom):
        series.log.warnings.append(
            notice(
                "The values of {stations} seldom or never fall. They were read as depths; set "
                "counter = true if they are a running total."
            )
        )
    return False


def _holds_its_level(values: np.ndarray) -> bool:
    """Never more than a hair below its highest yet, and either wavering or creeping up."""
    wet = values[values > 0]
    if len(wet) < 3 or (values < 0.975 * np.maximum.accumulate(values)).any():
        return False
    dips_and_returns = (np.diff(wet) < 0).any() and wet[-1] == wet.max()
    return bool(dips_and_returns or (len(wet) > 3 and 0 < np.ptp(wet) < 0.1 * wet[0]))


def _is_likely(series: Series) -> bool:
    named = mentions(series.origins[0].heading, _LIKELY_NAMES)
    return named and series.axis.usual_s < DAY_S


def _around_rain(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The valid rows that are wet or beside a wet one; the long dry stretches tell nothing."""
    wet = series.values > 0
    near = wet.copy()
    near[1:] |= wet[:-1]
    near[:-1] |= wet[1:]
    rows = np.flatnonzero(near)
    rows = rows[series.values[rows] >= 0]
    return series.values[rows], series.axis.seconds[rows]
