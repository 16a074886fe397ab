"""The zones' homogeneity tests and regional IDF."""

from functools import partial

import pandas as pd

from pipeline.notices import notice, some_of
from pipeline.stages.idf.loading import load_curves
from pipeline.stages.job import Job
from pipeline.zones.regional import ZoneTables, analyse_zone
from pipeline.zones.remarks import homogeneity_notes, homogeneity_warnings, short_record_warnings

_ANY_PERIOD_YR = 10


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
    """Those of the gauges that have a fit."""
    gauges = job.results.table("idf/gauges.csv").set_index("station")
    maxima = job.results.table("idf/annual_maxima.csv")
    method = maxima["station"].map(gauges["method"])
    factors = _fixed_hour_factors(job, maxima[method == "daily"])
    maxima["depth_mm"] *= factors.reindex(maxima.index, fill_value=1.0)
    return maxima[method != "none"]


def _fixed_hour_factors(job: Job, daily: pd.DataFrame) -> pd.Series:
    """What each daily gauge's own curves were raised by, to compare with recording gauges."""
    factors = pd.Series(1.0, daily.index)
    if len(daily):
        raised, read = load_curves(job.results), load_curves(job.results, as_read=True)
        for station, durations in daily.groupby("station")["duration_min"]:
            high, low = (
                each[station].depth_mm(durations, _ANY_PERIOD_YR) for each in (raised, read)
            )
            factors[durations.index] = high / low
    return factors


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
    for said in short_record_warnings(tables.homogeneity):
        job.warn(said)
