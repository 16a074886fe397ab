"""Telling simulations apart by their rain, where the start date was stripped from the files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from verify.notes import VerifyError
from verify.wrf.header import Header
from verify.wrf.netcdf import WHOLE, opened
from verify.wrf.rain import accumulated_mm
from verify.wrf.sources import SAME_FRAME_MM

# No period spans a longer gap, and forgetting older runs keeps the time linear and memory flat.
_LONGEST_GAP = np.timedelta64(24, "h")


@dataclass
class _Stretch:
    """Frames in which time goes forward and totals do not drop."""

    parts: list[Header]
    first_mm: np.ndarray
    last_mm: np.ndarray

    @property
    def end(self) -> np.datetime64:
        return self.parts[-1].times[-1]


def split_simulations(
    headers: list[Header], max_drop_mm: float
) -> tuple[list[list[Header]], list[VerifyError]]:
    """Group frames of one grid into simulations, and list the files that cannot be read."""
    simulations, refused = [], []
    going: list[_Stretch] = []
    for header in sorted(headers, key=lambda each: (each.times[0], each.path)):
        going = [each for each in going if header.times[0] - each.end <= _LONGEST_GAP]
        try:
            stretches = list(_stretches(header, max_drop_mm))
        except VerifyError as error:
            refused.append(error)
            continue
        # A file's later stretches begin with a break, so only the first can continue another.
        if earlier := _continued(going, stretches[0], max_drop_mm):
            first = stretches.pop(0)
            earlier.parts += first.parts
            earlier.last_mm = first.last_mm
        going += stretches
        simulations += [each.parts for each in stretches]
    return simulations, refused


def _stretches(header: Header, max_drop_mm: float) -> Iterator[_Stretch]:
    def part(start: int, stop: int) -> list[Header]:
        return [replace(header, frames=header.frames[start:stop], times=header.times[start:stop])]

    totals = _totals(header)
    begin, first_mm = 0, next(totals)
    last_mm = first_mm
    for at, total_mm in enumerate(totals, 1):
        if not _follows(header.times[at] - header.times[at - 1], last_mm, total_mm, max_drop_mm):
            yield _Stretch(part(begin, at), first_mm, last_mm)
            begin, first_mm = at, total_mm
        last_mm = total_mm
    yield _Stretch(part(begin, len(header.times)), first_mm, last_mm)


def _totals(header: Header) -> Iterator[np.ndarray]:
    assert header.recipe
    if not header.recipe.accumulated:
        yield from np.zeros((len(header.frames), 1))
        return
    with opened(header.path) as dataset:
        for frame in header.frames:
            yield accumulated_mm(dataset, header.recipe, frame, WHOLE)


def _continued(going: list[_Stretch], later: _Stretch, max_drop_mm: float) -> _Stretch | None:
    """Of overlapping forecasts, a frame continues one in its own folder, and then the closest."""
    head = later.parts[0]
    return max(
        (
            each
            for each in going
            if _follows(head.times[0] - each.end, each.last_mm, later.first_mm, max_drop_mm)
        ),
        key=lambda each: (each.parts[-1].path.parent == head.path.parent, np.nansum(each.last_mm)),
        default=None,
    )


def _follows(
    elapsed: np.timedelta64, before_mm: np.ndarray, after_mm: np.ndarray, max_drop_mm: float
) -> bool:
    if elapsed == np.timedelta64(0, "s"):
        return not (np.abs(after_mm - before_mm) > SAME_FRAME_MM).any()
    cold_start = (before_mm > 0).any() and (after_mm == 0).all()
    dropped = (before_mm - after_mm > max_drop_mm).any()
    return bool(elapsed > np.timedelta64(0, "s") and not cold_start and not dropped)
