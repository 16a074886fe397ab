"""The gauges that a campaign is verified against, and how."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from verify.field import GaugeField
from verify.regridding import Regridding
from verify.wrf import Periods

_WIDTHS = (1, 3, 5, 9, 17, 33)


@dataclass(frozen=True)
class Network:
    """All that the cases of a campaign share."""

    stations: pd.DataFrame
    """station, lat, lon, easting_m and northing_m of the gauges that make the field."""
    zoned: pd.DataFrame
    """easting_m, northing_m and zone of every gauge that has a zone."""
    field: GaugeField
    periods: Periods
    regridding: Regridding
    latest_first: bool
    """Whether the run that started last is preferred where runs overlap."""
    thresholds_mm: list[float]
    scales_km: list[float] | None

    @property
    def facts(self) -> dict[str, object]:
        """How the fields are made, with the defaults worked out."""
        return {
            "method": self.field.method,
            "cell_km": self.field.grid.cell_km,
            "radii_km": list(self.field.radii_km),
            "coverage_km": self.field.coverage_km,
            "spacing_km": round(self.field.spacing_km, 4),
            "period_hours": self.periods.hours,
            "regridding": self.regridding,
        }

    @property
    def widths(self) -> list[int]:
        """The neighbourhoods of the fractions skill score, in cells."""
        if self.scales_km is None:
            return list(_WIDTHS)
        return sorted({2 * int(km / self.field.grid.cell_km / 2) + 1 for km in self.scales_km})

    @property
    def zones(self) -> list[int]:
        return sorted(set(self.zoned["zone"].tolist()))

    @cached_property
    def zone_of_cells(self) -> xr.DataArray:
        """Each cell takes the zone of its nearest gauge."""
        zoned, grid = self.zoned, self.field.grid
        nearest = KDTree(zoned[["easting_m", "northing_m"]]).query(grid.centres())[1]
        return grid.label(zoned["zone"].to_numpy()[nearest], like=xr.DataArray())
