"""Depths from a generalized Pareto distribution of the largest spell maxima."""

from typing import NamedTuple

import numpy as np

from pipeline.idf.maxima import Floats
from pipeline.idf.samples import PEAKS_PER_YEAR, Sample


class Peaks(NamedTuple):
    """The largest spells above the next one, summed up. Each field has a value per resample."""

    threshold_mm: Floats
    per_year: Floats
    l1_mm: Floats
    l2_mm: Floats
    """With `l1_mm`, the first two L-moments of the excesses."""


def peaks_of(sample: Sample, counts: Floats) -> Peaks:
    """The round(3N) largest spells of each resample; `counts` says how often it has each year.

    With d the steps between the sorted values and c the number of values above each step, the
    n excesses have l1 = Σ d c / n and l2 = Σ d c (n - c) / (n (n - 1)). So no resample is
    ever built or sorted.
    """
    years = np.maximum(counts @ sample.observed_years, 1e-9)
    n = np.maximum(np.rint(PEAKS_PER_YEAR * years), 2)
    top_mm, above = _largest_counted(sample, counts, n)
    steps_mm = top_mm[:-1] - top_mm[1:]
    inside = above <= n[:, None]
    above *= inside
    total = above @ steps_mm
    l2 = (n * total - np.square(above) @ steps_mm) / (n * (n - 1))
    return Peaks(top_mm[0] - inside @ steps_mm, n / years, total / n, l2)


def _largest_counted(sample: Sample, counts: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Enough of the largest values, descending, and how many each resample has down to each."""
    depths = sample.spell_mm
    wanted = int(1.7 * n.max()) + 10
    while True:
        cut = max(len(depths) - wanted, 0)
        top = np.argpartition(depths, cut)[cut:]
        top = top[np.argsort(-depths[top])]
        by_year = np.cumsum(sample.year_of(top) == np.arange(counts.shape[1])[:, None], axis=1)
        above = counts @ by_year.astype(float)
        if cut == 0 or (above[:, -1] > n).all():
            return np.r_[depths[top], 0.0], above
        wanted *= 2


def shape_of(peaks: Peaks) -> Floats:
    """k = l1/l2 - 2. Negative is a heavy tail, and positive a bounded one."""
    spread = np.maximum(peaks.l2_mm, 1e-9)
    return np.clip(peaks.l1_mm / spread - 2, -0.95, 5)


def pareto_depths(peaks: Peaks, shape: Floats, return_periods_yr: Floats) -> Floats:
    """u + (1 + k) l1 (1 - (λT)^-k) / k in mm, by resample and T (Hosking and Wallis, 1987).

    >>> peaks = Peaks(*np.array([[20.0], [3.0], [5.0], [2.5]]))
    >>> pareto_depths(peaks, shape_of(peaks), np.array([5.0])).round(2)  # 20 + 5 ln 15
    array([[33.54]])
    """
    k = np.where(np.abs(shape) < 1e-9, 1e-9, shape)[..., None]
    growth = -np.expm1(-k * np.log(peaks.per_year[..., None] * return_periods_yr)) / k
    return peaks.threshold_mm[..., None] + (1 + k) * peaks.l1_mm[..., None] * growth
