"""Successive correction after Cressman (1959), as GrADS `oacres` does it.

The weights depend on geometry alone. They are built once, sparse, and every period is a column
of one matrix product. Arrays here are (gauge, period) and (cell, period).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from verify.bilinear import bilinear_weights
from verify.grid import Floats, Grid

_LEAST_WEIGHT = 1e-6


def cressman_weights(targets: Floats, gauges: Floats, radius_m: float) -> sparse.csr_array:
    """w = (R² - d²)/(R² + d²) for each target and gauge at a distance d up to R.

    >>> cressman_weights(np.array([[0.0, 0]]), np.array([[1.0, 0], [9, 0]]), 3).toarray().tolist()
    [[0.8, 0.0]]
    """
    near = KDTree(targets).sparse_distance_matrix(KDTree(gauges), radius_m, output_type="ndarray")
    weights = (radius_m**2 - near["v"] ** 2) / (radius_m**2 + near["v"] ** 2)
    return sparse.csr_array((weights, (near["i"], near["j"])), shape=(len(targets), len(gauges)))


class Cressman:
    """The passes for one set of gauges on one grid."""

    def __init__(self, gauges: Floats, grid: Grid, radii_km: Sequence[float]) -> None:
        centres = grid.centres()
        self._weights = [cressman_weights(centres, gauges, 1000 * km) for km in radii_km]
        # The residuals need the field only at the cells around the gauges.
        to_gauges = bilinear_weights(*grid.position_of(gauges), grid.shape)
        corners = np.unique(to_gauges.indices)
        self._to_gauges = to_gauges[:, corners]
        self._corner_weights = [weights[corners] for weights in self._weights]

    def at_cells(self, values: Floats, cells: NDArray[np.intp]) -> Floats:
        """The unclipped field at these cells. Each period needs one gauge with a value."""
        first_guess, residuals, _ = self._passes(values)
        known = np.isfinite(values).astype(float)
        field = np.tile(first_guess, (len(cells), 1))
        for all_weights, residual in zip(self._weights, residuals, strict=True):
            weights = all_weights[cells]
            reached = np.flatnonzero(np.diff(weights.indptr))
            field[reached] += _weighted_mean(weights[reached], residual, known)
        return field

    def left_out(self, values: Floats) -> Floats:
        """At each gauge, the field made without it. Each period needs two gauges with a value."""
        estimates = np.empty(values.shape)
        for gauge in range(len(values)):
            others = values.copy()
            others[gauge] = np.nan
            estimates[gauge] = self._passes(others)[2][gauge]
        return estimates

    def _passes(self, values: Floats) -> tuple[Floats, list[Floats], Floats]:
        """The first guess, the residuals that each pass spreads, and the last field at gauges."""
        known, filled = np.isfinite(values).astype(float), np.nan_to_num(values)
        first_guess = filled.sum(axis=0) / known.sum(axis=0)
        corners = np.tile(first_guess, (self._to_gauges.shape[1], 1))
        residuals = []
        for weights in self._corner_weights:
            residuals.append((filled - self._to_gauges @ corners) * known)
            corners += _weighted_mean(weights, residuals[-1], known)
        return first_guess, residuals, self._to_gauges @ corners


def _weighted_mean(weights: sparse.csr_array, residuals: Floats, known: Floats) -> Floats:
    total = weights @ known
    total[total <= _LEAST_WEIGHT] = np.inf  # Such a cell keeps its value.
    return np.divide(weights @ residuals, total, out=total)


def within_reach(weights: sparse.csr_array, values: Floats) -> NDArray[np.bool_]:
    """Whether each target has a gauge with a value inside the radius of `weights`."""
    return weights @ np.isfinite(values).astype(float) > _LEAST_WEIGHT
