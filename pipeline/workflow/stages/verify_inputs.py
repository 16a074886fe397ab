"""What is to be verified, and against which gauges and analyses."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

import verify
from pipeline.campaign.cases import Case, Times, cases_like, cases_of, separate_windows
from pipeline.campaign.gauge_totals import gauge_totals
from pipeline.campaign.verification import GaugeNetwork, Rarity, Verification
from pipeline.names import safe_name
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stages.stored_idf import load_curves
from tamia_messages import InputError, Notice, notice, some_of
from verify import Analysis, GaugeField, GaugeObservation, Observation, TooFewGauges, TooLarge
from verify.sources import Periods, RainOptions, Run, find_runs

GAUGES = "gauges"
_MOST_OF_A_KIND = 2
_HARMLESS_PART = 1 / 12  # Of a period: a quarter of an hour in three.
_LONE_SPACING_KM = 4.0  # One place gives no field, but the model is still stored on 1 km cells.
_ONE_PLACE_M = 100
_RARE_DURATIONS_H = (1, 3, 6, 12, 24)


@dataclass(frozen=True)
class Work:
    """The cases of one verification, and what they are scored against."""

    verification: Verification
    cases: list[Case]
    observation: Observation
    gauges: GaugeObservation | None


class ReadingNotes:
    """What reading the files showed: all of it in verify/notes.csv, and each kind said briefly."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._seen: set[tuple[str, str]] = set()

    def add(self, experiment: str, notes: Iterable[Notice]) -> None:
        kinds: dict[str, list[Notice]] = defaultdict(list)
        for said in notes:
            if (experiment, str(said)) not in self._seen:
                self._seen.add((experiment, str(said)))
                kinds[said.template].append(said)
        for kind in kinds.values():
            self._report(experiment, kind)

    def _report(self, experiment: str, kind: list[Notice]) -> None:
        job = self._job
        say, level = (job.warn, "warning") if kind[0].is_warning else (job.note, "note")
        table = pd.DataFrame({"experiment": experiment, "level": level, "text": [*map(str, kind)]})
        job.append_table("verify/notes.csv", table)
        merged = _merged(experiment, kind)
        for message in merged[:_MOST_OF_A_KIND]:
            say(message)
        if len(merged) > _MOST_OF_A_KIND:
            say(notice("verify/notes.csv has more on the runs of {name}.", name=experiment))


def _merged(experiment: str, kind: list[Notice]) -> list[Notice]:
    """One sentence for the notes that differ only in their run."""
    alike: dict[str, list[Notice]] = defaultdict(list)
    for said in kind:
        alike[str(said.values | {"run": ""})].append(said)
    merged = []
    for same in alike.values():
        runs = some_of([str(said.values.get("run")) for said in same], most=2)
        named = {"run": f"{experiment}/{runs}"} if "run" in same[0].values else {}
        merged.append(Notice(same[0].template, same[0].values | named))
    return merged


def report_error(job: Job, error: InputError) -> None:
    path = error.path
    if path:
        with suppress(ValueError):  # On Windows, another drive.
            path = Path(os.path.relpath(path, job.config.folder)).as_posix()
    job.failed(InputError(error.cause_said, error.remedy_said, path))


def has_gauges(job: Job) -> bool:
    return job.results.has("records/stations.csv")


def local_timezone(job: Job) -> str:
    return (has_gauges(job) and job.results.facts("records").get("local_timezone")) or "UTC"


# The plan


