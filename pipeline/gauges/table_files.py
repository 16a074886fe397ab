"""The tables in a text file, a workbook, Parquet or station NetCDF. Clean CSV is left to Arrow."""

import fnmatch
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from pipeline.gauges import limits
from pipeline.gauges.matching import name_key
from pipeline.gauges.notation import decimal_mark
from pipeline.gauges.opening import Source, decode, numbered_lines
from pipeline.gauges.options import Options
from pipeline.gauges.profile import Layout, formats_for, has_titles
from pipeline.gauges.splitting import (
    SPACES,
    Cells,
    find_separator,
    split_ragged,
    split_rows,
    text_cells,
    workbook_cells,
)
from pipeline.gauges.table import (
    SAMPLE_ROWS,
    Frame,
    Rows,
    Table,
    Wanted,
    find_frame,
    over_their_columns,
)
from pipeline.gauges.vocabulary import STATION_ROLES, names_rain, role_of
from tamia_messages import InputError, notice

_HEAD_LINES, _HEAD_BYTES = 1000, 2**21
_TAIL_BYTES, _NOTES = 4096, 20
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:?\d\d)?")
_MISSING = ["", "NaN", "nan", "NAN", "NA", "N/A", "null", "NULL", "S/D", "ND", "-"]


def text_tables(source: Source, options: Options) -> Iterator[Table]:
    content, encoding = decode(source, options.encoding)
    skipped = max(0, (options.first_line or 0) - _HEAD_LINES // 2)
    head = _head(line for line in numbered_lines(content, source) if line[0] > skipped)
    if table := _fixed_width_table(source, content, head, options):
        yield table
        return
    separator = options.separator or find_separator([line for _, line in head])
    if separator == SPACES:
        _check_aligned_size(content, source)
        head = [line for line in numbered_lines(content, source) if line[0] > skipped]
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
        remedy = notice(
            "Set sheet to one of {sheets}", sheets=", ".join(repr(cells.name) for cells in sheets)
        )
        raise source.error(notice("there is no sheet {sheet}", sheet=repr(options.sheet)), remedy)
    for cells in chosen:
        if found := _table(cells, source, options, f"the sheet {cells.name!r} of a workbook"):
            found[0].among_sheets = len(sheets) > 1
            found[0].notes = _notes_below(["\t".join(row) for row in cells.rows[-_NOTES:]])
            yield found[0]


def _fixed_width_table(
    source: Source, content: bytes, head: list[tuple[int, str]], options: Options
) -> Table | None:
    """Only a profile can cut fields that no space parts, or that are blank for months."""
    lines = [line for _, line in head[:60]]
    for name, profile in formats_for(options.profile):
        if not profile.layout.lines:
            continue
        is_data = re.compile(fnmatch.translate(profile.layout.lines)).match
        if any(map(is_data, lines)) and has_titles(profile, lines):
            _check_aligned_size(content, source)
            columns, numbers = _cut_fields(numbered_lines(content, source), is_data, profile.layout)
            return _table_of_fields(source, name, columns, numbers, lines)
    return None


def _cut_fields(
    numbered: Iterable[tuple[int, str]], is_data: Callable[[str], object], layout: Layout
) -> tuple[dict[str, pa.Array], np.ndarray]:
    labels = [
        re.compile(
            rf"(?:^ ?|  ){re.escape(name_key(label))} +(?:: *)?(\S+(?: \S+)*)", re.IGNORECASE
        )
        for label in layout.title_fields
    ]
    stated, rows = ("",) * len(labels), []
    for number, line in numbered:
        if is_data(line):
            rows.append((number, line, *stated))
        elif labels:
            bare = unicodedata.normalize("NFKD", line[:400]).encode("ascii", "ignore").decode()
            found = (label.search(bare) for label in labels)
            stated = tuple(new[1] if new else old for new, old in zip(found, stated, strict=True))
    numbers, lines, *titles = zip(*rows, strict=True)
    columns = dict(zip(layout.title_fields, map(pa.array, titles), strict=True))
    text = pa.array(lines, pa.large_string())
    for name, (first, last) in layout.fields.items():
        for index in range(layout.repeat.times if "#" in name else 1):
            shift = index * layout.repeat.every
            cells = pc.utf8_slice_codeunits(text, first - 1 + shift, last + shift)
            columns[name.replace("#", str(index + 1))] = pc.utf8_trim_whitespace(cells)
    return columns, np.array(numbers)


def _table_of_fields(
    source: Source, profile: str, columns: dict[str, pa.Array], lines: np.ndarray, head: list[str]
) -> Table:
    rows = Rows(list(columns.values()).__getitem__, lines)
    sample = [column[:SAMPLE_ROWS].to_pylist() for column in columns.values()]
    headers = [[name] for name in columns]
    kind = "text in columns of fixed width"
    return Table(source, headers, sample, lambda _: rows, kind, titles=head, cut_by=profile)


def _check_aligned_size(content: bytes, source: Source) -> None:
    if len(content) > limits.ALIGNED_BYTES or content.count(b"\n") > limits.ALIGNED_LINES:
        cause = notice("the file is too long for one whose cells are set apart by spaces")
        raise source.error(cause, notice("Split it by year, or save it as CSV"))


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
    told = options.first_line and int(np.searchsorted(cells.lines, options.first_line))
    rows = cells.rows[: (told or 0) + _HEAD_LINES]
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
        timestamps = [_ISO.fullmatch(cell) for cell in self.table.sample[index]]
        if kind == "timestamp" and timestamps[0] and all(timestamps):
            return pa.timestamp("s", "UTC" if timestamps[0][2] else None)
        return pa.float64() if kind == "number" else pa.string()

    def _by_arrow(self, types: dict[int, pa.DataType]) -> Rows | None:
        start = self._start
        # Blocks that fit the processor's cache are read sooner, if they hold many rows.
        block = min(max(2**18, 2**15 * self.width), 2**20)
        named = {str(index): kind for index, kind in types.items()}
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.content)[start:]),
                csv.ReadOptions(column_names=list(map(str, range(self.width))), block_size=block),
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
        has_quote = self.content.find(b'"', start) >= 0
        if has_quote and self.content.count(b"\n", start, -1) + 1 != len(table):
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
            cause = notice(
                "the row has more numbers than there are columns; is a comma a decimal mark?"
            )
            raise self.table.error(
                cause, notice("Save the file with semicolons between cells"), number
            )
        return numbered


