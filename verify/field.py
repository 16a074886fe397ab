"""From values at gauges to a field."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from verify.cressman import Cressman, cressman_weights, within_reach
from verify.grid import Floats, Grid, as_points
from verify.kriging import Kriging
from verify.notes import VerifyError
from verify.refusals import TooFewGauges, TooLarge

RADII_IN_SPACINGS = (5, 3.5, 2, 1, 0.5)
MOST_WEIGHTS = 30_000_000
MOST_VALUES = 60_000_000


def gauge_spacing_km(easting: ArrayLike, northing: ArrayLike) -> float:
    """The median distance from a gauge to its nearest neighbour. Gauges at one spot count once.

    >>> gauge_spacing_km([0, 0, 3000, 7000], [0, 0, 0, 0])
    3.0
    """
    spots = np.unique(as_points(easting, northing).round(), axis=0)
    if len(spots) < 2:
        raise TooFewGauges("a field needs gauges at two places or more", "Add gauges")
    return float(np.median(KDTree(spots).query(spots, k=2)[0][:, 1])) / 1000


class GaugeField:
    """Spreads values at fixed gauges over a grid, for any number of periods at once.

    With s the gauge spacing, cells default to s/4 and the radii to 5, 3.5, 2, 1 and 0.5 s.
    Kriging has the same grid and coverage, and its range is the largest radius. `spacing_km`
    stands in for s, which one gauge does not have.

    >>> field = GaugeField([0, 4000], [0, 0], crs="EPSG:32717")
    >>> field.grid.cell_km, field.radii_km
    (1.0, (20.0, 14.0, 8.0, 4.0, 2.0))
    >>> rain = field.interpolate(xr.DataArray([10.0, 20.0], dims="station"))
    >>> rain.sel(y=0, x=[0, 2000, 4000]).values.round(1).tolist()
    [10.0, 15.0, 20.0]
    """

    def __init__(
        self,
        easting: ArrayLike,
        northing: ArrayLike,
        *,
        crs: str,
        method: Literal["cressman", "kriging"] = "cressman",
        cell_km: float | None = None,
        radii_km: Sequence[float] | None = None,
        spacing_km: float | None = None,
    ) -> None:
        self._gauges = as_points(easting, northing)
        if not np.isfinite(self._gauges).all():
            raise VerifyError("a gauge has no position", "Leave it out")
        if method not in ("cressman", "kriging"):
            raise VerifyError(f"there is no method '{method}'", "Use cressman or kriging")
        self.method, self.spacing_km = method, spacing_km or gauge_spacing_km(easting, northing)
        radii_km = radii_km or [round(share * self.spacing_km, 4) for share in RADII_IN_SPACINGS]
        self.radii_km = tuple(sorted(map(float, radii_km), reverse=True))
        self.coverage_km = self.radii_km[:3][-1]
        cell_km = cell_km or round(self.spacing_km / 4, 4)
        self.grid = Grid.around(
            easting, northing, crs=crs, cell_km=cell_km, margin_km=self.coverage_km
        )
        self._refuse_too_many_weights()

    def interpolate(self, values: xr.DataArray, *, clip: bool = True) -> xr.DataArray:
        """Turn the dimension `station` into `y` and `x`. A missing gauge is NaN.

        The field is NaN where no gauge with a value lies inside the third radius, and wholly so
        where fewer than two have one. `clip` raises negative values to zero.
        """
        columns, usable = self._columns(values, least_gauges=2)
        self.check_size(len(usable))
        cells = np.flatnonzero(np.diff(self._coverage.indptr))
        estimates = self._estimator.at_cells(columns, cells)
        if clip:
            np.maximum(estimates, 0, out=estimates)
        estimates[~within_reach(self._coverage[cells], columns)] = np.nan
        field = np.full((self.grid.size, len(usable)), np.nan)
        field[np.ix_(cells, usable)] = estimates
        return self.grid.label(field.T, like=values.isel(station=0, drop=True))

    def leave_one_out(self, values: xr.DataArray, *, covered_only: bool = True) -> xr.DataArray:
        """At each gauge with a value, the field that the other gauges give there.

        It is NaN where that field would be: with fewer than two others, or beyond their coverage.
        Without `covered_only`, such lone gauges get an estimate too.
        """
        columns, usable = self._columns(values, least_gauges=3)
        wanted = np.isfinite(columns)
        if covered_only:
            others = cressman_weights(self._gauges, self._gauges, 1000 * self.coverage_km)
            others.setdiag(0)
            wanted &= within_reach(others, columns)
        estimates = np.full((len(columns), len(usable)), np.nan)
        estimates[:, usable] = np.where(wanted, self._estimator.left_out(columns).clip(0), np.nan)
        ordered = values.transpose("station", ...)
        return ordered.copy(data=estimates.reshape(ordered.shape)).transpose(*values.dims)

    def check_size(self, n_periods: int) -> None:
        """Refuse so many periods at once that the field would not fit in memory."""
        if n_periods * self.grid.size > MOST_VALUES:
            raise TooLarge(
                f"{n_periods:,} fields of {self.grid.size:,} cells do not fit in memory",
                f"Raise cell_km, which is {self.grid.cell_km:g}",
            )

    def _columns(self, values: xr.DataArray, least_gauges: int) -> tuple[Floats, np.ndarray]:
        """The periods with enough gauges as (gauge, period), and which periods those are."""
        if values.sizes.get("station") != len(self._gauges):
            cause = f"the values need a dimension 'station' of length {len(self._gauges)}"
            raise VerifyError(cause, "Give one value for each gauge, in the same order")
        columns = values.transpose("station", ...).values.reshape(len(self._gauges), -1)
        columns = np.where(np.isfinite(columns), columns, np.nan).astype(float)
        usable = np.isfinite(columns).sum(axis=0) >= least_gauges
        return np.ascontiguousarray(columns[:, usable]), usable

    def _refuse_too_many_weights(self) -> None:
        cells = np.pi * (np.array(self.radii_km) / self.grid.cell_km) ** 2
        if len(self._gauges) * np.minimum(cells, self.grid.size).sum() > MOST_WEIGHTS:
            raise TooLarge(
                f"a radius of {self.radii_km[0]:g} km over cells of {self.grid.cell_km:g} km "
                "needs more weights than fit in memory",
                "Raise cell_km or shorten radii_km",
            )

    @cached_property
    def _coverage(self) -> sparse.csr_array:
        return cressman_weights(self.grid.centres(), self._gauges, 1000 * self.coverage_km)

    @cached_property
    def _estimator(self) -> Cressman | Kriging:
        if self.method == "kriging":
            return Kriging(self._gauges, self.grid, range_km=self.radii_km[0])
        return Cressman(self._gauges, self.grid, self.radii_km)
