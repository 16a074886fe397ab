"""A hierarchical tree and its cut."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def labels(self) -> Labels:
        return cut(self.linkage, self.n_clusters)

    @property
    def cut_height(self) -> float:
        """Halfway between the last merge that is kept and the first that is undone."""
        heights = np.r_[0.0, self.linkage[:, 2], 1.1 * self.linkage[-1, 2]]
        return float(heights[-self.n_clusters - 1 :][:2].mean())


def merge_table(trees: Sequence[Tree]) -> pd.DataFrame:
    """The trees' linkages and cuts, indexed by each tree's place in the sequence."""
    owner = np.repeat(np.arange(len(trees)), [len(tree.linkage) for tree in trees])
    linkages = np.vstack([tree.linkage for tree in trees])
    table = pd.DataFrame(linkages, owner, ["left", "right", "height", "size"])
    table["cut_height"] = np.array([tree.cut_height for tree in trees])[owner]
    return table.round(5).astype({"left": int, "right": int, "size": int})


def leaf_table(trees: Sequence[Tree], name: str) -> pd.DataFrame:
    """Each leaf's `name`, number in the linkage, position from the left, and branch of the cut."""
    parts = {
        name: [tree.leaves.to_numpy() for tree in trees],
        "leaf": [np.arange(len(tree.leaves)) for tree in trees],
        "position": [hierarchy.leaves_list(tree.linkage).argsort() for tree in trees],
        "branch": [tree.labels + 1 for tree in trees],
    }
    owner = np.repeat(np.arange(len(trees)), [len(tree.leaves) for tree in trees])
    return pd.DataFrame({column: np.concatenate(part) for column, part in parts.items()}, owner)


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