def find_work(job: Job, notes: ReadingNotes) -> list[Work]:
    """Every verification of the study, the main one first, from the files' headers alone."""
    network, periods = _network(job), Periods(**job.config.verify.periods())
    analyses = _runs(job, job.config.analysis, notes)
    if not job.config.wrf:
        if network is None:
            raise CannotRun(
                notice("There are no runs, and no gauges to check an analysis against.")
            )
        periods = replace(periods, spin_up_hours=0)
        cases = _cases(job, analyses, periods, notes, is_analysis=True)
        return [
            _as_main(
                job, _work(job, GAUGES, "analyses", cases, network, _gauges(job, network, cases))
            )
        ]

    experiments = _runs(job, job.config.wrf, notes)
    cases = _cases(job, experiments, periods, notes)
    _warn_of_shared_starts(job, experiments)
    _warn_of_nests(job, experiments)
    gauges = _gauges(job, network, cases) if network else None
    found = [_work(job, GAUGES, "runs", cases, network, gauges)] if gauges else []
    for name, analysis in _analyses(job, analyses, experiments).items():
        found.append(_work(job, name, "runs", cases, network, gauges, analysis))
    main = _main_of(job, found)
    others = [work for work in found if work is not main]
    if gauges and any(analyses.values()):
        periods = replace(periods, spin_up_hours=0)
        checked = [
            case for n, runs in analyses.items() for case in cases_like(cases, n, runs, periods)
        ]
        others.append(_work(job, GAUGES, "analyses", checked, network, gauges))
    return [_as_main(job, main), *others]


def _work(
    job: Job,
    name: str,
    subject: Literal["runs", "analyses"],
    cases: list[Case],
    network: GaugeNetwork | None,
    gauges: GaugeObservation | None,
    analysis: Analysis | None = None,
) -> Work:
    settings, observation = job.config.verify, analysis or gauges
    assert observation is not None
    periods = Periods(**settings.periods())
    verification = Verification(
        folder=f"verify/against/{safe_name(name)}" if subject == "runs" else "verify/analyses",
        observation=name,
        kind="analysis" if analysis else "gauges",
        subject=subject,
        grid=observation.grid,
        cell_km=observation.cell_km,
        periods=periods if subject == "runs" else replace(periods, spin_up_hours=0),
        regridding=settings.regridding,
        latest_first=settings.overlap == "latest",
        scoring=verify.Scoring(**settings.scoring(observation.cell_km)),
        network=network,
    )
    return Work(verification, cases, observation, gauges)


def _main_of(job: Job, found: list[Work]) -> Work:
    """The observation that was asked for is never replaced by another because it cannot be read."""
    name = job.config.verify.observation
    for work in found:
        if name in (None, work.verification.observation):
            return work
    raise CannotRun(notice("There is no observation that can be read to verify against."))


def _as_main(job: Job, work: Work) -> Work:
    verification, settings = work.verification, job.config.verify
    rarity = _rarity(job, verification.network) if verification.network else None
    whole_domain = settings.whole_domain and verification.subject == "runs"
    main = replace(verification, folder="verify", rarity=rarity, whole_domain=whole_domain)
    return replace(work, verification=main)


# Runs and analyses


def _runs(job: Job, tables: dict[str, Any], notes: ReadingNotes) -> dict[str, list[Run]]:
    """The runs of each [wrf.NAME] or [analysis.NAME]."""
    found: dict[str, list[Run]] = {}
    for name in sorted(tables):
        settings, found[name] = tables[name], []
        if not (paths := settings.input_files(job.config.folder)):
            cause = notice(
                "no file matches {files}, the files of {name}", files=settings.files, name=name
            )
            remedy = notice(
                "Give a glob, such as wrf/**/wrfout_d02_*, from the configuration's folder"
            )
            job.failed(InputError(cause, remedy))
            continue
        mapper = partial(job.map, label=notice("Looking at files"))
        scan = find_runs(paths, reading=RainOptions(**settings.reading()), mapper=mapper)
        scan = scan if tables is job.config.analysis else scan.one_domain(settings.domain)
        for error in scan.refused:
            report_error(job, error)
        notes.add(name, scan.notes)
        found[name] = list(scan.runs)
    return found


def _cases(
    job: Job,
    runs: dict[str, list[Run]],
    periods: Periods,
    notes: ReadingNotes,
    *,
    is_analysis: bool = False,
) -> list[Case]:
    windows, cases = _windows(job), []
    for name in runs:
        found, said = cases_of(name, runs[name], periods, windows, is_analysis=is_analysis)
        notes.add(name, said)
        cases += found
    return cases


