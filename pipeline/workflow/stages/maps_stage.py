"""The stage that maps design depths and gives the IDF at named places."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from pipeline.maps import DepthSurface
from pipeline.maps.daily_gauges import daily_gauges
from pipeline.maps.rasters import cf_dataset, geotiff_bytes, map_dataset, terrain_dataset
from pipeline.maps.surface import point_warnings, with_gauge_marks
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stages.stored_idf import load_curves
from pipeline.zones.earlier_steps import IdfTables
from tamia_messages import InputError, notice, warning
from verify import TooLarge


def run(job: Job) -> None:
    idf = IdfTables.of(job.results)
    if idf.depths is None or idf.depths.empty:
        raise CannotRun(notice("No gauge has design depths."))
    try:
        surface = _surface(job, idf, daily_gauges(idf.depths) < set(idf.depths["station"].unique()))
        _write_tables(job, surface)
        _write_points(job, surface)
        _write_maps(job, surface)
    except TooLarge as refusal:
        remedy = notice("Under [field]: {remedy}", remedy=refusal.remedy_said)
        raise InputError(refusal.cause_said, remedy) from None


def _surface(job: Job, idf: IdfTables, any_recording: bool) -> DepthSurface:
    """A terrain model that cannot be read is reported, and the maps are made without it."""
    results, settings, zones = job.results, job.config.maps, None
    if results.has("zones/zones.csv") and idf.depths is not None and daily_gauges(idf.depths):
        zones = results.table("zones/zones.csv")
        idf = replace(idf, curves=load_curves(results) if any_recording else {})
    make = partial(
        DepthSurface,
        results.table("records/stations.csv"),
        idf,
        crs=results.facts("records")["crs"],
        method=settings.method,
        zones=zones,
        reach_km=settings.reach_km if settings.method == "kriging" else None,
        cell_km=job.config.field.cell_km,
        radii_km=job.config.field.radii_km,
        mapper=job.map,
    )
    if not settings.terrain:
        return make()
    surface = make(terrain=job.config.folder / Path(settings.terrain).expanduser())
    try:
        if surface.n_places < 2 or surface.terrain is None:
            return make()
    except InputError as error:
        if error.path is None:
            raise
        job.failed(InputError(error.cause_said, error.remedy_said, Path(error.path).name))
        return make()
    terrain_dataset(surface.terrain, surface.crs).to_netcdf(job.path("maps/terrain.nc"))
    return surface


def _write_tables(job: Job, surface: DepthSurface) -> None:
    job.write_table("maps/gauge_depths.csv", surface.depths)
    if surface.daily_ratios is not None:
        job.write_table("maps/daily_ratios.csv", surface.daily_ratios)
    for said in surface.cautions:
        job.warn(said)
    if (factor := job.results.facts("idf").get("climate_factor", 1)) != 1:
        job.note(notice("The maps include a climate factor of {factor:.3f}.", factor=factor))
    job.store_facts(method=surface.method)
    if surface.method == "cressman":
        return
    nodes = cf_dataset(surface.nodes, surface.node_grid, title=_title(job))
    for name in ("depth", "lower", "upper"):  # Packing them takes longer than kriging them.
        nodes[name].encoding["zlib"] = False
    nodes.to_netcdf(job.path("maps/design_table.nc"))
    with_altitude = surface.nodes.attrs["altitude_durations_min"]
    job.store_facts(
        reach_km=surface.reach_km,
        confidence=job.results.facts("idf")["confidence"],
        altitude_durations_min=with_altitude,
    )
    if with_altitude:
        minutes = ", ".join(map(str, with_altitude))
        job.note(
            notice(
                "Leaving gauges out favours altitude at {minutes} min, so kriging uses it there.",
                minutes=minutes,
            )
        )
    elif surface.terrain is not None:
        job.note(notice("Kriging does not use altitude: leaving gauges out shows no gain from it."))


def _write_points(job: Job, surface: DepthSurface) -> None:
    tables = []
    for point in job.config.maps.point:
        try:
            table = with_gauge_marks(surface.at_point(lat=point.lat, lon=point.lon), surface.depths)
        except TooLarge:
            raise
        except InputError as error:
            job.warn(warning("{point} has no table: {error}", point=point.name, error=error))
            continue
        for said in point_warnings(point.name, table):
            job.warn(said)
        place = {"point": point.name, "lat": point.lat, "lon": point.lon}
        bounds = [name for name in ("lower_mm", "upper_mm") if name in table]
        tables.append(table.assign(**place)[[*place, *table.columns.drop(bounds), *bounds]])
    if tables:
        job.write_table("maps/points.csv", pd.concat(tables))
        job.found(notice("IDF tables for the named places in points.csv."))


def _write_maps(job: Job, surface: DepthSurface) -> None:
    settings = job.config.maps
    if not (settings.durations_min and settings.return_periods_yr):
        raise CannotRun(notice("The settings ask for no map."))
    if surface.n_places < 2:
        raise CannotRun(notice("A map needs design depths at two places or more."))
    maps = surface.maps_with_intervals(settings.durations_min, settings.return_periods_yr)
    dataset = map_dataset(_without_empty(job, maps), surface.grid, title=_title(job))
    dataset.to_netcdf(job.path("maps/design_rain.nc"))
    pairs = [(d, t) for d in dataset["duration"].values for t in dataset["return_period"].values]
    for minutes, years in pairs:
        for quantity in ("depth", "intensity"):
            field = dataset[quantity].sel(duration=minutes, return_period=years)
            image = geotiff_bytes(field, surface.grid, title=_title(job))
            job.path(f"maps/{quantity}_{minutes}min_{years:g}yr.tif").write_bytes(image)
    job.found(
        notice(
            "Maps of depth and intensity: {count}, on cells of {km:.2g} km, as NetCDF and GeoTIFF.",
            count=len(pairs),
            km=surface.grid.cell_km,
        )
    )


def _title(job: Job) -> str:
    """Of files for machines, so it is in English."""
    factor = job.results.facts("idf").get("climate_factor", 1)
    climate = f", with a climate factor of {factor:.3f}" if factor != 1 else ""
    synthetic = " (synthetic data)" if job.config.report.synthetic else ""
    return f"Design rain between the gauges{climate}{synthetic}"


def _without_empty(job: Job, maps: xr.Dataset) -> xr.Dataset:
    kept = maps["depth"].dropna("duration", how="all").dropna("return_period", how="all")
    if not kept.size:
        raise CannotRun(
            notice("Fewer than two gauges have the durations and return periods to map.")
        )
    for dimension, unit in (("duration", "{:g} min"), ("return_period", "T = {:g}")):
        if lost := sorted(set(maps[dimension].values) - set(kept[dimension].values)):
            values = ", ".join(map(unit.format, lost))
            job.note(notice("No map for {values}: fewer than two gauges reach it.", values=values))
    return maps.sel(duration=kept["duration"], return_period=kept["return_period"])
