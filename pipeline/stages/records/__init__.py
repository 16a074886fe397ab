"""The records stage: gauge files to records, and the stations that have one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from tempfile import SpooledTemporaryFile

import pandas as pd

from pipeline.errors import InputError
from pipeline.gauges.files import Contents, read_file
from pipeline.gauges.log import Log, grouped
from pipeline.gauges.matching import Matcher
from pipeline.gauges.plausibility import check_record
from pipeline.gauges.projection import study_crs, with_metres
from pipeline.gauges.reading import Reading
from pipeline.gauges.record import Record
from pipeline.gauges.stations import Station
from pipeline.gauges.steps.joining import join
from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.stages.records.placing import placed_stations
from pipeline.stages.records.settings import gauge_files, local_timezone, station_table
from pipeline.stages.records.shelf import Shelf, Shelved
from pipeline.stages.records.sorting import by_station
from pipeline.store.records import write_records

_IN_MEMORY_BYTES = 32 * 2**20
_PLACE = ["station", "name", "lat", "lon", "easting_m", "northing_m", "altitude_m"]
_FILE = ["file", "gauge", "station", "matched_by", "understood"]


def run(job: Job) -> None:
    table, timezone = station_table(job), local_timezone(job)
    matcher = Matcher({station.station: station.aliases for station in table.values()})
    files = gauge_files(job, matcher)
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as scratch:
        tally = _Tally(job, Shelf(scratch))
        pieces = tally.shelve(job.map(read_file, files, "Reading gauge files"))
        pieces_of = by_station(job, pieces, table, matcher)
        stations = placed_stations(pieces_of, table, job, timezone, tally.failures)
        write_records(job.path("records/records.parquet"), tally.records(stations, pieces_of))
    _report(job, tally)
    job.store_facts(local_timezone=timezone, crs=_write_stations(job, tally.stations))
    job.write_table("records/findings.csv", pd.concat(tally.findings or [Reading().findings]))
    job.write_table("records/files.csv", _files_table(pieces, tally.logs))


@dataclass
class _Tally:
    """The little that is remembered of each file and gauge while the rain passes to the disk."""

    job: Job
    shelf: Shelf
    failures: list[InputError] = field(default_factory=list)
    findings: list[pd.DataFrame] = field(default_factory=list)
    logs: dict[str, Log] = field(default_factory=dict)
    stations: list[dict[str, object]] = field(default_factory=list)

    def shelve(self, contents: Iterable[Contents]) -> list[Shelved]:
        pieces: list[Shelved] = []
        passed_over: list[str] = []
        for content in contents:
            pieces += map(self.shelf.put, content.pieces)
            self.failures += content.failures
            passed_over += content.passed_over
        if not pieces:
            raise self.failures[0]
        if passed_over:
            names = some_of(passed_over)
            self.job.warn(notice("No rain through time was found in {names}.", names=names))
        return pieces

    def records(
        self, stations: list[Station], pieces_of: dict[str, list[Shelved]]
    ) -> Iterator[Record]:
        for station in stations:
            try:
                part = join(station.station, list(map(self.shelf.take, pieces_of[station.station])))
                check_record(part)
            except InputError as error:
                self.failures.append(error)
                continue
            if part.log.findings:
                self.findings.append(Reading(parts={station.station: part}).findings)
            self.logs[station.station] = replace(part.log, findings=[])
            how = {"step_min": part.record.step_min, "absent": part.absent}
            self.stations.append(vars(station) | how)
            yield part.record


def _report(job: Job, tally: _Tally) -> None:
    if not tally.stations:
        raise tally.failures[-1]
    for failure in tally.failures:
        job.failed(failure)
    for said in grouped({station: log.notes for station, log in tally.logs.items()}):
        job.note(said)
    for said in grouped({station: log.warnings for station, log in tally.logs.items()}):
        job.warn(said)
    job.found(notice("Gauges read: {n}.", n=len(tally.stations)))


def _write_stations(job: Job, rows: list[dict[str, object]]) -> str:
    """Returns the system of the eastings and northings."""
    table = pd.DataFrame(rows)
    crs = study_crs(table["lat"].to_numpy(), table["lon"].to_numpy(), job.config.gauges.crs)
    job.write_table(
        "records/stations.csv", with_metres(table, crs)[[*_PLACE, "step_min", "absent"]]
    )
    return crs


def _files_table(pieces: list[Shelved], logs: dict[str, Log]) -> pd.DataFrame:
    rows = []
    for piece in pieces:
        station, by = piece.match[:2] if piece.match else ("", "")
        # The step of a log of tips is settled only once all of its files are joined.
        topics = (logs[station].understood if station in logs else {}) | piece.understood
        understood = " | ".join(f"{topic}: {said}" for topic, said in topics.items())
        rows.append((piece.origin.file, piece.origin.name, station, by, understood))
    return pd.DataFrame(rows, columns=_FILE)
