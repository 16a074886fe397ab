"""The quality stage: the records and maxima that later stages use, and the log of findings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record
from pipeline.quality import Rules, check_maxima, context, maxima_warnings
from pipeline.quality.completeness import Months, completeness_table, monthly_completeness
from pipeline.quality.control import Checked, check_network
from pipeline.quality.findings import kept_spikes, log_of, log_rows, merged_log
from pipeline.quality.neighbours import Neighbour
from pipeline.quality.overrules import EVERY_STATION, Overrule, read_overrules
from pipeline.quality.value_checks import SCALE_JUMP
from pipeline.workflow.config.quality_settings import Check
from pipeline.workflow.job import CannotRun, Job
from pipeline.workflow.stored_tables import StoredRecords, write_records
from tamia_messages import InputError, notice, some_of

_RECORDS, _MAXIMA = "records/records.parquet", "records/maxima.csv"
_IN_MEMORY_BYTES, _SHORT_RECORD_BYTES = 2**25, 2**14
"""A file of up to this size, or this much a gauge, is read once. It takes about ten times as much.

In any other, a neighbour's record is read each time that it is asked for.
"""


def run(job: Job) -> None:
    if not job.results.has(_RECORDS) and not job.results.has(_MAXIMA):
        raise CannotRun(notice("There is no record to check."))
    stations = job.results.table("records/stations.csv")
    numbered = _overrules(job, stations)
    overrules, logs = [rule for _, rule in numbered], []
    _say_what_is_off(job)
    if job.results.has(_RECORDS):
        path = job.results.path(_RECORDS)
        with StoredRecords(path) as stored:
            most_bytes = max(_IN_MEMORY_BYTES, _SHORT_RECORD_BYTES * len(stored))
            records = list(stored) if path.stat().st_size <= most_bytes else stored
            if len(records):
                logs.append(_check_records(job, records, stations, overrules))
            else:
                write_records(job.path("quality/records.parquet"), [])
    if job.results.has(_MAXIMA):
        logs.append(_check_maxima(job, stations, overrules))
    if numbered and logs:
        _report_overrules(job, numbered, pd.concat(logs))


def _check_records(
    job: Job, records: Sequence[Record], stations: pd.DataFrame, overrules: list[Overrule]
) -> pd.DataFrame:
    tally = _Tally(job.results.facts("records").get("local_timezone") or "UTC")
    mapper = partial(job.map, total=len(records))
    checked = check_network(records, stations, _rules(job), overrules, mapper)
    write_records(job.path("quality/records.parquet"), tally.passing(checked))
    log = merged_log(log_of(tally.findings), job.results.table("records/findings.csv"))
    gauges = _write_tables(job, tally, log)
    job.write_table("quality/context.csv", _context(log, records, tally.neighbours))
    _summarise(job, log, gauges)
    return log


def _check_maxima(job: Job, stations: pd.DataFrame, overrules: list[Overrule]) -> pd.DataFrame:
    maxima = job.results.table(_MAXIMA)
    kept, log = check_maxima(maxima, stations, rules=_rules(job), overrules=overrules)
    job.write_table("quality/maxima.csv", kept.drop(columns=["file", "line"], errors="ignore"))
    job.write_table("quality/maxima_findings.csv", log)
    job.found(
        notice(
            "Annual maxima: {count}. Removed: {removed}. Suspect but kept: {suspect}.",
            count=len(maxima),
            removed=len(maxima) - len(kept),
            suspect=kept["suspect"].sum(),
        )
    )
    for said in maxima_warnings(log):
        job.warn(said)
    return log


def _rules(job: Job) -> Rules:
    settings = job.config.quality
    skip = settings.skip if settings.enabled else get_args(Check)
    return Rules(**settings.model_dump(exclude={"enabled", "overrules", "skip"}), skip=skip)


@dataclass
class _Tally:
    """The little that is remembered of each gauge while its record passes to the disk."""

    timezone: str
    findings: list[tuple] = field(default_factory=list)
    months: list[Months] = field(default_factory=list)
    gauges: list[dict[str, object]] = field(default_factory=list)
    neighbours: dict[str, list[tuple[int, float]]] = field(default_factory=dict)

    def passing(self, checked: Iterable[Checked]) -> Iterator[Record]:
        for gauge in checked:
            read, kept = gauge.read, gauge.kept
            self.findings += log_rows(read, gauge.findings)
            self.months.append(monthly_completeness(read, kept, self.timezone))
            self.neighbours[read.station] = gauge.neighbours
            self.gauges.append(
                {
                    "station": read.station,
                    "read_mm": round(read.total_mm, 2),
                    "removed_mm": abs(round(read.total_mm - kept.total_mm, 2)),
                    "read_years": round(read.observed_years, 4),
                    "kept_years": round(kept.observed_years, 4),
                    "n_neighbours": len(gauge.neighbours),
                }
            )
            yield kept


def _write_tables(job: Job, tally: _Tally, log: pd.DataFrame) -> pd.DataFrame:
    gauges = pd.DataFrame(tally.gauges)
    gauges["n_findings"] = (
        log["station"].value_counts().reindex(gauges["station"], fill_value=0).array
    )
    job.write_table("quality/findings.csv", log)
    job.write_table("quality/gauges.csv", gauges)
    for name in ("year", "month"):
        table = completeness_table(tally.months, by_month=name == "month")
        job.write_table(f"quality/completeness_by_{name}.csv", table)
    return gauges


def _context(
    log: pd.DataFrame, records: Sequence[Record], nearest: dict[str, list[tuple[int, float]]]
) -> pd.DataFrame:
    place = {station: index for index, station in enumerate(nearest)}
    known = log[log["station"].isin(place)].dropna(subset=["start_utc", "end_utc"])
    chosen, parts = context.gravest(known), {}
    # Gauge by gauge, so that each record is read once.
    for row in chosen.sort_values("station").itertuples():
        near = nearest[row.station][: context.MOST_NEIGHBOURS]
        neighbours = [Neighbour(records[index], km) for index, km in near]
        rain = context.rain_around(
            records[place[row.station]], neighbours, row.start_utc, row.end_utc
        )
        parts[row.finding] = {"finding": np.full(len(rain["station"]), row.finding), **rain}
    if not parts:
        return pd.DataFrame(columns=context.COLUMNS)
    ordered = [parts[number] for number in chosen["finding"]]
    return pd.DataFrame(
        {name: np.concatenate([part[name] for part in ordered]) for name in context.COLUMNS}
    )


# The overrule file.


def _overrules(job: Job, stations: pd.DataFrame) -> list[tuple[int, Overrule]]:
    name = job.config.quality.overrules
    if name is None:
        return []
    path = job.config.folder / Path(name).expanduser()
    _refuse_if_read_as_rain(job, path)
    return read_overrules(path, set(stations["station"]))


def _refuse_if_read_as_rain(job: Job, path: Path) -> None:
    """Rows copied from the log have a station, a time and a depth, as a gauge file has."""
    if not job.results.has("records/files.csv"):
        return
    names = set(job.results.table("records/files.csv")["file"])
    if any((job.config.folder / name).resolve() == path.resolve() for name in names):
        cause = notice(
            "the overrule file also matches `files` under [gauges], and was read as rain"
        )
        raise InputError(cause, notice("Move it to another folder, or narrow `files`"), path)


# What the user is told.

LARGE_SHARE = 0.05
"""Of a gauge's observed time. Removing more than this earns a warning."""


