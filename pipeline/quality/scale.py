"""Stretches in which the smallest step jumps: a wrong scale, or only another tip size.

No neighbour is asked, because a wrong scale can hit a whole network at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.gauges.record import Record
from pipeline.gauges.spans import spans_where
from pipeline.quality.findings import Action, Finding

FEWEST_WET_STEPS = 12
FEWEST_WET_DAYS = 3
AROUND_WET_STEPS = 300
"""How many wet steps on each side show what is usual."""
SMALLEST_JUMP = 1.2
SCALE_JUMP = 3.5
TOTALS_JUMP = 3.0
LONGEST_SURE_STEP_MIN = 180
"""In longer readings a very wet season can lack small values, so nothing is removed."""


@dataclass(frozen=True)
class _Stretch:
    """Wet steps `first` up to `stop`, counted among the wet steps."""

    first: int
    stop: int
    tip_mm: float
    jump: float


def scale_changes(record: Record, *, days: float = 14.0) -> list[Finding]:
    """A wrong scale where the totals jump with the smallest step, else a change of tip size."""
    record = record.resolving(record.step_min)
    stretches = list(_stretches(record, days))
    wrong = _widest([stretch for stretch in stretches if _totals_jump(record, stretch)])
    findings = []
    for stretch in _widest(wrong + [s for s in stretches if not _overlaps(s, wrong)]):
        start, last = record.wet_steps[[stretch.first, stretch.stop - 1]].tolist()
        check = "wrong_scale" if stretch in wrong else "tip_size"
        # Where the stretch is most of the record, it may be the rest that is wrong.
        minor = 2 * (stretch.stop - stretch.first) < len(record.wet_mm)
        sure = stretch in wrong and minor and record.step_min <= LONGEST_SURE_STEP_MIN
        action: Action = "removed" if sure else "flagged"
        findings.append(Finding(check, start, last + 1, action, stretch.jump))
    return findings


def _stretches(record: Record, days: float) -> Iterator[_Stretch]:
    """Long runs of wet steps that all stay above some floor, for ever higher floors."""
    values, day = record.wet_mm, _day_of_wet_steps(record)
    if len(values) < 2 * FEWEST_WET_STEPS:
        return
    levels = np.unique(values)
    ladder = levels[0] * SMALLEST_JUMP ** np.arange(1, 60)
    rungs = np.unique(np.searchsorted(levels, ladder))
    seen = set()
    for floor_mm in levels[rungs[rungs < len(levels)]]:
        runs = spans_where(values >= floor_mm)
        runs = runs[runs[:, 1] - runs[:, 0] >= FEWEST_WET_STEPS]
        if not len(runs):
            return
        for first, stop in runs[day[runs[:, 1] - 1] - day[runs[:, 0]] >= days].tolist():
            if (first, stop) not in seen and len(set(day[first:stop])) >= FEWEST_WET_DAYS:
                seen.add((first, stop))
                yield from _if_beyond_chance(values, *_trimmed(values, first, stop))


def _trimmed(values: NDArray[np.float64], first: int, stop: int) -> tuple[int, int]:
    """Give back the true values at either end, which are no multiples of the stretch's tip."""
    inside = values[first:stop]
    levels, counts = np.unique(inside, return_counts=True)
    for tip_mm in levels[counts >= 2][:3]:
        tips = inside / tip_mm
        # The tolerance grows, since the tip itself may have been rounded.
        whole = (np.abs(tips - tips.round()) < 0.04 + 0.01 * tips) & (tips > 0.5)
        runs = spans_where(whole)
        start, end = runs[np.argmax(runs[:, 1] - runs[:, 0])].tolist()
        if end - start >= 0.7 * len(inside):
            return first + start, first + end
    return first, stop


def _if_beyond_chance(values: NDArray[np.float64], first: int, stop: int) -> Iterator[_Stretch]:
    usual = values[_around(len(values), first, stop)]
    if len(usual) < FEWEST_WET_STEPS:
        return
    tip_mm = float(values[first:stop].min())
    levels, counts = np.unique(usual, return_counts=True)
    jump = tip_mm / float(levels[counts.argmax()])  # The commonest value is one tip.
    # Wet steps come in showers of like size, so the bar is far stricter than it looks.
    chance = float(np.mean(usual >= tip_mm)) ** (stop - first)
    recurs = np.mean(values[first:stop] == tip_mm) >= 0.05
    large = jump >= SCALE_JUMP and chance < 1e-6
    if large or (jump >= SMALLEST_JUMP and chance < 1e-15 and recurs):
        yield _Stretch(first, stop, tip_mm, jump)


def _totals_jump(record: Record, stretch: _Stretch) -> bool:
    """Whether the mean of wet days jumps too. Days under one large tip are left out of it."""
    if stretch.jump < SCALE_JUMP:
        return False
    day = _day_of_wet_steps(record)
    inside_mm = np.bincount(
        day[stretch.first : stretch.stop], record.wet_mm[stretch.first : stretch.stop]
    )
    around = _around(len(day), stretch.first, stretch.stop, 10 * AROUND_WET_STEPS)
    usual_mm = np.bincount(day[around], record.wet_mm[around])
    usual_mm = usual_mm[usual_mm >= min(stretch.tip_mm, np.median(usual_mm[usual_mm > 0]))]
    return bool(inside_mm[inside_mm > 0].mean() >= TOTALS_JUMP * usual_mm.mean())


def _around(count: int, first: int, stop: int, reach: int = AROUND_WET_STEPS) -> NDArray[np.int64]:
    return np.r_[max(first - reach, 0) : first, stop : min(stop + reach, count)]


def _day_of_wet_steps(record: Record) -> NDArray[np.int64]:
    return record.wet_steps * record.step_min // 1440


def _overlaps(stretch: _Stretch, others: list[_Stretch]) -> bool:
    return any(stretch.first < other.stop and other.first < stretch.stop for other in others)


def _widest(stretches: list[_Stretch]) -> list[_Stretch]:
    chosen: list[_Stretch] = []
    for stretch in sorted(stretches, key=lambda stretch: stretch.first - stretch.stop):
        if not _overlaps(stretch, chosen):
            chosen.append(stretch)
    return chosen
