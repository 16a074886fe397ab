"""The stage that finds the rainfall zones, and stores their tables and polygons."""

from functools import partial
from pathlib import Path

import pandas as pd

from clustering import ClusteringError
from pipeline.report.figures.style import zone_colour
from pipeline.workflow.job import CannotRun, Job
from pipeline.zones.areas import zones_geojson, zones_kml
from pipeline.zones.network_zones import RainfallZones, rainfall_zones
from tamia_messages import InputError, notice


def run(job: Job) -> None:
    if job.config.zones.method == "hcpc" and not job.results.has("events/events.csv"):
        raise CannotRun(notice("Zones need the gauges' events, and there are none."))
    if (
        not job.results.has("idf/annual_maxima.csv")
        or job.results.table("idf/annual_maxima.csv").empty
    ):
        raise CannotRun(notice("Zones need the gauges' annual maxima, and there are none."))
    try:
        zones = _find(job)
    except ClusteringError:
        said = notice(
            "Too few different gauges have the data to make {count} zones. "
            "Set a lower `count` under [zones].",
            count=job.config.zones.count or 3,
        )
        raise CannotRun(said) from None
    gauges = job.results.table("records/stations.csv").merge(zones.gauges[["station", "zone"]])
    job.write("zones/zones.kml", partial(_write_kml, zones.polygons, zones.summary, gauges))
    for name, table in zones.tables.items():
        job.write_table(f"zones/{name}.csv", table)
    job.path("zones/zones.geojson").write_bytes(zones_geojson(zones.polygons, zones.summary))
    job.store_facts(**zones.facts)
    for said in zones.findings:
        job.found(said)
    for said in zones.notices:
        (job.warn if said.is_warning else job.note)(said)


def _write_kml(polygons: dict, summary: pd.DataFrame, gauges: pd.DataFrame, path: Path) -> None:
    path.write_bytes(zones_kml(polygons, summary, gauges, colour=zone_colour))


def _find(job: Job) -> RainfallZones:
    """A boundary that cannot be used gives way to the reach."""
    settings, results = job.config.zones, job.results
    find = partial(
        rainfall_zones,
        results.table("records/stations.csv"),
        results,
        results.table("events/events.csv") if results.has("events/events.csv") else None,
        crs=results.facts("records")["crs"],
        mapper=job.map,
        **settings.model_dump(exclude={"boundary"}),
    )
    if settings.boundary:
        try:
            return find(boundary=job.config.folder / Path(settings.boundary).expanduser())
        except InputError as error:
            if error.path is None:
                raise
            name = Path(error.path).name
            job.failed(InputError(error.cause_said, error.remedy_said, name, error.line))
    return find()
