"""What a tipping bucket makes of the synthetic weather, with its gaps and planted faults."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv, parquet

from pipeline.demo.network import UTC_OFFSET
from pipeline.demo.weather import STEP, STEPS_PER_DAY, STEPS_PER_HOUR, Weather

_TIPS_PER_MM = 10


class Fault(NamedTuple):
    station: str
    fault: str
    start_utc: np.datetime64
    n_steps: int
    value_mm: float

    def steps(self, weather: Weather) -> slice:
        first = int((self.start_utc - weather.start) // STEP)
        return slice(first, first + self.n_steps)


FAULTS = (
    Fault("P03", "impossible value", np.datetime64("2003-07-14T09:00"), 1, 999.9),
    Fault("P09", "missing code", np.datetime64("2005-11-02T12:00"), 6 * STEPS_PER_HOUR, -999.0),
    Fault("P13", "isolated spike", np.datetime64("2006-08-09T08:00"), 1, 48.0),
    Fault("P17", "stuck value", np.datetime64("2008-07-21T06:00"), 9 * STEPS_PER_HOUR, 3.1),
    Fault("P21", "false zeros", np.datetime64("2010-03-05T05:00"), 56 * STEPS_PER_DAY, 0.0),
)


def gauge_rain_mm(weather: Weather, easting: float, northing: float) -> NDArray[np.float64]:
    """The depth in each step, in whole tips of 0.1 mm."""
    tips = np.floor(weather.rain_mm(easting, northing).cumsum() * _TIPS_PER_MM)
    return np.diff(tips, prepend=0.0) / _TIPS_PER_MM


def gaps_of(station: str, weather: Weather, *, seed: int = 0) -> list[Fault]:
    """Five outages, of some hours to some months."""
    random = np.random.default_rng([seed, *station.encode()])
    lengths = np.ceil(random.lognormal(2.3, 1.2, size=5).clip(max=120) * STEPS_PER_DAY).astype(int)
    starts = weather.time_at(random.integers(1, weather.n_steps - lengths))
    spans = zip(starts, lengths, strict=True)
    return [Fault(station, "gap", start, int(length), np.nan) for start, length in spans]


def write_gauge(path: Path, weather: Weather, rain_mm: NDArray[np.float64]) -> None:
    """Write CSV or Parquet. Stamps are local and end their step; a gap has no rows."""
    steps = np.flatnonzero(~np.isnan(rain_mm))
    table = pa.table({"time": weather.time_at(steps + 1) + UTC_OFFSET, "rain_mm": rain_mm[steps]})
    if path.suffix == ".csv":
        csv.write_csv(table, path)
        return
    deltas = {"time": "DELTA_BINARY_PACKED"}
    parquet.write_table(table, path, use_dictionary=["rain_mm"], column_encoding=deltas)
