"""Text as rows of cells, whether separators, spaces or fixed columns set them apart."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.gauges import limits
from pipeline.gauges.notation import decimal_mark, is_number, parse_number
from pipeline.gauges.opening import Source, decode, numbered_lines, open_sources, sheet_rows
from pipeline.gauges.spans import spans_where
from pipeline.gauges.timestamps import parse_clock, parse_timestamp
from tamia_messages import InputError, notice

Shape = Literal["number", "date", "clock", "text"]


@lru_cache(maxsize=16_384)
def shape_of(cell: str) -> Shape:
    """A date in digits alone, such as 20200131, looks like a number.

    >>> [shape_of(cell) for cell in ("0,2", "31-ene-2020 10:00", "10:00", "P12")]
    ['number', 'date', 'clock', 'text']
    """
    if len(cell) > 70 or not re.search(r"\d", cell):
        return "text"
    if is_number(cell):
        return "number"
    if parse_timestamp(cell):
        return "date"
    return "clock" if re.search(r"\d[:h]\d|[mM]\.?$|UTC$", cell) and parse_clock(cell) else "text"


SPACES = " "
_LINES_IN_A_CELL = 4


def find_separator(lines: list[str]) -> str:
    """Tab, semicolon, bar, comma or SPACES. A line counts by its digits, so titles count little.

    >>> find_separator(["Lluvia, mm", "2020-01-01;0,2"]), find_separator(["2020-01-01 01:00 0,2"])
    (';', ' ')
    """
    named_by_commas = _is_named_by_commas(lines)
    lines = lines[:: 1 + len(lines) // 60]
    weights = [0.1 + min(len(re.findall(r"\d", line)), 40) for line in lines]
    for separator in "\t;|,":
        if _stands_inside_cells(lines, separator):
            continue
        holding = sum(w for w, line in zip(weights, lines, strict=True) if separator in line)
        if holding > 0.5 * sum(weights) and not _spaces_do_better(lines, separator):
            return separator
    return "," if named_by_commas else SPACES


def split_rows(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each numbered line as stripped cells. A quoted cell may run over a few lines."""
    rest = iter(lines)
    waiting: list[tuple[int, str]] = []
    while numbered := (waiting.pop(0) if waiting else next(rest, None)):
        number, line = numbered
        if _opens_quote(line, separator):
            waiting += islice(rest, _LINES_IN_A_CELL - len(waiting))
            taken = _lines_to_close(waiting, separator)
            line = " ".join(chain([line], (text for _, text in waiting[:taken])))
            del waiting[:taken]
        yield number, split_line(line, separator)


