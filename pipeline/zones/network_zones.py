"""A network's rainfall zones, from its IDF results to the tables and polygons of a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import shapely

from clustering import TYPES, Zones, find_zones, leaf_table, merge_table
from pipeline.idf.fit_options import RETURN_PERIODS_YR
from pipeline.mapper import Mapper, in_turn
from pipeline.zones import cautions
from pipeline.zones.areas import areas_within, in_degrees
from pipeline.zones.description import gauge_table, trait_table, zone_summary
from pipeline.zones.earlier_steps import IdfTables, placed_stations
from pipeline.zones.regional import ZoneTables, analyse_zone
from tamia_messages import InputError, Notice, notice, some_of


@dataclass(frozen=True, eq=False)
class RainfallZones:
    """What `rainfall_zones` gives. The manual describes the columns of each table."""

    tables: dict[str, pd.DataFrame]
    """By the name of the stored file: zones, summary, traits, depths, homogeneity and others."""
    polygons: dict[int, shapely.Geometry]
    """Each zone's area, in longitude and latitude."""
    facts: dict[str, Any]
    """`rand_index`, `explained` and `p_value` of the test on years left out, among others."""
    findings: list[Notice]
    notices: list[Notice]
    """Notes and warnings."""

    @property
    def gauges(self) -> pd.DataFrame:
        return self.tables["zones"]

    @property
    def summary(self) -> pd.DataFrame:
        return self.tables["summary"]

    @property
    def depths(self) -> pd.DataFrame:
        """Each zone's depths and growth curve; empty where no gauge has five complete years."""
        return self.tables.get("depths", pd.DataFrame())

    def __repr__(self) -> str:
        return f"RainfallZones({' '.join(map(str, self.findings))})"


def rainfall_zones(
    stations: object,
    idf: object,
    events: object = None,
    *,
    method: Literal["kmeans", "ward", "upgma", "hcpc"] = "kmeans",
    count: int | None = None,
    splits: int = 10,
    resamples: int = 100,
    reach_km: float = 10,
    boundary: str | Path | None = None,
    crs: str | None = None,
    mapper: Mapper = in_turn,
) -> RainfallZones:
    """Find a network's rainfall zones, test them, and give each a polygon and a growth curve.

    Parameters
    ----------
    stations
        A table with `station`, `lat` and `lon`, and `altitude_m` if known; or what `read_gauges`
        returns.
    idf
        What the IDF step returns for the network, or a table of annual maxima with `station`,
        `year`, `duration_min` and `depth_mm`.
    events
        What the event step returns, or a table with `station` and `type`. It gives each zone its
        mix of types. Only "hcpc" needs it.
    method
        "kmeans", "ward" or "upgma" cluster the filtered index and place; "hcpc" clusters place,
        altitude and the mix of types.
    count
        The number of zones. Left out, the data choose, and may give one.
    splits, resamples
        How often the years are halved to test the zones; with "hcpc", how often the events are
        resampled.
    reach_km
        The polygons end this far from the nearest gauge, unless there is a boundary.
    boundary
        A GeoJSON file, shapefile or GeoPackage whose polygons the zones fill.
    crs
        The system of `easting_m` and `northing_m`, if the table has those in place of degrees.
    mapper
        As in `fit_network`.

    Returns
    -------
    RainfallZones
        `gauges`, `summary`, `depths`, the other `tables`, `polygons`, `facts` and `notices`.

    References
    ----------
    Hosking and Wallis (1997).

    Examples
    --------
    >>> import numpy as np
    >>> stations = pd.DataFrame({"station": [*"abcdef"], "lat": 0.0, "lon": np.arange(6) / 10})
    >>> maxima = stations.merge(pd.DataFrame({"year": range(2001, 2021)}), how="cross")
    >>> maxima["duration_min"] = 1440
    >>> maxima["depth_mm"] = np.random.default_rng(0).gumbel(40, 8, 120)
    >>> rainfall_zones(stations, maxima).summary["name"].tolist()
    ['The whole network']
    >>> maxima.loc[maxima["lon"] > 0.25, "depth_mm"] *= 2
    >>> rainfall_zones(stations, maxima, method="ward").summary["name"].tolist()
    ['Heaviest rain (east)', 'Lightest rain (west)']
    """
    (sites, crs), fitted = placed_stations(stations, crs), IdfTables.of(idf)
    if fitted.annual_maxima is None:
        remedy = notice("Give a DataFrame with station, year, duration_min and depth_mm")
        raise InputError(notice("a table of annual maxima was expected"), remedy)
    counts = _type_counts(events, sites.index)
    zones = find_zones(
        sites,
        type_counts=None if events is None else counts,
        annual_maxima=fitted.annual_maxima,
        method=method,
        n_zones=count,
        splits=splits,
        resamples=resamples,
        mapper=lambda task, items: mapper(task, items, notice("Zones")),
    )
    zone_of = zones.gauges["zone"]
    regional = _regional_analyses(fitted, zone_of, mapper)
    areas = areas_within(sites.join(zone_of), crs=crs, reach_km=reach_km, boundary=boundary)
    tables = {
        "zones": gauge_table(zones, counts),
        "summary": zone_summary(zones, sites, counts, areas.by_zone),
        **_clustering_tables(zones),
        **_regional_tables(regional),
    }
    facts = {"clipped_to": areas.clipped_to, **_facts(zones, fitted)}
    notices = [
        *areas.notices,
        *_unplaced(fitted.annual_maxima, sites),
        *cautions.zone_cautions(zones),
        *_regional_cautions(tables, fitted),
    ]
    findings = list(cautions.zone_findings(zones))
    return RainfallZones(tables, in_degrees(areas.by_zone, crs), facts, findings, notices)


