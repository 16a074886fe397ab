"""Hartigan's k-means, which improves the partition that a tree gives."""

import numpy as np
from scipy.spatial.distance import cdist

from clustering.components import Labels, Matrix, centroids

_BLOCK_ROWS = 128


def consolidate(scores: Matrix, centres: Matrix) -> Labels:
    """Give each row its nearest centre, then move rows one by one while the inertia falls.

    Rows are visited in order of the first column. A row leaves cluster a for the best b when
    nb db²/(nb + 1) < na da²/(na - 1). Lloyd's algorithm stops earlier, with other labels.
    """
    order = np.argsort(scores[:, 0], kind="stable")
    partition = _Partition(scores[order], centres)
    while partition.sweep():
        pass
    return partition.labels[np.argsort(order)]


class _Partition:
    def __init__(self, rows: Matrix, centres: Matrix) -> None:
        self.rows = rows
        self.labels = _nearest_with_none_empty(cdist(rows, centres))
        self.sizes = np.bincount(self.labels).astype(float)
        self.centres = centroids(rows, self.labels)

    def sweep(self) -> bool:
        """Visit every row, and say whether any moved. Few do, so a block is tested at once."""
        row, moved = 0, False
        while row < len(self.rows):
            gains, targets = self._best_moves(slice(row, row + _BLOCK_ROWS))
            first = int(gains.argmax())
            if gains[first]:
                self._move(row + first, targets[first])
                moved = True
            row += first + 1 if gains[first] else _BLOCK_ROWS
        return moved

    def _best_moves(self, block: slice) -> tuple[np.ndarray, Labels]:
        squared = cdist(self.rows[block], self.centres, "sqeuclidean")
        own = np.arange(len(squared)), self.labels[block]
        # The last row of a cluster saves nothing by leaving, so no cluster is ever emptied.
        leaving = self.sizes * (self.sizes > 1) / np.maximum(self.sizes - 1, 1)
        saving = squared[own] * leaving[own[1]]
        cost = squared * (self.sizes / (self.sizes + 1))
        cost[own] = np.inf
        return cost.min(axis=1) < saving - 1e-10, cost.argmin(axis=1)

    def _move(self, row: int, target: int) -> None:
        for label, change in ((self.labels[row], -1), (target, 1)):
            self.sizes[label] += change
            self.centres[label] += (
                change * (self.rows[row] - self.centres[label]) / self.sizes[label]
            )
        self.labels[row] = target


def _nearest_with_none_empty(distances: Matrix) -> Labels:
    labels, n_clusters = distances.argmin(axis=1), distances.shape[1]
    for empty in np.flatnonzero(np.bincount(labels, minlength=n_clusters) == 0):
        spare = np.bincount(labels)[labels] > 1
        labels[np.where(spare, distances[:, empty], np.inf).argmin()] = empty
    return labels
