"""Rainfall zones: gauges that lie together and get the same rain.

They come from how much it rains (the filtered index, tested on years left out), or by HCPC from
each gauge's mix of event types.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from clustering.held_out import (
    LARGEST_P_VALUE,
    LEAST_EXPLAINED,
    HeldOutTest,
    Mapper,
    Network,
    automatic_count,
    held_out_test,
    index_and_place,
    partition,
)
from clustering.inputs import PLACE, gauge_places, long_maxima
from clustering.partitions import (
    LINKAGES,
    ClusteringError,
    Hcpc,
    Labels,
    Matrix,
    Tree,
    centroids,
    checked_values,
    complete_block,
    contingency,
    hcpc,
    hcpc_labels,
    nearest_cluster,
    numbers_of,
    pairwise_rows,
    principal_components,
)
from clustering.spatial import MIN_GAUGES_TO_FILTER
from tamia_messages import Notice, notice

Method = Literal["kmeans", "ward", "upgma", "hcpc"]

UNSURE_STABILITY = 0.5
"""Under this, a gauge leaves its zone in more resamples than it stays."""

_INDEX_DURATIONS_MIN = (60, 360, 1440)
_LEAST_SHARE_OF_GAUGES = 2 / 3
_LEAST_YEARS = 7
"""With fewer, no flipping of their signs is rare enough to tell climates apart."""
_LEAST_GAUGES_FOR_HCPC = 6


@dataclass(frozen=True, eq=False)
class Zones:
    """What `find_zones` gives."""

    gauges: pd.DataFrame
    """`zone` (from 1), `borrowed_from` and `stability` for every gauge."""
    features: pd.DataFrame
    """The gauges and the variables that were clustered."""
    hcpc: Hcpc | None = None
    """None with another method, and where there is one zone."""
    method: Method = "hcpc"
    scores: pd.DataFrame | None = None
    """The gauges on the features' principal components; None where there is one zone."""
    variance_pct: list[float] | None = None
    """The share of the variance on each of those."""
    tree: Tree | None = None
    """The tree that was cut. With k-means it is Ward's, for comparison."""
    test: HeldOutTest | None = None
    """How zones fared on years left out; None with HCPC, or with too few gauges or years."""
    reason: Notice | None = None
    """Why there is one zone, unless that was asked for."""

    @property
    def count(self) -> int:
        return int(self.gauges["zone"].nunique())

    def __repr__(self) -> str:
        sizes = self.gauges["zone"].value_counts().sort_index().tolist()
        return f"Zones({self.method}: {sizes} gauges; {self.reason or self.test or 'not tested'})"


def find_zones(
    sites: pd.DataFrame,
    type_counts: pd.DataFrame | None = None,
    *,
    annual_maxima: pd.DataFrame | None = None,
    method: Method | None = None,
    n_zones: int | None = None,
    splits: int = 10,
    resamples: int = 100,
    mapper: Mapper = map,
) -> Zones:
    """Divide a network into rainfall zones, or find that it has one.

    Parameters
    ----------
    sites
        A row for each station, named by the index or a `station` column, with `easting_m` and
        `northing_m` or `lat` and `lon`, and `altitude_m` if known.
    type_counts
        For "hcpc": by station, a column of counts for each type of event.
    annual_maxima
        For the other methods: `station`, `year`, `duration_min` and `depth_mm`.
    method
        "kmeans", "ward" or "upgma" cluster the filtered index and place. "hcpc" clusters place,
        altitude and the percentage of each type. Left out, it is "kmeans" if there are annual
        maxima, and otherwise "hcpc".
    n_zones
        How many to make, whatever the test says. Left out, the data choose.
    splits
        How often the years are halved to test zones from the index.
    resamples
        How often each gauge's events are resampled to test zones from HCPC.
    mapper
        A function like `map` that works on the halves, such as a process pool's.

    Returns
    -------
    Zones
        A gauge with no data borrows its nearest gauge's zone. `stability` is the share of the
        halves or resamples in which a gauge stayed in its zone. Zones from the index are numbered
        from the wettest.

    References
    ----------
    Hosking and Wallis (1997) on regions; Hubert and Arabie (1985) for the Rand index.

    Examples
    --------
    >>> sites = pd.DataFrame({"lat": 0.0, "lon": np.arange(6) / 10}, [*"abcdef"])
    >>> rain = np.random.default_rng(0).gumbel(40, 8, (20, 6)) * [1, 1, 1, 2, 2, 2]
    >>> wide = pd.DataFrame(rain, columns=sites.index).rename_axis("year").reset_index()
    >>> maxima = wide.melt("year", var_name="station", value_name="depth_mm")
    >>> zones = find_zones(sites, annual_maxima=maxima.assign(duration_min=1440), method="ward")
    >>> zones.gauges["zone"].tolist()
    [2, 2, 2, 1, 1, 1]
    """
    places = gauge_places(sites)
    method = method or ("hcpc" if annual_maxima is None else "kmeans")
    if method not in get_args(Method):
        cause = notice("there is no method '{method}'", method=method)
        raise ClusteringError(cause, notice("Use kmeans, ward, upgma or hcpc"))
    if method == "hcpc" and type_counts is not None:
        numbers_of(type_counts)
        return _from_types(places, type_counts, n_zones, resamples)
    if method != "hcpc" and annual_maxima is not None:
        return _from_index(places, long_maxima(annual_maxima), method, n_zones, splits, mapper)
    remedy = notice("Give `annual_maxima`, or `type_counts` for hcpc")
    raise ClusteringError(notice("the method {method} lacks its data", method=method), remedy)