def _type_counts(events: object, stations: pd.Index) -> pd.DataFrame:
    table = events if isinstance(events, pd.DataFrame) else getattr(events, "events", None)
    if events is None:
        return pd.DataFrame(0, stations, list(TYPES))
    if not isinstance(table, pd.DataFrame) or not {"station", "type"} <= set(table.columns):
        remedy = notice("Give what the event step returns, or a table with station and type")
        raise InputError(notice("events with their types were expected"), remedy)
    counts = {name: table.loc[table["type"] == name, "station"].value_counts() for name in TYPES}
    return pd.DataFrame(counts).reindex(stations).fillna(0).astype(int)


def _clustering_tables(zones: Zones) -> dict[str, pd.DataFrame]:
    if zones.tree is None:
        return {}
    trees = [zones.tree]
    return {
        "traits": trait_table(zones),
        "tree": merge_table(trees),
        "leaves": leaf_table(trees, "station"),
    }


def _regional_analyses(
    fitted: IdfTables, zone_of: pd.Series, mapper: Mapper
) -> Iterator[tuple[int, ZoneTables | None]]:
    """From the gauges that have a fit, with the factors that their own depths have."""
    maxima, facts, periods = fitted.annual_maxima, fitted.facts, RETURN_PERIODS_YR
    assert maxima is not None
    if fitted.depths is not None:
        maxima = maxima[maxima["station"].isin(fitted.depths["station"].unique())]
        periods = fitted.depths["return_period_yr"].unique()
    maxima = maxima.assign(depth_mm=maxima["depth_mm"] * facts.get("climate_factor", 1))
    analyse = partial(
        analyse_zone,
        return_periods_yr=facts.get("return_periods_yr", periods),
        annual=facts.get("annual", True),
        confidence=facts.get("confidence") or 0.9,
    )
    by_zone = dict(iter(maxima.groupby(maxima["station"].map(zone_of))))
    found = mapper(analyse, list(by_zone.values()), notice("Zones"))
    return zip(map(int, by_zone), found, strict=True)


def _regional_tables(analyses: Iterator[tuple[int, ZoneTables | None]]) -> dict[str, pd.DataFrame]:
    kept = {zone: tables for zone, tables in analyses if tables}
    joined = (
        pd.concat(tables, keys=list(kept), names=["zone"])
        .reset_index("zone")
        .reset_index(drop=True)
        for tables in zip(*kept.values(), strict=True)
    )
    return dict(zip(ZoneTables._fields, joined, strict=bool(kept)))


def _facts(zones: Zones, fitted: IdfTables) -> dict[str, Any]:
    facts = {"method": zones.method, "annual": fitted.facts.get("annual", True)}
    facts["confidence"] = fitted.facts.get("confidence") or 0.9
    for name in ("rand_index", "explained", "p_value", "splits"):
        facts[name] = round(getattr(zones.test, name), 4) if zones.test else None
    if zones.count > 1:
        facts |= {"variables": list(zones.features), "variance_pct": zones.variance_pct}
    return facts


def _unplaced(maxima: pd.DataFrame, sites: pd.DataFrame) -> Iterator[Notice]:
    if names := sorted(map(str, set(maxima["station"].unique()) - set(sites.index))):
        yield notice(
            "With no place in the station table, {stations} have no zone.", stations=some_of(names)
        )


def _regional_cautions(tables: dict[str, pd.DataFrame], fitted: IdfTables) -> Iterator[Notice]:
    have = set(tables["depths"]["zone"]) if "depths" in tables else set()
    if lacking := sorted(set(tables["summary"]["zone"]) - have):
        yield notice(
            "With no gauge that has five complete years, some zones have no regional IDF and "
            "no test of homogeneity: {zones}.",
            zones=some_of([str(zone) for zone in lacking]),
        )
    if not have:
        return
    yield from cautions.homogeneity_notes(tables["homogeneity"], tables["discordancy"])
    yield from cautions.homogeneity_warnings(tables["homogeneity"])
    yield from cautions.short_record_warnings(tables["homogeneity"])
    if (factor := fitted.facts.get("climate_factor", 1)) != 1:
        yield notice("The zones' depths include a climate factor of {factor:.3f}.", factor=factor)
    if fitted.facts.get("covariate"):
        yield cautions.NO_TREND
