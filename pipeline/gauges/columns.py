"""A column's cells as numbers. Each distinct cell is parsed once, however long the column."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from pipeline.gauges.notation import decimal_mark, fold, parse_number

Column: TypeAlias = pa.Array | pa.ChunkedArray
_PADDING = ' \t\r\xa0"'
_LONG_COLUMN_ROWS = 2000
_LONGEST_CYCLE = 1441
_TRACES = {"t", "tr", "trace", "traza", "trazas", "traco", "spur", "ip", "inap"}


def as_text(column: Column) -> pa.Array:
    column = column.cast(pa.string())
    column = column.fill_null("") if column.null_count else column
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def distinct(column: Column) -> tuple[list[str], np.ndarray]:
    """The distinct cells, stripped, and for each row the index of its own."""
    if grids := as_byte_grids(column):
        return distinct_bytes(grids)
    encoded = as_text(column).dictionary_encode()
    return [
        cell.strip(_PADDING) for cell in encoded.dictionary.to_pylist()
    ], encoded.indices.to_numpy()


def as_byte_grids(column: Column) -> list[np.ndarray]:
    """A long column, piece by piece, as a row of bytes for each cell.

    Empty unless all the cells are ASCII and equally long.
    """
    if len(column) < _LONG_COLUMN_ROWS or column.null_count:
        return []
    text, grids = column.cast(pa.string()), list[np.ndarray]()
    for piece in filter(len, getattr(text, "chunks", [text])):
        offsets = np.frombuffer(piece.buffers()[1], np.int32)[piece.offset :][: len(piece) + 1]
        width = grids[0].shape[1] if grids else int(offsets[1] - offsets[0])
        if not 0 < width <= 40 or (offsets[1:] - offsets[:-1] != width).any():
            return []
        content = np.frombuffer(piece.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
        if content.max() >= 128:
            return []
        grids.append(content.reshape(-1, width))
    return grids


def distinct_bytes(
    grids: list[np.ndarray], part: slice = slice(None)
) -> tuple[list[str], np.ndarray]:
    """As `distinct`, for some columns of byte grids. Numbers are far quicker to tell apart."""
    if 4 * len(_run_starts(grids[0], part)) >= len(grids[0]):
        return _distinct_rows(grids, part)
    # Dates come in long runs, of which only the first rows need looking up.
    starts = [_run_starts(grid, part) for grid in grids]
    firsts = np.concatenate([grid[at] for grid, at in zip(grids, starts, strict=True)])
    cells, codes = _distinct_rows([firsts], part)
    edges = np.cumsum([0, *map(len, grids)])
    rows = np.concatenate([*map(np.add, starts, edges), edges[-1:]])
    return cells, np.repeat(codes, np.diff(rows))


def _run_starts(grid: np.ndarray, part: slice) -> np.ndarray:
    changes = np.zeros(len(grid), bool)
    changes[0] = True
    for word in _as_words([grid], part):
        changes[1:] |= word[1:] != word[:-1]
    return np.flatnonzero(changes)


def _distinct_rows(grids: list[np.ndarray], part: slice) -> tuple[list[str], np.ndarray]:
    codes, n_distinct = np.zeros(sum(map(len, grids)), np.int32), 1
    for word in _as_words(grids, part):
        own, n_own = _numbered(word)
        is_first = n_distinct == 1
        codes, n_distinct = (own, n_own) if is_first else _numbered(codes * np.int64(n_own) + own)
    examples, first = np.empty((n_distinct, grids[0][:, part].shape[1]), np.uint8), 0
    for grid in grids:
        own, first = codes[first : first + len(grid)], first + len(grid)
        examples[own] = grid[:, part]
        if own.max() == n_distinct - 1:  # They are numbered as they first appear.
            break
    text, width = examples.tobytes().decode(), examples.shape[1]
    return [text[n * width : (n + 1) * width].strip(_PADDING) for n in range(n_distinct)], codes


def _numbered(values: np.ndarray) -> tuple[np.ndarray, int]:
    """Each value's number, in order of first appearance, and how many there are."""
    # Clock times come round every day, and then one day's are enough to look up.
    again = np.flatnonzero(values[1:_LONGEST_CYCLE] == values[0]) + 1
    if len(again) and np.array_equal(values[again[0] :], values[: -again[0]]):
        codes, count = _numbered(values[: again[0]])
        return np.tile(codes, -(-len(values) // len(codes)))[: len(values)], count
    encoded = pa.array(values).dictionary_encode()
    return encoded.indices.to_numpy(), len(encoded.dictionary)


def _as_words(grids: list[np.ndarray], part: slice) -> Iterator[np.ndarray]:
    """Whole numbers that cover each row's part between them, and nothing outside it."""
    (start, stop, _), width = part.indices(grids[0].shape[1]), grids[0].shape[1]
    size = next(size for size in (8, 4, 2, 1) if size <= width)
    for first in range(start, stop, size):
        at = max(min(first, stop - size), 0)
        pieces = [grid[:, at : at + size].view(f"<u{size}")[:, 0] for grid in grids]
        word = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        if stop - start < size:
            mask = (256 ** (stop - start) - 1) << 8 * (start - at)
            word = np.bitwise_and(word, mask, out=None if len(pieces) == 1 else word)
        yield word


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


def day_number(text: str) -> float | None:
    return integer_or_none(text, 1, 31)


def integer_or_none(text: str, least: int, most: int) -> float | None:
    number = number_or_none(text)
    return number if number is not None and least <= number <= most and number % 1 == 0 else None


def _depth(text: str, decimal: str) -> float | None:
    try:
        return parse_number(text.removesuffix("mm"), decimal)
    except ValueError:
        return 0.0 if fold(text) in _TRACES else None
