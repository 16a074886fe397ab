"""Totals that disagree with those of the neighbours or of an observer."""

import numpy as np
from numpy.typing import NDArray

from pipeline.gauges.record import Record
from pipeline.gauges.spans import spans_where
from pipeline.quality.findings import Finding
from pipeline.quality.neighbours import Bins, median_of

MONTH_MM = 40.0
"""A month is judged if the wetter side has this much, on `WET_DAYS` that both sides share."""
WET_DAYS = 4
GROSS_RATIO = 6.0
"""Weather blurs a factor of 10 or 25.4, so anything beyond this is taken for one."""
INCH_RATIO, INCH_MONTHS, INCH_TOLERANCE = 2.54, 3, 1.4


def unit_ratios(by_day: Bins, neighbours_mm: NDArray[np.float64]) -> list[Finding]:
    """Months whose ratio to the neighbours is near 10, 25.4, 2.54 or the inverse of one."""
    days, log_ratio = _monthly_ratios(by_day, neighbours_mm)
    if not len(days):
        return []
    usual = float(np.median(log_ratio))
    # A gauge on a mountain may always catch twice as much, so 2.54 is judged against its habit,
    # unless that habit is itself 2.54.
    if abs(abs(usual) - np.log(INCH_RATIO)) < np.log(1.15):
        usual = 0.0
    findings = []
    for sign in (1, -1):
        gross = sign * log_ratio > np.log(GROSS_RATIO)
        inches = np.abs(sign * (log_ratio - usual) - np.log(INCH_RATIO)) < np.log(INCH_TOLERANCE)
        for first, stop in spans_where(gross | inches):
            if stop - first >= INCH_MONTHS or gross[first:stop].any():
                ratio = float(np.exp(np.median(log_ratio[first:stop])))
                span = by_day.span(days[first, 0], days[stop - 1, 1])
                findings.append(Finding("ratio", *span, "flagged", ratio))
    return findings


def against_observer(
    record: Record, observer: Record, *, difference_mm: float = 5.0, share: float = 0.3
) -> list[Finding]:
    """The observer's days on which the two totals differ by `difference_mm` and by `share`."""
    days = Bins(observer, 1)
    own_mm, read_mm = days.totals(record), days.totals(observer)
    allowed_mm = np.maximum(difference_mm, share * np.maximum(own_mm, read_mm))
    findings = []
    for day in np.flatnonzero(np.abs(own_mm - read_mm) > allowed_mm):
        position = record.position_of(observer.time_at([day, day + 1]))
        start, stop = np.clip(np.ceil(position - 0.5), 0, record.n_steps).astype(int).tolist()
        findings.append(Finding("observer", start, stop, "flagged", float(read_mm[day])))
    return findings


def _monthly_ratios(
    by_day: Bins, neighbours_mm: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each judged month's first and last day, and the median logarithm of its ratios."""
    own_mm = by_day.totals(by_day.record)
    first = np.flatnonzero(np.diff(by_day.months(np.arange(by_day.count)), prepend=-1))
    both = np.isfinite(own_mm + neighbours_mm)
    daily = np.where(both, own_mm, 0), np.where(both, neighbours_mm, 0)
    own, theirs = (np.add.reduceat(each, first, axis=1) for each in daily)
    # Asking for shared wet days also leaves out a neighbour that has died.
    wet_days = np.add.reduceat(np.minimum(*daily) > 0, first, axis=1, dtype=int)
    fair = wet_days >= WET_DAYS
    log_ratio = median_of(np.log(np.divide(own, theirs, out=own * np.nan, where=fair)))
    judged = median_of(np.where(fair, np.maximum(own, theirs), np.nan)) >= MONTH_MM
    return np.column_stack([first, np.r_[first[1:], by_day.count] - 1])[judged], log_ratio[judged]
