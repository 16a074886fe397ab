"""A labelled block of cells, and finding it in a sheet."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from pipeline.errors import InputError
from pipeline.gauges.cells import Cells
from pipeline.gauges.numbers import is_number
from pipeline.gauges.words import fold, month_number
from pipeline.idf.given import headings
from pipeline.idf.given.reshaping import (
    MOST_TITLE_ROWS,
    by_station,
    widened,
    with_units_of_time,
    with_years_first,
)
from pipeline.idf.maxima import Floats

Kind = Literal["maxima", "months", "quantiles"]

_MOST_ROWS = 1000
# Larger values could overflow before they are found to be above the world record.
_ABSURD = 1e9
_TRACE = {"t", "tr", "traza", "trazas", "trace"}
_MISSING_CODES = (888.8, 999, 999.9, 999.99, 9999, 9999.9, 99999)


@dataclass(frozen=True)
class Grid:
    """Rows of years or return periods by columns of durations or months, still as text."""

    kind: Kind
    path: Path
    cells: Cells
    caption: str
    """The titles above, and the corner."""
    header: list[str]
    labels: list[str] | None
    """Of the rows. None where the table does not give its years."""
    rows: list[list[str]]
    """Without their label. One may be longer or shorter than the header."""
    lines: list[list[int]]
    unused: tuple[str, ...] = ()
    """The labels of other rows with numbers, such as the means below the table."""

    def values(self, columns: list[int]) -> Floats:
        """The numbers in these columns; NaN for blanks and for words and codes for missing."""
        values = np.array([[self._number(r, c) for c in columns] for r in range(len(self.rows))])
        return np.where(
            (values < 0) | np.isin(values, _MISSING_CODES), np.nan, values.clip(max=_ABSURD)
        )

    def overlong(self) -> list[int]:
        """The rows with numbers beyond the last heading, whose columns cannot be trusted."""
        width = len(self.header)
        return [index for index, row in enumerate(self.rows) if any(map(is_number, row[width:]))]

    def error(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        return InputError(cause, remedy, self.path, None if row is None else self.lines[row][0])

    def _number(self, row: int, column: int) -> float:
        cell = "".join(self.rows[row][column : column + 1]).rstrip("* ")
        try:
            return 0.0 if fold(cell) in _TRACE else self.cells.number(cell)
        except ValueError as error:
            remedy = "Correct the value, or leave the cell blank"
            raise InputError(str(error), remedy, self.path, self.lines[row][column]) from None


def find_grids(sheet: Cells, path: Path) -> list[Grid]:
    """A sheet's table for each gauge; none where it looks like none of ours, as a record does."""
    for parts in (by_station(sheet), [sheet]):
        if grids := [grid for cells in parts if (grid := _find_grid(cells, path))]:
            return grids
    return []


def _find_grid(cells: Cells, path: Path) -> Grid | None:
    cells = widened(with_years_first(_without_margin(cells)), path)
    if len(cells.rows) > _MOST_ROWS:
        return None
    found: list[Grid] = []
    for index, row in enumerate(cells.rows[:MOST_TITLE_ROWS]):
        if any(each.labels and each.lines[0][0] == cells.lines[index] for each in found):
            break
        if grid := _under_header(cells, index, path):
            found.append(grid)
        if _is_data(row):
            break
    # A title can pass for a header, but has fewer headings than the real one below it.
    return max(reversed(found), key=_known_headings, default=None)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    is_year_row = headings.is_calendar_year(filled[0]) and any(map(is_number, filled[1:]))
    return is_year_row or (all(map(is_number, filled)) and len(filled) > 2 and bool(row[0]))


def _known_headings(grid: Grid) -> int:
    kinds = (month_number, headings.stated_minutes, headings.bare_number)
    return sum(any(kind(name) for kind in kinds) for name in grid.header)


def _without_margin(cells: Cells) -> Cells:
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in cells.rows)
    return replace(cells, rows=[row[margin:] for row in cells.rows])


def _under_header(cells: Cells, index: int, path: Path) -> Grid | None:
    header = _header(cells.rows, index)
    body = list(zip(cells.rows[index + 1 :], cells.lines[index + 1 :], strict=True))
    unit_rows = [row for row, _ in body[:1] if not any(map(is_number, row))]
    titles = " ".join(cell for row in [*cells.rows[:index], *unit_rows] for cell in row)
    key = next((i for i, cell in enumerate(header[:4]) if headings.names_rows(cell)), 0)
    kind, turned = _kind(header[key], header[key + 1 :], [row[key:] or [""] for row, _ in body])
    if kind is None:
        return _unlabelled(Grid("maxima", path, cells, titles, header, None, [], []), body)
    grid = Grid(kind, path, cells, f"{titles} {header[key]}", header[key + 1 :], None, [], [])
    return _labelled(grid, [(row[key:], line) for row, line in body if row[key:]], turned)


def _labelled(grid: Grid, body: list[tuple[list[str], int]], turned: bool) -> Grid | None:
    """Take the rows that have a label. Where labels mostly repeat, the sheet is a record."""
    read = _label_reader(grid.kind, [row[0] for row, _ in body], turned)
    others = [row for row, _ in body if read(row[0]) is None and any(map(is_number, row[1:]))]
    body = [(row, line) for row, line in body if read(row[0]) is not None]
    counts = Counter(read(row[0]) for row, _ in body)
    if not body or max(counts.values()) > 2 or len(counts) < len(body) * 0.75:
        return None
    grid = replace(
        grid,
        labels=[row[0] for row, _ in body],
        rows=[row[1:] for row, _ in body],
        lines=[[line] * len(grid.header) for _, line in body],
        unused=tuple(row[0] or "?" for row in others),
    )
    return _turned(grid) if turned else grid