def _say_what_is_off(job: Job) -> None:
    settings = job.config.quality
    if not settings.enabled:
        job.warn(notice("Quality control is turned off: impossible values stay in the records."))
    elif settings.skip:
        job.note(notice("These checks are turned off: {checks}.", checks=", ".join(settings.skip)))


def _summarise(job: Job, log: pd.DataFrame, gauges: pd.DataFrame) -> None:
    settings, total = job.config.quality, gauges.sum(numeric_only=True)
    job.found(
        notice(
            "Findings: {count}. Removed: {rain:.2f} % of the rain and {time:.2f} % of the time.",
            count=len(log),
            rain=100 * total["removed_mm"] / (total["read_mm"] or 1),
            time=100 * (total["read_years"] - total["kept_years"]) / (total["read_years"] or 1),
        )
    )
    _warn_of_removals(job, log, gauges)
    _warn_of_flags(job, log)
    if settings.enabled and (alone := _names(gauges[gauges["n_neighbours"] == 0])):
        job.note(
            notice(
                "With no neighbour within {km:g} km, false zeros, units and clocks are not "
                "checked at {stations}.",
                km=settings.neighbour_radius_km,
                stations=alone,
            )
        )


def _report_overrules(job: Job, overrules: list[tuple[int, Overrule]], log: pd.DataFrame) -> None:
    """Name the overrules that did nothing, since their author believes that they did."""
    idle: list[str] = []
    unrestored: list[str] = []
    for line, rule in overrules:
        start, end = rule.span_utc
        rows = log[(log["start_utc"] < end) & (log["end_utc"] > start)]
        rows = rows if rule.station == EVERY_STATION else rows[rows["station"] == rule.station]
        acted = rows["check"] == "user" if rule.action == "remove" else rows["action"] == "kept"
        if (acted & rows["overruled"]).any():
            continue
        as_read = rows["measure"].isna() & ~rows["overruled"] & (rows["action"] == "removed")
        (unrestored if as_read.any() else idle).append(str(line))
    if idle:
        said = notice(
            "These lines of the overrule file match no finding or record, and did nothing: "
            "{lines}. Check the station, and that the times are in UTC.",
            lines=some_of(idle),
        )
        job.warn(said)
    if unrestored:
        said = notice(
            "These lines of the overrule file keep what could not be read as rain: {lines}. "
            "Correct the gauge file, or the settings under [gauges].",
            lines=some_of(unrestored),
        )
        job.warn(said)


