"""A table from any file: where its header and its rows are."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from pipeline.gauges.columns import Column
from pipeline.gauges.matching import loosely
from pipeline.gauges.notation import fold, is_missing
from pipeline.gauges.opening import Source
from pipeline.gauges.splitting import Shape, shape_of
from pipeline.gauges.vocabulary import TIME_ROLES, role_of
from tamia_messages import InputError, Notice, notice, some_of

SAMPLE_ROWS = 300
Wanted = Mapping[int, Literal["timestamp", "number", "text"]]


@dataclass(frozen=True)
class Rows:
    """Loaded columns. Each is text, unless it could be had as timestamps or numbers at no cost."""

    column: Callable[[int], Column]
    lines: np.ndarray


@dataclass
class Table:
    source: Source
    headers: list[list[str]]
    """For each column its name, then any other cells above it, such as its unit."""
    sample: list[list[str]]
    """For each column, its first cells."""
    load: Callable[[Wanted], Rows]
    format: str
    sheet: str = ""
    among_sheets: bool = False
    titles: list[str] = field(default_factory=list)
    """The lines above the header, with tabs between their cells."""
    notes: list[str] = field(default_factory=list)
    """The same for the lines below the last row."""
    decimal: str = ""
    """Blank where no number shows it."""
    header_line: int | None = None
    places: dict[int, tuple[float, float, float]] = field(default_factory=dict)
    """Latitude, longitude and altitude of the columns that have their own."""
    cut_by: str | None = None
    """The profile whose fixed widths made its columns."""

    @cached_property
    def names(self) -> list[str]:
        return [header[0] if header else "" for header in self.headers]

    @cached_property
    def roles(self) -> list[str | None]:
        return [role_of(name) if name else None for name in self.names]

    @cached_property
    def shapes(self) -> list[Shape | None]:
        """What most of each column's cells look like; None where the sample is all missing."""
        return [_usual_shape(cells) for cells in self.sample]

    @cached_property
    def by_heading(self) -> dict[str, int]:
        """The first column under each cell of the header, spelt loosely."""
        cells = [(cell, c) for c, header in enumerate(self.headers) for cell in header if cell]
        return dict(reversed({loosely(cell[:200]): c for cell, c in reversed(cells)}.items()))

    def with_role(self, *roles: str) -> list[int]:
        return [index for role in roles for index, own in enumerate(self.roles) if own == role]

    def heading(self, column: int) -> str:
        return " ".join(filter(None, self.headers[column]))

    def label(self, column: int) -> str:
        """How a message names a column."""
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def labels(self, columns: list[int]) -> str:
        return some_of([self.label(column) for column in columns], 12)

    def find(self, wanted: str | int) -> int | None:
        """The column that a user means: by its name, its whole heading, or its number from 1."""
        columns, text = range(len(self.names)), str(wanted)
        for same in (
            lambda c: self.names[c] == wanted,
            lambda c: isinstance(wanted, str) and fold(self.heading(c)) == fold(text),
            lambda c: isinstance(wanted, str) and fold(text) in map(fold, self.headers[c]),
            lambda c: text == str(c + 1),
            lambda c: f"{fold(self.names[c])} ".startswith(f"{fold(text)} "),
        ):
            if len(found := list(filter(same, columns))) == 1:
                return found[0]
        return None

    def require(self, wanted: str | int, key: str) -> int:
        column = self.find(wanted)
        if column is None:
            remedy = notice(
                "Set {key} to one of {columns}",
                key=key,
                columns=self.labels(list(range(len(self.names)))),
            )
            raise self.error(
                notice("no single column is called {wanted}", wanted=repr(wanted)), remedy
            )
        return column

    def error(
        self, cause: str | Notice, remedy: str | Notice, line: int | None = None
    ) -> InputError:
        cause = (
            notice("in the sheet {sheet}, {cause}", sheet=repr(self.sheet), cause=cause)
            if self.sheet
            else cause
        )
        return self.source.error(cause, remedy, int(line) if line else self.header_line)


class NoTable(InputError):
    """A file or sheet with no rain through time in it, such as a page of notes."""


