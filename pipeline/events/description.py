"""What is said of an event besides its depths: how rare it was, and when it peaked."""

import numpy as np
import pandas as pd

from pipeline.events.columns import depths_by_duration
from pipeline.idf import Curves

_COARSEST_STEP_FOR_AN_HOUR_MIN = 180


def return_periods(events: pd.DataFrame, curves: Curves) -> pd.DataFrame:
    """Each of one gauge's events at its rarest duration.

    Past three times the record, the years are a lower bound, and the critical duration is the
    one that lies furthest beyond the depth of those years.
    """
    depths = depths_by_duration(events)
    durations, depths_mm = depths.columns.to_numpy(), np.nan_to_num(depths.to_numpy())
    by_duration = map(curves.return_period, durations, depths_mm.T)
    years, more_than = (np.column_stack(part) for part in zip(*by_duration, strict=True))
    rarest = years.max(axis=1, keepdims=True)
    excess = depths_mm / np.maximum(curves.depth_mm(durations, rarest), 1e-9)
    columns = {
        "return_period_yr": rarest[:, 0].round(2),
        "return_period_is_lower_bound": more_than.any(axis=1),
        "critical_duration_min": durations[np.nan_to_num(excess).argmax(axis=1)],
    }
    return pd.DataFrame(columns, events.index)


def peak_local_time(events: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """The local month and hour in the middle of the wettest step. A daily gauge tells no hour."""
    middle = events["peak_utc"] - pd.to_timedelta(30 * events["step_min"], unit="s")
    local = middle.dt.tz_localize("UTC").dt.tz_convert(timezone).dt
    hour = local.hour.where(events["step_min"] <= _COARSEST_STEP_FOR_AN_HOUR_MIN)
    return pd.DataFrame({"peak_local_month": local.month, "peak_local_hour": hour})


def hour_to_day_ratio(events: pd.DataFrame) -> pd.Series:
    """The 1 h depth over the 24 h depth: near 1 for a cloudburst, small for a long rain."""
    depths = depths_by_duration(events).reindex(columns=[60, 1440])
    return (depths[60] / depths[1440]).round(3).rename("ratio_1h_24h")
