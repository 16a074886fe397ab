"""Bootstrap intervals by resampling years."""

import numpy as np

from pipeline.errors import InputError
from pipeline.gauges.spans import Steps
from pipeline.idf.maxima import Floats

SPREAD_PERIODS_YR = (2, 10)
"""The difference between these two depths measures the spread of a fit."""

_MOST_BYTES = 2**30


def draw_years(resamples: int, n_years: int) -> Steps:
    """Each resample's years. The seed is fixed, so the same maxima give the same intervals."""
    return np.random.default_rng(n_years).integers(n_years, size=(resamples, n_years))


def count_draws(draws: Steps) -> Floats:
    """How often each resample has each year.

    >>> count_draws(np.array([[0, 0, 2]])).tolist()
    [[2.0, 0.0, 1.0]]
    """
    cells = draws + draws.shape[1] * np.arange(len(draws))[:, None]
    return np.bincount(cells.ravel(), minlength=draws.size).reshape(draws.shape).astype(float)


def check_size(resamples: int, n_durations: int, n_periods: int, years: float) -> None:
    """Refuse a bootstrap that would need more than 1 GB for one gauge."""
    each_bytes = 8 * (4 * n_durations * (n_periods + 2) + 30 * years)
    most = int(_MOST_BYTES / each_bytes)
    if resamples > most:
        raise InputError(
            f"{resamples} resamples would need {resamples * each_bytes / 2**30:.1f} GB a gauge",
            f"Set `resamples` under [idf], or --resamples, to {most} or less",
        )


def interval(fitted_mm: Floats, resampled_mm: Floats, confidence: float) -> Floats:
    """Lower and upper bounds. The last axis ends with the depths at `SPREAD_PERIODS_YR`.

    A record that happens to lack large storms gives both low depths and resamples that agree too
    well, so plain percentiles are too narrow above. Each resample's error is therefore measured
    in its own spread (a bootstrap-t).
    """
    spread, spreads = (mm[..., -1:] - mm[..., -2:-1] for mm in (fitted_mm, resampled_mm))
    stretch = spread / np.maximum(spreads, np.maximum(spread / 10, 1e-9))
    errors_mm = ((resampled_mm - fitted_mm) * stretch)[..., :-2]
    tail = (1 - confidence) / 2
    return fitted_mm[..., :-2] - np.quantile(errors_mm, [1 - tail, tail], axis=0, method="weibull")
