"""One gauge: reading it, its event maxima and its IDF table."""

import contextlib
import io
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks import pandas_maxima
from benchmarks.inputs import Inputs
from benchmarks.measuring import Row, best_of, in_turns
from pipeline.gauges import Record, read_gauges
from pipeline.idf import event_maxima, fit_idf


def maxima(inputs: Inputs) -> Iterator[Row]:
    series = inputs.series
    ours, found = best_of(5, lambda: event_maxima(Record.from_series(series)))
    theirs, expected = best_of(2, lambda: pandas_maxima.event_maxima(series))
    for duration, depths in expected.items():
        np.testing.assert_allclose(found[duration].depth_mm, depths, atol=1e-5)
    work = f"Event maxima of a series, 27 durations, {inputs.gauge_name}"
    yield Row(work, "pandas `rolling`, `groupby`", ours, theirs, "equal to 1e-5 mm")


def idf(inputs: Inputs) -> Iterator[Row]:
    from idf_analysis import IntensityDurationFrequencyAnalyse

    series, years = inputs.series, [2, 5, 10, 25, 50]

    def peer() -> pd.DataFrame:
        analysis = IntensityDurationFrequencyAnalyse()
        analysis.set_series(series)
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            return analysis.result_table(return_periods=years)

    theirs, table = best_of(2, peer)
    durations = [int(minutes) for minutes in table.index]
    options = {"durations_min": durations, "return_periods_yr": years, "resamples": 0}
    ours, depths = best_of(5, lambda: fit_idf(series, **options).depths)
    five_year = depths[depths["return_period_yr"] == 5]["depth_mm"].to_numpy()
    apart = np.abs(five_year / table[5].to_numpy() - 1).max()
    work = f"Series to IDF table, {len(durations)} durations, {inputs.gauge_name}"
    yield Row(work, "idf-analysis", ours, theirs, f"other model; 5-year depths within {apart:.0%}")


_ISO_PARTS = ((0, 4), (5, 7), (8, 10), (11, 16))


def reading(inputs: Inputs) -> Iterator[Row]:
    path = inputs.scratch / "clean.csv"
    inputs.series.rename("rain_mm").rename_axis("time").to_csv(path)
    read_it = partial(read_gauges, path, timezone="UTC")
    (ours, read), (theirs, table) = in_turns(15, read_it, partial(csv.read_csv, path))
    (record,) = read.records.values()
    np.testing.assert_allclose(record.total_mm, table["rain_mm"].to_pandas().sum())
    work = f"A clean CSV of {len(table) / 1e6:.1f} million rows into a record"
    yield Row(work, "`pyarrow.csv.read_csv`", ours, theirs, "same total")
    iso = pc.cast(table["time"], pa.string())
    year, month, day, clock = (pc.utf8_slice_codeunits(iso, *at) for at in _ISO_PARTS)
    depths = pc.replace_substring(pc.cast(table["rain_mm"], pa.string()), ".", ",")
    times = pc.binary_join_element_wise(
        pc.binary_join_element_wise(day, month, year, "/"), clock, " "
    )
    plain = csv.WriteOptions(delimiter=";", quoting_style="none")
    csv.write_csv(pa.table({"fecha": times, "lluvia_mm": depths}), path, plain)
    peer = partial(csv.read_csv, path, None, csv.ParseOptions(delimiter=";"))
    (ours, read), (theirs, _) = in_turns(15, read_it, peer)
    np.testing.assert_allclose(read.records["clean"].total_mm, record.total_mm)
    work = "The same with dates such as 31/01/1991 10:05, semicolons and decimal commas"
    yield Row(work, "`pyarrow.csv.read_csv`", ours, theirs, "same total")
