"""Design depths at any place, from those at the gauges.

With kriging, the whole table is worked out at the nodes of one grid. Maps, points and basins are
all read bilinearly from those nodes, so they agree with each other and with the report.
"""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import Transformer
from scipy.spatial import KDTree

from pipeline.design.depth_tables import Floats, between_entries
from pipeline.mapper import Mapper, in_turn
from pipeline.maps.daily_gauges import carry_to_daily_gauges, daily_gauges, daily_warnings
from pipeline.maps.depth_arrays import (
    BOUNDS,
    KEYS,
    LAYERS,
    bilinear,
    by_layer_and_gauge,
    points_in,
    regridded,
    within_range,
    without_crossings,
)
from pipeline.maps.depth_kriging import DepthKriging
from pipeline.zones.earlier_steps import IdfTables, placed_stations
from tamia_messages import InputError, Notice, notice, some_of, warning
from verify import GaugeField, Grid, gauge_spacing_km

FAR_FROM_A_GAUGE_KM = 10.0
LEAST_REACH_KM, REACH_IN_SPACINGS = 20.0, 3
MOST_VALUES_AT_NODES = 3_000_000

_PLACE = ["easting_m", "northing_m"]
_SPACING_OF_ONE_PLACE_KM = 4.0
_MOST_MAP_CELLS = 250_000
_ALTITUDES_DISAGREE_M = 200


