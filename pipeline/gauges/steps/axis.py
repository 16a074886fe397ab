"""Sorted stamps, and what their spacing shows. The gauges of a wide table share one axis."""

from functools import cached_property
from typing import Any

import numpy as np


class Axis:
    def __init__(self, seconds: np.ndarray, spacing_s: np.ndarray | None = None) -> None:
        self.seconds = seconds
        self.spacing_s = np.diff(seconds) if spacing_s is None else spacing_s
        self.grids: dict[tuple, Any] = {}

    @cached_property
    def runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Stretches of equal spacing: that spacing, and how many times it follows itself.

        Spacings are rounded to the minute where a clock's jitter could explain the difference.
        """
        exact, counts = _runs(self.spacing_s, None)
        return _runs(np.where(exact > 52, (exact + 30) // 60 * 60, exact), counts)

    @cached_property
    def counts(self) -> dict[int, int]:
        """How often each spacing occurs, from the shortest. Repeated stamps are left out."""
        spacing_s, lengths = self.runs
        distinct, index = np.unique(spacing_s, return_inverse=True)
        pairs = zip(distinct.tolist(), np.bincount(index, lengths).tolist(), strict=True)
        return {spacing: int(count) for spacing, count in pairs if spacing}

    @cached_property
    def usual_s(self) -> int:
        """The commonest spacing; 0 for a single stamp."""
        return max(self.counts, key=self.counts.__getitem__, default=0)

    @cached_property
    def is_regular(self) -> bool:
        total = sum(self.counts.values())
        return total >= 12 and self.counts[self.usual_s] >= 0.9 * total

    @property
    def is_even(self) -> bool:
        """Regular, or too short to tell but with one spacing throughout."""
        return self.is_regular or len(self.counts) == 1

    @property
    def is_scattered(self) -> bool:
        """At odd times, as tips are."""
        return not self.is_regular and len(self.counts) > 2

    @cached_property
    def has_repeats(self) -> bool:
        return bool((self.runs[0] == 0).any())


def _runs(values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    if not len(values):
        return values, values
    firsts = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1]
    lengths = (
        np.diff(firsts, append=len(values)) if weights is None else np.add.reduceat(weights, firsts)
    )
    return values[firsts], lengths


def commonest(values: np.ndarray) -> tuple[Any, float]:
    """The commonest value, the smallest among equals, and its share."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()].item(), counts.max() / len(values)
