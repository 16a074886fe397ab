"""From timestamps as written to ascending UTC, and what their spacing shows."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.gauges.timestamps import DAY_S


class Axis:
    def __init__(self, seconds: np.ndarray, spacing_s: np.ndarray | None = None) -> None:
        self.seconds = seconds
        self.spacing_s = np.diff(seconds) if spacing_s is None else spacing_s
        self.grids: dict[tuple, Any] = {}

    @cached_property
    def exact_runs(self) -> tuple[np.ndarray, np.ndarray]:
        return _runs(self.spacing_s, None)

    @cached_property
    def runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Stretches of equal spacing: that spacing, and how many times it follows itself.

        Spacings are rounded to the minute where a clock's jitter could explain the difference.
        """
        exact, counts = self.exact_runs
        return _runs(np.where(exact > 52, (exact + 30) // 60 * 60, exact), counts)

    @cached_property
    def counts(self) -> dict[int, int]:
        """How often each spacing occurs, from the shortest. Repeated timestamps are left out."""
        spacing_s, lengths = self.runs
        distinct, index = np.unique(spacing_s, return_inverse=True)
        pairs = zip(distinct.tolist(), np.bincount(index, lengths).tolist(), strict=True)
        return {spacing: int(count) for spacing, count in pairs if spacing}

    @cached_property
    def usual_s(self) -> int:
        """The commonest spacing; 0 for a single timestamp."""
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


_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_WEEK_S = 7 * DAY_S


@dataclass(frozen=True)
class Timeline:
    axis: Axis
    rows: np.ndarray | None
    """For each timestamp of the axis, its row in the input; None if the order has not changed."""
    repeated_hour: np.ndarray
    skipped_hour: np.ndarray
    """Places on the axis: the second pass of an hour, and times that the zone does not have."""


def timeline(seconds: np.ndarray, zone: dt.tzinfo | None) -> Timeline:
    """Without a zone the timestamps are taken as they are."""
    rows, spacing_s = None, np.diff(seconds)
    if goes_back := spacing_s.min(initial=0) < 0:
        if (spacing_s < 0).sum() > (spacing_s > 0).sum():
            rows, seconds = np.arange(len(seconds))[::-1], seconds[::-1]
        seconds = _midnight_as_24(seconds)
    seconds, repeated, skipped = _to_utc(seconds, zone)
    if goes_back or isinstance(zone, ZoneInfo):
        spacing_s = np.diff(seconds)
        goes_back = spacing_s.min(initial=0) < 0
    if not goes_back:
        return Timeline(Axis(seconds, spacing_s), rows, repeated, skipped)
    order = np.argsort(seconds, kind="stable")
    marked = (np.flatnonzero(np.isin(order, found)) for found in (repeated, skipped))
    return Timeline(Axis(seconds[order]), order if rows is None else rows[order], *marked)


def _midnight_as_24(seconds: np.ndarray) -> np.ndarray:
    """Some loggers end a day with 00:00 and still write that day's date."""
    midnights = np.flatnonzero(seconds[1:] % DAY_S == 0) + 1
    back_s = seconds[midnights - 1] - seconds[midnights]
    late = midnights[(back_s >= DAY_S - 3 * 3600) & (back_s < DAY_S)]
    if len(late) <= 0.8 * len(midnights):
        return seconds
    seconds = seconds.copy()
    seconds[late] += DAY_S
    return seconds


def _to_utc(local: np.ndarray, zone: dt.tzinfo | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    none = np.empty(0, dtype=np.int64)
    if zone is None:
        return local, none, none
    first_s, changes = 0, []
    if isinstance(zone, ZoneInfo):
        first_s = int(local.min()) - DAY_S
        changes = list(_changes(zone, first_s, int(local.max()) + DAY_S))
    offset_s = _offset_s(zone, first_s)
    if not changes:
        return local - offset_s if offset_s else local, none, none
    when, before, after = np.array(changes).T
    early, late = when + np.minimum(before, after), when + np.maximum(before, after)
    window = _edges_passed(np.column_stack([early, late + 1]).ravel(), local)
    near = np.flatnonzero(window & 1)
    offsets_s = np.r_[offset_s, after].astype(np.int32)
    utc = local - offsets_s[window >> 1]
    # Until the later of the two clocks has passed a change, the old offset holds.
    utc[near] = local[near] - offsets_s[np.searchsorted(late, local[near], side="right")]
    repeated, skipped = [none], [none]
    for index in np.unique(window[near] // 2):
        rows = near[window[near] // 2 == index]
        if after[index] < before[index]:
            repeated.append(_settle_repeated(local, utc, rows, before[index], after[index]))
        else:
            skipped.append(
                _settle_skipped(local, utc, rows, when[index], when[index] + after[index])
            )
    return utc, np.concatenate(repeated), np.concatenate(skipped)


def _edges_passed(edges: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    if (seconds[1:] < seconds[:-1]).any():
        return np.searchsorted(edges, seconds, side="right")
    rows = np.diff(np.searchsorted(seconds, edges), prepend=0, append=len(seconds))
    return np.repeat(np.arange(len(rows), dtype=np.int16), rows)


def _settle_repeated(
    local: np.ndarray, utc: np.ndarray, rows: np.ndarray, before: int, after: int
) -> np.ndarray:
    """The second pass starts where the clock goes back or, in a sorted file, where it repeats."""
    timestamps = local[rows]
    spacing = np.diff(timestamps)
    if (spacing < 0).any():
        again = np.arange(len(rows)) > np.argmax(spacing < 0)
    else:
        again = np.r_[False, spacing == 0]
        # The hour's last timestamp, written once, belongs to the clock that has gone back.
        again[-1] |= again.any() and utc[rows[-1]] == timestamps[-1] - after
    if again.any():
        utc[rows] = timestamps - np.where(again, after, before)
    return rows[again]


def _settle_skipped(
    local: np.ndarray, utc: np.ndarray, rows: np.ndarray, when: int, resumed: int
) -> np.ndarray:
    """The change itself may be written by either clock. Other timestamps there cannot be."""
    skipped = rows[local[rows] < resumed]
    if len(skipped) == len(rows) and (utc[skipped] == when).all():
        return skipped[:0]
    # A second early, they share a step with the next hour's rows and are added, not dropped.
    utc[skipped] -= 1
    return skipped


def _changes(zone: dt.tzinfo, first_s: int, last_s: int) -> Iterator[tuple[int, int, int]]:
    """When the offset changes, in UTC, with the offsets before and after."""
    before = _offset_s(zone, first_s)
    for early in range(first_s, last_s, _WEEK_S):
        late = early + _WEEK_S
        if (after := _offset_s(zone, late)) == before:
            continue
        while late - early > 1:
            middle = (early + late) // 2
            early, late = (middle, late) if _offset_s(zone, middle) == before else (early, middle)
        yield late, before, after
        before = after


def _offset_s(zone: dt.tzinfo, utc_s: int) -> int:
    offset = (_EPOCH + dt.timedelta(seconds=utc_s)).astimezone(zone).utcoffset()
    return round(offset.total_seconds()) if offset else 0
