"""Rainfall zones, their polygons, their homogeneity and their regional IDF."""

import pandas as pd

from clustering import ClusteringError, find_zones
from clustering.naming import TYPES
from clustering.tree import leaf_table, merge_table
from clustering.zones import Zones
from pipeline.notices import notice
from pipeline.stages.job import CannotRun, Job
from pipeline.stages.zones.areas import find_areas, store_areas
from pipeline.stages.zones.regional import store_regional
from pipeline.zones.description import gauge_table, trait_table, zone_summary
from pipeline.zones.remarks import zone_notes, zone_warnings


def run(job: Job) -> None:
    if not job.results.has("events/gauges.csv"):
        raise CannotRun(notice("Zones need the gauges' events, and there are none."))
    sites = job.results.table("records/stations.csv").set_index("station")
    counts = job.results.table("events/gauges.csv").set_index("station")
    counts = counts[[f"n_{name}" for name in TYPES]].set_axis(TYPES, axis="columns")
    counts = counts.reindex(sites.index, fill_value=0)
    zones = _find(job, sites, counts)
    gauges = sites.join(zones.gauges["zone"])
    areas = find_areas(job, gauges)
    summary = zone_summary(zones, counts, areas)
    job.write_table("zones/zones.csv", gauge_table(zones, counts))
    job.write_table("zones/summary.csv", summary)
    store_areas(job, areas, summary, gauges)
    _store_clustering(job, zones)
    _tell(job, zones, summary)
    store_regional(job, zones.gauges["zone"])


def _find(job: Job, sites: pd.DataFrame, counts: pd.DataFrame) -> Zones:
    settings = job.config.zones
    try:
        return find_zones(sites, counts, n_zones=settings.count, resamples=settings.resamples)
    except ClusteringError:
        said = notice(
            "Too few different gauges have typed events to make {count} zones. "
            "Set a lower `count` under [zones].",
            count=settings.count or 3,
        )
        raise CannotRun(said) from None


def _store_clustering(job: Job, zones: Zones) -> None:
    if zones.hcpc:
        job.write_table("zones/traits.csv", trait_table(zones))
        job.write_table("zones/tree.csv", merge_table([zones.hcpc.tree]))
        job.write_table("zones/leaves.csv", leaf_table([zones.hcpc.tree], "station"))
        job.store_facts(variables=list(zones.features), variance_pct=zones.hcpc.variance_pct)


def _tell(job: Job, zones: Zones, summary: pd.DataFrame) -> None:
    sizes = ", ".join(map(str, summary["n_gauges"]))
    if zones.hcpc:
        job.found(notice("{count} zones, of {sizes} gauges.", count=len(summary), sizes=sizes))
    else:
        job.found(notice("One zone holds every gauge."))
    for said in zone_notes(zones, chosen=job.config.zones.count is not None):
        job.note(said)
    for said in zone_warnings(zones):
        job.warn(said)
