"""The tables in a text file or a workbook. Clean CSV is left to Arrow's reader."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.gauges import limits
from pipeline.gauges.cells import Cells, text_cells, workbook_cells
from pipeline.gauges.formats.decoding import decode, numbered_lines
from pipeline.gauges.formats.delimited import SPACES, find_separator, split_rows
from pipeline.gauges.formats.ragged import split_ragged
from pipeline.gauges.formats.sources import Source
from pipeline.gauges.layout.header import Frame, find_frame, over_their_columns
from pipeline.gauges.layout.table import SAMPLE_ROWS, Rows, Table, Wanted
from pipeline.gauges.numbers import decimal_mark
from pipeline.gauges.options import Options

_HEAD_LINES, _HEAD_BYTES = 1000, 2**21
_TAIL_BYTES, _NOTES = 4096, 20
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:?\d\d)?")
_MISSING = ["", "NaN", "nan", "NAN", "NA", "N/A", "null", "NULL", "S/D", "ND", "-"]


def text_tables(source: Source, options: Options) -> Iterator[Table]:
    content, encoding = decode(source, options.encoding)
    head = _head(numbered_lines(content, source))
    separator = options.separator or find_separator([line for _, line in head])
    if separator == SPACES:
        if len(content) > limits.ALIGNED_BYTES or content.count(b"\n") > limits.ALIGNED_LINES:
            cause = "the file is too long for one whose cells are set apart by spaces"
            raise source.error(cause, "Split it by year, or save it as CSV")
        head = list(numbered_lines(content, source))
    cells = text_cells(head, separator, source)
    kind = f"text in {encoding}, with {_SEPARATORS[separator]} between cells"
    if found := _table(cells, source, options, kind):
        table, frame = found
        if separator == SPACES:
            first_line = table.header_line or cells.lines[frame.first_data]
            table.titles = [line for number, line in head[:_HEAD_LINES] if number < first_line]
        else:
            width = Counter(len(cells.rows[i]) for i in frame.data).most_common(1)[0][0]
            first_line = cells.lines[frame.first_data]
            whole = _without_stump(content, separator) if width > 1 else content
            table.load = _Delimited(table, whole, separator, first_line, width).load
        table.notes = _notes_below(content[-_TAIL_BYTES:].decode(errors="replace").splitlines())
        yield table


def sheet_tables(source: Source, options: Options) -> Iterator[Table]:
    sheets = list(workbook_cells(source))
    chosen = [cells for cells in sheets if options.sheet in (None, cells.name)]
    if sheets and not chosen:
        remedy = f"Set sheet to one of {', '.join(repr(cells.name) for cells in sheets)}"
        raise source.error(f"there is no sheet {options.sheet!r}", remedy)
    for cells in chosen:
        if found := _table(cells, source, options, f"the sheet {cells.name!r} of a workbook"):
            found[0].among_sheets = len(sheets) > 1
            found[0].notes = _notes_below(["\t".join(row) for row in cells.rows[-_NOTES:]])
            yield found[0]


def _notes_below(lines: list[str]) -> list[str]:
    """The last lines, back to the first that has as many digits as a date."""
    return list(takewhile(lambda line: len(re.findall(r"\d", line)) < 6, lines[:-_NOTES:-1]))


def _without_stump(content: bytes, separator: str) -> bytes:
    """Without the last lines of one cell: notes, or a row cut off that would pass for a time."""
    end = content.find(b"\n", content.rfind(separator.encode())) + 1
    return content[:end] if 0 < end < len(content) < end + _TAIL_BYTES else content


def _head(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    head, size = [], 0
    for numbered in islice(lines, _HEAD_LINES):
        head.append(numbered)
        if (size := size + len(numbered[1])) > _HEAD_BYTES:
            break
    return head


def _table(cells: Cells, source: Source, options: Options, kind: str) -> tuple[Table, Frame] | None:
    rows = cells.rows[:_HEAD_LINES]
    told = options.first_line and int(np.searchsorted(cells.lines, options.first_line))
    frame = find_frame(rows, told)
    if frame is None:
        return None
    data = [rows[index] for index in frame.data[:SAMPLE_ROWS]]
    header = [[cell.lstrip("# ") for cell in rows[index]] for index in frame.header]
    header = over_their_columns(header, data)
    width = len(header[0]) if header else 0
    width = max(width, Counter(map(len, data)).most_common(1)[0][0])
    marks = {cell for row in data for cell in row[:200]}

    def load(wanted: Wanted) -> Rows:
        numbered = zip(cells.lines, cells.rows, strict=True)
        return _gather(islice(numbered, frame.first_data, None), wanted)

    table = Table(source, _columns(header, width), _columns(data, width), load, kind, cells.name)
    above = (row for i, row in enumerate(rows[: frame.first_data]) if i not in frame.header)
    table.titles = ["\t".join(row).strip() for row in above]
    table.decimal = options.decimal or decimal_mark(marks, "")
    table.header_line = cells.lines[frame.header[0]] if header else None
    return table, frame


def _columns(rows: list[list[str]], width: int) -> list[list[str]]:
    return [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]


def _gather(numbered: Iterable[tuple[int, list[str]]], wanted: Wanted) -> Rows:
    """The wanted columns of ragged rows, packed a batch at a time to spare memory."""
    rest = (pair for pair in numbered if any(pair[1]))
    lines: list[np.ndarray] = []
    chunks: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    while batch := list(islice(rest, 10_000)):
        lines.append(np.array([number for number, _ in batch]))
        for index, column in chunks.items():
            cells = [row[index] if index < len(row) else "" for _, row in batch]
            column.append(pa.array(cells, pa.string()))
    return Rows(lambda index: pa.chunked_array(chunks[index]), np.concatenate(lines))


@dataclass
class _Delimited:
    table: Table
    content: bytes
    separator: str
    first_line: int
    width: int

    def load(self, wanted: Wanted) -> Rows:
        """By the fastest way that works: typed columns, text columns, split, or line by line."""
        typed = {index: self._type(index, kind) for index, kind in wanted.items()}
        surplus = any(map(any, self.table.sample[self._named_width :]))
        for types in () if surplus else (typed, dict.fromkeys(wanted, pa.string())):
            if rows := self._by_arrow(types):
                return rows
        if rows := self._by_splitting(wanted):
            return rows
        lines = numbered_lines(self.content, self.table.source)
        rows_of_data = split_rows((x for x in lines if x[0] >= self.first_line), self.separator)
        return _gather(map(self._checked, rows_of_data), wanted)

    def _type(self, index: int, kind: str) -> pa.DataType:
        stamps = [_ISO.fullmatch(cell) for cell in self.table.sample[index]]
        if kind == "stamp" and stamps[0] and all(stamps):
            return pa.timestamp("s", "UTC" if stamps[0][2] else None)
        return pa.float64() if kind == "number" else pa.string()

    def _by_arrow(self, types: dict[int, pa.DataType]) -> Rows | None:
        start = self._start
        named = {str(index): kind for index, kind in types.items()}
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.content)[start:]),
                csv.ReadOptions(column_names=list(map(str, range(self.width)))),
                csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=named,
                    include_columns=list(named),
                    null_values=_MISSING,
                    decimal_point=self.table.decimal or ("," if self.separator == ";" else "."),
                ),
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        # A stray quote makes Arrow run lines together.
        if b'"' in self.content and self.content.count(b"\n", start, -1) + 1 != len(table):
            return None
        lines = np.arange(self.first_line, self.first_line + len(table), dtype=np.int32)
        return Rows(lambda index: table[str(index)], lines)

    def _by_splitting(self, wanted: Wanted) -> Rows | None:
        spare = [self._named_width] if self.separator == "," else []
        split = split_ragged(self.content, self._start, self.separator, [*wanted, *spare])
        if split is None:
            return None
        columns, lines = split
        if any(pc.any(pc.utf8_is_digit(columns[index])).as_py() for index in spare):
            return None  # Line by line, it is refused at its line.
        return Rows(columns.__getitem__, lines + self.first_line)

    @cached_property
    def _start(self) -> int:
        return sum(map(len, islice(io.BytesIO(self.content), self.first_line - 1)))

    @cached_property
    def _named_width(self) -> int:
        return max((i + 1 for i, name in enumerate(self.table.names) if name), default=self.width)

    def _checked(self, numbered: tuple[int, list[str]]) -> tuple[int, list[str]]:
        """A decimal comma between commas would pass for two cells, and cut 0,8 to 0."""
        number, row = numbered
        known = self._named_width
        if self.separator == "," and len(row) > known and row[known].isdigit():
            cause = "the row has more numbers than there are columns; is a comma a decimal mark?"
            raise self.table.error(cause, "Save the file with semicolons between cells", number)
        return numbered
