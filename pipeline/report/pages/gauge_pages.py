"""The list and the map of the gauges, and a page for each.

Each stored table is laid out once for many gauges and then split, which keeps thousands of
pages within seconds.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline.events.detection import depth_column
from pipeline.report import climate_charts, page_tables, shown_study
from pipeline.report.browser_data import flat, map_base, script
from pipeline.report.depth_grids import DERIVED, DepthGrid, browser_words, depth_grids
from pipeline.report.figures import geography, style
from pipeline.report.page_tables import (
    Cell,
    Column,
    Table,
    counts,
    durations,
    number_cell,
    numbers,
    texts,
)
from pipeline.report.pages import data_page
from pipeline.report.pages.events_page import catalogue
from pipeline.report.rendering import Page, neighbours
from pipeline.report.shown_study import Study, gauge_page, split

_LISTED_MIN = (60, 1440)
_USUAL_CHECK_YR = 5
_POOR_FIT_PCT = 10
_FORM_NAMES = {"talbot": "Talbot", "sherman": "Sherman", "chow": "Chow"}

_Choice = Callable[[pd.DataFrame], pd.DataFrame]
"""Gives a table's rows for the gauges whose pages are being made."""


def listing(study: Study) -> Iterator[Page]:
    gauges = _all_known(study)
    scripts = {
        "data/network.js": script(network=_network_map(study, gauges)),
        "data/depths.js": script(depths=browser_words(study)),
    }
    yield Page(
        "gauges.html", study.say("Gauges"), {"gauges": _listing(study, gauges)}, scripts=scripts
    )


def pages(study: Study, part: slice = slice(None)) -> Iterator[Page]:
    gauges = _all_known(study)[part]
    links = [Cell(name, link=gauge_page(station)) for station, name in study.gauge_names.items()]

    def theirs(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["station"].isin(gauges.index)] if len(table) else table

    grids = depth_grids(theirs(study.table(study.depths_file)), "station")
    tables, charts = _tables(study, theirs), _Charts(study, theirs)
    for index, gauge in enumerate(gauges.to_dict("records"), part.start or 0):
        station = gauge["station"]
        values = {
            "gauge": gauge,
            "neighbours": neighbours(links, index),
            "poor_fit_pct": _POOR_FIT_PCT,
            "charts": charts.of(station),
            **{name: by_station.get(station, ()) for name, by_station in tables.items()},
            **_depths(study, grids.get(station), charts.observed.get(station)),
        }
        yield Page(links[index].link, links[index].text, values, "gauge.html", "gauges.html")


# The list and the map


def _network_map(study: Study, gauges: pd.DataFrame) -> dict[str, Any]:
    backdrop, areas = study.backdrop, study.zone_areas
    rings = {zone: geography.rings_of(area) for zone, area in areas.items()}
    extent = geography.extent_around(backdrop.places, margin=0.12)
    extent = geography.widened(extent, np.clip(np.ptp(extent[2:]) / np.ptp(extent[:2]), 0.6, 1.1))
    around = geography.geography(backdrop.crs, extent)
    land = around if around.holds(backdrop.places) else None
    has_zones = gauges["zone"].nunique() > 1
    zones = [int(zone) if has_zones and pd.notna(zone) else 0 for zone in gauges["zone"]]
    dots = {
        "links": list(map(gauge_page, gauges["station"])),
        "colours": [style.zone_colour(zone) if zone else style.ACCENT for zone in zones],
        "tips": [
            style.zone_label(zone, study.zone_names, study.say) if zone else "" for zone in zones
        ],
    }
    frame = shapely.Polygon(geography.frame_of(extent))
    shapes = [
        {"rings": flat(rings[zone]), "colour": style.zone_colour(zone), "label": str(zone)}
        | {"at": geography.label_place(area & frame or area, backdrop.places, land)}
        for zone, area in areas.items()
    ]
    layers = {"gauges": dots, "areas": shapes, "names": True, "locator": True, "zoom": True}
    return map_base(backdrop, extent, study.say) | {"layers": layers}


