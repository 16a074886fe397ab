"""The same value for hours on end."""

import numpy as np

from pipeline.gauges.record import Record
from pipeline.gauges.spans import spans_where
from pipeline.quality.findings import Finding, findings_at

FEWEST_STEPS = 6
DRIZZLE_MM = 0.55
"""Steady drizzle honestly gives one or two tips a step, for anything up to a day."""
DRIZZLE_HOURS = 24
NEGLIGIBLE_MM = 5.0
LARGE_MM, LARGE_MM_PER_H = 50.0, 1.0


def stuck_values(record: Record, *, hours: float = 3.0) -> list[Finding]:
    """Runs of one value. One that lasts for hours and adds up to a storm is removed."""
    # A long reading is spread evenly over its steps, which is no fault.
    record = record.resolving(record.step_min)
    runs = spans_where((np.diff(record.wet_steps) == 1) & (np.diff(record.wet_mm) == 0))
    start, value_mm = record.wet_steps[runs[:, 0]], record.wet_mm[runs[:, 0]]
    steps = runs[:, 1] - runs[:, 0] + 1
    run_hours, total_mm = steps * record.step_min / 60, (steps * value_mm).round(6)
    long = (steps >= FEWEST_STEPS) & (run_hours >= hours) & (total_mm >= NEGLIGIBLE_MM)
    long &= (value_mm >= DRIZZLE_MM) | (run_hours >= DRIZZLE_HOURS)
    large = long & (total_mm >= np.maximum(LARGE_MM, LARGE_MM_PER_H * run_hours))
    # A short run may be a real storm read off a chart as a straight line.
    heavy = (steps >= 3) & (total_mm >= 2 * LARGE_MM)
    spans = np.column_stack([start, start + steps])
    return findings_at("stuck", spans, value_mm, where=long | heavy, removed=large)
