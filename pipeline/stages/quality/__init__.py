"""Quality control: the records that later stages use, and the log of what was found."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import get_args

import pandas as pd

from pipeline.config.quality import Check
from pipeline.gauges.record import Record
from pipeline.notices import notice
from pipeline.quality import context
from pipeline.quality.checks import Rules
from pipeline.quality.completeness import monthly_completeness, shares_by
from pipeline.quality.log import log_of, log_rows, merged_log
from pipeline.quality.neighbours import Neighbour
from pipeline.quality.network import Checked, check_network
from pipeline.stages.job import CannotRun, Job
from pipeline.stages.quality.settings import overrules_of, refuse_unknown_stations
from pipeline.stages.quality.summary import report_overrules, summarise
from pipeline.store.records import StoredRecords, write_records


def run(job: Job) -> None:
    if not job.results.has("records/records.parquet"):
        raise CannotRun(notice("There is no record to check."))
    with StoredRecords(job.results.path("records/records.parquet")) as records:
        _control(job, records, job.results.table("records/stations.csv"))


def _control(job: Job, records: Sequence[Record], stations: pd.DataFrame) -> None:
    refuse_unknown_stations(job.config.quality, stations)
    overrules = overrules_of(job, stations)
    tally = _Tally(job.results.facts("records").get("local_timezone") or "UTC")
    checked = check_network(
        records,
        stations,
        _rules(job),
        [rule for _, rule in overrules],
        lambda task, items: job.map(task, items, "Checking gauges", len(stations)),
    )
    write_records(job.path("quality/records.parquet"), tally.passing(checked))
    log = merged_log(log_of(tally.findings), job.results.table("records/findings.csv"))
    gauges = _write_tables(job, tally, log)
    job.write_table("quality/context.csv", _context(log, records, tally.neighbours))
    summarise(job, log, gauges)
    report_overrules(job, overrules, log)


def _rules(job: Job) -> Rules:
    settings = job.config.quality
    skip = settings.skip if settings.enabled else get_args(Check)
    return Rules(**settings.model_dump(exclude={"enabled", "overrules", "skip"}), skip=skip)


@dataclass
class _Tally:
    """The little that is remembered of each gauge while its record passes to the disk."""

    timezone: str
    findings: list[tuple] = field(default_factory=list)
    months: list[pd.DataFrame] = field(default_factory=list)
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
    gauges, months = pd.DataFrame(tally.gauges), pd.concat(tally.months)
    gauges["n_findings"] = (
        log["station"].value_counts().reindex(gauges["station"], fill_value=0).array
    )
    job.write_table("quality/findings.csv", log)
    job.write_table("quality/gauges.csv", gauges)
    for name, keys in {"year": ["year"], "month": ["year", "month"]}.items():
        job.write_table(
            f"quality/completeness_by_{name}.csv", shares_by(months, ["station", *keys])
        )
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
        parts[row.finding] = rain.assign(finding=row.finding)
    if not parts:
        return pd.DataFrame(columns=context.COLUMNS)
    return pd.concat([parts[number] for number in chosen["finding"]])[context.COLUMNS]
