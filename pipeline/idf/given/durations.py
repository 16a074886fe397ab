"""Reading a table whose columns are durations."""

import numpy as np
import pandas as pd

from pipeline.gauges.words import fold, words_of
from pipeline.idf.given import headings
from pipeline.idf.given.grid import Grid
from pipeline.idf.given.table import DURATION_EXPONENT, UNITS, Table, drop_misaligned, row_keys
from pipeline.idf.options import DAY_MIN
from pipeline.notices import Notice, notice, some_of

# Even arid places have an annual 1 h maximum above this; below it the unit is in doubt.
_LEAST_HOURLY_MM = 3
_NAME_THEM = "Write each heading with its unit, as in '30 min', '2 h' or 'daily'"


def read_durations(
    grid: Grid, station: str, *, units: str | None, column: str | None, daily: bool
) -> Table:
    """`daily` is the user's word that a column with no duration holds daily maxima."""
    notes: list[Notice] = []
    minutes = _minutes(grid, _columns(grid, column), daily, notes)
    values = pd.DataFrame(grid.values(list(minutes)), row_keys(grid), list(minutes.values()))
    values = values[sorted(values)]
    units = units or _units(grid, [grid.header[index] for index in minutes], values, notes)
    table = Table(
        grid.kind, station, _as_depths(values, units), units, _in_time_order(grid, values), notes
    )
    drop_misaligned(table, grid.overlong())
    if unread := [
        _name(grid, i) for i in range(len(grid.header)) if i not in minutes and _is_filled(grid, i)
    ]:
        notes.append(notice("These columns are not used: {columns}.", columns=some_of(unread)))
    return table


def _name(grid: Grid, column: int) -> str:
    return grid.header[column] or f"column {column + 2}"


def _is_filled(grid: Grid, column: int) -> bool:
    return any(any(row[column : column + 1]) for row in grid.rows)


def _in_time_order(grid: Grid, values: pd.DataFrame) -> bool:
    """Rows that are only numbered may have been sorted by size, which is no trend."""
    first = values.iloc[:, 0].dropna()
    by_size = first.is_monotonic_increasing or first.is_monotonic_decreasing
    return bool(grid.labels) and (values.index.min() > 1 or not by_size)


def _columns(grid: Grid, column: str | None) -> list[int]:
    if column is None:
        return [index for index, name in enumerate(grid.header) if not headings.names_dates(name)]
    chosen = [index for index, name in enumerate(grid.header) if fold(name) == fold(column)]
    if not chosen and column.isdecimal() and 2 <= int(column) <= len(grid.header) + 1:
        return [int(column) - 2]  # The first is that of the years.
    if not chosen:
        raise grid.error(f"there is no column '{column}'", f"Choose from {some_of(grid.header)}")
    return chosen


def _minutes(grid: Grid, columns: list[int], daily: bool, notes: list[Notice]) -> dict[int, int]:
    """The duration of each column that has one."""
    found = {index: headings.stated_minutes(grid.header[index]) for index in columns}
    bare = {i: n for i in columns if not found[i] and (n := headings.bare_number(grid.header[i]))}
    if bare:
        size = _unit_of_time(grid, list(bare.values()), notes)
        found |= {index: number * size for index, number in bare.items()}
    if len(columns) == 1 and not found[columns[0]]:
        found[columns[0]] = DAY_MIN if daily else headings.stated_minutes(grid.caption)
    minutes = {index: round(value) for index, value in found.items() if value}
    if not minutes and len(columns) > 1:
        remedy = f"{_NAME_THEM}, or pass --column with one of {some_of(grid.header)}"
        raise grid.error("no heading is a duration", remedy)
    if not minutes:
        remedy = f"{_NAME_THEM}, or pass --method daily for one column of daily maxima"
        raise grid.error("the table does not say which duration its maxima are for", remedy)
    if max(minutes.values()) > 366 * DAY_MIN:
        raise grid.error("a duration is longer than a year", _NAME_THEM)
    if len(set(minutes.values())) < len(minutes):
        raise grid.error(
            "two columns have the same duration", "Keep one, or pass --column with its number"
        )
    if any(abs(minutes[index] / (found[index] or 1) - 1) > 0.05 for index in minutes):
        raise grid.error("a duration is not a whole number of minutes", "Remove that column")
    return minutes


def _unit_of_time(grid: Grid, numbers: list[float], notes: list[Notice]) -> int:
    if stated := headings.unit_of_time(grid.caption):
        return stated
    if 60 not in numbers and (24 in numbers or any(number % 1 for number in numbers)):
        notes.append(notice("The durations have no unit, and are taken as hours."))
        return 60
    if max(numbers) < 15 or (len(numbers) > 1 and max(numbers) % 5):
        raise grid.error("the durations could be minutes, hours or days", _NAME_THEM)
    notes.append(notice("The durations have no unit, and are taken as minutes."))
    return 1


def _units(grid: Grid, names: list[str], values: pd.DataFrame, notes: list[Notice]) -> str:
    """The stated unit, unless the values contradict it: depths grow with duration."""
    typical = values.median().dropna()
    falls = len(typical) > 1 and typical.iloc[-1] < typical.iloc[0]
    stated = _stated_units(grid, names)
    remedy = f"Pass --units with one of {', '.join(UNITS)}"
    if stated and len(typical) > 1 and falls != (UNITS[stated][1] is not None):
        cause = (
            f"the table says {stated}, but its values {'fall' if falls else 'grow'} with duration"
        )
        raise grid.error(cause, remedy)
    if stated:
        return stated
    worded = "intens" in fold(" ".join([grid.caption, *names]))
    named = len(typical) == 1 and (worded or words_of(names[0])[:1] in (["i"], ["imax"]))
    assumed = "mm/h" if falls or named else "mm"
    typical_mm = _as_depths(values, assumed).median()
    if (
        np.nanmax([0, *(typical_mm / (typical_mm.index / 60) ** DURATION_EXPONENT)])
        < _LEAST_HOURLY_MM
    ):
        raise grid.error(
            f"the table has no unit, and its values are too small for {assumed}", remedy
        )
    notes.append(
        notice("The table has no unit, and is taken as {units} (see --units).", units=assumed)
    )
    return assumed


def _stated_units(grid: Grid, names: list[str]) -> str | None:
    found = sorted({units for name in names if (units := headings.stated_units(name))})
    if len(found) > 1:
        cause = f"the columns have different units ({', '.join(found)})"
        raise grid.error(cause, "Convert them to one, or pass --column")
    return found[0] if found else headings.stated_units(grid.caption)


def _as_depths(values: pd.DataFrame, units: str) -> pd.DataFrame:
    length_mm, time_min = UNITS[units]
    return values * length_mm * (values.columns.to_numpy() / time_min if time_min else 1)
