"""The work on one gauge, which may run in another process."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record
from pipeline.idf.analysis import fit_record
from pipeline.idf.options import NoFit, Options
from pipeline.idf.pooling import Shapes
from pipeline.idf.result import Idf
from pipeline.notices import Notice

EFFECT_PERIOD_YR = 5


class Gauge(NamedTuple):
    kept: Record
    read: Record
    pool: Shapes


class Outcome(NamedTuple):
    row: dict[str, object]
    """Of gauges.csv."""
    fit: Idf | Notice
    """The analysis, or why there is none."""
    quality_effect: pd.DataFrame


def fit_gauge(gauge: Gauge, options: Options, beside_spells: bool) -> Outcome:
    def fit(record: Record, options: Options) -> Idf | Notice:
        try:
            return fit_record(record, options, pool=gauge.pool, beside_spells=beside_spells)
        except NoFit as refusal:
            return refusal.reason

    kept, effect = fit(gauge.kept, options), pd.DataFrame()
    if _differ(gauge.kept, gauge.read):
        effect = _effect(fit(gauge.read, replace(options, resamples=0, equations=())), kept)
    return Outcome(_row(gauge.kept, kept), kept, effect)


def _differ(kept: Record, read: Record) -> bool:
    fields = ("wet_steps", "wet_mm", "missing", "coarse")
    return not all(np.array_equal(getattr(kept, name), getattr(read, name)) for name in fields)


def _effect(read: Idf | Notice, kept: Idf | Notice) -> pd.DataFrame:
    """The 5-year depths before and after quality control; blank where either has no fit."""
    curves = [fit.curves if isinstance(fit, Idf) else None for fit in (read, kept)]
    durations = np.unique([minutes for each in curves if each for minutes in each.durations_min])
    read_mm, kept_mm = (
        each.depth_mm(durations, EFFECT_PERIOD_YR) if each else durations * np.nan
        for each in curves
    )
    columns = {"duration_min": durations, "read_mm": read_mm, "kept_mm": kept_mm}
    return pd.DataFrame({**columns, "change_pct": 100 * (kept_mm / read_mm - 1)})


def _row(record: Record, fit: Idf | Notice) -> dict[str, object]:
    fitted = isinstance(fit, Idf)
    complete = fit.annual_maxima.notna().any(axis=1) if isinstance(fit, Idf) else pd.Series([])
    return {
        "station": record.station,
        "method": fit.method if isinstance(fit, Idf) else "none",
        "step_min": record.step_min,
        "observed_years": round(record.observed_years, 2),
        "complete_years": int(complete.sum()) if fitted else np.nan,
        "incomplete_years": " ".join(str(year) for year, whole in complete.items() if not whole),
    }