def _warn_of_removals(job: Job, log: pd.DataFrame, gauges: pd.DataFrame) -> None:
    """No large value goes in silence."""
    checked = log[log["measure"].notna() & ~log["check"].isin(["false_zeros", "silence"])]
    if stations := _names(checked[checked["action"].isin(["removed", "restricted"])]):
        said = notice(
            "Large values were removed, or kept out of short durations, at {stations}. "
            "See quality/findings.csv, and overrule any that are real.",
            stations=stations,
        )
        job.warn(said)
    if stations := _names(gauges[gauges["kept_years"] < (1 - LARGE_SHARE) * gauges["read_years"]]):
        said = notice(
            "Quality control made over {percent:g} % of the record missing at {stations}.",
            percent=100 * LARGE_SHARE,
            stations=stations,
        )
        job.warn(said)


def _warn_of_flags(job: Job, log: pd.DataFrame) -> None:
    """Flagged faults stay in the results, so those that can bend them are named."""
    for said in kept_spikes(log):
        job.warn(said)
    flagged = log[log["action"] == "flagged"]
    gross = (flagged["check"] == "ratio") & ~flagged["measure"].between(0.2, 5)
    # Such a jump is a wrong scale in all but its totals, which a dry month can hide.
    gross |= (flagged["check"] == "tip_size") & (flagged["measure"] >= SCALE_JUMP)
    grave = flagged["check"].isin(["wrong_scale", "unshared", "clock_shift", "long_dry"]) | gross
    if stations := _names(flagged[grave]):
        said = notice(
            "Suspect data ({checks}) was flagged but kept at {stations}. "
            "See quality/findings.csv, and remove what is wrong.",
            checks=", ".join(sorted(set(flagged["check"][grave]))),
            stations=stations,
        )
        job.warn(said)


def _names(rows: pd.DataFrame) -> str:
    return some_of(sorted(set(rows["station"])))
