"""The idf stage: depths for each gauge, duration and return period."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from pipeline.idf import NetworkIdf, NoFit, fit_network
from pipeline.idf.diagnostics import overall_ratios
from pipeline.idf.result import TABLE_NAMES
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stages.stored_idf import curve_table
from pipeline.workflow.stored_tables import StoredRecords
from tamia_messages import notice, some_of

_TOO_OFTEN = 1.5


def run(job: Job) -> None:
    try:
        idf = _fit(job)
    except NoFit as refusal:
        raise CannotRun(refusal.reason) from None
    job.write_table("idf/curves.parquet", curve_table(idf))
    for name in TABLE_NAMES:
        if name != "covariate" or job.config.idf.covariate:
            job.write_table(f"idf/{name}.csv", idf.table(name))
    job.store_facts(**idf.facts)
    _tell(job, idf)


def _fit(job: Job) -> NetworkIdf:
    results, settings = job.results, dict(job.config.idf)
    has_series = results.has("records/records.parquet") and results.has("quality/records.parquet")
    if not (has_series or results.has("quality/maxima.csv")):
        raise CannotRun(notice("There are no records to fit."))
    if settings["covariate"]:
        from pipeline.idf.maxima_networks import read_covariate

        settings["covariate"] = read_covariate(settings["covariate"], job.config.folder)
    stations = results.table("records/stations.csv")
    n_records = int(stations["step_min"].notna().sum())

    def stored(name: str) -> pd.DataFrame | None:
        return results.table(name) if results.has(name) else None

    findings = stored("quality/findings.csv")
    return fit_network(
        results.records() if has_series else None,
        stations,
        maxima=stored("quality/maxima.csv"),
        findings=findings,
        unchecked=_as_read(job, stations, findings) if has_series else None,
        timezone=results.facts("records")["local_timezone"],
        mapper=partial(job.map, total=n_records),
        **settings,
    )


def _as_read(job: Job, stations: pd.DataFrame, findings: pd.DataFrame | None) -> Iterator[Any]:
    """Each record before quality control; None for the many in which that found nothing."""
    found = set() if findings is None else set(findings["station"])
    with StoredRecords(job.results.path("records/records.parquet")) as records:
        for index, station in enumerate(stations["station"]):
            yield records[index] if station in found and index < len(records) else None


def _tell(job: Job, idf: NetworkIdf) -> None:
    gauges = idf.gauges
    job.found(
        notice("IDF curves for {fitted} of {gauges} gauges.", fitted=len(idf), gauges=len(gauges))
    )
    for said in idf.warnings:
        job.warn(said)
    for said in idf.notes:
        job.note(said)
    by_years = gauges["method"].isin(["annual", "daily", "duration-gev"])
    if gappy := gauges.loc[by_years & (gauges["incomplete_years"] != ""), "station"].tolist():
        job.note(
            notice(
                "At {stations} incomplete years are left out; idf/gauges.csv names them.",
                stations=some_of(gappy),
            )
        )
    period, ratio = overall_ratios(idf.table("exceedances"))[0], idf.facts["exceedance_ratio"]
    job.found(
        notice(
            "The {period:g}-year depths were reached {ratio:.2f} times as often as they should be.",
            period=period,
            ratio=ratio,
        )
    )
    if (factor := idf.facts["climate_factor"]) != 1:
        job.found(
            notice("Every design depth includes a climate factor of {factor:g}.", factor=factor)
        )
    if ratio > _TOO_OFTEN:
        job.warn(
            notice(
                "The {period:g}-year depths are reached far too often, so they are too small for "
                "design. See idf/exceedances.csv, and choose another method.",
                period=period,
            )
        )
