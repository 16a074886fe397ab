"""Bilinear interpolation as a sparse matrix."""

import numpy as np
from scipy import sparse

from verify.grid import Floats


def bilinear_weights(row: Floats, column: Floats, shape: tuple[int, ...]) -> sparse.csr_array:
    """The matrix from a flattened grid to points. One outside the outer centres has no weights.

    >>> bilinear_weights(np.array([0.5]), np.array([0.0]), (2, 2)).toarray().tolist()
    [[0.5, 0.0, 0.5, 0.0]]
    """
    inside = (row >= 0) & (row <= shape[0] - 1) & (column >= 0) & (column <= shape[1] - 1)
    south = np.minimum(row[inside].astype(int), shape[0] - 2)
    west = np.minimum(column[inside].astype(int), shape[1] - 2)
    up, right = row[inside] - south, column[inside] - west
    weights = np.r_[(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right]
    corner = south * shape[1] + west
    cells = np.r_[corner, corner + 1, corner + shape[1], corner + shape[1] + 1]
    points = np.tile(np.flatnonzero(inside), 4)
    matrix = sparse.csr_array((weights, (points, cells)), shape=(len(row), shape[0] * shape[1]))
    matrix.eliminate_zeros()
    return matrix