def _windows(job: Job) -> pd.DataFrame | None:
    if job.config.verify.cases == "runs" or not job.results.has("events/storms.csv"):
        return None
    storms = job.results.table("events/storms.csv")
    return separate_windows(storms, local_timezone(job)) if len(storms) else None


def _analyses(
    job: Job, analyses: dict[str, list[Run]], experiments: dict[str, list[Run]]
) -> dict[str, Analysis]:
    """Each analysis on the grid where it meets the experiments, in the configuration's order."""
    # The members that start together share a grid.
    models = [run for runs in experiments.values() for run in {r.start: r for r in runs}.values()]
    found = {}
    for name in (name for name in job.config.analysis if analyses[name]):
        try:
            found[name] = Analysis.meeting(analyses[name], models, job.config.verify.period_hours)
        except InputError as error:
            report_error(
                job,
                InputError(
                    error.cause_said, error.remedy_said, error.path or analyses[name][0].files[0]
                ),
            )
            continue
        rows, columns = found[name].grid.shape
        said = notice(
            "The runs meet {analysis} on {rows} by {columns} cells of {km:.3g} km: its own grid, "
            "or a model's where that is coarser.",
            analysis=name,
            rows=rows,
            columns=columns,
            km=found[name].cell_km,
        )
        job.note(said)
    return found


def _warn_of_shared_starts(job: Job, experiments: dict[str, list[Run]]) -> None:
    for experiment, runs in experiments.items():
        starts = Counter((run.start, run.member) for run in runs)
        if alike := [run.id for run in runs if starts[run.start, run.member] > 1]:
            said = notice(
                "Runs of {experiment} start at the same time, and only the first of them counts: "
                "{runs}. Give each set-up a [wrf.NAME] table of its own, or set members if they "
                "are an ensemble.",
                experiment=experiment,
                runs=some_of(alike),
            )
            job.warn(said)


def _warn_of_nests(job: Job, runs: dict[str, list[Run]]) -> None:
    domains = {
        name: {(run.start, run.files[0].parent): run.domain for run in found if run.domain}
        for name, found in runs.items()
    }
    for (first, a), (second, b) in combinations(domains.items(), 2):
        if any(a[simulation] != b[simulation] for simulation in a.keys() & b.keys()):
            said = notice(
                "{first} and {second} are domains of the same simulations. A two-way nest "
                "overwrites its parent's rain, so they are not independent experiments.",
                first=first,
                second=second,
            )
            job.warn(said)


# Gauges


def _network(job: Job) -> GaugeNetwork | None:
    """None where the runs can be scored against an analysis instead."""
    try:
        stations = _stations(job)
        field = _field(job, stations)
    except CannotRun as stop:
        if not (job.config.wrf and job.config.analysis):
            raise
        if has_gauges(job):
            job.warn(stop.reason)
        return None
    for said in field.notes:
        (job.warn if said.is_warning else job.note)(said)
    return GaugeNetwork(stations, field, _zoned(job))


def _stations(job: Job) -> pd.DataFrame:
    """The gauges that can give a period's total."""
    if not job.results.has("quality/records.parquet"):
        raise CannotRun(notice("There are no gauge records to verify against."))
    stations = job.results.table("records/stations.csv").dropna(subset="step_min")
    slow = stations["step_min"] > 60 * job.config.verify.period_hours
    if slow.any():
        said = notice(
            "These gauges are read less often than every {hours} h and take no part: {stations}.",
            hours=job.config.verify.period_hours,
            stations=some_of(stations["station"][slow].tolist()),
        )
        job.note(said)
    columns = ["station", "lat", "lon", "easting_m", "northing_m", "step_min"]
    stations = stations.loc[~slow, columns].reset_index(drop=True)
    stations.attrs["crs"] = job.results.facts("records")["crs"]
    return stations


