"""Depths from spell maxima, where T is the mean time between exceedances."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pipeline.gauges.spans import Steps
from pipeline.idf.estimate import Estimate, Periods
from pipeline.idf.gamma import Moments, gamma_density_depths, gamma_depths, moments_of
from pipeline.idf.intervals import count_draws, doubt_of, draw_years
from pipeline.idf.maxima import Floats
from pipeline.idf.options import Options
from pipeline.idf.pareto import Peaks, pareto_depths, peaks_of, shape_of
from pipeline.idf.pooling import POOL_SPREAD, Shapes, drawn_towards
from pipeline.idf.samples import Sample, whole_and_halves

Depths = Callable[[slice, Floats], Floats]
"""Gives the depths of some rows of the counts, at some return periods."""


def spell_estimates(
    years: Steps, samples: list[Sample], periods: Periods, options: Options, pool: Shapes
) -> Iterator[Estimate]:
    """Fit the whole record, its two halves and every resample at once, as rows of `counts`."""
    resampled = count_draws(draw_years(options.resamples, len(years)))
    counts = np.vstack([whole_and_halves(years), resampled])
    jitter = POOL_SPREAD * np.random.default_rng(0).standard_normal(options.resamples)
    for sample in samples:
        if options.method == "pareto":
            depths = _pareto(sample, counts, pool if options.shape == "pooled" else None, jitter)
        else:
            depths = partial(_gamma, options.method, np.array(moments_of(sample, counts)))
        half_years = counts[1:3] @ sample.observed_years
        yield Estimate(
            sample.duration_min,
            depths(slice(1), periods.grid)[0],
            doubt_of(depths(slice(3, None), periods.table)),
            np.where(half_years[:, None] >= 1, depths(slice(1, 3), periods.table), np.nan),
            sample.spell_mm,
            np.repeat(years % 2 == 1, np.diff(sample.spells_before)),
            half_years,
        )


def _pareto(sample: Sample, counts: Floats, pool: Shapes | None, jitter: Floats) -> Depths:
    peaks = peaks_of(sample, counts)
    shape = shape_of(peaks)
    if pool is not None:
        k, weight = pool.at(sample.duration_min), pool.weight_at(sample.duration_min)
        k, weight = np.r_[k, k[0] + jitter], np.r_[weight, np.full(len(jitter), weight[0])]
        n_peaks = peaks.per_year * (counts @ sample.observed_years)
        shape = drawn_towards(np.minimum(shape, 1), n_peaks, k, weight)
    fields = np.array(peaks)
    return lambda rows, periods: pareto_depths(Peaks(*fields[:, rows]), shape[rows], periods)


def _gamma(method: str, moments: Floats, rows: slice, periods: Floats) -> Floats:
    depths = gamma_depths if method == "gamma" else gamma_density_depths
    return depths(Moments(*moments[:, rows]), periods)
