"""Zones from how much it rains: the filtered index and place, tested on years left out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist

from clustering.partitions import (
    LINKAGES,
    Labels,
    Matrix,
    adjusted_rand,
    centroids,
    cut,
    pairwise_rows,
)
from clustering.spatial import MOST_GAUGES_AT_ONCE, filter_logs, log_means

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Does what `map` does, perhaps in other processes."""

MOST_ZONES = 4
GAUGES_PER_ZONE = 3
LEAST_EXPLAINED = 0.15
"""The share of the variance under which zones are not worth having. Half a record is twice as
noisy as the whole, so this stands for a quarter: 2 e / (1 + e), by the Spearman-Brown formula."""
LARGEST_P_VALUE = 0.02
"""About this share of the networks with one climate would pass for having several."""

_ENOUGH_EXPLAINED = 0.9
_STARTS = 30
_MOST_STEPS = 100
_SIGN_FLIPS = 1999
_SPLITS_OF_A_LARGE_NETWORK = 3


@dataclass(frozen=True, eq=False)
class Network:
    """Gauges that each have an annual maximum or more."""

    logs: Matrix
    """ln(annual maximum in mm) by duration, year and gauge; NaN where there is none."""
    places_m: Matrix
    altitude_m: Matrix

    def in_years(self, years: Labels) -> "Network":
        return Network(self.logs[:, years], self.places_m, self.altitude_m)

    def index(self) -> Matrix:
        """The filtered index by gauge and duration."""
        return np.column_stack(
            [filter_logs(logs, self.places_m, self.altitude_m)[0] for logs in self.logs]
        )


@dataclass(frozen=True, eq=False)
class HeldOutTest:
    """How zones fare in years that they were not made from: the `test` of `find_zones`."""

    n_zones: int
    rand_index: float
    """The adjusted Rand index between the zones of two halves of the years."""
    explained: float
    """The adjusted share of the variance of one half's index that the other's zones explain."""
    p_value: float
    """The chance that gauges with one climate would differ as much as these do."""
    partitions: list[Labels]
    """The zones of each half."""

    @property
    def splits(self) -> int:
        return len(self.partitions) // 2

    @property
    def passed(self) -> bool:
        return self.p_value <= LARGEST_P_VALUE and self.explained >= LEAST_EXPLAINED

    def __repr__(self) -> str:
        return (
            f"HeldOutTest({self.n_zones} zones: Rand index {self.rand_index:.2f}, "
            f"explained {self.explained:.2f}, p = {self.p_value:.3f})"
        )


def index_and_place(index: Matrix, places_m: Matrix) -> Matrix:
    """The two blocks, each centred and scaled to a total variance of 1.

    >>> index_and_place(np.array([[3.0], [5.0]]), np.array([[0, 0], [6e3, 8e3]]))[1].tolist()
    [1.0, 0.6, 0.8]
    """
    centred = [block - block.mean(axis=0) for block in (index, places_m)]
    return np.hstack([block / max(np.sqrt(block.var(axis=0).sum()), 1e-6) for block in centred])


def partition(features: Matrix, n_zones: int, method: str) -> Labels:
    if method != "kmeans":
        return quick_partition(features, n_zones, method)
    from sklearn.cluster import KMeans

    return _without_gaps(KMeans(n_zones, n_init=_STARTS, random_state=0).fit_predict(features))


def quick_partition(features: Matrix, n_zones: int, method: str) -> Labels:
    """For the many partitions of a test. Past 2,000 gauges a tree grows from a sample."""
    if method == "kmeans":
        return _k_means(features, n_zones)
    sample = features[pairwise_rows(len(features))]
    labels = cut(hierarchy.linkage(sample, LINKAGES[method]), n_zones)
    if len(sample) == len(features):
        return labels
    return _without_gaps(cdist(features, centroids(sample, labels)).argmin(axis=1))


