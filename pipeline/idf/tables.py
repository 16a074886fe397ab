"""The analyses of one or more gauges as the tables that are written."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.idf.result import Idf, equation_table

# Each table's columns after `station`, with the decimals to keep.
_KEYS: dict[str, Any] = {"duration_min": None, "return_period_yr": 3}
_COLUMNS: dict[str, dict[str, Any]] = {
    "depths": _KEYS
    | dict.fromkeys(["depth_mm", "intensity_mm_per_h", "lower_mm", "upper_mm"], 3)
    | dict.fromkeys(["beyond_record", "source"]),
    "equations": dict.fromkeys(equation_table([]), 6) | {"max_error_pct": 2},
    "annual_maxima": {"year": None, "duration_min": None, "depth_mm": 3},
    "observed": _KEYS | {"depth_mm": 3},
    "exceedances": _KEYS
    | dict.fromkeys(["observed", "expected", "ratio", "held_out_observed", "held_out_ratio"], 3),
    "trends": dict.fromkeys(["duration_min", "years"])
    | dict.fromkeys(["slope_mm_per_yr", "mann_kendall_z", "p_value"], 4),
    "distributions": dict.fromkeys(["duration_min", "distribution", "rank", "used"])
    | dict.fromkeys(["anderson_darling", "kolmogorov_smirnov", "ks_critical"], 4)
    | dict.fromkeys(["chi_square", "chi_square_p"], 4),
    "probability": dict.fromkeys(["duration_min", "distribution"])
    | dict.fromkeys(["return_period_yr", "observed_mm", "fitted_mm"], 3),
}
TABLE_NAMES = tuple(_COLUMNS)


def joined_table(analyses: Sequence[Idf], name: str) -> pd.DataFrame:
    """One of `TABLE_NAMES` for all the gauges, rounded, with `station` first."""
    return stacked({idf.station: _table(idf, name) for idf in analyses}, _COLUMNS[name])


def stacked(by_station: dict[str, pd.DataFrame], decimals: dict[str, int | None]) -> pd.DataFrame:
    """The tables of several gauges as one, which has its columns even when it has no rows."""
    parts = {station: table for station, table in by_station.items() if len(table)}
    if not parts:
        return pd.DataFrame(columns=["station", *decimals])
    table = pd.concat(parts.values(), ignore_index=True)[list(decimals)]
    table.insert(0, "station", np.repeat(list(parts), list(map(len, parts.values()))))
    return table.round({name: places for name, places in decimals.items() if places is not None})


def _table(idf: Idf, name: str) -> pd.DataFrame:
    if name == "depths":
        return idf.depths
    if name == "equations":
        return equation_table(idf.equations)
    if name == "annual_maxima":
        return _long(idf.annual_maxima)
    return idf.tables.get(name, pd.DataFrame())


def _long(maxima_mm: pd.DataFrame) -> pd.DataFrame:
    depths_mm = maxima_mm.to_numpy()
    rows, columns = np.nonzero(~np.isnan(depths_mm))
    keys = {"year": maxima_mm.index[rows], "duration_min": maxima_mm.columns[columns]}
    return pd.DataFrame({**keys, "depth_mm": depths_mm[rows, columns]})
