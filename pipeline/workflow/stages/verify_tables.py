"""Pooling the verified cases, and writing the tables."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import verify
from pipeline.campaign import campaign_tables
from pipeline.campaign.campaign_tables import FIRST_SCORES, Experiment
from pipeline.campaign.case_files import CaseSums, read_fields, read_pairs
from pipeline.campaign.cases import Case, Times, share_covered
from pipeline.campaign.verification import Verification
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stages import verify_findings as findings
from pipeline.workflow.stages.verify_cases import domain_name, fields_name, verify_cases
from pipeline.workflow.stages.verify_inputs import (
    GAUGES,
    ReadingNotes,
    find_work,
    has_gauges,
    local_timezone,
)
from tamia_messages import InputError, notice

Tables = dict[str, pd.DataFrame]

_PEAK = [
    f"peak_{name}" for name in ("model_mm", "observed_mm", "error_mm", "distance_km", "delay_hours")
]
_CASES = [
    "experiment",
    "case",
    "storm",
    "type",
    "start_utc",
    "end_utc",
    "runs",
    "file",
    "n_periods",
]
_CASES += [*FIRST_SCORES, *_PEAK, "storm_share"]
_PAIRS = ["experiment", "case", "period_end_utc", "station", "gauge_mm", "model_mm", "pooled"]
_PAIRS_AT_ONCE = 200_000
_UNROUNDED = ("p_value", "p_holm")


def write_tables(job: Job) -> Tables:
    """Verify all that is out of date, and give the tables of the main verification."""
    rank_by, notes = _checked_settings(job), ReadingNotes(job)
    main, *others = find_work(job, notes)
    _store_facts(job, main.verification, rank_by)
    verified = verify_cases(job, [main, *others])
    if not (cases := next(verified)):
        raise CannotRun(findings.why_none(job, main.verification))
    experiments, tables = _pool(job, main.verification, cases, rank_by, notes)
    findings.about_campaign(job, main.verification, experiments, tables, rank_by)

    done = [(main.verification, tables)]
    for work, cases in zip(others, verified, strict=True):
        if cases:
            # An analysis has no members, so the runs' score may not rank it.
            by = (
                rank_by if work.verification.subject == "runs" else verify.ScoreChoice.parse("rmse")
            )
            done.append((work.verification, _pool(job, work.verification, cases, by, notes)[1]))
            findings.about_other_observation(job, *done[-1], tables)
    return tables | _write_lists(job, done)


def _checked_settings(job: Job) -> verify.ScoreChoice:
    settings, config = job.config.verify, job.config
    allowed = [*([GAUGES] if has_gauges(job) else []), *(config.analysis if config.wrf else [])]
    if settings.observation not in (None, *allowed):
        cause = notice("observation under [verify] cannot be {name}", name=settings.observation)
        raise InputError(cause, notice("Use one of: {names}", names=", ".join(allowed)))
    if GAUGES in config.analysis and has_gauges(job):
        cause = notice("[analysis.gauges] has the name that the tables give to the gauges")
        raise InputError(cause, notice("Choose another name"))
    rank_by = verify.ScoreChoice.parse(settings.rank_by)
    rank_by.check(settings.thresholds_mm)
    return rank_by


def _store_facts(job: Job, verification: Verification, rank_by: verify.ScoreChoice) -> None:
    chosen = job.config.verify.model_dump(
        include={"sal_rule", "fss_windows", "nearby_km", "adjustment"}
    )
    job.store_facts(**verification.facts, crs=verification.crs, rank_by=str(rank_by), **chosen)


def _pool(
    job: Job,
    verification: Verification,
    cases: list[tuple[Case, CaseSums]],
    rank_by: verify.ScoreChoice,
    notes: ReadingNotes,
) -> tuple[dict[str, Experiment], Tables]:
    settings, by_experiment = job.config.verify, defaultdict(list)
    for case, sums in cases:
        by_experiment[case.experiment].append((case, sums))
    for name, own in by_experiment.items():
        notes.add(name, [said for _, sums in own for said in sums.notes])
    notes.add(verification.observation, [s for _, sums in cases for s in sums.observation_notes])
    experiments = {name: Experiment.of(own, verification) for name, own in by_experiment.items()}

    def read(experiment: str, case: str, ends: Times) -> xr.Dataset:
        return read_fields(job.own_path(fields_name(verification, experiment, case)), ends)

    judging = verify.Judging(
        period_hours=settings.period_hours,
        cell_km=verification.cell_km,
        rank_by=rank_by,
        episode_gap_hours=settings.episode_gap_hours,
        adjustment=settings.adjustment,
    )
    of_one = partial(campaign_tables.own_tables, verification, local_timezone(job))
    of_each = job.map(of_one, list(experiments.values()), notice("Scores"))
    ranking = campaign_tables.rank(experiments, verification, judging, read)
    rare = campaign_tables.return_period_tables(
        experiments, settings.return_periods_yr, settings.nearby_km
    )
    own_tables = dict(zip(experiments, of_each, strict=True))
    tables = campaign_tables.tables_of(experiments, own_tables, ranking) | rare
    tables["cases"] = _with_files(job, tables["cases"], experiments, verification)
    tables = {name: _rounded(table) for name, table in tables.items()}
    for name, table in tables.items():
        job.write_table(f"{verification.folder}/{name}.csv", table)
    _write_pairs(job, verification, experiments)
    return experiments, tables


def _with_files(
    job: Job, cases: pd.DataFrame, experiments: dict[str, Experiment], verification: Verification
) -> pd.DataFrame:
    names = list(zip(cases["experiment"], cases["case"], strict=True))
    domains = [domain_name(*each) if verification.whole_domain else None for each in names]
    cases = cases.assign(
        file=[fields_name(verification, *each) for each in names],
        storm_share=_storm_shares(job, experiments, verification),
        domain_file=[name if name in job.entry.files else None for name in domains],
    )
    return campaign_tables.in_order(cases, _CASES)


def _storm_shares(
    job: Job, experiments: dict[str, Experiment], verification: Verification
) -> list[float]:
    """For each case, how much of its storm was scored. A run may hold only the day before it."""
    cases = [pair for experiment in experiments.values() for pair in experiment.cases]
    if not any(case.storm_type for case, _ in cases):
        return [np.nan] * len(cases)
    storms, shares = job.results.table("events/storms.csv").set_index("storm"), []
    for case, sums in cases:
        periods = sums.periods
        scored = periods["shown"].values & (periods["n"].values + periods["n_pairs"].values > 0)
        if case.storm_type is None:
            shares.append(np.nan)
        else:
            start, end = storms.loc[case.name, ["start_utc", "end_utc"]]
            shares.append(
                share_covered(start, end, periods["time"].values[scored], verification.periods)
            )
    return shares


def _write_pairs(job: Job, verification: Verification, experiments: dict[str, Experiment]) -> None:
    """A few cases at a time, since all their pairs may not fit in memory."""
    name, waiting = f"{verification.folder}/gauge_pairs.csv", []
    if verification.network is None:
        job.write_table(name, pd.DataFrame(columns=_PAIRS))
        return
    cases = [(experiment, case) for experiment, own in experiments.items() for case, _ in own.cases]
    paths = [job.own_path(fields_name(verification, each, case.name)) for each, case in cases]
    stored = job.map(read_pairs, paths, notice("Scores"))
    for (experiment, case), pairs in zip(cases, stored, strict=True):
        own = experiments[experiment]
        pooled_ends = own.once["time"].values[own.once["case"].values == case.name]
        pooled = np.isin(pairs["period_end_utc"], pooled_ends)
        waiting.append(pairs.assign(experiment=experiment, case=case.name, pooled=pooled))
        if case is own.cases[-1][0] or sum(map(len, waiting)) > _PAIRS_AT_ONCE:
            job.append_table(name, _rounded(pd.concat(waiting, ignore_index=True)[_PAIRS]))
            waiting = []


def _write_lists(job: Job, done: list[tuple[Verification, Tables]]) -> Tables:
    """The tables that say what the folders and their columns hold."""
    facts = ["folder", "observation", "kind", "subject", "cell_km", "crs"]
    folders = pd.DataFrame(
        [[getattr(each, name) for name in facts] for each, _ in done], columns=facts
    )
    scores, intervals = verify.score_table(), done[0][1]["intervals"]
    lists = {
        "observations": folders,
        "score_table": scores[scores["score"].isin(intervals["score"])],
    }
    if len(done) > 1:
        ranked = [
            t["experiments"].assign(observation=v.observation, subject=v.subject) for v, t in done
        ]
        lists["by_observation"] = campaign_tables.in_order(
            pd.concat(ranked), ["observation", "subject"]
        )
    for name, table in lists.items():
        job.write_table(f"verify/{name}.csv", table)
    return lists


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    # Adding zero turns -0.0 into 0.0.
    floats = table.select_dtypes(float).items()
    return table.assign(**{n: c.round(8 if n in _UNROUNDED else 4) + 0.0 for n, c in floats})
