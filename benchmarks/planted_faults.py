"""Plant faults in copies of Rio's gauges, and count what quality control finds.

    python benchmarks/planted_faults.py [--data ../shared/data/rio] [--seed 1]

Every third gauge gets one fault of each kind, in different years; three rounds cover all gauges.
Faults fall at random times, so some land in weather that hides them.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.gauges.projection import local_crs, with_metres
from pipeline.gauges.record import Record
from pipeline.quality import check_records

DAY = 96
"""Steps of 15 minutes."""
YEAR = 365 * DAY


@dataclass(frozen=True)
class Fault:
    name: str
    steps: int
    spoil: Callable[[np.ndarray, np.random.Generator], np.ndarray | float]
    checks: tuple[str, ...]
    """The checks that count as finding it."""


_UNITS = ("wrong_scale", "ratio", "tip_size")
FAULTS = (
    Fault("spike of 60-190 mm", 1, lambda _, random: random.uniform(60, 190), ("spike",)),
    Fault("1-10 mm stuck for 6 h", 24, lambda _, random: random.uniform(1, 10), ("stuck",)),
    Fault("zeros for 30 days", 30 * DAY, lambda rain, _: 0 * rain, ("false_zeros",)),
    Fault("zeros for 90 days", 90 * DAY, lambda rain, _: 0 * rain, ("false_zeros",)),
    Fault("times 10 for 60 days", 60 * DAY, lambda rain, _: rain * 10, _UNITS),
    Fault("inches for 60 days", 60 * DAY, lambda rain, _: rain / 25.4, (*_UNITS, "false_zeros")),
    Fault("times 2.54 for 180 days", 180 * DAY, lambda rain, _: rain * 2.54, _UNITS),
    Fault("clock 3 h late, 90 days", 90 * DAY, lambda rain, _: np.roll(rain, 12), ("clock_shift",)),
    Fault("clock 1 h late, 90 days", 90 * DAY, lambda rain, _: np.roll(rain, 4), ("clock_shift",)),
)


def read_rio(folder: Path) -> tuple[list[Record], pd.DataFrame]:
    stations = pd.read_csv(folder / "stations.csv")
    crs = local_crs(stations["lat"].to_numpy(), stations["lon"].to_numpy())
    rain = pd.read_parquet(folder / "rio_15min_utc.parquet")
    rain = rain.set_index("time_utc") if "time_utc" in rain else rain
    return [Record.from_series(rain[name]) for name in rain], with_metres(stations, crs)


def plant(record: Record, random: np.random.Generator) -> tuple[Record, list[tuple]]:
    """A copy with each fault in an observed year of its own, and where they are."""
    rain, truth = record.to_series().to_numpy(copy=True), []
    missing = np.isnan(rain[: len(rain) // YEAR * YEAR]).reshape(-1, YEAR).mean(axis=1)
    for fault, year in zip(FAULTS, random.permutation(np.flatnonzero(missing < 0.1)), strict=False):
        start = year * YEAR + random.integers(YEAR - fault.steps)
        span = slice(start, start + fault.steps)
        rain[span] = np.round(fault.spoil(rain[span], random), 3)
        truth.append((fault, record.station, *record.time_at([span.start, span.stop])))
    return Record.from_dense(rain, station=record.station, start=record.start, step_min=15), truth


def trial(
    records: list[Record], stations: pd.DataFrame, *, turn: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per fault that says if it was found, and the findings that touch no fault."""
    spoiled, truth = list(records), []
    for index in range(turn, len(records), 3):
        spoiled[index], planted = plant(records[index], np.random.default_rng([seed, index]))
        truth += planted
    _, log = check_records(spoiled, stations)
    rows, explained = [], np.zeros(len(log), dtype=bool)
    for fault, station, start, end in truth:
        there = (log["station"] == station) & (log["start_utc"] < end) & (log["end_utc"] > start)
        actions = log["action"][there & log["check"].isin(fault.checks)]
        rows.append((fault.name, len(actions) > 0, (actions == "removed").any()))
        explained |= there.to_numpy()
    return pd.DataFrame(rows, columns=["fault", "found", "removed"]), log[~explained]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data/rio"))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    records, stations = read_rio(arguments.data)
    trials = [trial(records, stations, turn=turn, seed=arguments.seed) for turn in range(3)]
    faults, alarms = (pd.concat(parts) for parts in zip(*trials, strict=True))
    counts = faults.assign(planted=1).groupby("fault", sort=False).sum()
    print(counts[["planted", "found", "removed"]].to_string())
    years = sum(record.observed_years for record in records)
    print(f"\nFindings that touch no planted fault, per round of {years:.0f} gauge-years:")
    print((alarms.groupby(["check", "action"]).size() / len(trials)).round(1).to_string())


if __name__ == "__main__":
    main()
