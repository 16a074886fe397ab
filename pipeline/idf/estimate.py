"""What each route works out for one duration, before the durations are put together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.idf.maxima import Floats


class Estimate(NamedTuple):
    duration_min: int
    grid_mm: Floats
    """By return period of the fine grid."""
    doubt: Floats
    """By return period of the table: the bootstrap's deviation of ln(1 + depth)."""
    halves_mm: Floats
    """Fitted on the even years and on the odd ones, by return period of the table."""
    maxima_mm: Floats
    """What was fitted: spell maxima or annual ones."""
    in_odd_year: NDArray[np.bool_]
    half_years: Floats
    """The length of the even years and of the odd ones."""

    @property
    def years(self) -> float:
        return float(self.half_years.sum())


class Periods(NamedTuple):
    """The return periods to work out, in years."""

    table: Floats
    grid: Floats

    def as_yearly_chances(self) -> "Periods":
        """From mean times between exceedances: 1 / (1 - exp(-1/T)), after Langbein (1949)."""
        return Periods(*(-1 / np.expm1(-1 / periods) for periods in self))
