"""How much of each month and year a gauge observed."""

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record


def monthly_completeness(read: Record, kept: Record, timezone: str) -> pd.DataFrame:
    """Every local month of the years that the record touches: hours observed, and rain kept."""
    ends = pd.DatetimeIndex(read.time_at([0, read.n_steps]) - np.array([0, 1], "timedelta64[s]"))
    first, last = ends.tz_localize("UTC").tz_convert(timezone).year
    months = np.arange(f"{first}-01", f"{last + 1}-02", dtype="datetime64[M]")
    local = pd.DatetimeIndex(months.astype("datetime64[s]"))
    summer = np.ones(len(local), dtype=bool)
    edges = local.tz_localize(timezone, summer, "shift_forward").tz_convert(None).to_numpy()
    hours = np.diff(edges) / np.timedelta64(1, "h")
    rain_mm, kept_share = kept.rain_between(edges)
    return pd.DataFrame(
        {
            "station": read.station,
            "year": local.year[:-1],
            "month": local.month[:-1],
            "hours": hours,
            "read_hours": read.rain_between(edges)[1] * hours,
            "kept_hours": kept_share * hours,
            "rain_mm": rain_mm,
        }
    )


def shares_by(months: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The observed shares before and after quality control. With nothing kept, rain is blank."""
    sums = months.groupby(keys, sort=False).sum(numeric_only=True)
    shares = {f"{side}_share": sums[f"{side}_hours"] / sums["hours"] for side in ("read", "kept")}
    rain_mm = sums["rain_mm"].where(sums["kept_hours"] > 1e-6).round(2)
    return pd.DataFrame(shares).round(4).abs().assign(rain_mm=rain_mm).reset_index()
