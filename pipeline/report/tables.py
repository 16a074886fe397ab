"""Tables for pages. Each function makes one column, and `table.html` lays them out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pipeline.report import formats


@dataclass(frozen=True)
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

    def as_filter(self) -> "Column":
        return replace(self, is_filter=len(self.choices) > 1)


class Table:
    """Columns in which no cell has a value are left out. `source` names the stored result."""

    def __init__(self, *columns: Column, source: str = "", notes: Iterable[str] = ()) -> None:
        self.columns = [
            column
            for column in columns
            if any(cell.text != formats.ABSENT for cell in column.cells)
        ]
        self.rows = list(zip(*(column.cells for column in self.columns), strict=True))
        self.source = source
        self.notes = list(notes)

    def __len__(self) -> int:
        return len(self.rows)


def texts(heading: str, values: Iterable[Any], *, style: str = "") -> Column:
    shown = (formats.ABSENT if pd.isna(value) or value == "" else str(value) for value in values)
    return Column(heading, [Cell(text) for text in shown], style)


def numbers(heading: str, values: Iterable[float], decimals: int = 1) -> Column:
    return Column(heading, [number_cell(value, decimals) for value in values], "number")


def counts(heading: str, values: Iterable[float]) -> Column:
    return numbers(heading, values, 0)


def percentages(heading: str, shares: pd.Series) -> Column:
    return numbers(heading, 100 * shares.astype(float), 0)


def durations(heading: str, minutes: Iterable[float]) -> Column:
    return Column(heading, [Cell(formats.duration(value), value) for value in minutes], "number")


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
    return Cell(formats.number(value, decimals), None if pd.isna(value) else float(value))


def _interval(low: float, high: float, decimals: int) -> str:
    ends = f"[{formats.number(low, decimals)}, {formats.number(high, decimals)}]"
    return "" if pd.isna(low) else ends
