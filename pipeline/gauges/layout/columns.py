"""Whole columns as numbers. Cells repeat a great deal, so each distinct one is parsed once."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from pipeline.gauges.numbers import decimal_mark, parse_number
from pipeline.gauges.words import fold

Column: TypeAlias = pa.Array | pa.ChunkedArray
_TRACES = {"t", "tr", "trace", "traza", "trazas", "traco", "spur", "ip", "inap"}


def as_text(column: Column) -> pa.Array:
    column = column.cast(pa.string()).fill_null("")
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def distinct(column: Column) -> tuple[list[str], np.ndarray]:
    """The distinct cells, stripped, and for each row the index of its own."""
    encoded = as_text(column).dictionary_encode()
    cells = [cell.strip(' \t\r\xa0"') for cell in encoded.dictionary.to_pylist()]
    return cells, encoded.indices.to_numpy()


def each(column: Column, parse: Callable[[str], float | None]) -> np.ndarray:
    """`parse` of every cell, with NaN for None."""
    cells, codes = distinct(column)
    return np.array(list(map(parse, cells)), dtype=float)[codes]


def depths(column: Column, decimal: str) -> tuple[np.ndarray, dict[int, str]]:
    """A rain column's numbers, and the text of the rows that hold no number, by row.

    A trace counts as zero. NaN stands for both missing and unreadable.
    """
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        column = column if column.type == pa.float32() else column.cast(pa.float64(), safe=False)
        return column.to_numpy(zero_copy_only=False), {}
    cells, codes = distinct(column)
    cells = [cell.removesuffix("in").strip() for cell in cells] if marks_inches(cells) else cells
    # With no other sign, 1,016 is far more likely four tips than a thousand millimetres.
    mark = decimal_mark(cells, decimal or ("," if any("," in cell for cell in cells) else "."))
    parsed = [_depth(cell, mark) for cell in cells]
    unread = np.flatnonzero(np.array([value is None for value in parsed])[codes])
    return np.array(parsed, dtype=float)[codes], {int(row): cells[codes[row]] for row in unread}


def marks_inches(cells: list[str]) -> bool:
    """Whether every number carries that unit, as in "0.12 in"."""
    numbers = (cell for cell in cells if cell[:1].isdigit())
    return next(numbers, "").endswith("in") and all(cell.endswith("in") for cell in numbers)


def number_or_none(text: str) -> float | None:
    try:
        value = parse_number(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _depth(text: str, decimal: str) -> float | None:
    try:
        return parse_number(text.removesuffix("mm"), decimal)
    except ValueError:
        return 0.0 if fold(text) in _TRACES else None
