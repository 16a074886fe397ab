"""Tables of design rain: a row for each duration and a column for each return period."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.report import formats
from pipeline.report.study import Study
from pipeline.report.tables import Cell, Column, Table, durations, number_cell

_BEYOND_RECORD, _NOT_MEASURED = "*", "†"
_DERIVED = ("ratio", "extrapolated", "zone ratio")


def depth_table(study: Study, depths: pd.DataFrame, source: str, value: str = "depth_mm") -> Table:
    """`depths` holds one place's rows, in the columns of idf/depths.csv."""
    if depths.empty:
        return Table()
    minutes = sorted(depths["duration_min"].unique())
    by_period = [
        Column(study.say("{years:g} years", years=years), _cells(rows, minutes, value), "number")
        for years, rows in depths.groupby("return_period_yr")
    ]
    notes = _footnotes(study, "".join(cell.text for column in by_period for cell in column.cells))
    return Table(durations(study.say("Duration"), minutes), *by_period, source=source, notes=notes)


def typical_depths(depths: pd.DataFrame) -> pd.DataFrame:
    """The rows nearest to 1 h and 10 years, among the measured ones if there are any."""
    if depths.empty or (depths := depths.dropna(subset="depth_mm")).empty:
        return depths
    measured = depths[~depths["source"].isin(_DERIVED)]
    rows = measured if len(measured) else depths
    for column, wanted in {"duration_min": 60, "return_period_yr": 10}.items():
        rows = rows[rows[column] == rows[column].iloc[(rows[column] - wanted).abs().argmin()]]
    return rows


def _footnotes(study: Study, shown: str) -> list[str]:
    meanings = {
        _BEYOND_RECORD: study.say(
            "The return period is over three times the record, so the value is an extrapolation."
        ),
        _NOT_MEASURED: study.say("Not measured at this duration, but derived from daily readings."),
    }
    return [f"{mark} {meaning}" for mark, meaning in meanings.items() if mark in shown]


def _cells(depths: pd.DataFrame, minutes: list[int], value: str) -> list[Cell]:
    cells = {row["duration_min"]: _cell(row, value) for row in depths.to_dict("records")}
    return [cells.get(each, Cell(formats.ABSENT)) for each in minutes]


def _cell(row: dict[Any, Any], value: str) -> Cell:
    cell = number_cell(row[value])
    marks = _BEYOND_RECORD * bool(row.get("beyond_record"))
    marks += _NOT_MEASURED * (row.get("source") in _DERIVED)
    has_interval = value == "depth_mm" and pd.notna(row.get("lower_mm"))
    interval = f"{row['lower_mm']:.0f}–{row['upper_mm']:.0f}" if has_interval else ""
    return replace(cell, text=cell.text + marks, aside=interval)
