"""Reading a year-by-month table of daily maxima, and telling it from one of monthly totals."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.gauges.numbers import is_number
from pipeline.gauges.words import month_number
from pipeline.idf.given import headings
from pipeline.idf.given.grid import Grid
from pipeline.idf.given.table import UNITS, VERY_WET_DAY_MM, Table, drop_misaligned, row_keys
from pipeline.idf.maxima import Floats
from pipeline.idf.options import DAY_MIN
from pipeline.notices import notice


class Signs(NamedTuple):
    """Of monthly totals."""

    years: int
    adding_up: int
    """Years whose months add up to another column."""
    median_mm: float
    largest_mm: float

    @property
    def adds_up(self) -> bool:
        return self.adding_up > self.years / 2

    @property
    def too_large(self) -> bool:
        return self.median_mm > VERY_WET_DAY_MM


def read_months(
    grid: Grid, station: str, *, units: str | None, min_year_share: float, year_start_month: int
) -> tuple[Table, Signs]:
    """Each year's largest value, and how much the table looks like monthly totals."""
    stated = units or headings.stated_units(grid.caption)
    length_mm, time_min = UNITS[stated or "mm"]
    columns = _month_columns(grid)
    values = grid.values(list(columns))
    months_mm = pd.DataFrame(values, row_keys(grid), list(columns.values()))
    months_mm *= length_mm * (DAY_MIN / time_min if time_min else 1)
    table = Table("months", station, months_mm.copy(), stated or "mm")
    drop_misaligned(table, _misaligned(grid, max(columns)))
    table.depths_mm = _annual(table.depths_mm, min_year_share, year_start_month).to_frame(DAY_MIN)
    if not stated:
        said = notice("The table has no unit, and is taken as {units} (see --units).", units="mm")
        table.notes.append(said)
    largest_mm = months_mm.max(axis=1).dropna()
    adding_up = _adding_up(grid, values, max(columns))
    return table, Signs(len(values), adding_up, largest_mm.median(), largest_mm.max())


def _month_columns(grid: Grid) -> dict[int, int]:
    """The month of each column. A later heading that reads like one ("Max", "Mai") is not."""
    months = [month_number(name) for name in grid.header]
    if sum(map(bool, months)) < 10:
        return {index: index + 1 for index in range(12)}
    return {i: month for i, month in enumerate(months) if month and month not in months[:i]}


def _misaligned(grid: Grid, last_month: int) -> list[int]:
    """In a short row, a total may have slid into a month's place."""
    has_summary = len(grid.header) > last_month + 1
    short = [i for i, row in enumerate(grid.rows) if has_summary and len(row) < len(grid.header)]
    return sorted({*short, *grid.overlong()})


def _annual(months_mm: pd.DataFrame, min_year_share: float, year_start_month: int) -> pd.Series:
    """A year needs enough of its months, both counted and weighted by how wet they usually are."""
    in_calendar_order = list(months_mm) == sorted(months_mm)
    if in_calendar_order and year_start_month > 1:
        months_mm = months_mm.apply(
            lambda month: month.set_axis(month.index - (month.name < year_start_month))
        )
    seen, usual_mm = months_mm.notna(), months_mm.mean().fillna(0) + 1e-9
    share = np.minimum(seen.sum(axis=1) / 12, seen @ usual_mm / usual_mm.sum())
    return months_mm.max(axis=1).where(share >= min_year_share - 1e-9)


def _adding_up(grid: Grid, values: Floats, last_month: int) -> int:
    """In how many years the likeliest column of totals equals the sum of the months."""
    totals, matches = np.nansum(values, axis=1), Counter[int]()
    for row, total, largest in zip(grid.rows, totals, np.nan_to_num(values).max(1), strict=True):
        for column, cell in enumerate(row[last_month + 1 :]):
            is_sum = is_number(cell) and abs(grid.cells.number(cell) - total) < 0.05
            matches[column] += bool(is_sum and total > largest)
    return max(matches.values(), default=0)
