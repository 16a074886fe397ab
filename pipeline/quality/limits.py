"""Depths that cannot have fallen, or cannot have been measured."""

import numpy as np

from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps, merge_spans
from pipeline.quality.findings import Finding, apply_findings, findings_at

WORLD_RECORD_MM = {1: 38.0, 5: 63.0, 15: 198.0, 60: 401.0, 720: 1144.0, 1440: 1825.0}


def world_record_mm(duration_min: float) -> float:
    """The most rain ever measured in this time, interpolated on logarithms.

    Beyond a day it grows as duration^0.75.

    >>> world_record_mm(60), round(world_record_mm(10))
    (401.0, 130)
    """
    minutes, depths = np.log(list(WORLD_RECORD_MM)), np.log(list(WORLD_RECORD_MM.values()))
    within = np.exp(np.interp(np.log(duration_min), minutes, depths))
    return round(float(within * max(duration_min / 1440, 1) ** 0.75), 6)


def above_world_record(record: Record) -> list[Finding]:
    """Windows that hold more than the world record.

    Short ones go first, so that one wild value does not take the day's real rain with it.
    """
    findings: list[Finding] = []
    for steps in sorted({1} | {minutes // record.step_min for minutes in WORLD_RECORD_MM} - {0}):
        duration_min = steps * record.step_min
        windows = _windows_above(record, steps, world_record_mm(duration_min))
        found = findings_at("world_record", windows, duration_min, removed=True)
        record = apply_findings(record, found)
        findings += found
    return findings


def above_sensor_range(record: Record, *, max_intensity_mm_per_h: float) -> list[Finding]:
    """Steps with more rain than the sensor can measure."""
    windows = _windows_above(record, 1, max_intensity_mm_per_h * record.step_min / 60)
    return findings_at("sensor_range", windows, max_intensity_mm_per_h, removed=True)


def _windows_above(record: Record, steps: int, limit_mm: float) -> Steps:
    """The windows of this many steps that exceed the limit, trimmed to their wet steps."""
    # Capping keeps a value such as 1e30 from swamping the running sum.
    wet, depth_mm = record.wet_steps, np.minimum(record.wet_mm, 2 * limit_mm)
    if depth_mm.max(initial=0) * steps <= limit_mm:
        return merge_spans([])
    # A window touches at most two fixed blocks of its length, which are far quicker to add up.
    if steps > 1 and 2 * np.bincount(wet // steps, depth_mm).max() <= limit_mm:
        return merge_spans([])
    total = np.r_[0.0, np.cumsum(depth_mm)]
    stop = np.searchsorted(wet, wet + steps)
    over = total[stop] - total[:-1] > limit_mm + 1e-6
    return merge_spans(np.column_stack([wet[over], wet[stop[over] - 1] + 1]))