def _label_reader(kind: Kind, labels: list[str], turned: bool) -> Callable[[str], float | None]:
    if turned and kind == "months":
        return month_number
    if turned:
        return lambda label: headings.stated_minutes(label) or headings.number_in(label)
    if kind == "quantiles":
        return lambda label: headings.number_in(label) or None
    # Among calendar years, a small number belongs to something else, such as a table below.
    if _are_calendar_years(labels):
        return lambda label: headings.year_in(label) if headings.is_calendar_year(label) else None
    return headings.year_in


def _are_calendar_years(labels: list[str]) -> bool:
    numbered = [label for label in labels if headings.year_in(label)]
    return sum(map(headings.is_calendar_year, numbered)) > len(numbered) / 2


def _header(rows: list[list[str]], index: int) -> list[str]:
    """The row without its blank end. A corner merged with the cell above takes that one's text."""
    row = with_units_of_time(rows, index)
    header = row[: max(i for i, cell in enumerate(row) if cell) + 1]
    first = next(i for i, cell in enumerate(header) if cell)
    above = rows[index - 1] if index else []
    return [*above, *[""] * first][:first] + header[first:]


def _kind(corner: str, header: list[str], body: list[list[str]]) -> tuple[Kind | None, bool]:
    """What the table holds, and whether its durations or months run down the rows."""
    labels = [row[0] for row in body]
    calendar = _are_calendar_years(labels)
    if calendar and (sum(map(bool, map(month_number, header))) >= 10 or _is_1_to_12(header)):
        return "months", False
    if len(header) >= 3 and sum(map(headings.is_calendar_year, header)) > len(header) * 0.75:
        months = sum(map(bool, map(month_number, labels))) >= 10
        return (
            ("months", True) if months else ("maxima" if _is_timed(corner, labels) else None, True)
        )
    unsaid = headings.names_years(corner) and headings.are_round_periods(labels)
    if (
        (unsaid or headings.names_periods(corner))
        and not headings.unit_of_time(corner)
        and _is_header(header)
    ):
        return "quantiles", False
    if header and _is_timed(corner, labels) and all(map(_may_be_period, header)):
        return "quantiles", True
    by_year = calendar or headings.names_years(corner)
    return "maxima" if by_year and _heads_values(corner, header, body) else None, False


def _heads_values(corner: str, header: list[str], body: list[list[str]]) -> bool:
    """Durations, or else named columns, right above the first year."""
    follows = any(headings.year_in(row[0]) for row in body[:2])
    named = bool(header) and headings.names_years(corner) and not is_number(header[0])
    return follows and not headings.year_in(corner) and (_is_header(header) or named)


def _is_header(row: list[str]) -> bool:
    if any(map(headings.stated_minutes, row)):
        return True
    numbers = [number for cell in row if (number := headings.bare_number(cell))]
    return len(numbers) > len(row) / 2 and all(a < b for a, b in pairwise(numbers))


def _is_1_to_12(header: list[str]) -> bool:
    numbers = [headings.bare_number(cell) for cell in header[:13]]
    return numbers[:12] == list(range(1, 13)) and not any(numbers[12:])


def _is_timed(corner: str, labels: list[str]) -> bool:
    return headings.names_durations(corner) or all(map(headings.stated_minutes, labels[:2] or [""]))


def _may_be_period(label: str) -> bool:
    return headings.is_period(label) or is_number(label)


def _unlabelled(grid: Grid, body: list[tuple[list[str], int]]) -> Grid | None:
    """Maxima with no column of years: every heading is a round duration, every cell a number."""
    minutes = [headings.stated_minutes(cell) or headings.bare_number(cell) for cell in grid.header]
    if len(minutes) < 2 and not headings.stated_minutes(grid.header[0]):
        return None
    if not all(minutes) or not _is_header(grid.header) or any(m % 1 for m in minutes if m):
        return None
    body = [(row, line) for row, line in body if sum(map(is_number, row)) > len(minutes) / 2]
    if len(body) < 3 or len(body) > 200 or any(any(row[len(minutes) :]) for row, _ in body[:1]):
        return None
    lines = [[line] * len(minutes) for _, line in body]
    return replace(grid, rows=[row for row, _ in body], lines=lines)


def _turned(grid: Grid) -> Grid:
    if overlong := grid.overlong():
        raise grid.error("the row has more values than headings", "Correct it", overlong[0])
    is_label = headings.number_in if grid.kind == "quantiles" else headings.year_in
    kept = [column for column, label in enumerate(grid.header) if is_label(label)]
    unused = (*grid.unused, *(label for label in grid.header if label and not is_label(label)))
    rows = [["".join(row[column : column + 1]) for row in grid.rows] for column in kept]
    labels, lines = [grid.header[column] for column in kept], [each[0] for each in grid.lines]
    return replace(
        grid,
        header=grid.labels or [],
        labels=labels,
        rows=rows,
        lines=[lines] * len(rows),
        unused=unused,
    )
