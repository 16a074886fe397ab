"""Distributions of annual maxima. Each is fitted along the last axis, to many resamples at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from pipeline.idf.maxima import Floats

Parameters = tuple[Floats, ...]


class Distribution(NamedTuple):
    family: Any
    """One of scipy.stats."""
    parameters: Callable[[Floats], Parameters]
    n_parameters: int
    on_logarithms: bool = False

    def suits(self, maxima_mm: Floats) -> bool:
        enough = len(maxima_mm) > self.n_parameters
        return enough and not (self.on_logarithms and maxima_mm.min() <= 0)

    def depths_mm(self, maxima_mm: Floats, return_periods_yr: Floats) -> Floats:
        """The depths whose yearly chance is 1/T, on the last axis."""
        fitted = self.parameters(self._scaled(maxima_mm))
        return self._unscaled(self.family.isf(1 / return_periods_yr, *fitted))

    def simulate(self, maxima_mm: Floats, n_records: int) -> Floats:
        """Records as long as this one, drawn from its fit with a fixed seed."""
        fitted, size = self.parameters(self._scaled(maxima_mm)), (n_records, len(maxima_mm))
        return self._unscaled(self.family.rvs(*fitted, size=size, random_state=0))

    def probabilities(self, maxima_mm: Floats) -> Floats:
        """The fitted chance of not exceeding each of the maxima."""
        values = self._scaled(maxima_mm)
        with np.errstate(over="ignore"):
            return self.family.cdf(values, *self.parameters(values))

    def _scaled(self, maxima_mm: Floats) -> Floats:
        return np.log(maxima_mm) if self.on_logarithms else maxima_mm

    def _unscaled(self, values: Floats) -> Floats:
        return np.exp(np.clip(values, -50, 50)) if self.on_logarithms else values


def _mean_and_deviation(x: Floats) -> Parameters:
    deviation = x.std(axis=-1, ddof=1, keepdims=True)
    return x.mean(axis=-1, keepdims=True), np.maximum(deviation, 1e-9)


def _gumbel_moments(x: Floats) -> Parameters:
    mean, deviation = _mean_and_deviation(x)
    scale = deviation * np.sqrt(6) / np.pi
    return mean - np.euler_gamma * scale, scale


def _gumbel_finite(x: Floats) -> Parameters:
    """With Gumbel's yn and Sn: the mean and population deviation of -ln(-ln(i/(n+1)))."""
    n = x.shape[-1]
    reduced = -np.log(-np.log(np.arange(1, n + 1) / (n + 1)))
    mean, deviation = _mean_and_deviation(x)
    scale = deviation / reduced.std()
    return mean - reduced.mean() * scale, scale


def _gumbel_likelihood(x: Floats) -> Parameters:
    """Bisect for the scale s = mean(x) - Σ x exp(-x/s) / Σ exp(-x/s)."""
    least = x.min(axis=-1, keepdims=True)
    excess = x - least
    mean = excess.mean(axis=-1, keepdims=True)
    low, high = np.full_like(mean, 1e-9), mean + 2e-9
    for _ in range(36):
        scale = (low + high) / 2
        weights = np.exp(-excess / scale)
        too_large = scale > mean - np.average(excess, axis=-1, weights=weights, keepdims=True)
        low, high = np.where(too_large, low, scale), np.where(too_large, scale, high)
    return least - scale * np.log(weights.mean(axis=-1, keepdims=True)), scale


def _gev(x: Floats) -> Parameters:
    """By L-moments, with the shape's approximation of Hosking, Wallis and Wood (1985)."""
    l1, l2, l3 = stats.lmoment(x, [1, 2, 3], axis=-1, standardize=False)[..., None]
    l2 = np.maximum(l2, 1e-9)
    z = 2 / (3 + np.clip(l3 / l2, -0.9, 0.9)) - np.log(2) / np.log(3)
    k = 7.8590 * z + 2.9554 * z**2
    k = np.where(np.abs(k) < 1e-6, 1e-6, k)
    scale = l2 * k / ((1 - 2**-k) * special.gamma(1 + k))
    return k, l1 - scale * (1 - special.gamma(1 + k)) / k, scale


def _pearson3(x: Floats) -> Parameters:
    """By moments, with the skewness corrected for the sample's size."""
    n = x.shape[-1]
    mean, deviation = _mean_and_deviation(x)
    cubes = (((x - mean) / deviation) ** 3).sum(axis=-1, keepdims=True)
    return n * cubes / ((n - 1) * (n - 2)), mean, deviation


def _gamma(x: Floats) -> Parameters:
    mean, deviation = _mean_and_deviation(x)
    mean = np.maximum(mean, 1e-9)
    return (mean / deviation) ** 2, np.zeros_like(mean), deviation**2 / mean


DISTRIBUTIONS = {
    "gumbel": Distribution(stats.gumbel_r, _gumbel_moments, 2),
    "gumbel-ml": Distribution(stats.gumbel_r, _gumbel_likelihood, 2),
    "gumbel-finite": Distribution(stats.gumbel_r, _gumbel_finite, 2),
    "gev": Distribution(stats.genextreme, _gev, 3),
    "log-normal": Distribution(stats.norm, _mean_and_deviation, 2, on_logarithms=True),
    "log-gumbel": Distribution(stats.gumbel_r, _gumbel_moments, 2, on_logarithms=True),
    "pearson3": Distribution(stats.pearson3, _pearson3, 3),
    "log-pearson3": Distribution(stats.pearson3, _pearson3, 3, on_logarithms=True),
    "gamma": Distribution(stats.gamma, _gamma, 2),
}