_AGAIN = notice("Write or download it again")
_CELLS_AT_ONCE = 2**20
_LOADED_WHOLE_BYTES = 2**27


def parquet_tables(source: Source, options: Options) -> Iterator[Table]:
    content = source.path if source.unpacked is None else pa.BufferReader(source.unpacked)
    with _guarded(source), pq.ParquetFile(content) as file:
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        _check_size(source, file.metadata.num_rows, len(fields))

        # Each read costs time for every column of the file, so short columns come several at once.
        together = max(1, _CELLS_AT_ONCE // max(file.metadata.num_rows, 1))

        @lru_cache(maxsize=1)
        def block(number: int) -> pa.Table:
            names = [field.name for field in fields[number * together :][:together]]
            return file.read(names, use_threads=False)

        def column(index: int) -> pa.ChunkedArray:
            with _guarded(source):
                loaded = block(index // together)[fields[index].name]
                loaded.validate(full=True)
            if len(loaded) != file.metadata.num_rows:
                raise source.error(notice("the Parquet file has lost rows"), _AGAIN)
            return loaded

        if file.metadata.num_rows:
            rows = Rows(column, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))
            names = [["index" if f.name.startswith("__index_level") else f.name] for f in fields]
            sample = [_parquet_sample(file, field) for field in fields]
            yield Table(source, names, sample, lambda _: rows, "Parquet")


@contextmanager
def _guarded(source: Source) -> Iterator[None]:
    """Libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        said = str(getattr(error, "strerror", None) or error).partition("\n")[0][:200]
        kind = "Parquet" if source.kind == "parquet" else "NetCDF"
        raise source.error(
            notice("the {kind} file cannot be read ({said})", kind=kind, said=said), _AGAIN
        ) from None


def _check_size(source: Source, rows: int, columns: int) -> None:
    if rows > limits.ROWS or columns > limits.COLUMNS:
        cause = notice(
            "there are more than {rows:,} rows or {columns:,} columns",
            rows=limits.ROWS,
            columns=limits.COLUMNS,
        )
        raise source.error(cause, notice("Split the file by gauge or by year"))


def _parquet_sample(file: pq.ParquetFile, field: pa.Field) -> list[str]:
    # Reading a sample of every gauge would cost as much as reading the gauges.
    if pa.types.is_floating(field.type) and role_of(field.name) in (None, "rain", "value"):
        return ["0"]
    first = next(file.iter_batches(SAMPLE_ROWS, columns=[field.name], use_threads=False))[0]
    if pa.types.is_timestamp(field.type):
        return list(np.datetime_as_string(first.to_numpy(zero_copy_only=False), unit="s"))
    return [cell or "" for cell in first.cast(pa.string()).to_pylist()]


def netcdf_tables(source: Source, options: Options) -> Iterator[Table]:
    import netCDF4
    import xarray as xr

    with _guarded(source), netCDF4.Dataset(source.path, memory=source.unpacked) as file:
        _check_size(source, max(map(len, file.dimensions.values()), default=0), 0)
        with warnings.catch_warnings(action="ignore"):  # Of calendars, which are refused below.
            store = xr.backends.NetCDF4DataStore(file)
            dataset = xr.open_dataset(store, decode_timedelta=False, cache=False)
        yield _station_table(dataset, _rain_variable(dataset, source, options), source)


def _rain_variable(dataset: Any, source: Source, options: Options) -> Any:
    series = {str(n): v for n, v in dataset.data_vars.items() if v.ndim <= 2 and _time_of(v)}
    if not series:
        remedy = notice(
            "Give gauge files whose variables run over station and time, in a usual calendar"
        )
        raise source.error(notice("no variable holds stations through time"), remedy)
    named = [name for name in series if role_of(name) == "rain"] or [
        name
        for name, variable in series.items()
        if names_rain(" ".join(str(variable.attrs.get(k)) for k in ("standard_name", "long_name")))
    ]
    chosen = [options.column] if options.column in list(series) else named
    if len(chosen) != 1:
        remedy = notice("Set column (--column) to one of {columns}", columns=", ".join(series))
        raise source.error(notice("it is not clear which variable is the rain"), remedy)
    return series[str(chosen[0])]


def _time_of(variable: Any) -> str | None:
    timed = (n for n, c in variable.coords.items() if c.ndim == 1 and c.dtype.kind == "M")
    return next(map(str, timed), None)


def _station_table(dataset: Any, rain: Any, source: Source) -> Table:
    time = rain[_time_of(rain)]
    _check_size(source, time.size, rain.size // max(time.size, 1))
    rain = (rain.load() if rain.nbytes < _LOADED_WHOLE_BYTES else rain).transpose(..., time.dims[0])
    across = rain.dims[:-1]
    described = {str(n): v for n, v in dataset.variables.items() if v.dims == across}
    ids = _station_ids(described) or [str(n + 1) for n in range(rain.size // max(time.size, 1))]

    def column(index: int) -> pa.Array:
        with _guarded(source):
            return pa.array((time if index == 0 else rain[index - 1] if across else rain).values)

    rows = Rows(column, np.arange(1, time.size + 1))
    # CF times are UTC unless they state an offset, but many files hold local time unsaid.
    said = " ".join(str(x) for x in (*time.attrs.values(), time.encoding.get("units", "")))
    has_offset = said.endswith("Z") or (said[-6:-5] in "+-" and said[-3] == ":")
    headers = [["time", "UTC" if has_offset else said]]
    headers += [[name, f"({rain.attrs.get('units', '')})"] for name in ids]
    sample = [list(np.datetime_as_string(time.values[:SAMPLE_ROWS], "s")), *[["0"]] * len(ids)]
    table = Table(source, headers, sample, lambda _: rows, f"NetCDF, the variable {rain.name!r}")
    place = [_with_role(described, role, len(ids)) for role in ("lat", "lon", "altitude")]
    table.places = dict(enumerate(zip(*place, strict=True), start=1))
    return table


def _station_ids(described: dict[str, Any]) -> list[str]:
    marked = [v for v in described.values() if v.attrs.get("cf_role") == "timeseries_id"]
    named = [v for role in STATION_ROLES for n, v in described.items() if role_of(n) == role]
    values = (marked or named)[0].values.ravel() if marked or named else []
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]


def _with_role(described: dict[str, Any], role: str, count: int) -> list[float]:
    found = [v for name, v in described.items() if role_of(name) == role and v.dtype.kind in "fiu"]
    return found[0].values.astype(float).ravel().round(6).tolist() if found else [np.nan] * count
