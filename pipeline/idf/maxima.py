"""Sliding sums on wet steps only, and the largest of each rain spell."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.gauges.record import Record
from pipeline.gauges.spans import Steps

Floats = NDArray[np.float64]

DURATIONS_MIN = (*range(5, 80, 5), 120, 240, 360, 540, 720, 840, 960, 1080, 1200, 1320, 1440, 1800)

# No rain comes near this in one step. The cap keeps a corrupt value from overflowing the sums.
_CAP_MM = 1e4


class SpellMaxima(NamedTuple):
    """Each spell's largest window, in order of time. Of equal windows, the first."""

    depth_mm: Floats
    stop: Steps
    """The window ends at `record.time_at(stop)`, and its last step, `stop - 1`, is wet."""


class SlidingSums:
    """The rain in windows of up to `longest_min`. Missing steps add nothing.

    Sums are whole millionths of a millimetre, so equal windows are equal and dry ones are zero.
    Dry stretches are cut to the longest window, which makes each sum two look-ups.
    """

    def __init__(self, record: Record, longest_min: int) -> None:
        self.record = record
        self._longest = longest = longest_min // record.step_min
        self._gaps = np.diff(record.wet_steps, prepend=-longest - 1)
        kept_gaps = np.minimum(self._gaps, longest + 1)
        self._places = np.cumsum(kept_gaps) - longest
        self._running_mm = np.r_[0.0, np.cumsum(np.minimum(record.wet_mm, _CAP_MM))]
        # A sum's low bits hold its position, so that one maximum gives both depth and time.
        self._bits = len(kept_gaps).bit_length()
        room = 2.0 ** (62 - self._bits) / max(self._running_mm[-1], 1)
        self._per_mm = 10.0 ** min(6, int(np.log10(room)))
        running = np.rint(self._running_mm * self._per_mm).astype(np.int64) << self._bits
        self._before = np.repeat(running[:-1], kept_gaps)
        self._through = running[1:] + np.arange(len(kept_gaps))[::-1]

    def maxima(self, duration_min: int, edges: Steps) -> tuple[SpellMaxima, Floats]:
        """The largest window of each spell, and of those whose last step is between two edges."""
        width = duration_min // self.record.step_min
        sums = self._before[self._longest - width :].take(self._places, mode="clip")
        np.subtract(self._through, sums, out=sums)
        largest = np.maximum.reduceat(sums, np.flatnonzero(self._gaps > width))
        last = len(sums) - 1 - (largest & ((1 << self._bits) - 1))
        spells = SpellMaxima(self._mm(largest), self.record.wet_steps.take(last) + 1)
        return spells, self._largest_between(sums, width, edges)

    def _largest_between(self, sums: Steps, width: int, edges: Steps) -> Floats:
        # A stretch's largest window ends on one of its wet steps, or else on its first step.
        wet_steps, firsts = self.record.wet_steps, edges[:-1]
        reach = np.searchsorted(wet_steps, [firsts - width, firsts], side="right")
        largest = np.diff(self._running_mm[reach], axis=0)[0].round(6)
        bounds = np.searchsorted(wet_steps, edges)
        wet = bounds[1:] > bounds[:-1]
        if wet.any():
            on_wet = np.maximum.reduceat(sums[: bounds[-1]], bounds[:-1][wet])
            largest[wet] = np.maximum(largest[wet], self._mm(on_wet))
        return largest

    def _mm(self, sums: Steps) -> Floats:
        return (sums >> self._bits) / self._per_mm


def sliding_sums(record: Record, durations_min: Iterable[int]) -> Iterator[tuple[int, SlidingSums]]:
    """Each duration with the sums of the part of the record that resolves it."""
    durations = [int(duration) for duration in durations_min]
    sums, left_out = None, -1
    for duration in durations:
        if duration <= 0 or duration % record.step_min:
            raise ValueError(f"{duration} min is not a multiple of the {record.step_min} min step.")
        too_coarse = int((record.coarse[:, 2] * record.step_min > duration).sum())
        if sums is None or too_coarse != left_out:
            sums, left_out = SlidingSums(record.resolving(duration), max(durations)), too_coarse
        yield duration, sums


def event_maxima(
    record: Record, durations_min: Iterable[int] | None = None
) -> dict[int, SpellMaxima]:
    """The spell maxima of many durations; by default the 27 usual ones that the step divides."""
    if durations_min is None:
        durations_min = [minutes for minutes in DURATIONS_MIN if minutes % record.step_min == 0]
    no_edges = np.zeros(1, dtype=np.int64)
    pairs = sliding_sums(record, durations_min)
    return {duration: sums.maxima(duration, no_edges)[0] for duration, sums in pairs}


def spell_maxima(record: Record, duration_min: int) -> SpellMaxima:
    """The largest sliding sum of each unbroken stretch in which that sum is above zero.

    >>> rain = np.array([0, 1.0, 2.0, 0, 0, 0, 4.0])
    >>> record = Record.from_dense(rain, station="P12", start=np.datetime64("2020"), step_min=5)
    >>> spell_maxima(record, 10)
    SpellMaxima(depth_mm=array([3., 4.]), stop=array([3, 7]))
    """
    return event_maxima(record, [duration_min])[duration_min]