def split_line(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if len(cells) == 1 and separator in cells[0] and cells[0] != line and line.endswith('"'):
            return split_line(cells[0], separator)  # A spreadsheet quoted the whole row.
    return [cell.strip() for cell in cells]


def _opens_quote(line: str, separator: str) -> bool:
    return line.count('"') % 2 == 1 and (separator + line).rpartition('"')[0].endswith(separator)


def _lines_to_close(following: list[tuple[int, str]], separator: str) -> int:
    for count, (_, line) in enumerate(following, start=1):
        if line.count('"') % 2:
            return 0 if _opens_quote(line, separator) and not line.startswith('"') else count
        if shape_of(line.partition(separator)[0]) == "date":
            break  # A row of data: the quote was a stray one.
    return 0


def _is_named_by_commas(lines: list[str]) -> bool:
    """A header such as time,rain shows that the comma in "20200131 1005,2" is not a decimal one."""
    same_width = len({line.count(",") for line in lines}) == 1
    return same_width and bool(re.search(r"[^\d\s],[^\d\s]", lines[0]))


def _stands_inside_cells(lines: list[str], separator: str) -> bool:
    """Whether every line has commas, and only remarks between them hold the separator."""
    holding = sum(separator in line for line in lines)
    if holding in (0, len(lines)) or not all("," in line for line in lines):
        return False
    if holding == 1 and len(lines) > 2:
        return True
    by_commas, by_separator = (
        _values_length(cell for line in lines for cell in split_line(line, mark))
        for mark in (",", separator)
    )
    return by_commas > 1.3 * by_separator


def _spaces_do_better(lines: list[str], separator: str) -> bool:
    """Whether the commas are decimal ones, or the tabs mere padding."""
    if separator not in ",\t":
        return False
    if separator == "," and sum(bool(re.search(r"\D,|,\D", x)) for x in lines) > len(lines) / 2:
        return False
    if sum(bool(re.search(r"\S\s+\S*\d", line)) for line in lines) <= len(lines) / 2:
        return False
    by_spaces = _values_length(word for line in lines for word in line.split())
    by_separator = _values_length(cell for line in lines for cell in split_line(line, separator))
    return by_spaces > 1.3 * by_separator


def _values_length(cells: Iterable[str]) -> int:
    # A date with a lone number after it is more likely two cells than a timestamp.
    values = (c for c in cells if shape_of(c) != "text" and not re.fullmatch(r"\S+\s+\d+", c))
    return sum(map(len, values))


Extent = tuple[int, int]

_WORD = re.compile(r'"[^"]*"|\d\S*:\d\d(?: [aApP]\.? ?[mM]?\.?(?!\S))|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_NAME_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
_CLOCK_NAME = re.compile(r"(time|hora|hour|zeit|uhrzeit|hh)\b", re.IGNORECASE)
_WIDEST_FIXED = 2000


def split_aligned(lines: list[str]) -> list[list[str]]:
    """The cells of each line. Where the rows are aligned, a blank cell keeps its place.

    >>> split_aligned(["day  flag  15 min", "  1     x     0.2", "  2           0.4"])
    [['day', 'flag', '15 min'], ['1', 'x', '0.2'], ['2', '', '0.4']]
    """
    lines = [line.expandtabs() for line in lines]
    rows = [[word.strip('"') for word in _WORD.findall(line)] for line in lines]
    body = _body(rows)
    if not body:
        return [_PHRASE.findall(line) for line in lines] if "  " in "".join(lines) else rows
    fields = _fields([lines[index] for index in body])
    if fields and len({len(rows[index]) for index in body}) > 1:
        for index in body:
            rows[index] = [lines[index][start:stop].strip() for start, stop in fields]
    example = max((rows[index] for index in body[:200]), key=len)
    for index in filter(lambda index: _is_labelled(rows[index]), range(body[0])):
        rows[index] = [lines[index].strip()]
    for index in range(max(body[0] - 6, 0), body[0]):
        rows[index] = _heading(lines[index], example, fields)
    return rows


def _body(rows: list[list[str]]) -> list[int]:
    """The rows that end their leading words the way most rows do, and hold several values."""
    marks = [_mark(row) for row in rows]
    usual = Counter(filter(None, marks)).most_common(1)
    return [index for index, mark in enumerate(marks) if usual and mark == usual[0][0]]


def _mark(row: list[str]) -> tuple[bool, str] | None:
    if row[0].startswith("#") or _is_labelled(row):
        return None
    shapes = [shape_of(cell) for cell in row[:8]]
    if "date" in shapes:
        return shapes[0] == "text", "date"
    mostly_values = 3 * shapes.count("text") <= 2 * len(shapes)
    return (shapes[0] == "text", "values") if mostly_values else None


def _is_labelled(row: list[str]) -> bool:
    """A title such as "Number of records: 4"."""
    return any(word.endswith(":") for word in row[:6])


def _fields(lines: list[str]) -> list[Extent]:
    """The stretches of columns that some line writes in; none if the lines are not aligned."""
    width = max(map(len, lines))
    if width > _WIDEST_FIXED:
        return []
    used = np.zeros(width, dtype=bool)
    for first in range(0, len(lines), 5000):
        codes = np.array(lines[first : first + 5000], dtype=f"U{width}").view(np.uint32)
        used |= (codes.reshape(-1, width) > ord(" ")).any(axis=0)
    fields = [(int(start), int(stop)) for start, stop in spans_where(used)]
    cells = (line[start:stop] for line in lines[:: 1 + len(lines) // 500] for start, stop in fields)
    return [] if any(re.search(r"\d +[-\d]", cell) for cell in cells) else fields


def _heading(line: str, example: list[str], fields: list[Extent]) -> list[str]:
    """A line above the rows, split so that its names stand over their columns."""
    line = re.sub(r"^\s*#+", lambda marks: " " * len(marks[0]), line)
    phrases = _PHRASE.findall(line)
    if ": " in line and len(example) == 1:
        return [line.strip()]
    words = [word.strip('"') for word in _NAME_AND_UNIT.findall(line)]
    for names in (phrases, words):
        if fitted := _fitted(names, example):
            return fitted
    if len(phrases) > 1 and len(fields) == len(example):
        return _by_position(line, fields)
    return phrases if len(phrases) > 1 or ":" in line else [line.strip()]


def _fitted(names: list[str], example: list[str]) -> list[str] | None:
    if len(names) == len(example):
        return names
    clock = next((i for i, cell in enumerate(example) if shape_of(cell) == "clock"), 0)
    one_name_for_two = clock and len(names) == len(example) - 1
    if one_name_for_two and not _CLOCK_NAME.match("".join(names[clock : clock + 1])):
        return [*names[:clock], "", *names[clock:]]
    return None


def _by_position(line: str, fields: list[Extent]) -> list[str]:
    pieces: list[tuple[int, int, str]] = []
    for phrase in _PHRASE.finditer(line):
        if sum(_overlap(phrase.span(), field) > 0 for field in fields) > 1:
            words = _WORD.finditer(line, *phrase.span())
            pieces += [(*word.span(), word[0]) for word in words]
        else:
            pieces.append((*phrase.span(), phrase[0]))
    names = [""] * len(fields)
    # Those that stand over a column come first; the others name only what is left.
    for *extent, text in sorted(pieces, key=lambda p: all(_overlap(p, f) <= 0 for f in fields)):
        index = max(range(len(fields)), key=lambda i: _overlap(tuple(extent), fields[i]))
        if _overlap(tuple(extent), fields[index]) > 0 or not names[index]:
            names[index] = f"{names[index]} {text}".strip()
    return names


def _overlap(first: tuple, second: Extent) -> int:
    return min(first[1], second[1]) - max(first[0], second[0])


_BLOCK_BYTES = 2**22


def split_ragged(
    content: bytes, start: int, separator: str, wanted: list[int]
) -> tuple[dict[int, pa.ChunkedArray], np.ndarray] | None:
    """The wanted columns from byte `start` on, and each row's line from 0. Empty rows are gone.

    None where quotes or a very long line call for reading line by line.

    >>> columns, lines = split_ragged(b"a,1\\n,\\nb\\n", 0, ",", [1])
    >>> columns[1].to_pylist(), lines.tolist()
    (['1', ''], [0, 2])
    """
    chunks: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    filled = []
    for lines in _blocks(content, start):
        if pc.max(pc.binary_length(lines)).as_py() >= limits.LINE_BYTES:
            return None
        if (lines := _unquoted(lines, separator)) is None:
            return None
        filled.append(pc.not_equal(pc.utf8_trim(lines, f" \t\r\xa0{separator}"), ""))
        rows = pc.split_pattern(lines.filter(filled[-1]), separator)
        for index, column in chunks.items():
            column.append(_cells(rows, index))
    columns = {index: pa.chunked_array(column, pa.string()) for index, column in chunks.items()}
    return columns, np.flatnonzero(pa.chunked_array(filled, pa.bool_()).to_numpy())


def _blocks(content: bytes, start: int) -> Iterator[pa.Array]:
    while start < len(content):
        end = content.find(b"\n", start + _BLOCK_BYTES) + 1 or len(content)
        text = content[start:end].removesuffix(b"\n").replace("\ufeff".encode(), b"")
        yield pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
        start = end


def _unquoted(lines: pa.Array, separator: str) -> pa.Array | None:
    """None unless every quote is one of a pair around a plain cell."""
    if not pc.any(pc.match_substring(lines, '"')).as_py():
        return lines
    cell = rf'(?:"[^"{separator}]*"|[^"{separator}]*)'
    if not pc.all(pc.match_substring_regex(lines, rf"^{cell}(?:[{separator}]{cell})*\r?$")).as_py():
        return None
    return pc.replace_substring(lines, '"', "")


def _cells(rows: pa.ListArray, index: int) -> pa.Array:
    offsets = rows.offsets.to_numpy()
    places = pa.array(offsets[:-1] + index, mask=np.diff(offsets) <= index)
    return pc.utf8_trim_whitespace(rows.values.take(places).fill_null(""))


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
        raise InputError(
            notice("the file is empty"), notice("Give a file with a table in it"), path
        )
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
        raise source.error(
            notice("this table cannot be Parquet or NetCDF"), notice("Save it as CSV or Excel")
        )
    # No encoding takes more than four bytes for a letter, so a larger file need not be read.
    most_bytes = limits.SMALL_TABLE_BYTES
    if source.n_bytes > 4 * most_bytes or len(content := decode(source)[0]) > most_bytes:
        cause = notice(
            "the table is larger than {megabytes} MB",
            megabytes=most_bytes // 2**20,
        )
        raise source.error(cause, notice("Check that it is the right file"))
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
            cause = notice("the row has more than {columns:,} columns", columns=limits.COLUMNS)
            raise source.error(cause, notice("Split the table into several files"), number)
    rows = [row for _, row in filled]
    some = {cell for row in rows[:: 1 + len(rows) // 2000] for cell in row[:200]}
    return Cells(name, rows, [number for number, _ in filled], decimal_mark(some, default_mark))
