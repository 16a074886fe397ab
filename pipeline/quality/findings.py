"""What a check finds, and what that does to a record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps, covered_before

Action = Literal["removed", "restricted", "flagged", "kept"]


@dataclass(frozen=True)
class Finding:
    """Steps `start` up to `stop` of one record."""

    check: str
    start: int
    stop: int
    action: Action
    measure: float = np.nan
    """The figure that raised it. Its meaning goes with the check: see `describe`."""
    overruled: bool = False


def findings_at(
    check: str,
    spans: Steps,
    measures: ArrayLike,
    *,
    where: ArrayLike = True,
    removed: ArrayLike = False,
) -> list[Finding]:
    """A finding for each (start, stop) that `where` picks: removed, or else flagged."""
    columns = np.broadcast_arrays(spans[:, 0], spans[:, 1], np.asarray(measures, float), removed)
    picked = (column[np.broadcast_to(where, len(spans))].tolist() for column in columns)
    return [
        Finding(check, start, stop, "removed" if sure else "flagged", measure)
        for start, stop, measure, sure in zip(*picked, strict=True)
    ]


def apply_findings(record: Record, findings: Sequence[Finding]) -> Record:
    """Make removed spans missing, and keep restricted readings out of shorter durations."""
    record = record.without([(f.start, f.stop) for f in findings if f.action == "removed"])
    gathered = [
        (f.start, f.stop, round(f.measure * 60 / record.step_min))
        for f in findings
        if f.action == "restricted"
    ]
    if not gathered:
        return record
    coarse = np.vstack([record.coarse, gathered])
    return replace(record, coarse=coarse[np.argsort(coarse[:, 0], kind="stable")])


def rain_in(record: Record, spans: ArrayLike) -> NDArray[np.float64]:
    """The depth in mm in each (start, stop) span of steps."""
    total = np.r_[0.0, np.cumsum(record.wet_mm)]
    return np.diff(total[np.searchsorted(record.wet_steps, spans)])[..., 0].round(6)


def observed_in(record: Record, spans: ArrayLike) -> NDArray[np.float64]:
    """How many steps of each (start, stop) span were observed."""
    within = np.clip(spans, 0, record.n_steps)
    return np.diff(within - covered_before(within, record.missing))[..., 0]
