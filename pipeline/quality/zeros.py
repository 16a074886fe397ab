"""Outages written as dry weather."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps
from pipeline.quality.findings import Finding, findings_at, observed_in
from pipeline.quality.neighbours import Bins, median_of

WET_DAY_MM = 3.0
STRAY_MM = 0.26
"""A dead gauge still tips now and then. A day with no more than this counts as dry."""
MISSED_MM = 30.0
"""The least rain that the gauge must have missed, going by its usual ratio to its neighbours."""
CHANCE = 1e-5


def false_zeros(
    by_day: Bins,
    neighbours_mm: NDArray[np.float64],
    *,
    days: float = 14.0,
    wet_days: int = 4,
    check: str = "false_zeros",
) -> list[Finding]:
    """Dry spells through which the neighbours, with their daily depths, were wet.

    The gauge's own habit sets the bar: one in a rain shadow often stays dry on its neighbours'
    wet days, and must miss many more of them before the spell is taken for an outage.
    """
    own_mm, around_mm = by_day.totals(by_day.record), median_of(neighbours_mm)
    wet = (around_mm >= WET_DAY_MM) & np.isfinite(own_mm)
    spells = _dry_spells(_without_strays(by_day), days)
    whole_days = np.column_stack([-(-spells[:, 0] // by_day.steps), spells[:, 1] // by_day.steps])
    missed_days = _sums(wet, whole_days)
    missed_mm = _sums(np.where(wet, around_mm, 0), whole_days)
    # The added terms stand in for a habit where the spell is nearly the whole record.
    stays_dry = (np.sum(own_mm[wet] <= STRAY_MM) - missed_days + 1) / (wet.sum() - missed_days + 4)
    ratio = (own_mm[wet].sum() + MISSED_MM) / (around_mm[wet].sum() - missed_mm + MISSED_MM)
    false = (missed_days >= wet_days) & (stays_dry**missed_days < CHANCE)
    false &= missed_mm * np.minimum(ratio, 1) >= MISSED_MM
    return findings_at(check, spells, missed_mm, where=false, removed=True)


def long_dry_spells(record: Record, *, days: float = 90.0, factor: float = 3.0) -> list[Finding]:
    """Dry spells far longer than the gauge's fifth longest, which no neighbour has disproved."""
    spells = _dry_spells(record, 1)
    lengths = observed_in(record, spells) * record.step_min / 1440
    fifth = np.sort(lengths)[-5] if len(lengths) >= 5 else 0
    long = lengths >= max(days, factor * fifth)
    return findings_at("long_dry", spells, lengths, where=long)


def _without_strays(by_day: Bins) -> Record:
    record = by_day.record
    day = record.wet_steps // by_day.steps
    rain = np.bincount(day, record.wet_mm)[day] > STRAY_MM
    return replace(record, wet_steps=record.wet_steps[rain], wet_mm=record.wet_mm[rain])


def _dry_spells(record: Record, days: float) -> Steps:
    """The spans between wet steps that hold at least this many observed days."""
    steps = days * 1440 / record.step_min
    bounds = np.r_[-1, record.wet_steps, record.n_steps]
    long = np.flatnonzero(np.diff(bounds) > steps)
    spells = np.column_stack([bounds[long] + 1, bounds[long + 1]])
    return spells[observed_in(record, spells) >= steps]


def _sums(values: NDArray, spans: Steps) -> NDArray[np.float64]:
    return np.maximum(np.diff(np.r_[0, np.cumsum(values)][spans])[:, 0], 0)