def _from_index(
    places: pd.DataFrame,
    maxima: pd.DataFrame,
    method: Method,
    n_zones: int | None,
    splits: int,
    mapper: Mapper,
) -> Zones:
    if splits < 1:
        raise ClusteringError(notice("zones must be tested"), notice("Give one split or more"))
    network, names, durations = _network(places, maxima)
    index = network.index() if len(names) else np.empty((0, 0))
    columns = [f"index_{minutes:g}_mm" for minutes in durations]
    table = pd.DataFrame(np.exp(index), names, columns).join(places.loc[names].dropna(axis=1))
    one = _one_zone(places, table, method)
    too_few = _too_few(network)
    if n_zones is None and too_few:
        return replace(one, reason=too_few)
    if n_zones == 1:
        return one
    checked_values(table, n_zones or 1 + (len(table.drop_duplicates()) > 1))
    features = index_and_place(index, network.places_m)
    count = n_zones or automatic_count(index, features, method)
    of_all_years = mapper(partial(partition, n_zones=count, method=method), [features])
    test = None if too_few else held_out_test(network, count, method, splits, mapper)
    if n_zones is None and test and not test.passed:
        return replace(one, test=test, reason=_failure(test))
    (labels,) = of_all_years
    labels = (-centroids(index, labels).mean(axis=1)).argsort(kind="stable").argsort()[labels]
    gauges = _with_borrowed(places, pd.Series(labels + 1, names))
    kept = np.mean([_stays(half, labels) for half in test.partitions], axis=0) if test else np.nan
    gauges["stability"] = pd.Series(kept, names)
    return _with_components(replace(one, gauges=gauges, test=test), features)


def _network(places: pd.DataFrame, maxima: pd.DataFrame) -> tuple[Network, pd.Index, list[float]]:
    """The maxima at the durations nearest 1, 6 and 24 h, among those that most gauges have."""
    maxima = maxima[maxima["station"].isin(places.index) & maxima["depth_mm"].between(1e-9, 1e9)]
    gauges = maxima.groupby("duration_min")["station"].nunique()
    shared = gauges.index[gauges >= _LEAST_SHARE_OF_GAUGES * gauges.max()].to_numpy(float)
    nearest = [abs(np.log(shared / each)).argmin() for each in _INDEX_DURATIONS_MIN if len(shared)]
    durations = sorted({float(shared[position]) for position in nearest})
    maxima = maxima[maxima["duration_min"].isin(durations)]
    names = places.index[places.index.isin(maxima["station"].unique())]
    years, rows = np.unique(maxima["year"], return_inverse=True)
    logs = np.full((len(durations), len(years), len(names)), np.nan)
    layers = np.searchsorted(durations, maxima["duration_min"])
    logs[layers, rows, names.get_indexer(maxima["station"])] = np.log(maxima["depth_mm"])
    known = places.loc[names].to_numpy()
    return Network(logs, known[:, :2], known[:, 2]), names, durations


def _too_few(network: Network) -> Notice | None:
    if len(network.places_m) < MIN_GAUGES_TO_FILTER:
        return notice(
            "Under {least} gauges have annual maxima, which is too few to tell zones apart.",
            least=MIN_GAUGES_TO_FILTER,
        )
    shared_years = (np.isfinite(network.logs).any(axis=0).sum(axis=1) > 1).sum()
    if shared_years < _LEAST_YEARS:
        return notice(
            "The gauges share under {least} complete years, which is too few to tell zones apart.",
            least=_LEAST_YEARS,
        )
    return None


