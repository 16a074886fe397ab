"""The rain that a running total shows."""

from dataclasses import replace

import numpy as np

from pipeline.gauges.numbers import widened
from pipeline.gauges.record import Record
from pipeline.gauges.series import Series
from pipeline.gauges.steps.grid import Grid
from pipeline.gauges.steps.intervals import spread, subtract
from pipeline.gauges.steps.resets import cycle_min, with_hidden, without_glitches
from pipeline.notices import notice


def increments(series: Series) -> Series:
    """The rain since the previous reading. A dip is not counted twice; a reset is missing."""
    valid = np.flatnonzero(~np.isnan(series.values))
    if not len(valid):
        return series
    values = widened(series.values[valid])
    resets = np.flatnonzero(values[1:] < values[:-1] - np.clip(0.1 * values[:-1], None, 25)) + 1
    seconds, step_s = series.axis.seconds[valid], series.axis.usual_s
    cycle = None if _all_glitches(values, resets) else cycle_min(series, seconds[resets])
    if cycle:
        resets = with_hidden(values, seconds, resets, cycle)
    else:
        values, resets = without_glitches(values, resets)
    high = np.concatenate([np.maximum.accumulate(part) for part in np.split(values, resets)])
    rain = np.diff(high, prepend=np.nan)
    unbroken = np.diff(seconds)[resets - 1] < 1.5 * step_s
    rain[resets] = np.where(bool(cycle) & unbroken, values[resets], np.nan)
    if _starts_with_a_tip(series, values):
        rain[0] = values[0]
    dips = np.flatnonzero((values[1:] < high[1:]) & (values[1:] < values[:-1])) + 1
    _log(series, valid, values, dips, resets[: 0 if cycle else None], rain)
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


def _all_glitches(values: np.ndarray, resets: np.ndarray) -> bool:
    """A reading that drops out for a moment may do so at midnight."""
    return not len(without_glitches(values, resets)[1])


def _starts_with_a_tip(series: Series, values: np.ndarray) -> bool:
    """A row for each tip, counted from one."""
    return series.axis.is_scattered and np.allclose(np.diff(values[:20]), values[0])


def _from_first_reading(series: Series, first: int) -> Series:
    marked = (
        np.zeros(len(series.values), bool)
        if series.opens_no_gap is None
        else series.opens_no_gap.copy()
    )
    marked[first] = True
    return replace(series, opens_no_gap=marked, starts=False)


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
