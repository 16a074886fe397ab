"""Depths that cannot have fallen."""

import numpy as np

from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps, merge_spans

WORLD_RECORD_MM = {1: 38.0, 5: 63.0, 15: 198.0, 60: 401.0, 720: 1144.0, 1440: 1825.0}


def world_record_mm(duration_min: float) -> float:
    """The most rain ever measured in this time, interpolated on logarithms.

    Beyond a day it grows as duration^0.75, which stays above the records for several days.

    >>> world_record_mm(60), round(world_record_mm(10))
    (401.0, 130)
    """
    minutes, depths = np.log(list(WORLD_RECORD_MM)), np.log(list(WORLD_RECORD_MM.values()))
    within = np.exp(np.interp(np.log(duration_min), minutes, depths))
    return round(float(within * max(duration_min / 1440, 1) ** 0.75), 6)


def impossible_spans(record: Record) -> Steps:
    found = np.empty((0, 2), dtype=np.int64)
    for steps in sorted({1} | {d // record.step_min for d in WORLD_RECORD_MM} - {0}):
        left = record.without(found)
        total = np.r_[0.0, np.cumsum(left.wet_mm)]
        stop = np.searchsorted(left.wet_steps, left.wet_steps + steps)
        over = (total[stop] - total[:-1]).round(6) > world_record_mm(steps * record.step_min)
        spans = np.column_stack([left.wet_steps[over], left.wet_steps[stop[over] - 1] + 1])
        found = merge_spans(np.vstack([found, spans]))
    return found
