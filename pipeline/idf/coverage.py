"""How much of a record was observed: by year, by season, and finely enough for a duration."""

import numpy as np

from pipeline.gauges.record import MINUTES_PER_YEAR, Record
from pipeline.gauges.spans import Steps, covered_before
from pipeline.idf.maxima import Floats


def observed_steps(record: Record, edges: Steps) -> Floats:
    return np.diff(edges - covered_before(edges, record.missing))


def resolved_steps(record: Record, finer: Record, edges: Steps) -> Floats:
    """The steps that `finer`, the record without its longer readings, stands for between edges.

    They are shared by rain, not by time: a logger that reports hourly when dry and every
    10 minutes when wet has seen all the 10-minute storms of its years.
    """
    observed = observed_steps(record, edges)
    all_mm, finer_mm = _rain_mm(record, edges), _rain_mm(finer, edges)
    by_rain = observed * finer_mm / np.maximum(all_mm, 1e-9)
    return np.where(all_mm > 0, by_rain, observed_steps(finer, edges))


def resolved_years(record: Record, duration_min: int) -> float:
    """The record's length for a duration, counted year by year."""
    year = max(int(MINUTES_PER_YEAR) // record.step_min, 1)
    edges = np.r_[0 : record.n_steps : year, record.n_steps]
    steps = resolved_steps(record, record.resolving(duration_min), edges)
    return float(steps.sum() * record.step_min / MINUTES_PER_YEAR)


def times_each_month_was_observed(record: Record) -> Floats:
    """From January to December, in whole months."""
    first, last = record.time_at([0, record.n_steps]).astype("datetime64[M]")
    months = np.arange(first, last + np.timedelta64(2, "M"))
    edges = record.position_of(months)
    shares = observed_steps(record, np.clip(edges, 0, record.n_steps)) / np.diff(edges)
    return np.bincount(months[:-1].astype(int) % 12, shares, 12).astype(float)


def _rain_mm(record: Record, edges: Steps) -> Floats:
    running_mm = np.r_[0.0, np.cumsum(record.wet_mm)]
    return np.diff(running_mm[np.searchsorted(record.wet_steps, edges)])
