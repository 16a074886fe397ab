"""One gauge's rain through time, with its missing spans."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.gauges.spans import Steps, covered_before, inside_spans, merge_spans, spans_where

MINUTES_PER_YEAR = 365.25 * 1440


@dataclass(frozen=True, eq=False)
class Record:
    """Rain on a regular grid of steps. Rain is rare, so only wet steps and gaps are held.

    Step i runs from `start + i * step_min` to one step later, in UTC. A step that is neither
    wet nor missing is dry.

    >>> stamps = pd.date_range("2020-01-01 01:00", periods=4, freq="h")
    >>> record = Record.from_series(pd.Series([0.0, 2.5, np.nan, 1.0], stamps), station="P12")
    >>> record.step_min, record.total_mm, record.missing_steps
    (60, 3.5, 1)
    """

    station: str
    start: np.datetime64
    step_min: int
    n_steps: int
    wet_steps: Steps
    """Ascending, and never inside a missing span."""
    wet_mm: NDArray[np.float64]
    missing: Steps
    """Rows of (start, stop), merged."""
    coarse: Steps = field(default_factory=lambda: np.empty((0, 3), dtype=np.int64))
    """Rows of (start, stop, steps per reading): spans read less often than each step, such as
    the hourly years of a 5-minute gauge. A reading's depth is spread evenly over its steps."""

    @classmethod
    def from_series(
        cls, rain_mm: pd.Series, *, station: str | None = None, step_min: int | None = None
    ) -> "Record":
        """From depths indexed by the end of their interval. NaN and absent stamps are missing.

        Stamps without a time zone are taken as UTC. The step defaults to the shortest spacing.
        """
        stamps = pd.DatetimeIndex(rain_mm.index)
        stamps = stamps.tz_convert(None) if stamps.tz else stamps
        seconds = stamps.to_numpy("datetime64[s]").astype(np.int64)
        step_s = _step_seconds(np.diff(seconds), step_min)
        dense = rain_mm.to_numpy(dtype=float, na_value=np.nan)
        n_steps = int(seconds[-1] - seconds[0]) // step_s + 1
        if n_steps > len(dense):
            given, dense = dense, np.full(n_steps, np.nan)
            dense[(seconds - seconds[0]) // step_s] = given
        start = np.datetime64(int(seconds[0]) - step_s, "s")
        name = station or ("gauge" if rain_mm.name is None else str(rain_mm.name))
        return cls.from_dense(dense, station=name, start=start, step_min=step_s // 60)

    @classmethod
    def from_dense(
        cls, rain_mm: NDArray[np.floating], *, station: str, start: np.datetime64, step_min: int
    ) -> "Record":
        """From one depth per step. NaN, infinite and negative depths are missing."""
        valid = (rain_mm >= 0) & (rain_mm < np.inf)
        wet = np.flatnonzero(valid & (rain_mm > 0))
        # Rounding undoes float32 storage, in which 0.2 is 0.200000003.
        wet_mm = rain_mm[wet].astype(float).round(5 if rain_mm.dtype == np.float32 else 9)
        kept = wet_mm > 0
        start = start.astype("datetime64[s]")
        gaps = spans_where(~valid)
        return cls(station, start, step_min, len(rain_mm), wet[kept], wet_mm[kept], gaps)

    @property
    def total_mm(self) -> float:
        return float(self.wet_mm.sum())

    @property
    def missing_steps(self) -> int:
        return int((self.missing[:, 1] - self.missing[:, 0]).sum())

    @property
    def observed_years(self) -> float:
        """The record length N: time observed, not last stamp minus first."""
        return (self.n_steps - self.missing_steps) * self.step_min / MINUTES_PER_YEAR

    def time_at(self, steps: ArrayLike) -> NDArray[np.datetime64]:
        """When each step begins. Step i ends at `time_at(i + 1)`."""
        return self.start + np.asarray(steps, np.int64) * np.timedelta64(60 * self.step_min, "s")

    def position_of(self, times: ArrayLike) -> NDArray[np.float64]:
        """Steps from the start to each UTC time, with their fraction."""
        elapsed = np.asarray(times, dtype="datetime64[s]") - self.start
        return elapsed / np.timedelta64(60 * self.step_min, "s")

    def without(self, spans: ArrayLike) -> "Record":
        """The record with these (start, stop) spans of steps made missing."""
        added = np.clip(np.asarray(spans, np.int64).reshape(-1, 2), 0, self.n_steps)
        if not len(added):
            return self
        missing = merge_spans(np.vstack([self.missing, added]))
        kept = ~inside_spans(self.wet_steps, missing)
        wet_steps, wet_mm = self.wet_steps[kept], self.wet_mm[kept]
        return replace(self, wet_steps=wet_steps, wet_mm=wet_mm, missing=missing)

    def resolving(self, duration_min: int) -> "Record":
        """The record with the spans whose readings are longer than the duration made missing."""
        return self.without(self.coarse[self.coarse[:, 2] * self.step_min > duration_min, :2])

    def rain_between(self, edges: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The depth in mm and the observed share between times that follow on the last axis.

        A step that straddles an edge is shared in proportion to time.
        """
        positions = self.position_of(edges)
        within = np.clip(positions, 0, self.n_steps)
        observed = np.diff(within - covered_before(within, self.missing))
        return np.diff(self._rain_before(within)).round(6), observed / np.diff(positions)

    def period_totals(
        self, ends: ArrayLike, period_min: int, *, max_missing_share: float = 0.0
    ) -> NDArray[np.float64]:
        """Depth in mm over the period before each UTC time; NaN where too much is missing."""
        ends = np.asarray(ends, dtype="datetime64[s]")
        if self.step_min > period_min:
            return np.full(ends.shape, np.nan)
        edges = np.stack([ends - np.timedelta64(period_min, "m"), ends], axis=-1)
        depth_mm, share = self.resolving(period_min).rain_between(edges)
        enough = (share > 1e-6) & (share >= 1 - max_missing_share - 1e-6)
        return np.where(enough, depth_mm, np.nan)[..., 0]

    def to_series(self) -> pd.Series:
        """Every step's depth in mm, NaN where missing, indexed by the step's end in UTC."""
        steps = np.arange(self.n_steps)
        dense = np.where(inside_spans(steps, self.missing), np.nan, 0.0)
        dense[self.wet_steps] = self.wet_mm
        return pd.Series(dense, pd.DatetimeIndex(self.time_at(steps + 1)), name=self.station)

    def _rain_before(self, positions: NDArray[np.float64]) -> NDArray[np.float64]:
        whole = np.floor(positions).astype(np.int64)
        index = np.searchsorted(self.wet_steps, whole)
        is_wet = np.r_[self.wet_steps, -1][index] == whole
        part = is_wet * (positions - whole) * np.r_[self.wet_mm, 0.0][index]
        return np.r_[0.0, np.cumsum(self.wet_mm)][index] + part


def _step_seconds(spacing_s: Steps, step_min: int | None) -> int:
    if step_min is None and not len(spacing_s):
        raise ValueError("Fewer than two stamps show no step. Pass step_min.")
    if len(spacing_s) and spacing_s.min() <= 0:
        raise ValueError("The stamps repeat or run backwards. Sort them and drop the repeats.")
    step_s = 60 * step_min if step_min else int(spacing_s.min())
    if step_s % 60 or (spacing_s[spacing_s != step_s] % step_s).any():
        raise ValueError("The stamps are not on a grid of whole minutes. Resample them first.")
    return step_s
