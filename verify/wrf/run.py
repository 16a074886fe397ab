"""A run: one simulation on one domain, restarts included."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verify.notes import Note
from verify.wrf.periods import Periods, Timeline, select_periods
from verify.wrf.rain import Recipe
from verify.wrf.reading import Reading

FRAME = np.dtype([("time", "datetime64[s]"), ("file", np.int32), ("index", np.int32)])


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """Where a run's frames are. It holds no rain, so it is cheap to keep and to send."""

    id: str
    domain: int | None
    start: np.datetime64
    start_inferred: bool
    shape: tuple[int, ...]
    cell_km: float
    files: tuple[Path, ...]
    frames: np.ndarray
    """Each frame's time, file and index in that file, by time. A time may repeat."""
    coordinates: tuple[int, int]
    """The file and the index from which the cells' coordinates are read."""
    whole_axes: tuple[bool, ...]
    recipe: Recipe
    reading: Reading

    @property
    def times(self) -> np.ndarray:
        return np.unique(self.frames["time"])

    @property
    def timeline(self) -> Timeline:
        times, window_s = self.times, self.recipe.window_s
        if self.recipe.windowed and not window_s and len(times) > 1:
            steps_min = np.diff(times) / np.timedelta64(60, "s")
            window_s = 60 * max(1, round(np.quantile(steps_min, 0.5, method="lower")))
        return Timeline(self.id, self.start, times, self.reading.time_tolerance_s, window_s)


def period_ends(run: Run, periods: Periods) -> tuple[np.ndarray, list[Note]]:
    """The ends of the periods that a run can fill, with notes on the others. Reads no file."""
    selection = select_periods(run.timeline, periods)
    return selection.ends, selection.notes


def run_id(start: np.datetime64, domain: int | None) -> str:
    """A name that stays the same as a campaign grows, and is valid as a file's.

    >>> run_id(np.datetime64("2017-12-09T18:00"), 1)
    '2017-12-09T18_d01'
    """
    stamp = np.datetime_as_string(start, unit="m").removesuffix(":00").replace(":", "")
    return f"{stamp}_d{domain:02d}" if domain else stamp
