"""Reading the file as a table or else as records, and fitting each gauge in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.cli.reading_options import reading_keys
from pipeline.config.idf import IdfSettings
from pipeline.errors import InputError
from pipeline.gauges.record import Record
from pipeline.idf.analysis import fit_record
from pipeline.idf.given import headings
from pipeline.idf.given.fitting import fit_table
from pipeline.idf.given.reading import read_tables
from pipeline.idf.given.table import Table
from pipeline.idf.options import DAY_MIN, SPELL_METHODS, Options
from pipeline.idf.result import Idf
from pipeline.notices import Notice, notice, some_of
from pipeline.quality import check_records

if TYPE_CHECKING:
    from pipeline.gauges import Reading

_AS_TABLE = "give a row per year, under headings such as 'year, 30 min, 1 h, 24 h'"
# A study leaves these out, so that its maps do not mix them with measured depths.
_DRAIN_DURATIONS_MIN = (5, 10, 15, 20, 30)
_KINDS = {
    "maxima": "a table of annual maxima",
    "months": "a year-by-month table of daily maxima",
    "quantiles": "a table of quantiles",
}


@dataclass
class Gauge:
    read_as: str
    fit: Callable[[], Idf]
    is_intensity: bool = False


@dataclass
class Contents:
    gauges: list[Gauge]
    notes: list[Notice]
    warnings: list[Notice]
    failures: list[InputError] = field(default_factory=list)
    findings: pd.DataFrame | None = None
    """Of quality control, where the file is a record."""


def read_input(path: Path, settings: IdfSettings, flags: Mapping[str, Any]) -> Contents:
    options = Options(**dict(settings), extrapolated_min=_DRAIN_DURATIONS_MIN)
    if flags["distribution"] and flags["method"] in SPELL_METHODS:
        raise InputError(f"{options.method} takes no --distribution", "Pass --method annual")
    tables = read_tables(path, options, units=flags["units"], column=flags["column"])
    if not tables:
        if flags["distribution"] and not flags["method"]:
            options = replace(options, method="annual")
        return _records(path, options, reading_keys(flags))
    if flags["method"] in SPELL_METHODS:
        cause = f"{flags['method']} needs a record, and this is {_KINDS[tables[0].kind]}"
        raise InputError(cause, "Leave out --method", path)
    if flags["other_keys"] or flags["tip_mm"]:
        cause = f"--set and --tip-mm are for records, and this is {_KINDS[tables[0].kind]}"
        raise InputError(cause, "Leave them out", path)
    return _tables(tables, options)


def _tables(tables: list[Table], options: Options) -> Contents:
    def named(table: Table, said: Notice) -> Notice:
        return said if len(tables) == 1 else notice("{name}: {said}", name=table.station, said=said)

    return Contents(
        [Gauge(_KINDS[t.kind], partial(fit_table, t, options), t.is_intensity) for t in tables],
        [named(table, said) for table in tables for said in table.notes],
        [named(table, said) for table in tables for said in table.warnings],
    )


def _records(path: Path, options: Options, hints: dict[str, Any]) -> Contents:
    reading = _read_records(path, hints)
    records, log = check_records(reading.records.values())
    options = replace(options, timezone=hints["timezone"] or "UTC")
    gauges = [
        Gauge(
            f"a record of {record.observed_years:.1f} observed years at {record.step_min} min",
            partial(fit_record, record, options),
        )
        for record in records
    ]
    warnings = [*reading.warnings, *_quality_warnings(log)]
    return Contents(gauges, reading.notes, warnings, reading.failures, log)


def _read_records(path: Path, hints: dict[str, Any]) -> "Reading":
    from pipeline.gauges import read_gauges

    try:
        reading = read_gauges(path, **hints)
    except InputError as error:
        if "time_columns" not in error.remedy:
            raise
        remedy = f"{error.remedy.rstrip('.')} (through --set). Or, if these are maxima: {_AS_TABLE}"
        raise InputError(error.cause, remedy, error.path, error.line) from None
    if _are_durations(list(reading.records.values())):
        cause = "the columns are durations, but the rows are storms and not years"
        raise InputError(
            cause, f"Keep each year's largest value of each duration: {_AS_TABLE}", path
        )
    return reading


def _are_durations(records: list[Record]) -> bool:
    """A list of storms, with their depths by duration, looks like several daily gauges."""
    names = [record.station for record in records if record.step_min >= DAY_MIN]
    minutes = [headings.stated_minutes(name) or headings.bare_number(name) for name in names]
    return len(names) > 2 and all(m and m % 5 == 0 and m <= 7 * DAY_MIN for m in minutes)


def _quality_warnings(log: pd.DataFrame) -> list[Notice]:
    return [
        notice(
            "Quality control {action} data at {stations} ({check}: {count} in findings.csv).",
            check=check,
            action=action.replace("flagged", "flagged but kept"),
            count=len(rows),
            stations=some_of(list(rows["station"].unique())),
        )
        for (check, action), rows in log.groupby(["check", "action"])
    ]