def _usual_shape(cells: list[str]) -> Shape | None:
    shapes = [shape_of(cell) for cell in cells[:: 1 + len(cells) // 40] if not is_missing(cell)]
    shapes = shapes or [shape_of(cell) for cell in cells if not is_missing(cell)][:40]
    return max(sorted(set(shapes)), key=shapes.count) if shapes else None


_HEADER_ROWS = 10


@dataclass(frozen=True)
class Frame:
    """Indices of rows."""

    first_data: int
    header: list[int]
    """The row of names first. Empty where there is no header."""
    data: list[int]


def find_frame(rows: list[list[str]], first_data: int | None = None) -> Frame | None:
    """None if nothing looks like rows of data.

    >>> find_frame([["Desde:", "2020-01-01"], ["fecha", "pp"], ["", "mm"], ["2020-01-01", "0"]])
    Frame(first_data=3, header=[1, 2], data=[3])
    """
    data = _data_rows(rows, first_data or 0)
    if not data:
        return None
    if first_data is None:
        heading = _last_heading(rows, data)
        data = [index for index in data if index > heading] or data
        while 0 <= heading < data[0] - 1 and _is_damaged_row(rows[data[0] - 1], rows[data[0]]):
            data.insert(0, data[0] - 1)
        first_data = data[0]
    width = Counter(_width(rows[index]) for index in data).most_common(1)[0][0]
    return Frame(first_data, _header_rows(rows, first_data, width), data)


def over_their_columns(header: list[list[str]], data: list[list[str]]) -> list[list[str]]:
    """Move names that plainly stand beside their columns, as under R's row names.

    >>> over_their_columns([["time", "rain"]], [["1", "2020-01-31", "0.2"]])
    [['', 'time', 'rain']]
    """
    width = Counter(map(len, data)).most_common(1)[0][0]
    if not header or (names := header[0][: _width(header[0])]) == [] or len(names) == width:
        return header
    named = [index for index, name in enumerate(names) if name]
    if len(named) == width:  # Tabs were doubled to line the names up.
        return [[row[index] for index in named if index < len(row)] for row in header]
    at = _unnamed_column(names, max(data, key=_width)) if len(names) < width else None
    return header if at is None else [[*row[:at], "", *row[at:]] for row in header]


def _unnamed_column(names: list[str], example: list[str]) -> int | None:
    """A row's number before its date, or a clock time that shares the name of its date."""
    shapes = list(map(shape_of, example[:24]))
    roles = [*map(role_of, names[:24]), None]
    if "date" not in shapes or "time" not in roles:
        return None
    date = shapes.index("date")
    if date == roles.index("time") + 1:
        return 0
    shares = shapes[date + 1 : date + 2] == ["clock"] and not TIME_ROLES & {*roles[date + 1 :]}
    return date + 1 if shares and date + 1 < len(names) and names[date + 1] else None


def _width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _data_rows(rows: list[list[str]], start: int) -> list[int]:
    """The rows that have a value of the usual shape in the usual first column of values."""
    rest = [(i, row) for i, row in enumerate(rows) if i >= start and not _is_title(row)]
    keys = Counter(filter(None, (_first_value(row) for _, row in rest[:: 1 + len(rest) // 150])))
    if not keys:
        return []
    # Timestamps outweigh numbers, of which titles and notes hold many.
    column, shape = max(keys, key=lambda key: keys[key] * (1 if key[1] == "number" else 3))
    found = [(i, row) for i, row in rest if len(row) > column and shape_of(row[column]) == shape]
    wide = [index for index, row in found if _width(row) > 1 or shape != "number"]
    return wide if 2 * len(wide) > len(found) else [index for index, _ in found]


def _is_damaged_row(row: list[str], below: list[str]) -> bool:
    """Like the row of data below it in all but one cell, so that it is no part of the header."""
    shapes = list(zip(map(shape_of, row[:12]), map(shape_of, below[:12]), strict=False))
    return shapes.count(("number", "number")) >= 3 and sum(a != b for a, b in shapes) <= 1


def _is_title(row: list[str]) -> bool:
    return row[0].startswith("#") or row[0].endswith(":")


def _first_value(row: list[str]) -> tuple[int, str] | None:
    shapes = list(enumerate(map(shape_of, row[:24])))
    timed = [pair for pair in shapes if pair[1] in ("date", "clock")]
    return next(iter(timed or [pair for pair in shapes if pair[1] == "number"]), None)


def _last_heading(rows: list[list[str]], data: list[int]) -> int:
    """A title may look like data. The last row of names before the data settles in tells."""
    settled = next((a for a, b in zip(data, data[4:], strict=False) if b - a == 4), data[-1])
    is_data = set(data)
    headings = [i for i in range(settled) if i not in is_data and _names_time(rows[i])]
    repeated = [i for i in headings if rows[i] == rows[headings[-1]]]
    return repeated[0] if headings else -1


def _names_time(row: list[str]) -> bool:
    names = sum(bool(cell) for cell in row) > 1 and "date" not in map(shape_of, row[:24])
    return names and not _is_label(row) and any(role_of(cell) in TIME_ROLES for cell in row[:24])


def _is_label(row: list[str]) -> bool:
    """A title such as "Code:, 123"."""
    return row[0].endswith(":") and not all(cell.endswith(":") for cell in row if cell)


def _header_rows(rows: list[list[str]], first_data: int, width: int) -> list[int]:
    near = range(max(first_data - _HEADER_ROWS, 0), first_data)
    block = [index for index in near if _may_be_header(rows[index], width)]
    if not block:
        return []
    names = max(block, key=lambda index: (_names_time(rows[index]), _known(rows[index]), -index))
    if not _names_time(rows[names]):
        block = [index for index in block if set(range(index, first_data)) <= set(block)]
        names = max(block, key=lambda index: (_known(rows[index]), -index), default=-1)
    if names < 0:
        return []
    below = [index for index in range(names + 1, first_data) if not _is_remark(rows[index])]
    above = [index for index in block if index < names and _joins(rows[index], rows[names])]
    return [names, *below, *reversed(above)]


def _may_be_header(row: list[str], width: int) -> bool:
    filled = sum(not is_missing(cell) or cell.isalpha() for cell in row)
    spans = _width(row) >= min(width, max(2, width // 2)) and filled >= min(width - 1, 2)
    timed = "date" in map(shape_of, row[:24])
    is_titled = ": " in row[0].partition("(")[0]
    return spans and filled > 0 and not timed and not _is_label(row) and not is_titled


def _is_remark(row: list[str]) -> bool:
    return _width(row) < 2 or _is_label(row) or "date" in map(shape_of, row[:24])


def _known(row: list[str]) -> int:
    return sum(role_of(cell) not in (None, "index") for cell in row[:60])


def _joins(row: list[str], names: list[str]) -> bool:
    """A row above the names belongs to them if it has no first cell, or they do not suffice."""
    given = list(filter(None, names))
    return not row[0] or len(set(given)) < len(given) or role_of(row[0]) in ("code", "station")
