"""Depths from annual maxima, where 1/T is the yearly chance."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.idf.distributions import DISTRIBUTIONS, Distribution
from pipeline.idf.estimate import Estimate, Periods
from pipeline.idf.intervals import doubt_of, draw_years
from pipeline.idf.maxima import Floats
from pipeline.idf.options import NoFit, Options
from pipeline.idf.ranking import probability_points, rank_distributions
from pipeline.notices import notice


class AnnualFit(NamedTuple):
    estimate: Estimate
    ranking: pd.DataFrame
    probability: pd.DataFrame


def fit_duration(
    maxima_mm: pd.Series, duration_min: int, periods: Periods, options: Options, station: str
) -> AnnualFit:
    """Rank the distributions on maxima indexed by year, and fit the chosen one."""
    values = maxima_mm.to_numpy(float)
    ranking = rank_distributions(values).assign(duration_min=duration_min)
    name = ranking["distribution"][0] if options.distribution == "best" else options.distribution
    if name not in DISTRIBUTIONS:
        raise ValueError(f"distribution must be one of best, {', '.join(DISTRIBUTIONS)}.")
    if not DISTRIBUTIONS[name].suits(values):
        reason = notice(
            "No fit for {stations}: {name} cannot take a maximum of zero, or so few years. "
            "Choose another distribution.",
            stations=station,
            name=name,
        )
        raise NoFit(reason)
    return AnnualFit(
        estimate_depths(DISTRIBUTIONS[name], maxima_mm, duration_min, periods, options.resamples),
        ranking.assign(used=ranking["distribution"] == name),
        probability_points(values).assign(duration_min=duration_min),
    )


def estimate_depths(
    fitted: Distribution, maxima_mm: pd.Series, duration_min: int, periods: Periods, resamples: int
) -> Estimate:
    values, odd = maxima_mm.to_numpy(float), maxima_mm.index.to_numpy() % 2 == 1
    halves = [values[~odd], values[odd]]
    halves_mm = [
        fitted.depths_mm(half, periods.table) if fitted.suits(half) else periods.table * np.nan
        for half in halves
    ]
    doubt = (
        _doubt(fitted, values, periods.table, resamples) if resamples else periods.table * np.nan
    )
    grid_mm, lengths = fitted.depths_mm(values, periods.grid), np.array(list(map(len, halves)))
    return Estimate(duration_min, grid_mm, doubt, np.array(halves_mm), values, odd, lengths)


def _doubt(fitted: Distribution, maxima_mm: Floats, periods: Floats, resamples: int) -> Floats:
    """The largest doubt among resampled years and years drawn from the fit.

    Resampled years never exceed the record, so alone they understate the doubt at long periods.
    A fitted shape is too sure of itself where the years happen to look bounded, so it is also
    tried on years drawn from an unbounded fit.
    """
    sources = [fitted]
    if fitted.n_parameters > 2:
        sources.append(DISTRIBUTIONS["log-normal" if fitted.on_logarithms else "gumbel"])
    kinds = [maxima_mm[draw_years(resamples, len(maxima_mm))]]
    kinds += [source.simulate(maxima_mm, resamples) for source in sources]
    return np.max([doubt_of(fitted.depths_mm(kind, periods)) for kind in kinds], axis=0)
