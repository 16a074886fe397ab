"""The simulations that cover the storms' windows."""

from math import lcm

import pandas as pd

from pipeline.campaign.windows import storm_windows
from verify.wrf import Periods


def plan_runs(
    storms: pd.DataFrame, local_timezone: str, periods: Periods, *, interval_s: int = 21600
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs to make, and the storms with their windows and the `run` that covers each.

    A run begins a spin-up before its first period, and both its ends fall on the forcing's times,
    which are `interval_s` apart from 00 UTC. Runs that would overlap are merged.

    >>> times = {"start_utc": ["2010-04-05 20:00"], "end_utc": ["2010-04-06 02:00"]}
    >>> storms = pd.DataFrame({"storm": ["a"], **times})
    >>> runs, _ = plan_runs(storms, "America/Guayaquil", Periods(spin_up_hours=6))
    >>> runs
                 run           start_utc             end_utc  hours storms
    0  2010-04-03T18 2010-04-03 18:00:00 2010-04-07 06:00:00     84      a
    """
    storms = storm_windows(storms.sort_values("start_utc", ignore_index=True), local_timezone)
    start, end = _spans(storms, periods, interval_s)
    opens = ~(start < end.cummax().shift())
    spans = pd.DataFrame(
        {"run": start[opens].dt.strftime("%Y-%m-%dT%H"), "start": start, "end": end}
    )
    storms["run"] = spans["run"] = spans["run"].ffill()
    runs = spans.groupby("run").agg(start_utc=("start", "min"), end_utc=("end", "max"))
    runs["hours"] = (runs["end_utc"] - runs["start_utc"]) // pd.Timedelta(hours=1)
    runs["storms"] = storms.groupby("run")["storm"].agg(" ".join)
    return runs.reset_index(), storms


def _spans(storms: pd.DataFrame, periods: Periods, interval_s: int) -> tuple[pd.Series, pd.Series]:
    period, forcing = f"{periods.length_s}s", f"{lcm(interval_s, 3600)}s"
    offset = pd.Timedelta(hours=periods.offset_hours)
    first = (storms["window_start_utc"] - offset).dt.floor(period) + offset
    last = (storms["window_end_utc"] - offset).dt.ceil(period) + offset
    spin_up = pd.Timedelta(hours=periods.spin_up_hours)
    return (first - spin_up).dt.floor(forcing), last.dt.ceil(forcing)
