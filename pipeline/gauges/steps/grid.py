"""The step of a series, and the steps that each of its rows covers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.gauges.spans import Steps, spans_where
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.axis import Axis, commonest

_USUAL_STEPS_S = (DAY_S, 3600, 1800, 900, 600, 300, 60)
# So many wet rows in a row do not fall on a coarser grid by chance.
_PROOF_ROWS = 30


@dataclass(frozen=True)
class Grid:
    start_s: int
    step_s: int
    stops: np.ndarray
    """For each row, the step at whose start its reading ends. Rows may share one."""
    lengths: np.ndarray | None
    """How many steps each reading covers; None if all cover one."""

    def starts(self, rows: np.ndarray) -> np.ndarray:
        return self.stops[rows] - (1 if self.lengths is None else self.lengths[rows])

    @cached_property
    def advances(self) -> np.ndarray:
        return np.diff(self.stops)

    @cached_property
    def shares_steps(self) -> bool:
        return not self.advances.all()

    @cached_property
    def absent(self) -> Steps:
        """The spans that no row covers."""
        rows = np.flatnonzero(self.advances > (1 if self.lengths is None else self.lengths[1:]))
        return np.column_stack([self.stops[rows], self.starts(rows + 1)])


def make_grid(
    axis: Axis, step_s: int, lengths: np.ndarray | None, *, starts: bool, nearest: bool
) -> Grid:
    """Readings go to the `nearest` step. Tips go to the step in which they fell."""
    seconds = axis.seconds
    phase, share = commonest(seconds[:: 1 + len(seconds) // 999] % step_s)
    if share < 0.5 or (not nearest and step_s == 60):
        phase = round(phase / 60) * 60 if nearest else 0
    stops = seconds - (phase - (step_s // 2 if nearest else step_s - 1))
    stops //= step_s
    if starts:
        stops += 1 if lengths is None else lengths
    if lengths is not None:
        lengths = np.clip(np.diff(stops, prepend=stops[0] - lengths[0]), 1, lengths)
    first = int(stops[0]) - (1 if lengths is None else int(lengths[0]))
    stops -= first
    return Grid(phase + first * step_s, step_s, stops, lengths)


def reading_steps(axis: Axis, *, starts: bool) -> tuple[int, np.ndarray | None] | None:
    """For a row at every step: the step, and each reading's length if that changes.

    None if the rows keep to no step.
    """
    counts, usual_s = axis.counts, axis.usual_s
    # With many rows lost, the step is not the commonest spacing.
    main_s = next(s for s, n in counts.items() if usual_s % s == 0 and n >= 0.2 * counts[usual_s])
    steps = sorted({main_s, *_kept_up(axis)})
    if steps[0] < 60:
        return (60, None) if axis.is_regular else None
    step_s = math.gcd(*steps)
    if sum(n for s, n in counts.items() if s % step_s == 0) < 0.7 * sum(counts.values()):
        return None
    if len(steps) == 1:
        return step_s, None
    order = slice(None, None, -1 if starts else 1)
    spacing_s, lengths = axis.runs
    return step_s, _lengths_s(spacing_s[order], lengths[order], steps)[order] // step_s


def log_steps(axis: Axis, wet: np.ndarray) -> tuple[int, np.ndarray | None]:
    """The same where dry steps are left out: the coarsest grid that nearly all wet rows keep."""
    spacing_s = np.diff(axis.seconds[wet] if wet.sum() > 10 else axis.seconds)
    spacing_s = spacing_s[spacing_s > 0]
    usual = [axis.usual_s] if axis.usual_s >= 60 and DAY_S % axis.usual_s == 0 else []
    candidates = sorted({*_USUAL_STEPS_S, *usual}, reverse=True)
    fitting = (s for s in candidates if len(spacing_s) and _on_grid(spacing_s, s).mean() >= 0.9)
    step_s = next(fitting, 60)
    lengths = np.ones(len(wet), dtype=np.int64)
    rows = np.flatnonzero(wet)
    for coarser_s in (s for s in reversed(candidates) if s > step_s and s % step_s == 0):
        apart_s = np.diff(axis.seconds[rows])
        for first, last in spans_where((apart_s % coarser_s == 0) & (apart_s > 0)):
            if last - first >= _PROOF_ROWS:
                lengths[rows[first] : rows[last] + 1] = coarser_s // step_s
    return step_s, lengths if lengths.max() > 1 else None


def _on_grid(spacing_s: np.ndarray, step_s: int) -> np.ndarray:
    # Summer time makes a day an hour longer or shorter.
    return np.isin(spacing_s % step_s, (0, 3600, DAY_S - 3600) if step_s == DAY_S else 0)


def _kept_up(axis: Axis) -> list[int]:
    """Spacings that are kept up for long stretches, which rows lost at random never are."""
    spacing_s, lengths = axis.runs
    long_enough = np.clip(len(axis.seconds) // 20, 3, 24)
    candidates = np.unique(
        spacing_s[(lengths >= long_enough) & (spacing_s > 0) & (spacing_s <= DAY_S)]
    )
    in_runs = lengths * (lengths >= 3)
    return [s for s in candidates.tolist() if in_runs[spacing_s == s].sum() >= 0.6 * axis.counts[s]]


def _lengths_s(spacing_s: np.ndarray, counts: np.ndarray, steps: list[int]) -> np.ndarray:
    """A row has the step of the stretch that it ends or, after a gap, of the one that it begins."""
    in_step = np.isin(spacing_s, steps) & ((counts >= 3) | (spacing_s == steps[0]))
    before = np.r_[0, np.repeat(np.where(in_step, spacing_s, 0), counts)]
    known = np.where(before > 0, before, np.r_[before[1:], 0])
    rows = np.flatnonzero(known)
    return known[rows[np.maximum(np.searchsorted(rows, np.arange(len(known)), "right") - 1, 0)]]
