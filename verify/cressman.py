"""Successive correction after Cressman (1959), as GrADS `oacres` does it.

The weights depend on geometry alone. They are built once, sparse, and every period is a column
of one matrix product. Arrays here are (gauge, period) and (cell, period).
"""

from collections.abc import Sequence
from functools import cached_property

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
        self._gauges, self._grid, self._radii_km = gauges, grid, radii_km
        # The residuals need the field only at the cells around the gauges.
        to_gauges = bilinear_weights(*grid.position_of(gauges), grid.shape)
        corners = np.unique(to_gauges.indices)
        self._to_gauges, self._corner_weights = to_gauges[:, corners], self._weights_at(corners)

    def at_cells(self, values: Floats, cells: NDArray[np.intp]) -> Floats:
        """The unclipped field at these cells. Each period needs one gauge with a value."""
        first_guess, known = np.nanmean(values, axis=0), np.isfinite(values).astype(float)
        residuals, _ = self._passes(np.nan_to_num(values), known, first_guess)
        field = np.tile(first_guess, (len(cells), 1))
        for all_weights, residual in zip(self._weights, residuals, strict=True):
            weights = all_weights[cells]
            reached = np.flatnonzero(np.diff(weights.indptr))
            field[reached] += _weighted_mean(weights[reached], residual, known)
        return field

    def left_out(self, values: Floats) -> Floats:
        """At each gauge, the field made without it. Each period needs two gauges with a value."""
        known, filled = np.isfinite(values).astype(float), np.nan_to_num(values)
        first_guess = (filled.sum(axis=0) - filled) / (known.sum(axis=0) - known)
        estimates = np.empty(values.shape)
        for tile, near, local in self._tiles:
            for gauge, index in zip(tile, np.searchsorted(near, tile), strict=True):
                others = known[near]
                others[index] = 0
                estimates[gauge] = local._passes(filled[near], others, first_guess[gauge])[1][index]
        return estimates

    def _passes(
        self, filled: Floats, known: Floats, first_guess: Floats
    ) -> tuple[list[Floats], Floats]:
        """The residuals that each pass spreads, and the last field at the gauges."""
        corners = np.tile(first_guess, (self._to_gauges.shape[1], 1))
        residuals = []
        for weights in self._corner_weights:
            residuals.append((filled - self._to_gauges @ corners) * known)
            corners += _weighted_mean(weights, residuals[-1], known)
        return residuals, self._to_gauges @ corners

    @cached_property
    def _tiles(self) -> list[tuple[NDArray[np.intp], NDArray[np.intp], "Cressman"]]:
        """Groups of gauges, each with all that the passes can carry to it, and their own passes.

        With these, leaving out every gauge in turn takes time in step with their number.
        """
        reach_m = sum(1000 * km + 1.5 * self._grid.cell_m for km in self._radii_km)
        place = (self._gauges - self._gauges.min(axis=0)) // reach_m
        tiles = []
        for corner in np.unique(place, axis=0):
            apart = np.abs(place - corner).max(axis=1)
            tile, near = np.flatnonzero(apart == 0), np.flatnonzero(apart <= 1)
            tiles.append((tile, near, Cressman(self._gauges[near], self._grid, self._radii_km)))
        return tiles

    @cached_property
    def _weights(self) -> list[sparse.csr_array]:
        return self._weights_at(np.arange(self._grid.size))

    def _weights_at(self, cells: NDArray[np.intp]) -> list[sparse.csr_array]:
        centres = self._grid.centres(cells)
        return [cressman_weights(centres, self._gauges, 1000 * km) for km in self._radii_km]


def _weighted_mean(weights: sparse.csr_array, residuals: Floats, known: Floats) -> Floats:
    total = weights @ known
    total[total <= _LEAST_WEIGHT] = np.inf  # Such a cell keeps its value.
    return np.divide(weights @ residuals, total, out=total)


def within_reach(weights: sparse.csr_array, values: Floats) -> NDArray[np.bool_]:
    """Whether each target has a gauge with a value inside the radius of `weights`."""
    return weights @ np.isfinite(values).astype(float) > _LEAST_WEIGHT
