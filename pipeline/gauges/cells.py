"""Any text file or workbook as rows of cells, with their line numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from pipeline.errors import InputError
from pipeline.gauges import limits
from pipeline.gauges.formats.aligned import split_aligned
from pipeline.gauges.formats.decoding import decode, numbered_lines
from pipeline.gauges.formats.delimited import SPACES, find_separator, split_rows
from pipeline.gauges.formats.sources import Source, open_sources
from pipeline.gauges.formats.workbooks import sheet_rows
from pipeline.gauges.numbers import decimal_mark, parse_number


@dataclass(frozen=True)
class Cells:
    """A text file or one sheet. Cells are stripped, empty rows are gone, and rows may be ragged."""

    name: str
    """The sheet's name; blank for a text file."""
    rows: list[list[str]]
    lines: list[int]
    """The number of each row's line, from 1."""
    decimal: str

    def number(self, text: str) -> float:
        """The number in a cell; NaN for a blank or a word for missing; else ValueError."""
        return parse_number(text, self.decimal)


def read_cells(path: str | PathLike[str]) -> list[Cells]:
    """Read a small table whole: one `Cells` for each sheet or packed file that is not empty."""
    found = [cells for source in open_sources(Path(path)) for cells in _small_cells(source)]
    if not found:
        raise InputError("the file is empty", "Give a file with a table in it", path)
    return found


def workbook_cells(source: Source) -> Iterator[Cells]:
    for name, rows in sheet_rows(source):
        if (cells := _gather(name, rows, source, ".")).rows:
            yield cells


def text_cells(lines: list[tuple[int, str]], separator: str, source: Source) -> Cells:
    if separator == SPACES:
        lines = [(number, line) for number, line in lines if line.strip()]
        split = split_aligned([line for _, line in lines])
        rows: Iterable = zip((number for number, _ in lines), split, strict=True)
    else:
        rows = split_rows(lines, separator)
    return _gather("", rows, source, "," if separator == ";" else ".")


def _small_cells(source: Source) -> Iterator[Cells]:
    if source.kind == "workbook":
        yield from workbook_cells(source)
        return
    if source.kind != "text":
        raise source.error("this table cannot be Parquet or NetCDF", "Save it as CSV or Excel")
    content, _ = decode(source)
    if len(content) > limits.SMALL_TABLE_BYTES:
        cause = f"the table is larger than {limits.SMALL_TABLE_BYTES // 2**20} MB"
        raise source.error(cause, "Check that it is the right file")
    lines = list(numbered_lines(content, source))
    cells = text_cells(lines, find_separator([line for _, line in lines[:2000]]), source)
    if cells.rows:
        yield cells


def _gather(
    name: str, numbered: Iterable[tuple[int, list[str]]], source: Source, default_mark: str
) -> Cells:
    filled = [(number, row) for number, row in numbered if any(row)]
    for number, row in filled:
        if len(row) > limits.COLUMNS:
            cause = f"the row has more than {limits.COLUMNS:,} columns"
            raise source.error(cause, "Split the table into several files", number)
    rows = [row for _, row in filled]
    some = {cell for row in rows[:: 1 + len(rows) // 2000] for cell in row[:200]}
    return Cells(name, rows, [number for number, _ in filled], decimal_mark(some, default_mark))
