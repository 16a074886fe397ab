"""The zones' homogeneity tests and regional IDF."""

from functools import partial

import pandas as pd

from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.zones.regional import ZoneTables, analyse_zone
from pipeline.zones.remarks import homogeneity_notes, homogeneity_warnings


def store_regional(job: Job, zone_of: pd.Series) -> None:
    facts, maxima = job.results.facts("idf"), _annual_maxima(job)
    by_zone = dict(iter(maxima.groupby(maxima["station"].map(zone_of))))
    task = partial(
        analyse_zone, return_periods_yr=facts["return_periods_yr"], annual=facts["annual"]
    )
    outcomes = list(job.map(task, list(by_zone.values()), "Zones"))
    found = {zone: tables for zone, tables in zip(by_zone, outcomes, strict=True) if tables}
    if lacking := sorted(set(zone_of) - set(found)):
        job.note(
            notice(
                "With no gauge that has five complete years, some zones have no regional IDF and "
                "no test of homogeneity: {zones}.",
                zones=some_of([str(zone) for zone in lacking]),
            )
        )
    if found:
        job.store_facts(annual=facts["annual"])
        _store(job, found)


def _annual_maxima(job: Job) -> pd.DataFrame:
    """Of the gauges that have a fit, with daily readings raised to the largest 24 h."""
    maxima = job.results.table("idf/annual_maxima.csv").astype({"depth_mm": float})
    method = maxima["station"].map(
        job.results.table("idf/gauges.csv").set_index("station")["method"]
    )
    if (method == "daily").any():
        maxima.loc[method == "daily", "depth_mm"] *= job.results.facts("idf")["daily_factor"]
    return maxima[method != "none"]


def _store(job: Job, found: dict[int, ZoneTables]) -> None:
    by_kind = zip(*found.values(), strict=True)
    joined = (pd.concat(tables, keys=list(found), names=["zone"]) for tables in by_kind)
    tables = ZoneTables(*(table.reset_index("zone").reset_index(drop=True) for table in joined))
    for name, table in tables._asdict().items():
        job.write_table(f"zones/{name}.csv", table)
    for said in homogeneity_notes(tables.homogeneity, tables.discordancy):
        job.note(said)
    for said in homogeneity_warnings(tables.homogeneity):
        job.warn(said)
