"""Records as Parquet: a row per gauge, with its wet steps and its spans as lists."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.gauges.record import Record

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


def write_records(path: Path, records: Iterable[Record]) -> None:
    with pq.ParquetWriter(path, _SCHEMA, compression="zstd", **_ENCODINGS) as writer:
        for record in records:
            start = record.start.astype("datetime64[s]").item()
            row = [record.station, start, record.step_min, record.n_steps]
            row += [record.wet_steps, record.wet_mm, record.missing.ravel(), record.coarse.ravel()]
            writer.write_table(pa.table([[value] for value in row], schema=_SCHEMA))


def read_records(path: Path) -> Iterator[Record]:
    with StoredRecords(path) as records:
        yield from map(records.read, range(len(records)))


class StoredRecords(Sequence[Record]):
    """The records in a file, read when asked for. Only the latest few stay in memory."""

    def __init__(self, path: Path, remembered: int = 48) -> None:
        self._file = pq.ParquetFile(path)
        self._recent = lru_cache(remembered)(self.read)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._recent.cache_clear()
        self._file.close()

    def __len__(self) -> int:
        return int(self._file.num_row_groups)

    def __getitem__(self, index: int) -> Record:  # type: ignore[override]
        return self._recent(range(len(self))[index])

    def read(self, index: int) -> Record:
        row = self._file.read_row_group(index, use_threads=False)
        station, start, step_min, n_steps = (column[0].as_py() for column in row.columns[:4])
        steps, mm, missing, coarse = (np.array(column[0].values) for column in row.columns[4:])
        spans = missing.reshape(-1, 2), coarse.reshape(-1, 3)
        return Record(station, np.datetime64(start, "s"), step_min, n_steps, steps, mm, *spans)
