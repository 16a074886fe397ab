"""The demo's files: gauges, runs, the planted truth and a configuration."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.demo.gauges import FAULTS, Fault, gaps_of, gauge_rain_mm, write_gauge
from pipeline.demo.model import EXPERIMENTS, write_wrfout
from pipeline.demo.network import CRS, STATIONS, TIMEZONE
from pipeline.demo.placing import place_files
from pipeline.demo.weather import STEP, System, Weather, make_weather
from pipeline.store.tables import write_table

CONFIG_NAME = "tamia.toml"
_RUNS_PER_KIND = 3
_SMALLEST_LISTED_MM = 10

_CONFIG = f"""\
# A synthetic study, written by `tamia demo`. No rain in it was measured or simulated by WRF.
# Change any setting, then: tamia run {CONFIG_NAME}

[gauges]
stations = "stations.csv"
crs = "{CRS}"
files = "gauges/*"
timezone = "{TIMEZONE}"

[zones]
count = 4  # as in the Quito study; left out, the number is chosen from the gauges' tree

# The true rain, moved and scaled as truth/experiments.csv says.
[wrf.near]
files = "wrf/near/wrfout_d01_*"

[wrf.far]
files = "wrf/far/wrfout_d01_*"

[report]
title = "Quito demo"
language = "en"  # or "es"
synthetic = true
"""


def write_demo(folder: str | Path) -> Path:
    """Write the synthetic study and return its configuration file.

    Files that are already right are left alone, and a file from elsewhere is never replaced.
    """
    with tempfile.TemporaryDirectory() as scratch:
        _write_study(Path(scratch), make_weather())
        place_files(Path(scratch), Path(folder))
    return Path(folder) / CONFIG_NAME


def _write_study(folder: Path, weather: Weather) -> None:
    faults = [gap for station in STATIONS["station"] for gap in gaps_of(station, weather)]
    faults += FAULTS
    totals_mm = weather.totals_mm(STATIONS["easting"], STATIONS["northing"])
    (folder / CONFIG_NAME).write_text(_CONFIG, encoding="utf-8", newline="\n")
    write_table(folder / "stations.csv", STATIONS)
    _write_gauges(folder / "gauges", weather, faults)
    _write_runs(folder / "wrf", weather, _heaviest_systems(weather, totals_mm))
    (folder / "truth").mkdir()
    write_table(folder / "truth" / "events.csv", _planted_events(weather, totals_mm))
    write_table(folder / "truth" / "faults.csv", _planted_faults(faults))
    write_table(folder / "truth" / "experiments.csv", pd.DataFrame(EXPERIMENTS))


def _write_gauges(folder: Path, weather: Weather, faults: list[Fault]) -> None:
    folder.mkdir()
    for station, easting, northing in STATIONS[["station", "easting", "northing"]].to_numpy():
        rain_mm = gauge_rain_mm(weather, easting, northing)
        for fault in faults:
            if fault.station == station:
                rain_mm[fault.steps(weather)] = fault.value_mm
        write_gauge(folder / f"{station}.parquet", weather, rain_mm)


def _heaviest_systems(weather: Weather, totals_mm: np.ndarray) -> list[System]:
    """Of each kind, those that left the most rain at their three wettest gauges."""
    heaviest_first = np.argsort(-np.sort(totals_mm, axis=0)[-3:].sum(axis=0))
    by_kind: dict[str, list[System]] = {}
    for index in heaviest_first:
        by_kind.setdefault(weather.systems[index].kind, []).append(weather.systems[index])
    return [system for systems in by_kind.values() for system in systems[:_RUNS_PER_KIND]]


def _write_runs(folder: Path, weather: Weather, systems: list[System]) -> None:
    """Each run lasts 54 h from the 00, 06, 12 or 18 UTC that is 18 to 24 h before its system."""
    six_hours = np.timedelta64(6, "h")
    for experiment in EXPERIMENTS:
        (folder / experiment.experiment).mkdir(parents=True)
        for system in systems:
            start = pd.Timestamp(weather.time_at(system.first_step) - 3 * six_hours).floor("6h")
            path = folder / experiment.experiment / f"wrfout_d01_{start:%Y-%m-%d_%H_%M_%S}"
            first_step = int((start.to_datetime64() - weather.start) // STEP)
            write_wrfout(path, weather, experiment, first_step=first_step, hours=54)


def _planted_events(weather: Weather, totals_mm: np.ndarray) -> pd.DataFrame:
    indices, gauges = np.nonzero(totals_mm.T >= _SMALLEST_LISTED_MM)
    systems = [weather.systems[index] for index in indices]
    return pd.DataFrame(
        {
            "station": STATIONS["station"].to_numpy()[gauges],
            "start_utc": weather.time_at([system.first_step for system in systems]),
            "end_utc": weather.time_at([system.stop_step for system in systems]),
            "kind": [system.kind for system in systems],
            "depth_mm": totals_mm[gauges, indices].round(1),
        }
    )


def _planted_faults(faults: list[Fault]) -> pd.DataFrame:
    table = pd.DataFrame(faults).sort_values(["station", "start_utc"])
    table.insert(3, "end_utc", table["start_utc"] + table.pop("n_steps").to_numpy() * STEP)
    return table
