"""Tables and records as files.

A table is CSV or Parquet, and a column whose name ends in `_utc` holds UTC times without a zone.
Records are Parquet: a row per gauge, with its wet steps and its spans as lists.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.gauges.record import Record
from pipeline.names import own_text, spreadsheet_text

_ROWS_AT_ONCE = 2**16


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write the columns, not the index, with the same bytes on every system."""
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False)
        return
    _write_csv(path, table, "w")


def append_csv(path: Path, table: pd.DataFrame) -> None:
    """Add rows to a CSV file that has the same columns."""
    _write_csv(path, table, "a")


def _write_csv(path: Path, table: pd.DataFrame, mode: str) -> None:
    """Each distinct value is formatted once, and Arrow joins them: far sooner than `to_csv`."""
    import pyarrow.compute as pc

    ends = [*"," * (table.shape[1] - 1), "\n"]
    blank = '""' if table.shape[1] == 1 else ""  # An empty line would be no row.
    columns = (column for _, column in table.items())
    coded = [_coded(column, blank, end) for column, end in zip(columns, ends, strict=False)]
    with path.open(f"{mode}b") as file:
        if mode == "w":
            file.write((",".join(_quoted(str(name)) for name in table) + "\n").encode())
        for start in range(0, len(table) if coded else 0, _ROWS_AT_ONCE):
            cells = (texts.take(codes[start : start + _ROWS_AT_ONCE]) for codes, texts in coded)
            lines = pc.binary_join_element_wise(*cells, "")
            file.write(memoryview(lines.buffers()[2])[: pc.sum(pc.binary_length(lines)).as_py()])


def _coded(column: pd.Series, blank: str, end: str) -> tuple[np.ndarray, pa.Array]:
    """Each cell's position among the column's distinct texts, of which the last is the blank."""
    if str(column.name).endswith("_utc"):
        codes, times = pd.factorize(pd.to_datetime(column).to_numpy("datetime64[s]"))
        texts = np.datetime_as_string(times, timezone="UTC").tolist()
    elif column.dtype.kind == "f":
        # Adding zero turns -0 into 0.
        codes, numbers = pd.factorize(column.to_numpy(float, na_value=np.nan) + 0.0)
        texts = [f"{number:.10g}" for number in numbers.tolist()]
    elif column.dtype.kind in "biu":
        codes, values = pd.factorize(column)
        texts = list(map(str, values.tolist()))
    else:
        is_text = pd.api.types.infer_dtype(column) == "string"
        codes, values = pd.factorize(
            column if is_text else column.astype(str).where(column.notna())
        )
        texts = [_quoted(text) or blank for text in values.tolist()]
    return codes % (len(texts) + 1), pa.array([text + end for text in [*texts, blank]], pa.string())


def _quoted(text: str) -> str:
    text = spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def read_table(path: Path, text: Sequence[str] = ()) -> pd.DataFrame:
    """Read a table back. The `text` columns stay text, so "001" and "NA" remain names."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        encoding="utf-8",
    )
    if b"'" in path.read_bytes():
        table = table.rename(columns=own_text)
        for name in table.select_dtypes(exclude=["number", "bool"]):
            table[name] = table[name].map(
                lambda cell: own_text(cell) if isinstance(cell, str) else cell
            )
    for name in _time_columns(table):
        table[name] = pd.to_datetime(table[name], format="%Y-%m-%dT%H:%M:%SZ").dt.as_unit("s")
    return table


def text_columns(table: pd.DataFrame) -> list[str]:
    textual = ("string", "categorical")
    return [name for name in table if pd.api.types.infer_dtype(table[name]) in textual]


def _time_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if str(name).endswith("_utc")]


_STEPS = pa.list_(pa.int64())
_SCHEMA = pa.schema(
    {
        "station": pa.string(),
        "start_utc": pa.timestamp("s"),
        "step_min": pa.int64(),
        "n_steps": pa.int64(),
        "wet_steps": _STEPS,
        "wet_mm": pa.list_(pa.float64()),
        "missing": _STEPS,
        "coarse": _STEPS,
    }
)
# Wet steps follow each other, and depths are a few multiples of the tip.
_ENCODINGS = {
    "column_encoding": {"wet_steps.list.element": "DELTA_BINARY_PACKED"},
    "use_dictionary": ["wet_mm.list.element"],
}


# A row group is what is read at once, and costs as much to open as thousands of steps do to read.
_GROUP_STEPS, _RECORD_AS_STEPS = 2**14, 16


def write_records(path: Path, records: Iterable[Record]) -> None:
    with pq.ParquetWriter(
        path, _SCHEMA, compression="zstd", write_statistics=False, **_ENCODINGS
    ) as writer:
        group, steps = [], 0
        for record in records:
            group.append(record)
            steps += len(record.wet_steps) + _RECORD_AS_STEPS
            if steps >= _GROUP_STEPS:
                writer.write_batch(_batch(group))
                group, steps = [], 0
        if group:
            writer.write_batch(_batch(group))


def _batch(records: list[Record]) -> pa.RecordBatch:
    singles = [
        (r.station, r.start.astype("datetime64[s]").item(), r.step_min, r.n_steps) for r in records
    ]
    arrays = [(r.wet_steps, r.wet_mm, r.missing, r.coarse) for r in records]
    columns = [*map(pa.array, zip(*singles, strict=True), _SCHEMA.types)]
    columns += map(_lists, zip(*arrays, strict=True), _SCHEMA.types[len(columns) :])
    return pa.RecordBatch.from_arrays(columns, schema=_SCHEMA)


def _lists(arrays: Sequence[np.ndarray], kind: pa.DataType) -> pa.Array:
    """From one run of memory: Arrow converts a list of arrays slowly."""
    items = pa.array(np.concatenate([each.ravel() for each in arrays]), kind.value_type)
    offsets = np.cumsum([0, *(each.size for each in arrays)], dtype=np.int32)
    return pa.ListArray.from_arrays(pa.array(offsets), items, kind)


def read_records(path: Path) -> Iterator[Record]:
    with StoredRecords(path, remembered=1) as records:
        yield from records


class StoredRecords(Sequence[Record]):
    """The records in a file, read when asked for. Only the latest few groups stay in memory."""

    def __init__(self, path: Path, remembered: int = 48) -> None:
        self._file = pq.ParquetFile(path)
        self._recent = lru_cache(remembered)(self._group)
        sizes = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        self._places = [(n, row) for n, group in enumerate(sizes) for row in range(group.num_rows)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._recent.cache_clear()
        self._file.close()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> Record:  # type: ignore[override]
        group, row = self._places[index]
        return self._recent(group)[row]

    def _group(self, number: int) -> list[Record]:
        columns = self._file.read_row_group(number, use_threads=False).columns
        singles = (column.to_pylist() for column in columns[:4])
        lists = (column.combine_chunks() for column in columns[4:])
        arrays = (np.split(np.array(each.values), np.array(each.offsets)[1:-1]) for each in lists)
        return [
            Record(
                station,
                np.datetime64(start, "s"),
                step_min,
                n_steps,
                steps,
                mm,
                missing.reshape(-1, 2),
                coarse.reshape(-1, 3),
            )
            for station, start, step_min, n_steps, steps, mm, missing, coarse in zip(
                *singles, *arrays, strict=True
            )
        ]
