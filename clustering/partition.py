"""Hierarchical clustering on principal components (HCPC), as in FactoMineR 2.7."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from clustering.components import Labels, Matrix, centroids, principal_components, standardise
from clustering.consolidation import consolidate
from clustering.errors import ClusteringError
from clustering.tree import Tree, cut, pairwise_rows


@dataclass(frozen=True, eq=False)
class Hcpc:
    clusters: pd.Series
    """Numbered from 1 along the first component, after consolidation."""
    scores: pd.DataFrame
    """The rows on the components `pc1`, `pc2`, ..."""
    eigenvalues: Matrix
    tree: Tree
    """Ward's tree of the scores, before consolidation."""

    @property
    def variance_pct(self) -> list[float]:
        """The share of the variance on each kept component."""
        shares = 100 * self.eigenvalues / self.eigenvalues.sum()
        return shares[: self.scores.shape[1]].round(2).tolist()


def hcpc(table: pd.DataFrame, *, n_clusters: int | None = None) -> Hcpc:
    """Cluster the rows: standardise, keep five components, cut Ward's tree, consolidate.

    Without `n_clusters` the tree chooses, from 3 to 10. Past 2,000 rows the tree grows from a
    seeded sample, and the consolidation brings in every row.

    >>> table = pd.DataFrame({"x": [0, 1, 10, 11, 30, 31], "y": [1, 0, 11, 10, 31, 30]})
    >>> hcpc(table).clusters.tolist()
    [1, 1, 2, 2, 3, 3]
    """
    values = checked_values(table, n_clusters or 3)
    scores, eigenvalues = principal_components(standardise(values))
    labels, linkage = _cluster_scores(scores, n_clusters)
    columns = [f"pc{number + 1}" for number in range(scores.shape[1])]
    return Hcpc(
        pd.Series(labels + 1, table.index, name="cluster"),
        pd.DataFrame(scores, table.index, columns),
        eigenvalues,
        Tree(linkage, table.index[pairwise_rows(len(table))], int(labels.max()) + 1),
    )


def hcpc_labels(values: Matrix, n_clusters: int) -> Labels:
    """The labels alone, for the many partitions of a resampling."""
    return _cluster_scores(principal_components(standardise(values))[0], n_clusters)[0]


def checked_values(table: pd.DataFrame, n_clusters: int) -> Matrix:
    """The table's numbers, if they can make that many clusters."""
    values = table.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(values).all():
        raise ClusteringError("The table has missing or infinite values.")
    distinct = len(np.unique(values, axis=0))
    if n_clusters < 1 or distinct < max(n_clusters, 2):
        raise ClusteringError(f"{distinct} distinct rows cannot make {n_clusters} clusters.")
    return values


def _cluster_scores(scores: Matrix, n_clusters: int | None) -> tuple[Labels, Matrix]:
    sample = scores[pairwise_rows(len(scores))]
    linkage = hierarchy.linkage(sample, "ward")
    centres = centroids(sample, cut(linkage, n_clusters or _automatic_count(linkage)))
    labels = consolidate(scores, centres)
    rank = centroids(scores, labels)[:, 0].argsort(kind="stable").argsort()
    return rank[labels], linkage


def _automatic_count(linkage: Matrix) -> int:
    """The k with the smallest W(k)/W(k - 1), where W is the inertia within k clusters."""
    n_rows = len(linkage) + 1
    gains = linkage[:, 2] ** 2 / (2 * n_rows)
    within = np.r_[np.cumsum(gains)[::-1], 0.0]  # W(k) is within[k - 1]
    counts = np.arange(3, max(3, min(10, round(n_rows / 2))) + 1)
    ratios = within[counts - 1] / np.maximum(within[counts - 2], 1e-12)
    return int(counts[ratios.round(12).argmin()])