def _field(job: Job, stations: pd.DataFrame) -> GaugeField:
    places = stations[["easting_m", "northing_m"]]
    is_one_place = np.hypot(*(places.max() - places.min())) <= _ONE_PLACE_M
    spacing_km = _LONE_SPACING_KM if is_one_place else None
    try:
        field = GaugeField(stations, spacing_km=spacing_km, **job.config.field.model_dump())
    except TooFewGauges:
        said = notice(
            "A gauge field needs gauges at two places or more that are read at least every "
            "{hours} h (period_hours under [verify]).",
            hours=job.config.verify.period_hours,
        )
        raise CannotRun(said) from None
    except TooLarge as error:
        remedy = notice("{remedy} (under [field])", remedy=error.remedy_said)
        raise InputError(error.cause_said, remedy) from None
    if not is_one_place:
        said = notice(
            "The gauge field has cells of {cell_km:.3g} km and radii of {radii} km, and covers "
            "{coverage_km:.3g} km around each gauge.",
            cell_km=field.grid.cell_km,
            radii=", ".join(f"{km:.3g}" for km in field.radii_km),
            coverage_km=field.coverage_km,
        )
        job.note(said)
    return field


def _zoned(job: Job) -> pd.DataFrame:
    if not job.results.has("zones/zones.csv"):
        return pd.DataFrame({"zone": []})
    zones = job.results.table("zones/zones.csv")[["station", "zone"]]
    stations = job.results.table("records/stations.csv")
    return stations.merge(zones, on="station")[["easting_m", "northing_m", "zone"]]


def _gauges(job: Job, network: GaugeNetwork, cases: list[Case]) -> GaugeObservation:
    """The gauges in the cases' periods, with a word on readings that straddle two."""
    settings, stations = job.config.verify, network.stations
    ends: Times = np.unique(np.concatenate([np.array([], "M8[s]"), *(case.ends for case in cases)]))
    period_min, share = 60 * settings.period_hours, settings.max_missing_share
    records = job.results.records() if len(ends) else []
    totals = gauge_totals(
        records, stations["station"].tolist(), ends, period_min, max_missing_share=share
    )
    if totals.unfit:
        said = notice(
            "These gauges have readings of up to {minutes} minutes that straddle two periods, so "
            "those periods are missing for them: {stations}. Set period_hours and "
            "period_offset_hours under [verify] to the UTC hours at which they are read.",
            minutes=max(totals.unfit.values()),
            stations=some_of(list(totals.unfit)),
        )
        job.warn(said)
    if totals.shared:
        minutes = max(totals.shared.values())
        said = notice(
            "These gauges have readings of up to {minutes} minutes that straddle two periods, and "
            "each is shared between them in proportion to time: {stations}.",
            minutes=minutes,
            stations=some_of(list(totals.shared)),
        )
        (job.warn if minutes > _HARMLESS_PART * period_min else job.note)(said)
    return GaugeObservation(
        network.field, totals.depth_mm, *stations[["lat", "lon"]].to_numpy(float).T
    )


def _rarity(job: Job, network: GaugeNetwork) -> Rarity | None:
    """The study's own curves, as read, at the durations that are whole numbers of periods."""
    settings = job.config.verify
    by_station = load_curves(job.results, as_read=True) if settings.return_periods_yr else {}
    stations = network.stations[network.stations["station"].isin(by_station)]
    if stations.empty:
        return None
    curves = [by_station[name] for name in stations["station"]]
    hours = sorted({settings.period_hours, *_RARE_DURATIONS_H})
    durations = 60 * np.array([h for h in hours if h % settings.period_hours == 0])
    years = np.unique(np.concatenate([each.return_periods_yr for each in curves]))
    coords = {
        "station": stations.index.to_numpy(),
        "duration_min": durations,
        "return_period_yr": years,
        "step_min": ("station", stations["step_min"].to_numpy(float)),
        "limit_yr": (
            "station",
            [float(each.return_period(each.durations_min[0], np.inf)[0]) for each in curves],
        ),
    }
    depths_mm = xr.DataArray(
        [each.depth_mm(durations[:, None], years) for each in curves], coords, list(coords)[:3]
    )
    return Rarity(depths_mm, settings.nearby_km, settings.areal_reduction)
