"""A hierarchical tree and its cut."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from clustering.components import Labels, Matrix

MAX_PAIRWISE_ROWS = 2000
"""Work on all pairs of rows grows as their square, so a longer table is sampled."""


@dataclass(frozen=True, eq=False)
class Tree:
    """A tree cut into `n_clusters`. `linkage` can be drawn by SciPy's `dendrogram`."""

    linkage: Matrix
    leaves: pd.Index
    """The name of each row of the table from which the tree grew."""
    n_clusters: int

    @property
    def labels(self) -> Labels:
        return cut(self.linkage, self.n_clusters)

    @property
    def cut_height(self) -> float:
        """Halfway between the last merge that is kept and the first that is undone."""
        heights = np.r_[0.0, self.linkage[:, 2], 1.1 * self.linkage[-1, 2]]
        return float(heights[-self.n_clusters - 1 :][:2].mean())

    def merges(self) -> pd.DataFrame:
        """The rows of `linkage`. A branch under the number of leaves is a leaf."""
        left, right, height, size = self.linkage.T
        branches = {"left": left.astype(int), "right": right.astype(int)}
        heights = {"height": height.round(5), "size": size.astype(int)}
        return pd.DataFrame(branches | heights | {"cut_height": round(self.cut_height, 5)})

    def leaf_table(self) -> pd.DataFrame:
        """Each leaf's number in `merges`, its place in a dendrogram from the left, its branch."""
        columns = {
            "leaf": np.arange(len(self.leaves)),
            "position": hierarchy.leaves_list(self.linkage).argsort(),
            "branch": self.labels + 1,
        }
        return pd.DataFrame(columns, self.leaves)


def cut(linkage: Matrix, n_clusters: int) -> Labels:
    """Undo the last merges, which leaves exactly `n_clusters` even where heights tie."""
    ranked = linkage.copy()
    ranked[:, 2] = np.arange(len(linkage))
    last_kept = len(linkage) - n_clusters
    return hierarchy.fcluster(ranked, last_kept + 0.5, "distance").astype(np.intp) - 1


def pairwise_rows(n_rows: int) -> Labels:
    """All the rows, or a seeded sample of them where there are too many to compare in pairs."""
    if n_rows <= MAX_PAIRWISE_ROWS:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, MAX_PAIRWISE_ROWS, replace=False))
