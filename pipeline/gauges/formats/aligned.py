"""Splitting lines whose cells are set apart by spaces, in fixed columns or not."""

import re
from collections import Counter

import numpy as np

from pipeline.gauges.formats.shapes import shape_of
from pipeline.gauges.spans import spans_where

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
