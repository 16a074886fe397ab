"""What is to be verified, and against which gauges."""

from collections import Counter
from itertools import combinations

import pandas as pd
import xarray as xr

from pipeline.campaign.cases import Case, Times, cases_of, separate_windows
from pipeline.campaign.gauge_totals import gauge_totals
from pipeline.campaign.network import Network
from pipeline.config.wrf import ExperimentSettings
from pipeline.errors import InputError
from pipeline.notices import Notice, notice, some_of
from pipeline.stages.job import CannotRun, Job
from pipeline.stages.verify.reading_notes import report_error, report_notes
from verify.field import GaugeField
from verify.refusals import TooFewGauges
from verify.wrf import Periods, Reading, Run, find_runs

_HARMLESS_PART = 1 / 12  # Of a period: a quarter of an hour in three.
_LONE_SPACING_KM = 4.0  # One gauge gives no field, but the model is still stored on 1 km cells.


def read_network(job: Job) -> Network:
    settings, stations = job.config.verify, _stations(job)
    network = Network(
        stations=stations,
        zoned=_zoned(job),
        field=_field(job, stations),
        periods=Periods(**settings.periods()),
        regridding=settings.regridding,
        latest_first=settings.overlap == "latest",
        thresholds_mm=sorted(set(map(float, settings.thresholds_mm))),
        scales_km=settings.scales_km,
    )
    job.store_facts(**network.facts)
    if len(stations) > 1:
        job.note(_in_words(network.field))
    return network


def _in_words(field: GaugeField) -> Notice:
    return notice(
        "The gauge field has cells of {cell_km:.3g} km and radii of {radii} km, and covers "
        "{coverage_km:.3g} km around each gauge.",
        cell_km=field.grid.cell_km,
        radii=", ".join(f"{km:.3g}" for km in field.radii_km),
        coverage_km=field.coverage_km,
    )


def _stations(job: Job) -> pd.DataFrame:
    """The gauges that can give a period's total."""
    if not job.results.has("quality/records.parquet"):
        raise CannotRun(notice("There are no gauge records to verify against."))
    stations = job.results.table("records/stations.csv")
    slow = stations["step_min"] > 60 * job.config.verify.period_hours
    if slow.any():
        said = notice(
            "These gauges are read less often than every {hours} h and take no part: {stations}.",
            hours=job.config.verify.period_hours,
            stations=some_of(stations["station"][slow].tolist()),
        )
        job.note(said)
    columns = ["station", "lat", "lon", "easting_m", "northing_m"]
    return stations.loc[~slow, columns].reset_index(drop=True)


def _zoned(job: Job) -> pd.DataFrame:
    if not job.results.has("zones/zones.csv"):
        return pd.DataFrame({"zone": []})
    zones = job.results.table("zones/zones.csv")[["station", "zone"]]
    stations = job.results.table("records/stations.csv")
    return stations.merge(zones, on="station")[["easting_m", "northing_m", "zone"]]


def _field(job: Job, stations: pd.DataFrame) -> GaugeField:
    settings, crs = job.config.field, job.results.facts("records")["crs"]
    try:
        return GaugeField(
            stations["easting_m"],
            stations["northing_m"],
            crs=crs,
            spacing_km=_LONE_SPACING_KM if len(stations) == 1 else None,
            **settings.model_dump(),
        )
    except TooFewGauges:
        said = notice(
            "A gauge field needs gauges at two places or more that are read at least every "
            "{hours} h (period_hours under [verify]).",
            hours=job.config.verify.period_hours,
        )
        raise CannotRun(said) from None


def read_gauge_totals(job: Job, network: Network, ends: Times) -> xr.DataArray:
    """The gauges' depths by (time, station), with a word on readings that straddle two periods."""
    settings, stations = job.config.verify, network.stations["station"].tolist()
    period_min, share = 60 * settings.period_hours, settings.max_missing_share
    totals = gauge_totals(
        job.results.records(), stations, ends, period_min, max_missing_share=share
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
    return totals.depth_mm


def find_cases(job: Job, network: Network) -> list[Case]:
    """The cases of every experiment, from the files' headers alone."""
    windows, cases = _windows(job), []
    runs = {name: _runs(job, name, job.config.wrf[name]) for name in sorted(job.config.wrf)}
    for experiment in runs:
        found, notes = cases_of(experiment, runs[experiment], network.periods, windows)
        report_notes(job, experiment, notes)
        _warn_of_twins(job, experiment, runs[experiment])
        cases += found
    _warn_of_nests(job, runs)
    return cases


def _windows(job: Job) -> pd.DataFrame | None:
    if job.config.verify.cases == "runs" or not job.results.has("events/storms.csv"):
        return None
    storms = job.results.table("events/storms.csv")
    timezone = job.results.facts("records")["local_timezone"]
    return separate_windows(storms, timezone) if len(storms) else None


def _runs(job: Job, experiment: str, settings: ExperimentSettings) -> list[Run]:
    paths = settings.input_files(job.config.folder)
    if not paths:
        cause = f"no file matches {settings.files}, the files of the experiment {experiment}"
        remedy = "Give a glob, such as wrf/**/wrfout_d02_*, from the configuration's folder"
        job.failed(InputError(cause, remedy))
        return []
    scan = find_runs(paths, reading=Reading(**settings.reading())).one_domain(settings.domain)
    for error in scan.refused:
        report_error(job, error)
    report_notes(job, experiment, scan.notes)
    return list(scan.runs)


def _warn_of_twins(job: Job, experiment: str, runs: list[Run]) -> None:
    starts = Counter(run.start for run in runs)
    twins = [run.id for run in runs if starts[run.start] > 1]
    if twins:
        said = notice(
            "Runs of {experiment} start at the same time, and only the first of them counts: "
            "{runs}. Give each set-up a [wrf.NAME] table of its own.",
            experiment=experiment,
            runs=some_of(twins),
        )
        job.warn(said)


def _warn_of_nests(job: Job, runs: dict[str, list[Run]]) -> None:
    domains = {
        name: {(run.start, run.files[0].parent): run.domain for run in found}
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
