"""The exact areas that polygons share with the cells of a regular grid.

A square cell allows a closed form, which works on all pairs at once and so is much faster than
clipping polygons one by one.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from verify.grid import Floats

Indices = NDArray[np.intp]


def overlap_shares(row: Floats, column: Floats, shape: tuple[int, int]) -> sparse.csr_array:
    """The share of each cell that each polygon covers, as (cell, polygon).

    `row` and `column` are (polygon, vertex), and a cell's centre lies at whole numbers.

    >>> row, column = np.array([[-0.5, -0.5, 0.5, 0.5]]), np.array([[0.25, 2, 2, 0.25]])
    >>> overlap_shares(row, column, (1, 3)).toarray().ravel().tolist()
    [0.25, 1.0, 0.5]
    """
    row, column = row + 0.5, column + 0.5
    polygon, cell_row, cell_column = _candidates(row, column, shape)
    y, x = row[polygon] - cell_row[:, None], column[polygon] - cell_column[:, None]
    edges = (_area_under(x[:, k - 1], y[:, k - 1], x[:, k], y[:, k]) for k in range(x.shape[1]))
    share = np.abs(sum(edges))
    kept = share > 1e-9
    places = ((cell_row * shape[1] + cell_column)[kept], polygon[kept])
    return sparse.csr_array((share[kept], places), shape=(shape[0] * shape[1], len(row)))


def _candidates(row: Floats, column: Floats, shape: tuple[int, int]) -> tuple[Indices, ...]:
    """Every (polygon, row, column) in which the cell meets the polygon's bounding box."""
    (south, height), (west, width) = _extent(row, shape[0]), _extent(column, shape[1])
    counts = height * width
    polygon = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(polygon)) - (np.cumsum(counts) - counts)[polygon]
    up, right = np.divmod(within, width[polygon])
    return polygon, south[polygon] + up, west[polygon] + right


def _extent(vertices: Floats, size: int) -> tuple[Indices, Indices]:
    first = np.floor(vertices.min(axis=1)).clip(0, size).astype(int)
    return first, np.ceil(vertices.max(axis=1)).clip(0, size).astype(int) - first


def _area_under(x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
    """The signed area of the unit square below an edge. Around a polygon they add to its own."""
    left, right = x0.clip(0, 1), x1.clip(0, 1)
    slope = np.divide(y1 - y0, x1 - x0, out=np.zeros(len(x0)), where=left != right)
    start, stop = y0 + slope * (left - x0), y0 + slope * (right - x0)
    # The mean of clip(y, 0, 1) along the edge, from its integral.
    level = np.abs(stop - start) < 1e-7
    rise = np.where(level, 1, stop - start)
    height = np.where(level, start.clip(0, 1), (_integral(stop) - _integral(start)) / rise)
    return (right - left) * height


def _integral(y: Floats) -> Floats:
    return y.clip(0, 1) ** 2 / 2 + (y - 1).clip(0)
