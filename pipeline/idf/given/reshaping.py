"""Bringing a sheet to one plain table for each gauge, with durations as its headings."""

from dataclasses import replace
from pathlib import Path

from pipeline.errors import InputError
from pipeline.gauges.cells import Cells
from pipeline.gauges.numbers import is_number
from pipeline.gauges.words import month_number
from pipeline.idf.given import headings

MOST_TITLE_ROWS = 40


def by_station(cells: Cells) -> list[Cells]:
    """Split at a column of stations, in which a blank repeats the name above it."""
    found = (
        (index, column)
        for index, row in enumerate(cells.rows[:MOST_TITLE_ROWS])
        for column, cell in enumerate(row[:3])
        if headings.names_stations(cell) and any(map(headings.names_rows, row[column + 1 :]))
    )
    index, column = next(found, (len(cells.rows), 0))
    names = ("".join(row[column : column + 1]) for row in cells.rows[index + 1 :])
    members: dict[str, list[int]] = {}
    for at, name in enumerate(_filled_on(list(names)), start=index + 1):
        members.setdefault(name, list(range(index + 1))).append(at)
    return [_part(cells, name, rows, column) for name, rows in members.items()]


def _part(cells: Cells, name: str, kept: list[int], column: int) -> Cells:
    # A title that stands in the stations' column stays, for it may give the unit.
    rows = [row[:column] + row[column + 1 :] for row in map(cells.rows.__getitem__, kept)]
    rows = [row if any(row) else cells.rows[at] for row, at in zip(rows, kept, strict=True)]
    return Cells(name, rows, [cells.lines[at] for at in kept], cells.decimal)


def with_years_first(cells: Cells) -> Cells:
    """Bring a column of years that stands after durations or months to the front."""
    found = (
        (index, column)
        for index, row in enumerate(cells.rows[:MOST_TITLE_ROWS])
        for column, cell in enumerate(row)
        if headings.names_years(cell)
        and any(map(_heads_rain, row[:column]))
        and not any(map(headings.names_rows, row[:column]))
        and headings.is_calendar_year(_cell_below(cells.rows, index, column))
    )
    index, column = next(found, (len(cells.rows), 0))
    padded = ([*row, *[""] * (column + 1 - len(row))] for row in cells.rows[index:])
    moved = [[row[column], *row[:column], *row[column + 1 :]] for row in padded]
    return replace(cells, rows=cells.rows[:index] + moved)


def _heads_rain(label: str) -> bool:
    return bool(
        headings.stated_minutes(label) or headings.bare_number(label) or month_number(label)
    )


def _cell_below(rows: list[list[str]], index: int, column: int) -> str:
    """The first that is filled, past a row of units."""
    below = ("".join(row[column : column + 1]) for row in rows[index + 1 : index + 3])
    return next(filter(None, below), "")


def widened(cells: Cells, path: Path) -> Cells:
    """From a row for each year, or return period, and duration, as tamia itself writes them."""
    index = next((i for i, row in enumerate(cells.rows[:MOST_TITLE_ROWS]) if _is_long(row)), None)
    if index is None:
        return cells
    header = cells.rows[index]
    across = int(headings.names_durations(header[1]))
    table, lines = _by_key(cells, index + 1, across, path)
    found = {duration for row in table.values() for duration in row}
    durations = sorted(found, key=lambda text: (headings.number_in(text) or 0, text))
    top = [[f"{header[2]}, {header[across]}"], [header[1 - across], *durations]]
    rows = [[key, *(row.get(each, "") for each in durations)] for key, row in table.items()]
    lines = [*cells.lines[: index + 1], cells.lines[index], *lines]
    return replace(cells, rows=cells.rows[:index] + top + rows, lines=lines)


def _is_long(header: list[str]) -> bool:
    """Two keys, of which one is the duration, and then the name of the values."""
    if len(header) < 3 or not all(map(headings.names_rows, header[:2])):
        return False
    named = header[2] and not headings.number_in(header[2]) and not headings.names_rows(header[2])
    timed = [name for name in header[:2] if headings.names_durations(name)]
    return bool(named) and len(timed) == 1 and not headings.names_clock(timed[0])


def _by_key(
    cells: Cells, first: int, across: int, path: Path
) -> tuple[dict[str, dict[str, str]], list[int]]:
    """Each key's values by duration, and its first line. A row of totals has no key."""
    table: dict[str, dict[str, str]] = {}
    lines: dict[str, int] = {}
    for row, line in zip(cells.rows[first:], cells.lines[first:], strict=True):
        key, duration, value = ([*row, "", ""][at] for at in (1 - across, across, 2))
        if duration in table.get(key, {}):
            raise InputError(f"{key} has the duration {duration} twice", "Keep one", path, line)
        if not key and is_number(value):
            raise InputError("the row has no year or return period", "Fill it in", path, line)
        if duration and any(map(str.isdigit, key)):
            table.setdefault(key, {})[duration] = value
            lines.setdefault(key, line)
    return table, list(lines.values())


def with_units_of_time(rows: list[list[str]], index: int) -> list[str]:
    """A row of headings whose numbers have taken their unit from the row below or above."""
    row = rows[index]
    below = rows[index + 1] if index + 1 < len(rows) else []
    above = _filled_on(["", *rows[index - 1][1:], *[""] * len(row)]) if index else []
    for other in (below, above):
        sizes = [headings.unit_of_time(cell) for cell in other] + [None] * len(row)
        if len(set(sizes[1:]) - {None}) > 1:
            return [
                f"{cell} {headings.UNIT_NAMES[size]}" if size and is_number(cell) else cell
                for cell, size in zip(row, sizes, strict=False)
            ]
    return row


def _filled_on(cells: list[str]) -> list[str]:
    """Merged cells are read as a value followed by blanks."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