def automatic_count(index: Matrix, features: Matrix, method: str) -> int:
    """The fewest zones that hold nine tenths of the index's variance, or else the most allowed."""
    most = int(np.clip(len(index) // GAUGES_PER_ZONE, 2, MOST_ZONES))
    for count in range(2, most):
        labels = quick_partition(features, count, method)
        if explained_share(index, np.ones_like(index), labels) >= _ENOUGH_EXPLAINED:
            return count
    return most


def held_out_test(
    network: Network, n_zones: int, method: str, splits: int, mapper: Mapper = map
) -> HeldOutTest:
    """Make zones from each half of the years, and judge them on the other."""
    if len(network.places_m) > MOST_GAUGES_AT_ONCE:  # its figures hardly vary between splits
        splits = min(splits, _SPLITS_OF_A_LARGE_NETWORK)
    random = np.random.default_rng(0)
    halves = [split_years(network.logs.shape[1], random) for _ in range(splits)]
    both_ways = [pair for each in halves for pair in (each, each[::-1])]
    judged = mapper(partial(_judged, network, n_zones, method), both_ways)
    partitions, explained = map(list, zip(*judged, strict=True))
    rand = [adjusted_rand(*pair) for pair in zip(partitions[::2], partitions[1::2], strict=True)]
    p_value = one_climate_p_value(network.logs)
    return HeldOutTest(
        n_zones, float(np.mean(rand)), float(np.mean(explained)), p_value, partitions
    )


def _judged(
    network: Network, n_zones: int, method: str, halves: tuple[Labels, Labels]
) -> tuple[Labels, float]:
    """The zones of the first half, and the share that they explain in the second."""
    own, other = map(network.in_years, halves)
    labels = quick_partition(index_and_place(own.index(), own.places_m), n_zones, method)
    years, means, _ = np.array([log_means(logs) for logs in other.logs]).transpose(1, 2, 0)
    return labels, explained_share(means, years, labels)


def split_years(n_years: int, random: np.random.Generator) -> tuple[Labels, Labels]:
    """One year of each consecutive pair goes to each half, so that a trend is in both."""
    first = np.arange(0, n_years, 2) + random.integers(2, size=(n_years + 1) // 2)
    return first[first < n_years], np.setdiff1d(np.arange(n_years), first)


def explained_share(values: Matrix, weights: Matrix, labels: Labels) -> float:
    """The adjusted R² of zone means, for values by gauge and duration with their weights.

    >>> values = np.array([[1.0], [3.0], [7.0], [9.0]])
    >>> explained_share(values, np.ones((4, 1)), np.array([0, 0, 1, 1]))
    0.85
    """
    within = total = 0.0
    for column, weight in zip(values.T, weights.T, strict=True):
        known = weight > 0
        zones = _without_gaps(labels[known])
        if len(zones) > len(np.unique(zones)):
            shares = weight[known] / weight[known].mean()
            within += _residual_variance(column[known], shares, zones)
            total += _residual_variance(column[known], shares, 0 * zones)
    return float(1 - within / total) if total > 1e-12 else 0.0


def one_climate_p_value(logs: Matrix) -> float:
    """The chance of gauges differing this steadily from the network if they have one climate.

    A gauge's departure from a year's mean would then be as likely up as down. The signs of whole
    years are flipped at random, which keeps what gauges and durations share within a year.
    """
    known = np.isfinite(logs)
    year_means = np.nansum(logs, axis=2, keepdims=True) / known.sum(axis=2, keepdims=True).clip(1)
    departures = np.nan_to_num(logs - year_means) / np.sqrt(
        known.sum(axis=1, keepdims=True).clip(1)
    )
    products = (departures @ departures.swapaxes(1, 2)).sum(axis=0)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SIGN_FLIPS, len(products)))
    flipped = ((signs @ products) * signs).sum(axis=1)
    return float((1 + (flipped >= products.sum() - 1e-12).sum()) / (1 + _SIGN_FLIPS))


def _residual_variance(values: Matrix, weights: Matrix, zones: Labels) -> float:
    means = np.bincount(zones, weights * values) / np.bincount(zones, weights)
    return float(weights @ (values - means[zones]) ** 2 / (len(values) - len(means)))


def _k_means(features: Matrix, n_zones: int) -> Labels:
    """Lloyd's algorithm from all the starts at once. scikit-learn takes them one by one, which
    for forty halves of a city's network would take longer than the rest of the stage."""
    random = np.random.default_rng(0)
    centres = features[random.random((_STARTS, len(features))).argsort(axis=1)[:, :n_zones]]
    for _ in range(_MOST_STEPS):
        costs = (centres**2).sum(axis=2, keepdims=True) - 2 * centres @ features.T
        members = costs == costs.min(axis=1, keepdims=True)
        sizes = members.sum(axis=2, keepdims=True)
        moved = np.where(sizes, members @ features / sizes.clip(1), centres)
        if np.abs(moved - centres).max() < 1e-3:
            break
        centres = moved
    return _without_gaps(costs[costs.min(axis=1).sum(axis=1).argmin()].argmin(axis=0))


def _without_gaps(labels: Labels) -> Labels:
    return np.unique(labels, return_inverse=True)[1]
