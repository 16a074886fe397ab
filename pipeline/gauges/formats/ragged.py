"""Splitting rows of unequal length in Arrow, whose CSV reader refuses them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.gauges import limits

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