def _all_known(study: Study) -> pd.DataFrame:
    """What each stage knows of each gauge. Blank where a stage did not run."""
    wanted = {
        "quality/gauges.csv": ["kept_years"],
        "idf/gauges.csv": ["method", "observed_years", "season"],
        "events/gauges.csv": ["n_events", "adjusted_rand"],
        "zones/zones.csv": ["zone"],
    }
    parts = [
        study.table(name).reindex(columns=["station", *names]).set_index("station")
        for name, names in wanted.items()
    ]
    gauges = study.table("records/stations.csv").set_index("station", drop=False)
    gauges = pd.concat([gauges, *(part.reindex(gauges.index) for part in parts)], axis="columns")
    years = gauges["kept_years"].astype(float).fillna(gauges["observed_years"].astype(float))
    return gauges.assign(kept_years=years, season=gauges["season"].astype(object).fillna(""))


def _listing(study: Study, gauges: pd.DataFrame) -> Table:
    say = study.say
    return Table(
        page_tables.gauges(study, gauges["station"]),
        numbers(say("Latitude, °"), gauges["lat"], 4),
        numbers(say("Longitude, °"), gauges["lon"], 4),
        counts(say("Altitude, m"), gauges["altitude_m"]),
        page_tables.usable_time(study, gauges["kept_years"]),
        counts(say("Events"), gauges["n_events"]),
        page_tables.zones(study, gauges["zone"]).as_filter(),
        *_listed_depths(study, gauges.index),
    )


def _listed_depths(study: Study, stations: pd.Index) -> Iterator[Column]:
    if (depths := study.table(study.depths_file)).empty:
        return
    years = min(depths["return_period_yr"].unique(), key=lambda each: abs(each - 10))
    for minutes in _LISTED_MIN:
        rows = study.rows(study.depths_file, duration_min=minutes, return_period_yr=years)
        heading = study.say(
            "{years:g}-year rain in {time}, mm", years=years, time=shown_study.duration(minutes)
        )
        yield numbers(heading, rows.set_index("station")["depth_mm"].reindex(stations))


# A gauge's page


def _depths(
    study: Study, grid: DepthGrid | None, observed: shown_study.Rows | None
) -> dict[str, Any]:
    if grid is None:
        return {"depths": None, "headline": ""}
    return {
        "headline": _headline(study, grid),
        "depths": grid.table(study, study.depths_file),
        "without_suspects": grid.table_without_suspects(study, study.depths_file),
        "curves": {"grid": grid.data(), "observed": observed},
    }


def _headline(study: Study, grid: DepthGrid) -> str:
    """Of the depth nearest to 1 h and 10 years, among the measured ones if there are any."""
    column = int(np.abs(np.subtract(grid.periods, 10)).argmin())
    row = min(
        range(len(grid.minutes)),
        key=lambda d: (DERIVED in grid.marks[d, column], abs(grid.minutes[d] - 60)),
    )
    if np.isnan(depth := grid.depth_mm[row, column]):
        return ""
    return study.say(
        "About once in {years:g} years, at least {depth:.0f} mm falls here in {duration}.",
        years=grid.periods[column],
        depth=depth,
        duration=shown_study.duration(grid.minutes[row]),
    )


def _tables(study: Study, theirs: _Choice) -> dict[str, dict[str, Table]]:
    """Each kind of table, by station."""
    equations, events, trends = map(
        study.table, ("idf/equations.csv", "events/events.csv", "idf/trends.csv")
    )
    if len(equations):
        # They were fitted to the fixed ratios that the zone's replace.
        carried = study.rows(study.depths_file, source="zone ratio")["station"]
        equations = equations[~equations["station"].isin(carried)]
    findings, series = study.table("quality/maxima_findings.csv"), data_page.gravest_first(study)
    parts = {
        "equations": (equations, _equations),
        "trends": (trends, _trends),
        "covariate": (study.table("idf/covariate.csv"), _covariate),
        "events": (events, lambda study, rows: catalogue(study, rows, of_one_gauge=True)),
        "findings": (series, data_page.findings_table),
        "maxima_findings": (findings, data_page.maxima_findings_table),
    }
    return {
        name: make(study, rows).split(rows["station"]) if len(rows := theirs(table)) else {}
        for name, (table, make) in parts.items()
    }


def _equations(study: Study, rows: pd.DataFrame) -> Table:
    say = study.phrase
    names = {"general": say("General"), "power-law": say("Power law"), **_FORM_NAMES}
    periods = [say("All") if pd.isna(years) else f"{years:g}" for years in rows["return_period_yr"]]
    return Table(
        texts(say("Form"), rows["form"].map(names)).as_filter(),
        texts(say("Equation"), rows["equation"], style="equation"),
        durations(say("From"), rows["from_min"]),
        durations(say("To"), rows["to_min"]),
        texts(say("Return period, years"), periods, style="number").as_filter(),
        Column(say("Largest error, %"), list(map(_error_cell, rows["max_error_pct"])), "number"),
        source="idf/equations.csv",
    )


