"""Ordinary kriging with an exponential variogram, 1 - exp(-d/range).

The sill cancels out of the weights, so the range is the only parameter. Arrays here are
(gauge, period) and (cell, period).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from verify.grid import Floats, Grid
from verify.refusals import TooLarge

MOST_GAUGES = 3000
_NUGGET = 1e-6  # Lets two gauges at one spot differ; the field there is their mean.
_COVARIANCES_AT_ONCE = 2_000_000


class Kriging:
    """The kriging system of one set of gauges."""

    def __init__(self, gauges: Floats, grid: Grid, range_km: float) -> None:
        if len(gauges) > MOST_GAUGES:
            cause = f"kriging {len(gauges):,} gauges does not fit in memory"
            raise TooLarge(cause, f'Use method = "cressman" above {MOST_GAUGES:,} gauges')
        self._gauges, self._grid, self._range_m = gauges, grid, 1000 * range_km

    def at_cells(self, values: Floats, cells: NDArray[np.intp]) -> Floats:
        """The unclipped field at these cells. Each period needs one gauge with a value."""
        coefficients, mean = np.zeros(values.shape), np.zeros(values.shape[1])
        for block, inverse in self._systems(values):
            solved = inverse[:, :-1] @ values[block]
            coefficients[block], mean[block[1].ravel()] = solved[:-1], solved[-1]
        n_parts = 1 + len(cells) * len(values) // _COVARIANCES_AT_ONCE
        parts = np.array_split(self._grid.centres(cells), n_parts)
        return np.vstack([self._covariance(part) @ coefficients + mean for part in parts])

    def left_out(self, values: Floats) -> Floats:
        """At each gauge, the estimate from the others. Each period needs two gauges with a value.

        One inverse gives them all (Dubrule 1983): the error at gauge i is (K⁻¹z)ᵢ / K⁻¹ᵢᵢ.
        """
        estimates = np.full(values.shape, np.nan)
        for block, inverse in self._systems(values):
            errors = inverse[:-1, :-1] @ values[block] / np.diag(inverse)[:-1, None]
            estimates[block] = values[block] - errors
        return estimates

    def _systems(self, values: Floats) -> Iterator[tuple[tuple[NDArray, ...], Floats]]:
        """For each set of gauges with a value: its place in `values`, and its system's inverse."""
        covariance = self._covariance(self._gauges) + _NUGGET * np.eye(len(self._gauges))
        sets, set_of_period = np.unique(np.isfinite(values).T, axis=0, return_inverse=True)
        for index, known in enumerate(sets):
            system = np.pad(covariance[np.ix_(known, known)], (0, 1), constant_values=1)
            system[-1, -1] = 0
            yield np.ix_(known, set_of_period.ravel() == index), np.linalg.inv(system)

    def _covariance(self, points: Floats) -> Floats:
        return np.exp(-cdist(points, self._gauges) / self._range_m)
