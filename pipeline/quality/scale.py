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
LARGEST_USUAL_TIP_MM = 0.55
LONGEST_SURE_STEP_MIN = 180
"""In longer readings a very wet season can lack small values, so nothing is removed."""


@dataclass(frozen=True)
class _Stretch:
    """Wet steps `first` up to `stop`, counted among the wet steps."""

    first: int
    stop: int
    tip_mm: float
    jump: float
    on_grid: bool
    """Whether its values are all multiples of a much larger tip, which weather never does."""


def scale_changes(record: Record, *, days: float = 14.0) -> list[Finding]:
    """A wrong scale where the totals jump with the smallest step, else a change of tip size."""
    record = record.resolving(record.step_min)
    verdicts = [(stretch, *_verdict(record, stretch)) for stretch in _stretches(record, days)]
    # Stretches nest. The gravest reading of a span stands, and among equals the widest.
    verdicts.sort(key=lambda v: (v[2] != "removed", v[1] != "wrong_scale", v[0].first - v[0].stop))
    findings: list[Finding] = []
    for stretch, check, action in verdicts:
        start, last = record.wet_steps[[stretch.first, stretch.stop - 1]].tolist()
        if not any(start < other.stop and other.start <= last for other in findings):
            findings.append(Finding(check, start, last + 1, action, stretch.jump))
    return findings


def _verdict(record: Record, stretch: _Stretch) -> tuple[str, Action]:
    if stretch.jump < SCALE_JUMP or not _totals_jump(record, stretch):
        return "tip_size", "flagged"
    # If it is most of the record, or has an ordinary tip, the rest may be the wrong part.
    minor = 2 * (stretch.stop - stretch.first) < len(record.wet_mm)
    odd = stretch.on_grid and stretch.tip_mm > LARGEST_USUAL_TIP_MM
    sure = minor and odd and record.step_min <= LONGEST_SURE_STEP_MIN
    return "wrong_scale", "removed" if sure else "flagged"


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
                yield from _if_beyond_chance(values, first, stop)


def _if_beyond_chance(values: NDArray[np.float64], first: int, stop: int) -> Iterator[_Stretch]:
    usual = values[_around(len(values), first, stop)]
    if len(usual) < FEWEST_WET_STEPS:
        return
    levels, counts = np.unique(usual, return_counts=True)
    usual_tip_mm = float(levels[2 * counts >= counts.max()][0])
    # True values at either end may be large by chance. They lie off the grid, and are given back.
    grid = _run_on_grid(values[first:stop], SCALE_JUMP * usual_tip_mm)
    first, stop = (first + grid[0], first + grid[1]) if grid else (first, stop)
    tip_mm = float(values[first:stop].min())
    jump, recurs = tip_mm / usual_tip_mm, np.mean(values[first:stop] == tip_mm) >= 0.25
    # Wet steps come in showers of like size, so the bars are less strict than they look.
    chance = float(np.mean(usual >= tip_mm)) ** (stop - first)
    large = jump >= SCALE_JUMP and chance < 1e-6
    if large or (jump >= SMALLEST_JUMP and chance < 1e-15 and recurs):
        yield _Stretch(first, stop, tip_mm, jump, on_grid=bool(grid))


def _run_on_grid(values: NDArray[np.float64], least_tip_mm: float) -> list[int] | None:
    """The (first, stop) of a run of multiples of one tip, if it takes in most of the values."""
    levels, counts = np.unique(values, return_counts=True)
    recurring = levels[(counts >= 2) & (levels >= least_tip_mm)][:3]
    # Tips of 0.254 mm are often written 0.2, 0.5, 0.7: on a grid of half the smallest.
    tips_mm = np.r_[recurring, recurring / 2]
    longest = [0, 0]
    for tip_mm in tips_mm[tips_mm >= least_tip_mm]:
        tips = values / tip_mm
        # The tolerance grows, since the tip itself may have been rounded.
        whole = np.abs(tips - tips.round()) < 0.02 + 0.005 * tips
        longest = max([longest, *spans_where(whole).tolist()], key=lambda run: run[1] - run[0])
    return longest if longest[1] - longest[0] >= max(0.7 * len(values), FEWEST_WET_STEPS) else None


def _totals_jump(record: Record, stretch: _Stretch) -> bool:
    """Whether the mean of wet days jumps too. Days under one large tip are left out of it."""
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