def _error_cell(error_pct: float) -> Cell:
    return replace(number_cell(error_pct), colour=style.ALERT if error_pct > _POOR_FIT_PCT else "")


def _trends(study: Study, rows: pd.DataFrame) -> Table:
    say = study.say
    return Table(
        durations(say("Duration"), rows["duration_min"]),
        counts(say("Complete years"), rows["years"]),
        numbers(say("Slope, mm a year"), rows["slope_mm_per_yr"], 2),
        numbers(say("p (Mann-Kendall)"), rows["p_value"], 3),
        source="idf/trends.csv",
    )


def _covariate(study: Study, rows: pd.DataFrame) -> Table:
    say = study.say
    return Table(
        numbers(say("Slope, % per unit"), rows["slope_pct"], 2),
        numbers(say("Its standard error"), rows["slope_se_pct"], 2),
        numbers("p", rows["p_value"], 3),
        texts(say("Warranted"), rows["warranted"].map({True: say("yes"), False: say("no")})),
        numbers(say("Factor on the depths"), rows["trend_factor"], 3),
        source="idf/covariate.csv",
    )


class _Charts:
    """The rows behind the gauges' charts."""

    def __init__(self, study: Study, theirs: _Choice) -> None:
        def by_gauge(table: pd.DataFrame) -> dict[str, shown_study.Rows]:
            return split(theirs(table))

        self._study = study
        observed, checks = study.table("idf/observed.csv"), study.table("idf/exceedances.csv")
        if len(checks):
            years = min(checks["return_period_yr"].unique(), key=lambda t: abs(t - _USUAL_CHECK_YR))
            checks = checks[checks["return_period_yr"] == years]
        names = {"duration_min": "minutes", "return_period_yr": "years", "depth_mm": "depth"}
        self.observed = split(theirs(observed).rename(columns=names).round(2))
        self._checks = by_gauge(checks)
        self._used = by_gauge(study.rows("idf/distributions.csv", used=True))
        self._fits = split(_nearest_to_an_hour(theirs(study.table("idf/probability.csv"))))
        self._events, self._thresholds, self._correlations = (
            by_gauge(study.table(f"events/{name}.csv"))
            for name in ("events", "thresholds", "correlations")
        )
        self._trees = {
            tree: [
                by_gauge(study.rows(f"events/{name}.csv", tree=tree))
                for name in ("trees", "leaves")
            ]
            for tree in ("ward", "upgma")
        }
        minutes = sorted(set(study.table("events/thresholds.csv").get("duration_min", [])))
        self._columns = {
            m: depth_column(m)
            for m in minutes
            if depth_column(m) in study.table("events/events.csv")
        }

    def of(self, station: str) -> dict[str, Any]:
        study, charts = self._study, dict[str, Any]()
        if rows := self._checks.get(station):
            charts["exceedances"] = climate_charts.exceedances(study, rows)
        if rows := self._fits.get(station):
            charts["probability"] = climate_charts.probability(
                study, rows, self._used.get(station, {})
            )
        if rows := self._correlations.get(station):
            charts["correlation"] = climate_charts.correlation(study, rows)
        if events := self._events.get(station):
            limits = self._thresholds[station], study.facts("events")["return_period_yr"]
            charts["events"] = climate_charts.depth_duration(study, events, self._columns, *limits)
            for tree, (merges, leaves) in self._trees.items():
                if station in merges:
                    types = dict(zip(events["event"], events[f"type_{tree}"], strict=True))
                    own = merges[station], leaves[station], types, f"_{station}"
                    charts[tree] = climate_charts.event_tree(study, *own)
        return charts


def _nearest_to_an_hour(fits: pd.DataFrame) -> pd.DataFrame:
    """Each gauge's rows at one duration, in order of return period."""
    if fits.empty:
        return fits
    away = (fits["duration_min"] - 60.1).abs()
    nearest = fits[away == away.groupby(fits["station"]).transform("min")]
    return nearest.sort_values(["distribution", "return_period_yr"], kind="stable").round(2)
