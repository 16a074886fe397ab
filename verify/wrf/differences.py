"""From totals since the start to totals per period."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from verify.notes import Note, VerifyError, note, warning
from verify.wrf.periods import Timeline
from verify.wrf.times import written


def add_differences(
    depths_mm: np.ndarray,
    frames: np.ndarray,
    timeline: Timeline,
    accumulated_mm: Callable[[int], np.ndarray],
    *,
    max_drop_mm: float,
    inner_frames: Callable[[int, int], Iterable[int]] = lambda first, last: range(first + 1, last),
    path_of: Callable[[int], Path | None] = lambda frame: None,
) -> None:
    """Write each period's last total minus its first, checking the inner frames for a reset."""

    def follow(before: np.ndarray, frame: int, step: np.ndarray) -> np.ndarray:
        total = accumulated_mm(frame)
        drop_mm = -np.fmin.reduce(np.subtract(total, before, out=step), axis=None)
        if drop_mm > max_drop_mm:
            raise _dropped(drop_mm, timeline.times[frame], path_of(frame))
        return total

    at, total = None, np.array(-np.inf)
    for depth, (first, *_, last) in zip(depths_mm, frames.tolist(), strict=True):
        opening = total = total if at == first else follow(total, first, depth)
        inner = list(inner_frames(first, last))
        for at in (*inner, last):
            total = follow(total, at, depth)
        if inner:
            np.subtract(total, opening, out=depth)


def clip_negatives(depths_mm: np.ndarray, run: str) -> list[Note]:
    """Set the small negative totals to zero, and report them and the missing ones."""
    n_negative, lowest_mm, n_missing = 0, 0.0, 0
    for depth in depths_mm:
        if not depth.min() >= 0:
            negative = depth < 0
            n_negative += int(np.count_nonzero(negative))
            n_missing += int(np.count_nonzero(np.isnan(depth)))
            lowest_mm = min(lowest_mm, float(depth[negative].min(initial=0)))
            depth[negative] = 0
    clipped = note(
        "Small negative totals of run {run} set to zero: {n}, down to {mm:.2g} mm.",
        run=run,
        n=n_negative,
        mm=lowest_mm,
    )
    missing = warning(
        "Totals of run {run} left out because the files lack a value: {n}.", run=run, n=n_missing
    )
    return [said for said in (clipped, missing) if said.values["n"]]


def _dropped(drop_mm: float, time: np.datetime64, path: Path | None) -> VerifyError:
    return VerifyError(
        f"the accumulated rain drops by {drop_mm:.4g} mm at {written(time)}",
        "If the run used a bucket, keep I_RAINC and I_RAINNC; if several simulations were joined, "
        "give them as separate files; if the drop is harmless, raise max_drop_mm",
        path,
    )
