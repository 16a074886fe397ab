"""The zones' polygons."""

from pathlib import Path

import pandas as pd
import shapely

from pipeline.errors import InputError
from pipeline.figures.style import zone_colour
from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.zones.export import in_degrees, zones_geojson, zones_kml
from pipeline.zones.outlines import read_boundary
from pipeline.zones.polygons import zone_polygons

Areas = dict[int, shapely.Geometry]


def find_areas(job: Job, gauges: pd.DataFrame) -> Areas:
    """In the study's metric system. A boundary that cannot be used gives way to the reach."""
    settings = job.config.zones
    try:
        boundary = _boundary(job, settings.boundary, gauges) if settings.boundary else None
    except InputError as error:
        job.failed(InputError(error.cause, error.remedy, Path(str(error.path)).name, error.line))
        boundary = None
    areas = zone_polygons(gauges, reach_km=settings.reach_km, boundary=boundary)
    job.store_facts(clipped_to="reach" if boundary is None else "boundary")
    if outside := sorted(set(gauges["zone"]) - set(areas)):
        zones = some_of([str(zone) for zone in outside])
        job.note(notice("Some zones have no area on the map: {zones}.", zones=zones))
    return areas


def store_areas(job: Job, areas: Areas, summary: pd.DataFrame, gauges: pd.DataFrame) -> None:
    areas = in_degrees(areas, job.results.facts("records")["crs"])
    job.path("zones/zones.geojson").write_bytes(zones_geojson(areas, summary))
    kml = zones_kml(areas, summary, gauges.reset_index(), colour=zone_colour)
    job.path("zones/zones.kml").write_bytes(kml)


def _boundary(job: Job, name: str, gauges: pd.DataFrame) -> shapely.Geometry:
    path, reach_km = job.config.folder / Path(name).expanduser(), job.config.zones.reach_km
    boundary = read_boundary(path, job.results.facts("records")["crs"])
    reach = shapely.union_all(list(zone_polygons(gauges, reach_km=reach_km).values()))
    beyond = 1 - (boundary & reach).area / boundary.area
    if not boundary.intersects(reach):
        cause = f"no gauge is within {reach_km:g} km of the boundary"
        raise InputError(cause, "Check that longitude comes before latitude in it", path)
    if beyond >= 0.01:
        job.warn(
            notice(
                "{share:.0%} of the area inside the boundary is over {reach:g} km from any gauge, "
                "so its zone is a guess.",
                share=beyond,
                reach=reach_km,
            )
        )
    return boundary
