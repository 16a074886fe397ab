"""Tables for pages. Each function makes one column, and `table.html` lays them out.

Numbers are written here with a point, and take the language's decimal mark as they become HTML.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from html import escape
from typing import Any

import pandas as pd
from markupsafe import Markup

from pipeline.design.depth_tables import MEASURED
from pipeline.report import shown_study
from pipeline.report.figures import style
from pipeline.report.shown_study import ABSENT, Study, case_page, gauge_page

PAGE_ROWS = 200
"""A longer table shows so many rows at first, and the browser pages through the rest."""

_MOST_CHOICES = 300
_escaped = lru_cache(2**16)(escape)


@dataclass(slots=True)
class Cell:
    text: str
    order: float | None = None
    """What the cell sorts by, where that is not its text."""
    aside: str = ""
    """Small text that follows, such as an interval or a time zone."""
    link: str = ""
    colour: str = ""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[Cell]
    style: str = ""
    is_filter: bool = False

    @property
    def choices(self) -> list[str]:
        """The different texts, in the order in which the column sorts."""
        ordered = sorted(self.cells, key=lambda cell: (cell.order or 0, cell.text))
        return list(dict.fromkeys(cell.text for cell in ordered))

    def localised(self, decimal_mark: str, most: int | None = None) -> list[Cell]:
        cells, mark = self.cells[:most], decimal_mark
        if mark == "." or self.style not in ("number", "equation"):
            return cells
        return [
            Cell(
                c.text.replace(".", mark),
                c.order,
                c.aside.replace(", ", "; ").replace(".", mark),
                c.link,
                c.colour,
            )
            for c in cells
        ]

    def html(self, decimal_mark: str, *, is_sorted: bool) -> list[str]:
        """The cells of the first page. Those of a design table, which is not sorted, are bare."""
        cells = self.localised(decimal_mark, PAGE_ROWS)
        write = formula if self.style == "equation" else _escaped
        if not is_sorted:
            return [f"<td>{_inside(cell, write)}</td>" for cell in cells]
        start = f'<td class="{self.style}"' if self.style else "<td"
        return [
            f"{start}>{_inside(cell, write)}</td>"
            if cell.order is None
            else f'{start} data-order="{cell.order:.10g}">{_inside(cell, write)}</td>'
            for cell in cells
        ]

    def as_filter(self) -> "Column":
        return replace(self, is_filter=1 < len({cell.text for cell in self.cells}) <= _MOST_CHOICES)


class Table:
    """Columns in which no cell has a value are left out. `source` names the stored result."""

    def __init__(self, *columns: Column, source: str = "", notes: Iterable[str] = ()) -> None:
        self.columns = [
            column
            for column in columns
            if column.cells
            and (
                column.cells[0].text != ABSENT or any(cell.text != ABSENT for cell in column.cells)
            )
        ]
        self.rows = list(zip(*(column.cells for column in self.columns), strict=True))
        self.source = source
        self.notes = list(notes)

    def __len__(self) -> int:
        return len(self.rows)

    def split(self, keys: Iterable[Any]) -> dict[Any, "Table"]:
        """A table for each key, of the rows that have it."""
        rows: dict[Any, list[tuple[Cell, ...]]] = {}
        for key, row in zip(keys, self.rows, strict=True):
            rows.setdefault(key, []).append(row)
        return {key: self._of(own) for key, own in rows.items()}

    def _of(self, rows: list[tuple[Cell, ...]]) -> "Table":
        parts = zip(self.columns, map(list, zip(*rows, strict=True)), strict=True)
        columns = (
            Column(
                whole.heading,
                cells,
                whole.style,
                whole.is_filter and len({c.text for c in cells}) > 1,
            )
            for whole, cells in parts
        )
        return Table(*columns, source=self.source, notes=self.notes)

    def body(self, decimal_mark: str, *, is_sorted: bool) -> Markup:
        """The first rows as HTML. A template would take ten times as long over a large network."""
        columns = [column.html(decimal_mark, is_sorted=is_sorted) for column in self.columns]
        return Markup("\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)))

    def data(self, decimal_mark: str) -> list[tuple]:
        """All the rows of a long table, for tables.js."""
        columns = (map(_as_data, column.localised(decimal_mark)) for column in self.columns)
        return list(zip(*columns, strict=True))


def _as_data(cell: Cell) -> tuple:
    is_plain = not (cell.aside or cell.link or cell.colour)
    return (cell.text, cell.order, *(() if is_plain else (cell.aside, cell.link, cell.colour)))


def _inside(cell: Cell, write: Callable[[str], str]) -> str:
    text = write(cell.text)
    if cell.link:
        text = f'<a href="{_escaped(cell.link)}">{text}</a>'
    if cell.colour:
        text = f'<span class="swatch" style="background:{_escaped(cell.colour)}"></span>{text}'
    return f"{text} <small>{_escaped(cell.aside)}</small>" if cell.aside else text


def formula(text: str) -> Markup:
    """Exponents are raised. The caret stays, unseen, so that a copy of the text is still right."""
    return Markup(re.sub(r"\^(\S*)", r"<sup><i>^</i>\1</sup>", escape(text)))


def texts(heading: str, values: Iterable[Any], *, style: str = "") -> Column:
    shown = (ABSENT if pd.isna(value) or value == "" else str(value) for value in values)
    return Column(heading, [Cell(text) for text in shown], style)


def numbers(heading: str, values: Iterable[float], decimals: int = 1) -> Column:
    plain = values.tolist() if isinstance(values, pd.Series) else values
    return Column(heading, [number_cell(value, decimals) for value in plain], "number")


def counts(heading: str, values: Iterable[float]) -> Column:
    return numbers(heading, values, 0)


def percentages(heading: str, shares: pd.Series) -> Column:
    return numbers(heading, 100 * shares.astype(float), 0)


def durations(heading: str, minutes: Iterable[float]) -> Column:
    return Column(
        heading,
        [Cell(shown_study.duration(value), value) if value > 0 else _BLANK for value in minutes],
        "number",
    )


def intervals(
    heading: str, values: pd.Series, low: pd.Series, high: pd.Series, decimals: int = 1
) -> Column:
    """Each value, followed by its interval where it has one."""
    cells = [
        replace(number_cell(value, decimals), aside=_interval(lower, upper, decimals))
        for value, lower, upper in zip(values, low, high, strict=True)
    ]
    return Column(heading, cells, "number")


def number_cell(value: float, decimals: int = 1) -> Cell:
    text = shown_study.number(value, decimals)
    return Cell(text, None if text is ABSENT else float(value))


def _interval(low: float, high: float, decimals: int) -> str:
    ends = f"[{shown_study.number(low, decimals)}, {shown_study.number(high, decimals)}]"
    return "" if pd.isna(low) else ends


_BLANK = Cell(ABSENT)


def gauges(study: Study, stations: pd.Series) -> Column:
    names = study.gauge_names
    cells = [
        Cell(names[station], link=gauge_page(station)) if station in names else Cell(station)
        for station in stations
    ]
    return Column(study.say("Gauge"), cells)


def cases(study: Study, heading: str, names: pd.Series) -> Column:
    """Storms or cases. One that was verified links to its page."""
    verified = set(study.cases)
    cells = [Cell(name, link=case_page(name) if name in verified else "") for name in names]
    return Column(heading, cells)


def types(study: Study, names: pd.Series, heading: str = "") -> Column:
    cells = [
        _BLANK if pd.isna(name) else Cell(study.phrase(name), colour=style.TYPE_COLOURS[name])
        for name in names
    ]
    return Column(heading or study.say("Type"), cells)


def zones(study: Study, labels: pd.Series) -> Column:
    names = {zone: f"{zone}: {name}" for zone, name in study.zone_names.items()}
    cells = [
        _BLANK
        if pd.isna(zone)
        else Cell(names.get(zone, f"{zone:g}"), zone, colour=style.zone_colour(int(zone)))
        for zone in labels
    ]
    return Column(study.say("Zone"), cells)


def times(study: Study, heading: str, times_utc: pd.Series) -> Column:
    """Local times, each with its offset, since summer time changes it."""
    local = pd.DatetimeIndex(times_utc).tz_localize("UTC").tz_convert(study.timezone)
    return Column(heading, [_time_cell(study, time) for time in local.to_pydatetime()])


def return_periods(study: Study, table: pd.DataFrame) -> Column:
    bounded = zip(table["return_period_yr"], table["return_period_is_lower_bound"], strict=True)
    cells = [
        replace(number_cell(years), text=f"> {int(years)}") if is_bound else number_cell(years)
        for years, is_bound in bounded
    ]
    return Column(study.say("Return period, years"), cells, "number")


def usable_time(study: Study, years: pd.Series) -> Column:
    """In days where no record reaches a year."""
    if years.max() < 1:
        return numbers(study.say("Usable days"), years * 365.25)
    return numbers(study.say("Usable years"), years, 2)


def _time_cell(study: Study, time: Any) -> Cell:
    if time is pd.NaT:
        return _BLANK
    offset = shown_study.offset_name(time.utcoffset())
    return Cell(study.say.date_and_time(time), time.timestamp(), offset)


def typical_depths(depths: pd.DataFrame) -> pd.DataFrame:
    """The rows nearest to 1 h and 10 years, among the measured ones if there are any."""
    if depths.empty or (depths := depths.dropna(subset="depth_mm")).empty:
        return depths
    measured = depths[depths["source"].isin(MEASURED)]
    rows = measured if len(measured) else depths
    for column, wanted in {"duration_min": 60, "return_period_yr": 10}.items():
        rows = rows[rows[column] == rows[column].iloc[(rows[column] - wanted).abs().argmin()]]
    return rows
