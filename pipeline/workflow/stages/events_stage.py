"""The events stage: extreme events, their storms and their types."""

from functools import partial
from typing import Any

from clustering import TYPES
from pipeline.events import EventCatalogue, catalogue_events
from pipeline.events.classification import event_count
from pipeline.events.event_catalogue import without_equation
from pipeline.idf import Curves, NoFit
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stages.stored_idf import load_curves, load_equations
from tamia_messages import notice


def run(job: Job) -> None:
    if job.results.has("records/maxima.csv") and not job.results.has("records/records.parquet"):
        raise CannotRun(notice("Events need series of rain, and there are only tables of maxima."))
    # The stored curves are those of the equations already, where that is asked for.
    curves, settings = _curves(job), dict[str, Any](job.config.events, thresholds="depths")
    try:
        found = catalogue_events(
            job.results.records() if curves else iter(()),
            curves,
            **settings,
            season_months=job.results.facts("idf").get("season_months"),
            timezone=job.results.facts("records").get("local_timezone", "UTC"),
            mapper=partial(job.map, total=len(curves)),
        )
    except NoFit as refusal:
        raise CannotRun(refusal.reason) from None
    for name, table in found.tables.items():
        job.write_table(f"events/{name}.csv", table)
    job.store_facts(**found.facts)
    _tell(job, found)


def _curves(job: Job) -> dict[str, Curves]:
    if job.config.events.thresholds == "depths":
        return load_curves(job.results, as_read=True)
    curves = load_curves(job.results, source="equation", as_read=True)
    for said in without_equation(
        sorted(set(curves) - set(load_equations(job.results) if curves else []))
    ):
        job.warn(said)
    return curves


def _tell(job: Job, found: EventCatalogue) -> None:
    events, years = found.events, job.config.events.return_period_yr
    job.found(event_count(len(events), len(found.storms), years))
    counts = {name: (events["type"] == name).sum() for name in TYPES}
    if any(counts.values()):
        job.found(notice("{convective} convective, {mixed} mixed, {synoptic} synoptic.", **counts))
    if len(events):
        job.note(
            notice(
                "Since any duration will do, a gauge has {count:.1f} such events in {years:g} "
                "years. events.csv also gives each one's return period at any duration.",
                count=found.facts["events_per_gauge_year"] * years,
                years=years,
            )
        )
    for said in found.notes:
        job.note(said)
    for said in found.warnings:
        job.warn(said)
