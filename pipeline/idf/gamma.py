"""Depths from a Gamma distribution of all spell maxima, as in Zambrano and Escobar (2013)."""

from typing import NamedTuple

import numpy as np

from pipeline.idf.maxima import Floats
from pipeline.idf.samples import Sample


class Moments(NamedTuple):
    """All the spell maxima, summed up. Each field has a value per resample."""

    mean_mm: Floats
    variance_mm2: Floats
    max_mm: Floats
    spells: Floats
    years: Floats


def moments_of(sample: Sample, counts: Floats) -> Moments:
    """The moments of each resample; `counts` says how often it has each year."""
    year, n_years = sample.year_of(np.arange(len(sample.spell_mm))), counts.shape[1]
    n, total, squares = (
        counts @ np.bincount(year, sample.spell_mm**power, n_years) for power in range(3)
    )
    n = np.maximum(n, 2)
    largest = np.zeros(n_years)
    np.maximum.at(largest, year, sample.spell_mm)
    variance = np.maximum((squares - total**2 / n) / (n - 1), 1e-12)
    most = np.maximum(((counts > 0) * largest).max(axis=1), 1e-9)
    return Moments(np.maximum(total / n, 1e-9), variance, most, n, counts @ sample.observed_years)


def exceedance_chance(moments: Moments, return_periods_yr: Floats) -> Floats:
    """N / (T D): the chance that one of the D spells of N years exceeds the T-year depth."""
    return np.clip((moments.years / moments.spells)[..., None] / return_periods_yr, 1e-15, 1)


def gamma_depths(moments: Moments, return_periods_yr: Floats) -> Floats:
    """The Gamma quantile in mm, by resample and T."""
    from scipy.special import gammainccinv

    shape, rate = _shape_and_rate(moments)
    return gammainccinv(shape, exceedance_chance(moments, return_periods_yr)) / rate


def gamma_density_depths(moments: Moments, return_periods_yr: Floats) -> Floats:
    """The x in mm at which l f(x) = N / (T D), with the class width l = max / (1 + 3.32 log D).

    This sets a histogram bar, not a tail, equal to the chance, so its depths are too small.
    """
    from scipy.special import gammaln

    shape, rate = _shape_and_rate(moments)
    width = (moments.max_mm / (1 + 3.32 * np.log10(moments.spells)))[..., None]
    chance = exceedance_chance(moments, return_periods_yr)
    target = np.log(chance / (width * rate)) + gammaln(shape)
    # Bisect for z = rate x beyond the mode, where the density only falls.
    low = np.maximum(shape - 1, 1e-12) + np.zeros_like(target)
    high = 2 * (low + np.abs(target)) + 100 * np.sqrt(shape + 1)
    for _ in range(45):
        z = (low + high) / 2
        too_dense = (shape - 1) * np.log(z) - z > target
        low, high = np.where(too_dense, z, low), np.where(too_dense, high, z)
    return low / rate


def _shape_and_rate(moments: Moments) -> tuple[Floats, Floats]:
    rate = moments.mean_mm / moments.variance_mm2
    return (moments.mean_mm * rate)[..., None], rate[..., None]
