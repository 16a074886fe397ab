"""A table, whatever file it came from: its header, a sample, and a way to load columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.gauges.formats.shapes import Shape, shape_of
from pipeline.gauges.formats.sources import Source
from pipeline.gauges.layout.vocabulary import role_of
from pipeline.gauges.numbers import is_missing
from pipeline.gauges.words import fold
from pipeline.notices import some_of

SAMPLE_ROWS = 300
Wanted = Mapping[int, Literal["stamp", "number", "text"]]


@dataclass(frozen=True)
class Rows:
    """Loaded columns. Each is text, unless it could be had as stamps or numbers at no cost."""

    column: Callable[[int], pa.Array | pa.ChunkedArray]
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
            remedy = f"Set {key} to one of {self.labels(list(range(len(self.names))))}"
            raise self.error(f"no single column is called {wanted!r}", remedy)
        return column

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        cause = f"in the sheet {self.sheet!r}, {cause}" if self.sheet else cause
        return self.source.error(cause, remedy, int(line) if line else self.header_line)


class NoTable(InputError):
    """A file or sheet with no rain through time in it, such as a page of notes."""


def _usual_shape(cells: list[str]) -> Shape | None:
    shapes = [shape_of(cell) for cell in cells[:: 1 + len(cells) // 40] if not is_missing(cell)]
    shapes = shapes or [shape_of(cell) for cell in cells if not is_missing(cell)][:40]
    return max(sorted(set(shapes)), key=shapes.count) if shapes else None
