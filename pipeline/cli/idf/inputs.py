"""Reading the file as a table or else as records, and fitting each gauge in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.config.idf import IdfSettings
from pipeline.errors import InputError
from pipeline.idf.analysis import fit_record
from pipeline.idf.given.fitting import fit_table
from pipeline.idf.given.reading import read_tables
from pipeline.idf.given.table import Table
from pipeline.idf.options import SPELL_METHODS, Options
from pipeline.idf.result import Idf
from pipeline.notices import Notice, notice, some_of
from pipeline.quality import check_records

_READING_FLAGS = ("timezone", "units", "tip_mm", "column", "day_first")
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
    options = Options(**dict(settings))
    # Naming a distribution asks for annual maxima.
    if "distribution" in settings.model_fields_set and options.method in SPELL_METHODS:
        if flags["method"]:
            raise InputError(f"{options.method} takes no --distribution", "Pass --method annual")
        options = replace(options, method="annual")
    tables = read_tables(path, options, units=flags["units"], column=flags["column"])
    if not tables:
        return _records(path, options, {name: flags[name] for name in _READING_FLAGS})
    if flags["method"] in SPELL_METHODS:
        cause = f"{flags['method']} needs a record, and this is {_KINDS[tables[0].kind]}"
        raise InputError(cause, "Leave out --method", path)
    return _tables(tables, Options(**dict(settings)))


def _tables(tables: list[Table], options: Options) -> Contents:
    def named(table: Table, said: Notice) -> Notice:
        return said if len(tables) == 1 else notice("{name}: {said}", name=table.station, said=said)

    return Contents(
        [Gauge(_KINDS[t.kind], partial(fit_table, t, options), t.is_intensity) for t in tables],
        [named(table, said) for table in tables for said in table.notes],
        [named(table, said) for table in tables for said in table.warnings],
    )


def _records(path: Path, options: Options, hints: dict[str, Any]) -> Contents:
    from pipeline.gauges import read_gauges

    reading = read_gauges(path, **hints)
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


def _quality_warnings(log: pd.DataFrame) -> list[Notice]:
    return [
        notice(
            "Quality control ({check}, {action}): {count} spans at {stations}; see findings.csv.",
            check=check,
            action=action,
            count=len(rows),
            stations=some_of(list(rows["station"].unique())),
        )
        for (check, action), rows in log.groupby(["check", "action"])
    ]
