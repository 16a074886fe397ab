"""A table that was given, as depths."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.idf.given import headings
from pipeline.idf.given.grid import Grid, Kind
from pipeline.notices import Notice, notice, some_of

# Millimetres in each unit's length, and minutes in its time; a depth has no time.
UNITS = {
    "mm": (1, None),
    "cm": (10, None),
    "in": (25.4, None),
    "mm/h": (1, 60),
    "cm/h": (10, 60),
    "in/h": (25.4, 60),
    "mm/min": (1, 1),
    "cm/min": (10, 1),
    "in/min": (25.4, 1),
    "l/s/ha": (0.36, 60),
}
# The median of annual daily maxima passes this only where cyclones or monsoons meet mountains.
VERY_WET_DAY_MM = 250
# Roughly how the depth of heavy rain grows with its duration.
DURATION_EXPONENT = 0.3


@dataclass
class Table:
    kind: Kind
    station: str
    depths_mm: pd.DataFrame
    """By year or return period, and by duration in minutes."""
    units: str
    """As it was written."""
    has_years: bool = True
    notes: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def is_intensity(self) -> bool:
        return UNITS[self.units][1] is not None


def row_keys(grid: Grid) -> list[float]:
    """The years or return periods. Rows that have none are numbered."""
    if grid.labels is None:
        return list(range(1, len(grid.rows) + 1))
    read = headings.number_in if grid.kind == "quantiles" else headings.year_in
    keys = [read(label) or 0 for label in grid.labels]
    for row, key in enumerate(keys):
        if key in keys[:row]:
            raise grid.error(f"{key:g} has more than one row", "Keep one of them", row)
    return keys if grid.kind == "quantiles" else _with_century(keys)


def _with_century(years: list[float]) -> list[float]:
    """Years written as 98, 99, 00, 01 must keep their order for the trend."""
    if max(years) > 99 or any(45 <= year <= 55 for year in years) or max(years) < 45:
        return years
    return [year + (2000 if year < 50 else 1900) for year in years]


def drop_misaligned(table: Table, rows: list[int]) -> None:
    """Leave out rows whose values cannot be matched to the headings."""
    if rows:
        table.depths_mm.iloc[rows] = np.nan
        table.warnings.append(
            notice(
                "These rows have more or fewer values than headings, and are left out: {rows}.",
                rows=listed(table.depths_mm.index[rows]),
            )
        )


def listed(keys: pd.Index) -> str:
    return some_of([f"{key:g}" for key in keys], most=20)
