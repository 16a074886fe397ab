"""How much of each storm's window an experiment already has."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from verify.wrf import Periods, Run, period_ends


def covered_shares(windows: pd.DataFrame, runs: Iterable[Run], periods: Periods) -> list[float]:
    """For each window, the share of its periods that some run holds after its spin-up."""
    held = [period_ends(run, periods)[0].astype(np.int64) for run in runs]
    ends = np.unique(np.concatenate([*held, [np.iinfo(np.int64).max]]))
    edges = windows[["window_start_utc", "window_end_utc"]].to_numpy("datetime64[s]")
    shares = []
    for start, end in edges.astype(np.int64):
        middles = _middles(start, end, periods)
        next_end = ends[np.searchsorted(ends, middles, side="right")]
        shares.append(float(np.mean(next_end - periods.length_s <= middles)))
    return shares


def _middles(start_s: int, end_s: int, periods: Periods) -> np.ndarray:
    """A period belongs to the window that holds its middle, as in verification."""
    phase_s = round(3600 * periods.offset_hours) + periods.length_s // 2
    return np.arange(start_s + (phase_s - start_s) % periods.length_s, end_s, periods.length_s)