def _failure(test: HeldOutTest) -> Notice:
    if test.p_value > LARGEST_P_VALUE:
        return notice(
            "The gauges differ no more than those of one climate may by chance (p = {p:.2f}, and "
            "zones need {most:g} or less).",
            p=test.p_value,
            most=LARGEST_P_VALUE,
        )
    return notice(
        "The gauges differ, but not by region: {count} zones would explain {share:.0%} of the "
        "differences in years left out, and {least:.0%} is needed.",
        count=test.n_zones,
        share=max(test.explained, 0),
        least=LEAST_EXPLAINED,
    )


def _with_components(zones: Zones, features: Matrix) -> Zones:
    names, sample = zones.features.index, pairwise_rows(len(features))
    scores, eigenvalues = principal_components(features)
    columns = [f"pc{number + 1}" for number in range(scores.shape[1])]
    linkage = hierarchy.linkage(features[sample], LINKAGES.get(zones.method, "ward"))
    return replace(
        zones,
        scores=pd.DataFrame(scores, names, columns),
        variance_pct=(100 * eigenvalues / eigenvalues.sum())[: len(columns)].round(2).tolist(),
        tree=Tree(linkage, names[sample], zones.count),
    )


def _from_types(
    places: pd.DataFrame, type_counts: pd.DataFrame, n_zones: int | None, resamples: int
) -> Zones:
    counts = type_counts.reindex(places.index, fill_value=0)
    features = _place_and_types(places, counts)
    block = complete_block(features, min_rows=n_zones or _LEAST_GAUGES_FOR_HCPC)
    if n_zones == 1:
        return _one_zone(places, block, "hcpc")
    if n_zones is None and (len(block) < _LEAST_GAUGES_FOR_HCPC or not counts.any(axis=None)):
        reason = notice(
            "Under {least} gauges have typed events, so they make one zone. "
            "Set `count` under [zones] for more.",
            least=_LEAST_GAUGES_FOR_HCPC,
        )
        return replace(_one_zone(places, block, "hcpc"), reason=reason)
    found = hcpc(block, n_clusters=n_zones)
    own = found.clusters.reindex(features.index)
    own = own.fillna(nearest_cluster(features[own.isna()], block, found.clusters))
    gauges = _with_borrowed(places, own.astype(int))
    gauges["stability"] = _resampled(block, counts.loc[block.index], found.clusters, resamples)
    return Zones(gauges, block, found, "hcpc", found.scores, found.variance_pct, found.tree)


def _place_and_types(places: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """The gauges that have events. With no event anywhere, all gauges by their place alone."""
    totals = counts.sum(axis=1)
    if not totals.any():
        return places
    percentages = 100 * counts.div(totals, axis="index").add_suffix("_pct")
    return places.join(percentages)[totals > 0]


def _resampled(
    block: pd.DataFrame, counts: pd.DataFrame, zones: pd.Series, resamples: int
) -> pd.Series:
    """A dozen events give rough percentages, which is what makes a zone's edge uncertain."""
    if not resamples or not counts.any(axis=None):
        return pd.Series(np.nan, block.index)
    values, labels = block.to_numpy(float, copy=True), zones.to_numpy() - 1
    totals, random = counts.sum(axis=1).to_numpy(np.int64), np.random.default_rng(0)
    shares, kept = counts.to_numpy(float) / totals[:, None], np.zeros(len(block))
    for _ in range(resamples):
        values[:, -shares.shape[1] :] = random.multinomial(totals, shares) / totals[:, None]
        kept += _stays(hcpc_labels(values, labels.max() + 1), labels)
    return pd.Series(kept / resamples, block.index)


def _stays(again: Labels, labels: Labels) -> np.ndarray:
    """Whether each gauge is in its own zone, once the two partitions' zones are best paired."""
    partner = np.full(again.max() + 1, -1)
    rows, columns = linear_sum_assignment(contingency(again, labels), maximize=True)
    partner[rows] = columns
    return partner[again] == labels


def _one_zone(places: pd.DataFrame, features: pd.DataFrame, method: Method) -> Zones:
    alone = {"zone": 1, "borrowed_from": None, "stability": np.nan}
    return Zones(pd.DataFrame(alone, places.index), features, method=method)


def _with_borrowed(places: pd.DataFrame, own: pd.Series) -> pd.DataFrame:
    nearest = KDTree(places.loc[own.index, PLACE]).query(places[PLACE])[1]
    borrows = ~places.index.isin(own.index)
    source = places.index.where(~borrows, own.index[nearest])
    columns = {"zone": own[source].to_numpy(), "borrowed_from": np.where(borrows, source, None)}
    return pd.DataFrame(columns, places.index)
