"""Verifying the cases that are new or changed, and keeping the others."""

from functools import partial

import numpy as np
import xarray as xr

from pipeline.campaign.case_fields import verify_case
from pipeline.campaign.case_file import write_case
from pipeline.campaign.case_sums import CaseSums
from pipeline.campaign.cases import Case
from pipeline.campaign.network import Network
from pipeline.names import safe_name
from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.stages.verify.inputs import read_gauge_totals
from pipeline.stages.verify.reading_notes import report_error


def fields_name(experiment: str, case: str) -> str:
    return f"verify/{safe_name(experiment)}/{safe_name(case)}.nc"


def _names(case: Case) -> tuple[str, str]:
    fields = fields_name(case.experiment, case.name)
    return fields, f"{fields.removesuffix('.nc')}.sums.json"


def read_sums(job: Job, case: Case) -> CaseSums:
    return CaseSums.from_json(job.own_path(_names(case)[1]).read_bytes())


def verify_cases(job: Job, network: Network, cases: list[Case]) -> list[Case]:
    """Bring every case's files up to date, and give the cases that have some."""
    if not cases:
        return []
    network.field.check_size(max(len(case.ends) for case in cases))
    totals = read_gauge_totals(job, network, np.unique(np.concatenate([c.ends for c in cases])))
    cases = _with_gauge_values(job, cases, totals)
    gauges = network.stations.to_csv(), network.zoned.to_csv(), network.field.grid.crs
    shared = job.key(job.config.verify, job.config.field, gauges)
    keyed = ((case, _key(job, case, shared, totals)) for case in cases)
    stale = [(case, key) for case, key in keyed if not _keeps(job, case, key)]
    _verify_anew(job, network, stale, totals)
    return [case for case in cases if _names(case)[0] in job.entry.files]


def _verify_anew(
    job: Job, network: Network, stale: list[tuple[Case, str]], totals: xr.DataArray
) -> None:
    tasks = ((case, totals.sel(time=case.ends)) for case, _ in stale)
    outcomes = job.map(
        partial(verify_case, network), tasks, "Cases that are new or changed", len(stale)
    )
    apart = []
    for (case, key), outcome in zip(stale, outcomes, strict=True):
        for error in outcome.errors:
            report_error(job, error)
        if outcome.fields is not None:
            # Without a key, a run that failed is tried, and reported, again.
            _store(job, network, case, "" if outcome.errors else key, outcome.fields, outcome.sums)
        elif not outcome.errors:
            apart.append(case)
    if apart:
        said = notice(
            "In these cases the model covers no gauge with a value and no cell of the gauge "
            "field, so they were left out: {cases}.",
            cases=_listed(apart),
        )
        job.warn(said)


def _with_gauge_values(job: Job, cases: list[Case], totals: xr.DataArray) -> list[Case]:
    known = totals.notnull().any("station").to_series()
    has_values = [known[case.ends].any() for case in cases]
    if not all(has_values):
        empty = [case for case, has in zip(cases, has_values, strict=True) if not has]
        said = notice(
            "No gauge has a value during these cases, so they were left out: {cases}.",
            cases=_listed(empty),
        )
        job.warn(said)
    return [case for case, has in zip(cases, has_values, strict=True) if has]


def _listed(cases: list[Case]) -> str:
    return some_of([f"{case.experiment}/{case.name}" for case in cases])


def _key(job: Job, case: Case, shared: str, totals: xr.DataArray) -> str:
    """All that a case's files are made from. The other runs and experiments are no part of it."""
    runs = [
        (f.run.id, f.ends, [(path.name, job.input_fingerprint(path)) for path in f.run.files])
        for f in case.forecasts
    ]
    reading = job.config.wrf[case.experiment].model_dump(mode="json", exclude={"files"})
    return job.key(shared, reading, runs, totals.sel(time=case.ends).values)


def _keeps(job: Job, case: Case, key: str) -> bool:
    if all(job.keeps(name, key) for name in _names(case)):
        return True
    job.entry.files.pop(_names(case)[0], None)  # Both files are kept, or neither.
    return False


def _store(
    job: Job, network: Network, case: Case, key: str, fields: xr.Dataset, sums: CaseSums
) -> None:
    fields_path, sums_path = (job.path(name, key) for name in _names(case))
    write_case(fields_path, fields, case, network)
    sums_path.write_text(sums.to_json(), encoding="utf-8")
