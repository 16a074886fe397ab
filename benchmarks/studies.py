"""The `tamia` command as a whole process. It has the default settings, unless a row says."""

import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from pyarrow import parquet

from benchmarks.inputs import DATA, Inputs
from benchmarks.measuring import Row, process, tamia
from benchmarks.synthetic_studies import daily_network, ensemble_campaign
from pipeline.demo import write_demo
from pipeline.workflow.config.writing import config_text

_IMPORT = "`import xarray`"


def _import_s() -> float:
    return median(process(sys.executable, "-c", "import xarray")[0] for _ in range(3))


def _beside_imports(work: str, config: Path) -> tuple[Row, tuple[float, float]]:
    """An import is timed just before and just after, since a shared machine's speed drifts."""
    before, run = _import_s(), _fresh_run(config)
    return Row(work, _IMPORT, run[0], (before + _import_s()) / 2), run


def start_up(_: Inputs) -> Iterator[Row]:
    yield Row("`tamia --help`", _IMPORT, median(tamia("--help")[0] for _ in range(7)), _import_s())


def whole_run(inputs: Inputs) -> Iterator[Row]:
    config, name = _network_study(inputs, copies=1), inputs.network_name
    peer = [sys.executable, "-m", "benchmarks.pandas_maxima", inputs.network_file]
    theirs, beside = process(*peer)[0], "pandas, event maxima alone"
    whole, _ = _fresh_run(config)
    yield Row(f"{name}, with its report", beside, whole, theirs)
    ours, megabytes = min(_fresh_run(config, "--no-report") for _ in range(2))
    yield Row(f"{name}, without it", beside, ours, theirs)
    yield Row("Its peak memory", "1 GB", megabytes, 1000, unit="MB")
    again = min(tamia("run", config, "--no-report")[0] for _ in range(3))
    yield Row("The same again, nothing changed", "the first run", again, ours)


def demo(inputs: Inputs) -> Iterator[Row]:
    whole, tables = (
        tamia("demo", inputs.scratch / f"demo-{len(flags)}", *flags)[0]
        for flags in ([], ["--no-report"])
    )
    yield Row("The synthetic demo, with its report", "without it", whole, tables)


def west_coast(inputs: Inputs) -> Iterator[Row]:
    """1,836 gauges, Stage IV and six members, from their original files."""
    if not inputs.real:
        return
    data, config = DATA / "gridded/west-coast-2009-ensemble", inputs.scratch / "west/tamia.toml"
    tables = {
        "gauges": {"files": str(data / "observed/precip24_2010010112.ascii")},
        "wrf": {"ensemble": {"files": str(data / "members/*/*")}},
        "analysis": {"stage4": {"files": str(data / "observed/ST4*")}},
        "verify": {"period_hours": 24, "period_offset_hours": 12, "spin_up_hours": 0},
    }
    config.parent.mkdir()
    config.write_text(config_text(tables, every_key=False), "utf-8")
    yield _beside_imports("The west-coast ensemble, with its report", config)[0]


def national_network(inputs: Inputs) -> Iterator[Row]:
    study = partial(_sized, inputs, daily_network, gauges=200, years=30)
    work = "2,000 synthetic daily gauges for 30 years, with the report"
    row, large = _beside_imports(work, study(gauges=2000))
    yield row
    yield from _scaling_rows("The same", "200 gauges", large, _fresh_run(study()))
    longer = _fresh_run(study(years=100))
    yield from _scaling_rows(
        "200 such gauges for 100 years", "10 years", longer, _fresh_run(study(years=10))
    )


def campaign(inputs: Inputs) -> Iterator[Row]:
    study = partial(_sized, inputs, ensemble_campaign, days=4, members=3, side=60)
    usual = _fresh_run(study())
    for work, beside, larger in [
        ("A synthetic campaign of 40 days, with the report", "4 days", {"days": 40}),
        ("With 30 members", "3 members", {"members": 30}),
        ("With 36,100 cells", "3,600 cells", {"side": 190}),
    ]:
        yield from _scaling_rows(work, beside, _fresh_run(study(**larger)), usual)


def workers(inputs: Inputs) -> Iterator[Row]:
    for work, config in {
        "a month of a synthetic ensemble": _sized(
            inputs, ensemble_campaign, days=30, members=5, side=120
        ),
        "the synthetic demo": write_demo(inputs.scratch / "demo"),
        "2,000 synthetic daily gauges": _sized(inputs, daily_network, gauges=2000, years=30),
        inputs.network_name: _network_study(inputs, 1),
    }.items():
        # In this order, a machine that slows down or speeds up favours neither.
        one, two, again, last = (_fresh_run(config, "--workers", n)[0] for n in (1, 2, 2, 1))
        work = f"Two workers on {work}, with the report"
        yield Row(work, "one worker", (two + again) / 2, (one + last) / 2)


def more_gauges(inputs: Inputs) -> Iterator[Row]:
    usual, tenfold = (_fresh_run(_network_study(inputs, n), "--no-report") for n in (1, 10))
    count = len(inputs.stations)
    work = f"{10 * count} recording gauges, as shifted copies, without the report"
    yield from _scaling_rows(work, f"{count} gauges", tenfold, usual)


def _sized(inputs: Inputs, write: Callable[..., Path], **size: int) -> Path:
    folder = inputs.scratch / "-".join(map(str, [write.__name__, *size.values()]))
    return folder / "tamia.toml" if folder.exists() else write(folder, **size)


def _scaling_rows(
    work: str, beside: str, tenfold: tuple[float, float], usual: tuple[float, float]
) -> Iterator[Row]:
    yield Row(work, beside, tenfold[0], usual[0])
    yield Row("Its peak memory", beside, tenfold[1], usual[1], unit="MB")


def _fresh_run(config: Path, *flags: object) -> tuple[float, float]:
    shutil.rmtree(config.parent / "results", ignore_errors=True)
    return tamia("run", config, *flags)


def _network_study(inputs: Inputs, copies: int) -> Path:
    """The network, repeated side by side, a file for each copy."""
    folder = inputs.scratch / f"network-{copies}"
    folder.mkdir(exist_ok=True)
    table, stations = parquet.read_table(inputs.network_file).replace_schema_metadata(), []
    width, height = (1.1 * np.ptp(inputs.stations[axis].to_numpy()) for axis in ("lon", "lat"))
    for copy in range(copies):
        names = {name: f"{name}_{copy}" for name in inputs.stations["station"]}
        parquet.write_table(table.rename_columns(names), folder / f"{copy}.parquet")
        moved = inputs.stations.replace({"station": names})
        stations.append(
            moved.assign(lon=moved["lon"] + copy % 3 * width, lat=moved["lat"] + copy // 3 * height)
        )
    pd.concat(stations).to_csv(folder / "stations.csv", index=False)
    gauges = {"stations": "stations.csv", "files": "*.parquet", "timezone": "UTC"}
    (folder / "tamia.toml").write_text(config_text({"gauges": gauges}, every_key=False), "utf-8")
    return folder / "tamia.toml"
