"""Reading a depth from a table of durations and return periods."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError


def depth_table(depths: pd.DataFrame) -> pd.DataFrame:
    """One place's rows of `depths.csv`, as durations by return periods."""
    table = depths.pivot(index="duration_min", columns="return_period_yr", values="depth_mm")
    return table.sort_index().sort_index(axis="columns")


def interpolate_depths(
    table: pd.DataFrame, duration_min: ArrayLike, return_period_yr: float
) -> NDArray[np.float64]:
    """Depth is linear in ln T, and a power of duration, between entries. Outside them it is NaN.

    >>> table = pd.DataFrame({2: [10.0, 40.0], 8: [20.0, 80.0]}, index=[15, 240])
    >>> interpolate_depths(table, [5, 60], 4).round(1).tolist()
    [nan, 30.0]
    """
    periods = np.log(table.columns.to_numpy(dtype=float))
    rows = table.to_numpy(dtype=float)
    depth_mm = np.array([_between(np.log(return_period_yr), periods, row) for row in rows])
    known = depth_mm > 0
    durations = np.log(table.index.to_numpy(dtype=float)[known])
    return np.exp(_between(np.log(duration_min), durations, np.log(depth_mm[known])))


def require_depths(
    table: pd.DataFrame, duration_min: ArrayLike, return_period_yr: float
) -> NDArray[np.float64]:
    """As `interpolate_depths`, but a depth that the table does not reach is an error."""
    depth_mm = interpolate_depths(table, duration_min, return_period_yr)
    if not np.isnan(depth_mm).any():
        return depth_mm
    periods, durations = table.columns, table.dropna(how="all").index
    if not periods[0] <= return_period_yr <= periods[-1]:
        cause = f"the depths cover T = {periods[0]:g} to {periods[-1]:g}, not {return_period_yr:g}"
        raise InputError(cause, "Add that return period to the IDF settings and fit again")
    lacking = np.asarray(duration_min)[np.isnan(depth_mm)][0]
    raise InputError(
        f"the depths cover {durations[0]:g} to {durations[-1]:g} min, not {lacking:.4g}",
        "Keep blocks and durations in that range, add durations to the IDF settings and fit again, "
        "or extrapolate on purpose by passing one of equations.csv to --equation",
    )


def _between(x: ArrayLike, known_x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray:
    given = ~np.isnan(y)
    if not given.any():
        return np.full(np.shape(x), np.nan)
    return np.interp(np.asarray(x), known_x[given], y[given], left=np.nan, right=np.nan)
