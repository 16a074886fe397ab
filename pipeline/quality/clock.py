"""A clock that is hours or a day wrong."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pipeline.gauges.record import Record
from pipeline.quality.findings import Finding
from pipeline.quality.neighbours import Bins, Neighbour

LAGS_MIN = 60 * np.r_[0:15, 24, -14:0, -24]
"""Any time zone, morning taken for afternoon, and a day."""
FEWEST_WET_BINS = 8
GOOD_MATCH = 0.6
GAIN, LONE_GAIN = 0.12, 0.45
"""How much better than no lag the lag must match: on average over months, and in a single one.
Fronts that cross a network in an hour gain less."""


def clock_shifts(record: Record, neighbours: Sequence[Neighbour]) -> list[Finding]:
    """Months in which the gauge's rain matches its neighbours' best at a lag."""
    bins = Bins.lasting(record, 60)
    others = [each.record for each in neighbours if each.record.step_min <= bins.minutes]
    lags = np.unique(LAGS_MIN[LAGS_MIN % bins.minutes == 0] // bins.minutes)
    if not others or len(lags) < 2 or not len(record.wet_mm):
        return []
    wet, match = _monthly_match(bins, others, lags)
    best = match.argmax(axis=1)
    gain = match.max(axis=1) - match[:, lags == 0][:, 0]
    findings = []
    for lag, group in groupby(np.flatnonzero(match.max(axis=1) >= GOOD_MATCH), best.__getitem__):
        months = list(group)
        if gain[months].mean() >= (GAIN if len(months) > 1 else LONE_GAIN):
            span = bins.span(wet[months[0], 0], wet[months[-1], 1])
            hours = float(lags[lag]) * bins.minutes / 60
            findings.append(Finding("clock_shift", *span, "flagged", hours))
    return findings


def _monthly_match(
    bins: Bins, others: list[Record], lags: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each month's first and last wet bin, and its correlation with the neighbours at each lag.

    The correlation is taken about zero, on square roots, so that one downpour cannot decide it.
    """
    wet, own = _roots(bins, [bins.record])
    their_wet, theirs = _roots(bins, others)
    reach = int(lags.max())
    dense = np.zeros(bins.count + 2 * reach)
    dense[their_wet + reach] = theirs
    months, first, counts = np.unique(bins.months(wet), return_index=True, return_counts=True)
    products = [np.add.reduceat(own * dense[wet + (reach - lag)], first) for lag in lags]
    their_power = np.bincount(bins.months(their_wet), theirs**2, months[-1] + 1)[months]
    norm = np.sqrt(np.add.reduceat(own**2, first) * their_power)
    judged = (counts >= FEWEST_WET_BINS) & (norm > 0)
    bounds = np.column_stack([wet[first], wet[first + counts - 1]])
    return bounds[judged], np.column_stack(products)[judged] / norm[judged, None]


def _roots(bins: Bins, records: list[Record]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The wet bins of the records taken together, and the square root of each one's depth."""
    index, depth_mm = map(np.concatenate, zip(*map(bins.of_wet_steps, records), strict=True))
    total_mm = np.bincount(index, depth_mm)
    wet = np.flatnonzero(total_mm > 0)
    return wet, np.sqrt(total_mm[wet])