class DepthSurface:
    """A network's design depths at any place: as maps, at a point, or as a basin's mean.

    Parameters
    ----------
    stations
        A table with `station`, `lat` and `lon`, or `easting_m` and `northing_m` in `crs`; or what
        `read_gauges` returns.
    depths
        What the IDF step returns for the network, or a table with `station`, `duration_min`,
        `return_period_yr` and `depth_mm`, and `lower_mm` and `upper_mm` for intervals.
    crs
        The projection of the maps, in metres. Left out, one is centred on the gauges.
    method
        "kriging" gives intervals. "cressman" gives none.
    zones
        What `rainfall_zones` returns. Daily gauges then take their durations under 24 h from the
        recording gauges of their zone, as in a study.
    terrain
        A terrain model's file. Kriging uses its altitudes where leaving gauges out favours them.
    reach_km
        With kriging, no depth is given farther than this from a gauge. Left out, it is three
        gauge spacings, and at least 20 km.
    cell_km
        The size of the maps' cells. Left out, a quarter of the gauge spacing.
    radii_km
        Cressman's radii. The third also sets the margin of the maps.
    mapper
        As in `fit_network`.

    Attributes
    ----------
    depths : pandas.DataFrame
        The gauges' depths that are spread.

    References
    ----------
    Cressie (1993) for kriging; Cressman (1959).

    Examples
    --------
    >>> stations = pd.DataFrame({"station": ["a", "b"], "lat": 0.0, "lon": [0.0, 0.1]})
    >>> depths = stations.assign(duration_min=60, return_period_yr=10, depth_mm=[40, 90])
    >>> DepthSurface(stations, depths).at_point(lat=0, lon=0.05)["depth_mm"].tolist()
    [60.0]
    """

    def __init__(
        self,
        stations: object,
        depths: object,
        *,
        crs: str | None = None,
        method: Literal["kriging", "cressman"] = "kriging",
        zones: object = None,
        terrain: str | Path | None = None,
        reach_km: float | None = None,
        cell_km: float | None = None,
        radii_km: Sequence[float] | None = None,
        mapper: Mapper = in_turn,
    ) -> None:
        if method not in ("kriging", "cressman"):
            cause = notice("there is no method '{method}'", method=method)
            raise InputError(cause, notice("Use kriging or cressman"))
        if reach_km is not None and (method == "cressman" or not reach_km > 0):
            cause = notice("`reach_km` is for kriging, and must be above 0")
            raise InputError(cause, notice("Leave it out"))
        self._idf, self.method = IdfTables.of(depths), method
        sites, self.crs = placed_stations(stations, crs)
        self.depths, self.daily_ratios = self._with_daily_gauges(sites, zones)
        self._at_gauges = by_layer_and_gauge(self.depths)
        self._stations = sites.loc[self._at_gauges["station"].values]
        self._reach_km, self._cell_km, self._radii_km = reach_km, cell_km, radii_km
        self._terrain_path, self._mapper = terrain, mapper

    def __repr__(self) -> str:
        durations, periods, gauges = self._at_gauges["depth"].shape
        return f"DepthSurface({self.method}: {gauges} gauges, {durations} durations, {periods} T)"

    def maps(
        self, durations_min: Sequence[int], return_periods_yr: Sequence[float]
    ) -> xr.DataArray:
        """Depth in mm by duration, return period, y and x; NaN where no gauge is near enough."""
        return self.maps_with_intervals(durations_min, return_periods_yr)["depth"]

    def maps_with_intervals(
        self, durations_min: Sequence[int], return_periods_yr: Sequence[float]
    ) -> xr.Dataset:
        """`depth` as in `maps`; with kriging also `lower`, `upper` and the `distance` in km to
        the nearest gauge. A map needs two gauges that have its duration and return period."""
        durations, periods = np.unique(durations_min), np.unique(return_periods_yr)
        if self.method == "cressman":
            return self._cressman_maps(durations, periods).to_dataset(name="depth")
        grid, enough = self.grid, self._between(self._at_gauges["depth"], durations, periods)
        maps = {
            name: regridded(self._between(self.nodes[name], durations, periods), grid)
            for name in ("depth", *BOUNDS)
        }
        dataset = xr.Dataset(maps).where(enough.count("station") > 1)
        return dataset.assign(distance=self._distance_km(grid))

    def at_point(self, *, lat: float, lon: float) -> pd.DataFrame:
        """The IDF table at a place, with the nearest gauge that has each duration.

        Kriging declines a place beyond its reach. With Cressman's method a place outside the
        coverage takes the nearest gauge's depths, and `source` says so.
        """
        place_m = np.array([self._to_metres.transform(lon, lat)])
        table = self._nearest(place_m[0])
        if self.method == "kriging":
            return self._table(table.merge(self._from_nodes(place_m)).assign(source="kriging"))
        at_gauges = self._at_gauges["depth"]
        spread = within_range(self._cressman_at(place_m[0]), at_gauges)
        nearest_mm = table["depth_mm"].to_numpy().reshape(spread.shape)
        table["source"] = np.where(spread.notnull(), "cressman", "nearest gauge").ravel()
        filled = without_crossings(spread.copy(data=spread.fillna(nearest_mm)), at_gauges)
        return self._table(table.assign(depth_mm=filled.values.ravel()))

    def over_area(self, outline: shapely.Geometry) -> pd.DataFrame:
        """The mean of the point depths in a polygon of longitudes and latitudes, with no areal
        reduction. The bounds are the means of the points', as if their errors were one."""
        area = shapely.transform(outline, self._to_metres.transform, interleaved=False)
        if not np.isfinite(area.bounds).all():
            raise self._out_of_reach(np.inf)
        table = self._nearest(shapely.get_coordinates(area.centroid)[0])
        return self._table(
            table.merge(self._from_nodes(points_in(area))).assign(source=self.method)
        )

    @property
    def cautions(self) -> list[Notice]:
        """What a user should know before relying on the surface."""
        said = list(daily_warnings(self.depths, daily)) if (daily := self._daily) else []
        if not self._terrain_agrees:
            said.append(
                warning(
                    "The terrain model differs from the gauges' altitudes by over {metres:g} m, so "
                    "kriging does not use it. Check that both are in metres.",
                    metres=_ALTITUDES_DISAGREE_M,
                )
            )
        return [*said, *self.node_warnings]

    @property
    def node_warnings(self) -> list[Notice]:
        if self.method == "cressman" or self.node_grid.cell_km <= self._spacing_km:
            return []
        said = warning(
            "Depths between gauges are read from nodes {km:.2g} km apart, which is coarser "
            "than the gauges' spacing. Give a dense part of the network its own study.",
            km=self.node_grid.cell_km,
        )
        return [said]

    @property
    def reach_km(self) -> float:
        """How far from a gauge depths are given."""
        if self.method == "cressman":
            return self.field.coverage_km
        return self._reach_km or max(LEAST_REACH_KM, round(REACH_IN_SPACINGS * self._spacing_km))

    @property
    def n_places(self) -> int:
        return len(self._stations[_PLACE].round().drop_duplicates())

    @cached_property
    def field(self) -> GaugeField:
        """The gauge field of Cressman's method."""
        easting, northing = self._stations["easting_m"], self._stations["northing_m"]
        return GaugeField(
            easting, northing, crs=self.crs, cell_km=self._cell_km, radii_km=self._radii_km
        )

    @cached_property
    def grid(self) -> Grid:
        """The grid of the maps."""
        if self.method == "cressman":
            return self.field.grid
        radii_km = sorted(self._radii_km or [2 * self._spacing_km], reverse=True)
        margin_km = min(round(radii_km[:3][-1], 4), self.reach_km)
        cell_km = self._cell_km or round(self._spacing_km / 4, 4)
        return self._grid_of(cell_km, margin_km, np.inf if self._cell_km else _MOST_MAP_CELLS)

    @cached_property
    def node_grid(self) -> Grid:
        """The maps' grid, widened to the reach, and thinned where the table would be too large."""
        if self.method == "cressman":
            return self.grid
        layers = self._at_gauges["depth"].isel(station=0).size
        most = min(MOST_VALUES_AT_NODES / layers, _MOST_MAP_CELLS)
        return self._grid_of(self.grid.cell_km, self.reach_km, most)

    @cached_property
    def nodes(self) -> xr.Dataset:
        """The depths at every duration and return period on `node_grid`, as a study stores them."""
        at_gauges, grid = self._at_gauges["depth"], self.node_grid
        if self.method == "cressman":
            return self.maps_with_intervals(*(at_gauges[name].values.tolist() for name in LAYERS))
        reach_km = max(self.reach_km, 1.5 * grid.cell_km)  # to all four nodes around a gauge
        found, with_altitude = self._kriging.at(
            grid.centres(),
            reach_km=reach_km,
            altitude_m=self._node_altitudes_m(),
            mapper=self._mapper,
        )
        layers = at_gauges.isel(station=0, drop=True)
        nodes = {
            name: without_crossings(grid.label(values, like=layers), at_gauges).round(2)
            for name, values in zip(("depth", *BOUNDS), found, strict=True)
        }
        # In single precision, as stored, so that a point is the same from either.
        dataset = xr.Dataset(nodes, attrs={"altitude_durations_min": with_altitude})
        return dataset.astype("float32").assign(distance=self._distance_km(grid))

    @cached_property
    def terrain(self) -> xr.DataArray | None:
        """The terrain model over the nodes: altitude in m by y and x."""
        if self._terrain_path is None:
            return None
        from pipeline.maps.terrain import read_terrain

        return read_terrain(self._terrain_path, self.node_grid)

    def _with_daily_gauges(
        self, sites: pd.DataFrame, zones: object
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        depths = _checked(self._idf.depths, sites)
        self._daily = daily_gauges(depths)
        if zones is None or not self._daily:
            return depths, None
        members = getattr(zones, "gauges", zones)
        if not isinstance(members, pd.DataFrame) or self._idf.curves is None:
            cause = notice("daily gauges take their zone's ratios from the zones and the curves")
            raise InputError(cause, notice("Give what the IDF and zones steps return"))
        members = (
            members.rename_axis("station").reset_index() if "station" not in members else members
        )
        return carry_to_daily_gauges(depths, self._idf.curves, daily=self._daily, zones=members)

    @cached_property
    def _spacing_km(self) -> float:
        if self.n_places < 2:
            return _SPACING_OF_ONE_PLACE_KM
        return gauge_spacing_km(self._stations["easting_m"], self._stations["northing_m"])

    @cached_property
    def _to_metres(self) -> Transformer:
        return Transformer.from_crs("OGC:CRS84", self.crs, always_xy=True)

    @cached_property
    def _kriging(self) -> DepthKriging:
        stations, gauges = self._stations, self._idf.gauges
        if self.terrain is not None:
            stations = stations.fillna({"altitude_m": self._terrain_at_gauges})
        pooled = gauges is None or ("pool_gauges" in gauges and gauges["pool_gauges"].max() > 1)
        confidence = self._idf.facts.get("confidence") or 0.9
        return DepthKriging(self._at_gauges, stations, pooled, confidence, self._idf.annual_maxima)

    @cached_property
    def _terrain_at_gauges(self) -> pd.Series:
        assert self.terrain is not None
        places_m = self._stations[_PLACE].to_numpy(float)
        return pd.Series(bilinear(self.terrain, places_m), self._stations.index)

    @property
    def _terrain_agrees(self) -> bool:
        if self.terrain is None:
            return True
        misfit_m = (self._terrain_at_gauges - self._stations["altitude_m"]).abs().dropna()
        return misfit_m.empty or misfit_m.median() <= _ALTITUDES_DISAGREE_M

    def _node_altitudes_m(self) -> Floats | None:
        if self.terrain is None or not self._terrain_agrees:
            return None
        from pipeline.maps.terrain import cell_means

        return cell_means(self.terrain, self.node_grid).ravel()

    def _grid_of(self, cell_km: float, margin_km: float, most_cells: float) -> Grid:
        """With cells of the least whole multiple of `cell_km` that keeps to so many."""
        easting, northing = places_m = self._stations[_PLACE].to_numpy(float).T
        sides = (np.ptp(places_m, axis=1) / 1000 + 2 * margin_km) / cell_km
        multiple = 1
        while np.prod(sides / multiple + 3) > max(most_cells, 100):
            multiple += 1
        return Grid.around(
            easting, northing, crs=self.crs, cell_km=multiple * cell_km, margin_km=margin_km
        )

    def _distance_km(self, grid: Grid) -> xr.DataArray:
        distance_m = KDTree(self._stations[_PLACE]).query(grid.centres())[0]
        return grid.label((distance_m / 1000).round(2), like=xr.DataArray(0))

    @staticmethod
    def _between(depth_mm: xr.DataArray, durations: Floats, periods: Floats) -> xr.DataArray:
        listed = depth_mm["duration"].values, depth_mm["return_period"].values
        values = between_entries(depth_mm.values.astype(float), listed, (durations, periods))
        others = {name: depth_mm[name].values for name in depth_mm.dims[2:]}
        coords = {"duration": durations, "return_period": periods, **others}
        return xr.DataArray(values, coords, depth_mm.dims)

    def _cressman_maps(self, durations: Floats, periods: Floats) -> xr.DataArray:
        # The durations at which gauges join or drop out bound the others, as they do at a point.
        ends = self.depths.groupby("station")["duration_min"].agg(["min", "max"])
        at_gauges = self._between(self._at_gauges["depth"], np.union1d(durations, ends), periods)
        depth_mm = within_range(self.field.interpolate(at_gauges), at_gauges)
        return without_crossings(depth_mm, at_gauges).sel(duration=durations)

    def _cressman_at(self, place_m: Floats) -> xr.DataArray:
        at_gauges = self._at_gauges["depth"]
        unknown = xr.full_like(at_gauges.isel(station=0, drop=True), np.nan)
        if self.n_places < 2:
            return unknown
        # A duration at a time, to hold few fields at once.
        fields = (self.field.interpolate(one) for one in at_gauges)
        return unknown.copy(data=[bilinear(field, place_m[None])[..., 0] for field in fields])

    def _from_nodes(self, places_m: Floats) -> pd.DataFrame:
        """The mean over some places, at the layers that reach them all."""
        names = [name for name in ("depth", *BOUNDS) if name in self.nodes]
        means = {f"{n}_mm": bilinear(self.nodes[n], places_m).mean(axis=-1).ravel() for n in names}
        if np.isnan(means["depth_mm"]).all():
            far = not np.isfinite(places_m).all()
            tree = KDTree(self._stations[_PLACE])
            raise self._out_of_reach(np.inf if far else tree.query(places_m)[0].max() / 1000)
        layers = pd.MultiIndex.from_product([self.nodes[n].values for n in LAYERS], names=KEYS)
        return pd.DataFrame(means, layers).rename(columns={"depth_mm": "spread_mm"}).reset_index()

    def _out_of_reach(self, distance_km: float) -> InputError:
        cause = notice(
            "the place lies up to {km:.1f} km from the nearest gauge, and depths are given only "
            "within about {reach:g} km of one",
            km=distance_km,
            reach=self.reach_km,
        )
        remedy = notice(
            "Check that latitude and longitude are not swapped, or raise `reach_km` under [maps] "
            "and run again"
        )
        return InputError(cause, remedy)

    def _nearest(self, place_m: Floats) -> pd.DataFrame:
        """By layer, the nearest gauge that has it, with its depth and its distance."""
        at_gauges = self._at_gauges["depth"]
        distance_km = np.hypot(*(self._stations[_PLACE].to_numpy(float) - place_m).T) / 1000
        index = np.where(at_gauges.notnull(), distance_km, np.inf).argmin(axis=-1)
        columns = {
            "depth_mm": np.take_along_axis(at_gauges.values, index[..., None], -1).ravel(),
            "nearest_station": at_gauges["station"].values[index.ravel()],
            "distance_km": distance_km[index.ravel()],
        }
        layers = pd.MultiIndex.from_product([at_gauges[n].values for n in LAYERS], names=KEYS)
        return pd.DataFrame(columns, layers).reset_index()

    @staticmethod
    def _table(table: pd.DataFrame) -> pd.DataFrame:
        if "spread_mm" in table:
            table["depth_mm"] = table.pop("spread_mm")
        table = table.dropna(subset="depth_mm").reset_index(drop=True)
        table.insert(3, "intensity_mm_per_h", 60 * table["depth_mm"] / table["duration_min"])
        return table.round(dict.fromkeys(table.columns[2:], 2))


def with_gauge_marks(table: pd.DataFrame, depths: pd.DataFrame) -> pd.DataFrame:
    """A point is no surer than its nearest gauge, so it takes that one's marks."""
    marks = depths[["station", *KEYS, "source", "beyond_record"]]
    names = {"station": "nearest_station", "source": "gauge_source"}
    return table.merge(marks.rename(columns=names), how="left")


def point_warnings(name: str | Notice, table: pd.DataFrame) -> list[Notice]:
    """What makes the table from `DepthSurface.at_point` less sure than a gauge's."""
    said = []
    if (distance_km := table["distance_km"].max()) > FAR_FROM_A_GAUGE_KM:
        said.append(
            warning(
                "{point} is {km:.1f} km from the nearest gauge with these durations. "
                "Past {limit:g} km its depths are only a rough guide.",
                point=name,
                km=distance_km,
                limit=FAR_FROM_A_GAUGE_KM,
            )
        )
    if (table["source"] == "nearest gauge").any():
        said.append(
            warning(
                "{point} is outside the coverage and takes the nearest gauge's depths.", point=name
            )
        )
    return said


def _checked(depths: pd.DataFrame | None, sites: pd.DataFrame) -> pd.DataFrame:
    keys = ["station", *KEYS]
    if depths is None or depths.empty or not {*keys, "depth_mm"} <= set(depths.columns):
        remedy = notice(
            "Give a DataFrame with station, duration_min, return_period_yr and depth_mm"
        )
        raise InputError(notice("a table of design depths was expected"), remedy)
    if depths.duplicated(keys).any():
        cause = notice("a station has two depths for one duration and return period")
        raise InputError(cause, notice("Keep one row for each"))
    if lacking := sorted(map(str, set(depths["station"].unique()) - set(sites.index))):
        cause = notice("the station table has no place for {names}", names=some_of(lacking))
        raise InputError(cause, notice("Add them to it, or leave out their depths"))
    return depths
