"""Verifying the cases that are new or changed, and keeping the others."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

from pipeline.campaign.case_files import CaseSums
from pipeline.campaign.case_scoring import Outcome, Task, verify_case
from pipeline.campaign.cases import Case
from pipeline.campaign.verification import Verification
from pipeline.names import safe_name
from pipeline.workflow.job import NEW_CASES, Job
from pipeline.workflow.results import FileEntry, StageEntry
from pipeline.workflow.stages.verify_inputs import Work, report_error
from tamia_messages import InputError, notice, some_of
from verify import Analysis, Grid, TooLarge, places_of
from verify.sources import Run

MOST_MEMBERS = 200
MOST_ENSEMBLE_VALUES = 500_000_000
_ONLY_IN_POOLING = {"rank_by", "episode_gap_hours", "adjustment", "return_periods_yr"}


def fields_name(verification: Verification, experiment: str, case: str) -> str:
    return f"{verification.folder}/{safe_name(experiment)}/{safe_name(case)}.nc"


def domain_name(experiment: str, case: str) -> str:
    return f"verify/domains/{safe_name(experiment)}/{safe_name(case)}.nc"


def _names(verification: Verification, case: Case) -> tuple[str, str]:
    fields = fields_name(verification, case.experiment, case.name)
    return fields, f"{fields.removesuffix('.nc')}.sums.json"


def verify_cases(job: Job, works: list[Work]) -> Iterator[list[tuple[Case, CaseSums]]]:
    """Bring each verification's files up to date, and give the sums of the cases that have some.

    All their tasks are offered at once, so that the workers go on while one is being pooled.
    """
    plans = [_plan(job, work) for work in works]
    tasks = ((at, task) for at, plan in enumerate(plans) for task in _tasks(plan))
    verify = partial(_verified, [work.verification for work in works])
    total = sum(len(plan.stale) for plan in plans)
    outcomes = job.map(verify, tasks, NEW_CASES, total)
    for plan in plans:
        verification = plan.work.verification
        _warn_of_unobserved(job, plan)
        job.entry.files |= plan.kept
        _take_outcomes(job, plan, outcomes)
        stored = ((case, _names(verification, case)) for case in plan.cases)
        yield [
            (case, CaseSums.from_json(job.own_path(sums).read_bytes()))
            for case, (fields, sums) in stored
            if fields in job.entry.files
        ]
    next(outcomes, None)  # Its end closes the progress bar.


@dataclass(frozen=True)
class _Plan:
    work: Work
    cases: list[Case]
    """Those that have observed rain."""
    stale: list[tuple[Case, str]]
    """Those to verify anew, in order of time, each with its key."""
    kept: dict[str, FileEntry]
    """The others' files. They join the results only if this verification's turn comes."""


def _plan(job: Job, work: Work) -> _Plan:
    if not (cases := [case for case in work.cases if work.observation.has_rain(case.ends).any()]):
        return _Plan(work, [], [], {})
    _check_size(work, cases)
    shared, trial = _shared_key(job, work), replace(job, entry=StageEntry(key=""))
    keyed = ((case, _key(job, work, case, shared)) for case in cases)
    stale = [(case, key) for case, key in keyed if not _keeps(trial, work.verification, case, key)]
    return _Plan(work, cases, sorted(stale, key=lambda p: p[0].ends.tolist()), trial.entry.files)


def _verified(verifications: list[Verification], task: tuple[int, Task]) -> Outcome:
    return verify_case(verifications[task[0]], task[1])


def _warn_of_unobserved(job: Job, plan: _Plan) -> None:
    work, observed = plan.work, set(map(id, plan.cases))
    if empty := [case for case in work.cases if id(case) not in observed]:
        if work.verification.kind == "gauges":
            said = notice(
                "No gauge has a value during these cases, so they were left out: {cases}.",
                cases=_listed(empty),
            )
        else:
            said = notice(
                "{analysis} fills no period of these cases, so they are not scored against it: "
                "{cases}. tamia inspect shows its windows.",
                analysis=work.verification.observation,
                cases=_listed(empty),
            )
        job.warn(said)


def _check_size(work: Work, cases: list[Case]) -> None:
    try:
        work.observation.check_size(max(len(case.ends) for case in cases))
    except TooLarge as error:
        if work.verification.kind == "analysis":
            raise
        raise InputError(
            error.cause_said, notice("{remedy} (under [field])", remedy=error.remedy_said)
        ) from None
    for case in cases:
        n_members, n_periods, n_cells = (
            len(case.members),
            len(case.ends),
            work.verification.grid.size,
        )
        if n_members > MOST_MEMBERS:
            cause = notice(
                "{experiment} has {n} members, and at most {most} are taken",
                experiment=case.experiment,
                n=n_members,
                most=MOST_MEMBERS,
            )
            remedy = notice("Check that members labels each one alike in every run, or give fewer")
            raise TooLarge(cause, remedy)
        if n_members * n_periods * n_cells > MOST_ENSEMBLE_VALUES:
            cause = notice(
                "{n} members of {experiment} in {n_periods} periods of {size:,} cells do not fit "
                "in memory",
                n=n_members,
                experiment=case.experiment,
                n_periods=n_periods,
                size=n_cells,
            )
            raise TooLarge(
                cause, notice("Raise period_hours, or cell_km under [field], or crop the files")
            )


def _take_outcomes(job: Job, plan: _Plan, outcomes: Iterator[Outcome]) -> None:
    verification, apart = plan.work.verification, []
    for (case, key), outcome in zip(plan.stale, outcomes, strict=False):
        for error in outcome.errors:
            report_error(job, error)
        if outcome.fields is not None:
            # Without a key, a run that failed is tried, and reported, again.
            _store(job, verification, case, "" if outcome.errors else key, outcome)
        elif not outcome.errors:
            apart.append(case)
    if apart:
        said = notice(
            "In these cases the model covers no gauge with a value and no observed cell, so they "
            "were left out: {cases}.",
            cases=_listed(apart),
        )
        job.warn(said)


def _tasks(plan: _Plan) -> Iterator[Task]:
    """Cases with the same periods share their observation, so that one process makes it once."""
    work, cases = plan.work, (case for case, _ in plan.stale)
    for _, group in groupby(cases, key=lambda case: case.ends.tolist()):
        alike = list(group)
        gauges = work.gauges and work.gauges.during(alike[0].ends)
        is_gauges = gauges is not None and work.observation is work.gauges
        observation = gauges if gauges and is_gauges else work.observation.during(alike[0].ends)
        yield from (Task(case, observation, gauges) for case in alike)


def _listed(cases: list[Case]) -> str:
    return some_of([f"{case.experiment}/{case.name}" for case in cases])


def _shared_key(job: Job, work: Work) -> str:
    verification, config = work.verification, job.config
    grid, network, rarity = verification.grid, verification.network, verification.rarity
    made_from: list[Any] = [
        config.verify.model_dump(mode="json", exclude=_ONLY_IN_POOLING),
        config.field,
        verification.facts,
        astuple(grid) if isinstance(grid, Grid) else list(places_of(grid)),
        network and [network.stations.to_csv(), network.zoned.to_csv()],
        rarity and [rarity.curves.values, *(each.values for each in rarity.curves.coords.values())],
    ]
    if isinstance(work.observation, Analysis):
        reading = config.analysis[verification.observation].model_dump(
            mode="json", exclude={"files"}
        )
        made_from += [reading, [_files(job, run) for run in work.observation.runs]]
    return job.key(*made_from)


def _key(job: Job, work: Work, case: Case, shared: str) -> str:
    """All that a case's files are made from. The other runs and experiments are no part of it."""
    tables: dict[str, Any] = (
        job.config.wrf if work.verification.subject == "runs" else job.config.analysis
    )
    reading = tables[case.experiment].model_dump(mode="json", exclude={"files"})
    runs = [(f.ends, [_files(job, run) for run in f.runs]) for f in case.forecasts]
    gauge_mm = work.gauges and work.gauges.depth_mm.sel(time=case.ends).values
    return job.key(shared, reading, case.members, runs, gauge_mm)


def _files(job: Job, run: Run) -> list[Any]:
    return [run.id, *((path.name, job.input_fingerprint(path)) for path in run.files)]


def _keeps(job: Job, verification: Verification, case: Case, key: str) -> bool:
    fields, sums = _names(verification, case)
    if not (job.keeps(fields, key) and job.keeps(sums, key)):
        job.entry.files.pop(fields, None)  # Both files are kept, or neither.
        return False
    if verification.whole_domain:
        job.keeps(domain_name(case.experiment, case.name), key)
    return True


def _store(job: Job, verification: Verification, case: Case, key: str, outcome: Outcome) -> None:
    assert outcome.fields is not None
    fields_path, sums_path = (job.path(name, key) for name in _names(verification, case))
    fields_path.write_bytes(outcome.fields)
    sums_path.write_text(outcome.sums.to_json(), encoding="utf-8")
    if outcome.domain is not None:
        job.path(domain_name(case.experiment, case.name), key).write_bytes(outcome.domain)
