"""How good a partition is, and what sets its clusters apart.

scikit-learn has the first two, and the tests compare with it. Importing it takes longer than
typing a whole network does.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from clustering.components import Labels, Matrix, standardise
from clustering.tree import pairwise_rows

_CHUNK_ROWS = 500


def adjusted_rand(first: ArrayLike, second: ArrayLike) -> float:
    """Agreement of two partitions: 1 if equal, about 0 by chance (Hubert and Arabie, 1985).

    >>> adjusted_rand([1, 1, 2, 2], ["b", "b", "a", "a"])
    1.0
    """
    shared = contingency(_codes(first), _codes(second))
    both, left, right, total = (
        float(np.sum(counts * (counts - 1.0)))
        for counts in (shared, shared.sum(axis=1), shared.sum(axis=0), shared.sum())
    )
    if both == left == right:
        return 1.0
    chance = left * right / total
    return (both - chance) / ((left + right) / 2 - chance)


def silhouettes(values: Matrix, clusters: ArrayLike) -> Matrix:
    """Each row's (b - a)/max(a, b), from -1 to 1 (Rousseeuw, 1987); 0 for a row that is alone.

    a is the mean distance to the row's own cluster, and b to the nearest other. In a long table
    the distances are to a sample of the rows.
    """
    labels, sample = _codes(clusters), pairwise_rows(len(values))
    members = np.eye(labels.max() + 1)[labels[sample]]
    chunks = np.split(values, range(_CHUNK_ROWS, len(values), _CHUNK_ROWS))
    sums = np.vstack([cdist(chunk, values[sample]) @ members for chunk in chunks])
    counts = np.tile(members.sum(axis=0), (len(values), 1))
    counts[sample] -= members
    means = np.divide(sums, counts, out=np.full_like(sums, np.inf), where=counts > 0)
    own = np.arange(len(values)), labels
    inside, means[own] = means[own], np.inf
    outside = means.min(axis=1)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num((outside - inside) / np.maximum(inside, outside))


def v_tests(table: pd.DataFrame, clusters: pd.Series) -> pd.DataFrame:
    """How far each cluster's mean lies from the table's, in standard errors; a row per cluster.

    v = (cluster mean - mean) / sqrt(s²/nk (n - nk)/(n - 1)), with s² the variance over n.
    Beyond ±2, a variable sets the cluster apart.

    >>> v_tests(pd.DataFrame({"x": [0, 0, 2, 2]}), pd.Series([1, 1, 2, 2]))["x"].round(3).tolist()
    [-1.732, 1.732]
    """
    standardised = pd.DataFrame(standardise(table.to_numpy(float)), table.index, table.columns)
    groups = standardised.groupby(clusters)
    n, sizes = len(table), groups.size()
    return groups.mean().div(np.sqrt((n - sizes) / (sizes * (n - 1))), axis="index")


def contingency(first: Labels, second: Labels) -> Matrix:
    """How many rows each cluster of one partition shares with each of another."""
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    return counts


def _codes(clusters: ArrayLike) -> Labels:
    return np.unique(np.asarray(clusters), return_inverse=True)[1]
