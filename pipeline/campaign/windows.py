"""The time that belongs to a storm's case."""

import numpy as np
import pandas as pd


def storm_windows(storms: pd.DataFrame, local_timezone: str) -> pd.DataFrame:
    """Add `window_start_utc` and `window_end_utc`: the local day before a storm to the day after.

    >>> storms = pd.DataFrame({"start_utc": ["2010-04-05 20:00"], "end_utc": ["2010-04-06 02:00"]})
    >>> window = storm_windows(storms, "America/Guayaquil").iloc[0]
    >>> str(window.window_start_utc), str(window.window_end_utc)
    ('2010-04-04 05:00:00', '2010-04-07 05:00:00')
    """
    # Rain that ends at midnight fell on the day before.
    last_wet = pd.to_datetime(storms["end_utc"]) - pd.Timedelta(seconds=1)
    return storms.assign(
        window_start_utc=_midnight(pd.to_datetime(storms["start_utc"]), -1, local_timezone),
        window_end_utc=_midnight(last_wet, 2, local_timezone),
    )


def _midnight(times_utc: pd.Series, days_later: int, timezone: str) -> pd.Series:
    local = times_utc.dt.tz_localize("UTC").dt.tz_convert(timezone).dt.tz_localize(None)
    day = local.dt.normalize() + pd.Timedelta(days=days_later)
    # Summer time skips midnight in some places and repeats it in others.
    first = np.ones(len(day), dtype=bool)
    start = day.dt.tz_localize(timezone, ambiguous=first, nonexistent="shift_forward")
    return start.dt.tz_convert(None).dt.as_unit("s")
