"""Giving daily gauges the short durations of their zone's recording gauges."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pipeline.idf import fit_daily_ratio
from pipeline.idf.curves import RECORD_LENGTHS_TRUSTED, Curves

ZONE_RATIO = "zone ratio"
_RATIO_COLUMNS = ["zone", "piece", "k", "n", "break_min", "max_error_pct", "daily_gauges"]


def carry_to_daily_gauges(
    depths: pd.DataFrame,
    curves: Mapping[str, Curves],
    *,
    daily: Collection[str],
    zones: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The depths with the daily gauges' rows replaced where their zone allows, and the ratios."""
    periods = np.unique(depths["return_period_yr"])
    carried, ratios = {}, []
    for zone, members in zones[zones["station"].isin(list(curves))].groupby("zone")["station"]:
        takers = [station for station in members if station in daily]
        givers = [curves[station] for station in members if station not in daily]
        ratio = fit_daily_ratio(givers, periods) if takers and givers else None
        if ratio:
            carried |= {s: _rows(s, ratio.carry(curves[s]), periods) for s in takers}
            about = (ratio.break_min, ratio.max_error_pct, len(takers))
            ratios += [(zone, i + 1, *piece, *about) for i, piece in enumerate(ratio.pieces)]
    table = pd.concat([depths[~depths["station"].isin(list(carried))], *carried.values()])
    table = table.sort_values(["station", "duration_min", "return_period_yr"])
    return table, pd.DataFrame(ratios, columns=_RATIO_COLUMNS).round(4)


def _rows(station: str, curves: Curves, periods: np.ndarray) -> pd.DataFrame:
    duration_min, years = (a.ravel() for a in np.meshgrid(curves.durations_min, periods))
    columns = {
        "station": station,
        "duration_min": duration_min,
        "return_period_yr": years,
        "depth_mm": curves.depth_mm(duration_min, years).round(2),
        "beyond_record": years > RECORD_LENGTHS_TRUSTED * curves.observed_years,
        "source": ZONE_RATIO,
    }
    return pd.DataFrame(columns).dropna()
