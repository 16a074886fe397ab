"""Running counters: telling one from interval depths, and taking its increments."""

from dataclasses import replace

import numpy as np

from pipeline.gauges.layout.vocabulary import mentions
from pipeline.gauges.numbers import widened
from pipeline.gauges.record import Record
from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.axis import commonest
from pipeline.gauges.steps.grid import Grid
from pipeline.gauges.steps.intervals import spread, subtract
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
    if mounts_and_stays and _resets_daily(series, seconds[falls + 1]):
        return True
    return _as_named(series, rises, level, len(falls)) or _climbs(
        series, values, falls, rises, level
    )


def _as_named(series: Series, rises: int, level: int, falls: int) -> bool:
    """Whether the heading speaks of a running total, and the values bear it out."""
    heading, axis = series.origins[0].heading, series.axis
    # A row for each tip also rises once and stays level, but its rows are not evenly spaced.
    even = axis.is_regular or len(axis.counts) < 2
    if mentions(heading, _SURE_NAMES) and (rises > 1 or even):
        return falls < 3 or 2 * falls < rises or level > 3 * falls
    if not mentions(heading, _LIKELY_NAMES) or (axis.usual_s >= DAY_S and rises + level < 6):
        return False
    if not falls:
        return rises > 1 or (even and level > 2 - 2 * rises)
    return axis.usual_s < DAY_S and (rises > 2 * falls + 2 or (even and level > 12 * falls))


def increments(series: Series) -> Series:
    """The rain since the previous reading. A dip is not counted twice; a reset is missing."""
    valid = np.flatnonzero(~np.isnan(series.values))
    if not len(valid):
        return series
    values = widened(series.values[valid])
    resets = np.flatnonzero(values[1:] < values[:-1] - np.clip(0.1 * values[:-1], None, 25)) + 1
    daily = _resets_daily(series, series.axis.seconds[valid[resets]])
    if daily:
        resets = _every_day(series.axis.seconds[valid], resets)
    else:
        values, resets = _without_glitches(values, resets)
    high = np.concatenate([np.maximum.accumulate(part) for part in np.split(values, resets)])
    rain = np.diff(high, prepend=np.nan)
    unbroken = np.diff(series.axis.seconds[valid])[resets - 1] < 1.5 * series.axis.usual_s
    rain[resets] = np.where(daily & unbroken, values[resets], np.nan)
    dips = np.flatnonzero((values[1:] < high[1:]) & (values[1:] < values[:-1])) + 1
    _log(series, valid, values, dips, resets[: 0 if daily else None], rain)
    depths = np.full(len(series.values), np.nan)
    depths[valid] = rain.round(9)
    # The first reading is only where counting starts.
    return _from_first_reading(replace(series, values=depths, readings=valid), valid[0])


def with_gains_spread(record: Record, series: Series, grid: Grid) -> Record:
    """What a counter gained while it was not read is one long reading, not a burst."""
    if series.readings is None:
        return record
    before, rows = series.readings[:-1], series.readings[1:]
    late = (grid.starts(rows) > grid.stops[before]) & (series.values[rows] > 0)
    starts, stops = grid.stops[before[late]], grid.stops[rows[late]]
    if not len(starts):
        return record
    series.report(rows[late], "counter_gap", "kept", series.values[rows[late]] * series.unit.mm)
    spans = np.column_stack([starts, stops])
    rest = record.without(spans)
    gained_mm = record.rain_between(record.time_at(spans))[0][:, 0]
    all_spans = np.r_[rest.wet_steps, starts], np.r_[rest.wet_steps + 1, stops]
    wet_steps, wet_mm = spread(*all_spans, np.r_[rest.wet_mm, gained_mm])
    coarse = np.vstack([record.coarse, np.column_stack([spans, stops - starts])])
    missing = subtract(record.missing, spans, record.n_steps)
    coarse = coarse[np.argsort(coarse[:, 0])]
    return replace(record, wet_steps=wet_steps, wet_mm=wet_mm, missing=missing, coarse=coarse)


def _from_first_reading(series: Series, first: int) -> Series:
    marked = (
        np.zeros(len(series.values), bool)
        if series.opens_no_gap is None
        else series.opens_no_gap.copy()
    )
    marked[first] = True
    return replace(series, opens_no_gap=marked, starts=False)


def _around_rain(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The valid rows that are wet or beside a wet one; the long dry stretches tell nothing."""
    wet = series.values > 0
    near = wet.copy()
    near[1:] |= wet[:-1]
    near[:-1] |= wet[1:]
    rows = np.flatnonzero(near)
    rows = rows[series.values[rows] >= 0]
    return series.values[rows], series.axis.seconds[rows]


def _resets_daily(series: Series, seconds: np.ndarray) -> bool:
    if len(seconds) < 2 or not 0 < series.axis.usual_s <= 3 * 3600:
        return False
    on_other_days = (np.diff(seconds) > 20 * 3600).mean() > 0.6
    return bool(on_other_days and _near_usual((seconds + 30) // 60).mean() > 0.8)


def _every_day(seconds: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """A reset shows no fall if the new day's first step has more rain than the day before."""
    nearest = np.searchsorted((seen[1:] + seen[:-1]) / 2, np.arange(len(seconds)))
    minutes = (seconds + 30) // 60
    usual = _near_usual(minutes[seen])[nearest]
    return np.union1d(
        seen, np.flatnonzero((usual & ((minutes - minutes[seen][nearest]) % 1440 == 0))[1:]) + 1
    )


def _near_usual(minutes: np.ndarray) -> np.ndarray:
    """Which are at the commonest time of day. Summer time moves it by an hour in UTC."""
    minute, share = commonest(minutes % 1440)
    return np.isin((minutes - minute) % 1440, (0, 60, 1380) if share > 0.45 else 0)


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
    if mounts and not drops and level > 20:
        return True
    if (mounts or hovers) and (series.axis.is_regular or drops < 2):
        raise series.error("the values seldom fall, as if they were a running total", ASK)
    if rises + level >= 3 and not drops and len(series.axis.counts) < 3:
        series.log.warnings.append(
            notice(
                "The values of {stations} never fall. They were read as depths; set counter = "
                "true if they are a running total."
            )
        )
    return False


def _without_glitches(values: np.ndarray, resets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _log(
    series: Series,
    valid: np.ndarray,
    values: np.ndarray,
    dips: np.ndarray,
    resets: np.ndarray,
    rain: np.ndarray,
) -> None:
    fall_mm = -np.diff(values, prepend=0) * series.unit.mm
    series.report(valid[resets], "counter_reset", "removed", fall_mm[resets])
    if len(dips) > max(10, 0.01 * len(values)):
        series.log.warnings.append(
            notice(
                "The counters of {stations} often dip, as a weighing gauge does. Rain was counted "
                "only above the highest earlier reading."
            )
        )
        return
    series.report(valid[dips], "counter_dip", "removed", fall_mm[dips])
    rain[dips] = np.nan
