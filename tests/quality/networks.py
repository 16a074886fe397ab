"""Small synthetic networks in which to plant faults."""

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record
from pipeline.quality import check_records

START = np.datetime64("2020-01-01T00:00:00")


def weather(days=400, step_min=60, gauges=4, seed=0):
    """Showers of a few hours every three days, shared by all gauges, in tips of 0.2 mm."""
    random, per_hour = np.random.default_rng(seed), 60 // step_min
    shared = np.zeros(days * 24 * per_hour)
    for day in range(0, days, 3):
        start = (day * 24 + random.integers(8, 16)) * per_hour
        shared[start : start + 5 * per_hour] = random.exponential(2.5 / per_hour, 5 * per_hour)
    return np.round(shared * random.lognormal(0, 0.3, (gauges, len(shared))) / 0.2) * 0.2


def record(rain_mm, step_min=60, station="A"):
    return Record.from_dense(
        np.array(rain_mm, float), station=station, start=START, step_min=step_min
    )


def stations(count, spacing_km=3, **columns):
    names, easting_m = list("ABCDEFGH"[:count]), 1000 * spacing_km * np.arange(count)
    return pd.DataFrame({"station": names, "easting_m": easting_m, "northing_m": 0, **columns})


def check(rain_mm, step_min=60, *, table=None, **options):
    """Gauge A's cleaned record and the log, given a row of rain per gauge."""
    rain_mm = np.atleast_2d(rain_mm)
    table = stations(len(rain_mm)) if table is None else table
    records = [
        record(rain, step_min, name) for rain, name in zip(rain_mm, "ABCDEFGH", strict=False)
    ]
    cleaned, log = check_records(records, table, **options)
    return cleaned[0], log


def verdicts(log):
    return list(zip(log["station"], log["check"], log["action"], strict=True))


def at(hours):
    return START + np.timedelta64(hours, "h")
