"""Finding the separator of a text file, and splitting its lines at it."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from pipeline.gauges.formats.shapes import shape_of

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
    # A date with a lone number after it is more likely two cells than a stamp.
    values = (c for c in cells if shape_of(c) != "text" and not re.fullmatch(r"\S+\s+\d+", c))
    return sum(map(len, values))
