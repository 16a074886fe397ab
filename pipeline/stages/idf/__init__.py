"""The idf stage: depths for each gauge, duration and return period."""

from functools import partial

import numpy as np
import pandas as pd

from pipeline.idf.curves import Curves
from pipeline.idf.options import DAY_MIN, SPELL_METHODS, Options
from pipeline.idf.pooling import Shapes, neighbours_shapes, own_shapes
from pipeline.idf.remarks import grouped
from pipeline.idf.result import Idf
from pipeline.idf.tables import TABLE_NAMES, joined_table, stacked
from pipeline.notices import Notice, notice
from pipeline.stages.idf import summary
from pipeline.stages.idf.gauge import Gauge, Outcome, fit_gauge
from pipeline.stages.job import CannotRun, Job

_EFFECT_DECIMALS = {"duration_min": None, "read_mm": 2, "kept_mm": 2, "change_pct": 2}


def run(job: Job) -> None:
    if not job.results.has("quality/records.parquet"):
        raise CannotRun(notice("There are no records to fit."))
    timezone = job.results.facts("records")["local_timezone"]
    options = Options(**dict(job.config.idf), timezone=timezone)
    stations = job.results.table("records/stations.csv")
    spells = options.method in SPELL_METHODS and bool((stations["step_min"] < DAY_MIN).any())
    outcomes = _fit_gauges(job, stations, options, spells)
    analyses = [outcome.fit for outcome in outcomes if isinstance(outcome.fit, Idf)]
    refusals = [outcome.fit for outcome in outcomes if isinstance(outcome.fit, Notice)]
    if not analyses:
        raise CannotRun(grouped(refusals)[0])
    summary.tell_gauges(job, analyses, refusals)
    _write(job, outcomes, analyses)
    _store_meaning(job, analyses, options, spells)


def _fit_gauges(job: Job, stations: pd.DataFrame, options: Options, spells: bool) -> list[Outcome]:
    pools = [Shapes.unknown()] * len(stations)
    if spells and (options.method, options.shape) == ("pareto", "pooled") and len(stations) > 1:
        task = partial(own_shapes, options=options)
        shapes = list(job.map(task, job.results.records(), "Tails", len(stations)))
        pools = neighbours_shapes(shapes, stations[["easting_m", "northing_m"]].to_numpy(float))
    read = job.results.records("records/records.parquet")
    gauges = map(Gauge, job.results.records(), read, pools)
    fit = partial(fit_gauge, options=options, beside_spells=spells)
    return list(job.map(fit, gauges, "IDF", len(stations)))


def _write(job: Job, outcomes: list[Outcome], analyses: list[Idf]) -> None:
    job.write_table("idf/gauges.csv", pd.DataFrame([outcome.row for outcome in outcomes]))
    job.write_table("idf/curves.parquet", _curve_table(analyses))
    for name in TABLE_NAMES:
        table = joined_table(analyses, name)
        job.write_table(f"idf/{name}.csv", table)
        if name == "exceedances":
            summary.tell_check(job, table)
    effects = {str(outcome.row["station"]): outcome.quality_effect for outcome in outcomes}
    effect = stacked(effects, _EFFECT_DECIMALS)
    job.write_table("idf/quality_effect.csv", effect)
    summary.tell_quality_effect(job, effect)


def _store_meaning(job: Job, analyses: list[Idf], options: Options, spells: bool) -> None:
    method = options.method if spells or options.method == "annual" else "daily"
    periods = analyses[0].depths["return_period_yr"].unique().tolist()
    confidence = options.confidence if options.resamples else None
    job.store_facts(
        method=method, annual=not spells, confidence=confidence, return_periods_yr=periods
    )
    if spells and any(idf.method == "daily" for idf in analyses):
        job.note(
            notice(
                "The daily gauges' return periods are converted from yearly chances to mean times "
                "between exceedances, as at the recording gauges."
            )
        )


def _curve_table(analyses: list[Idf]) -> pd.DataFrame:
    parts = [
        _curve_rows(curves, idf.station, as_read)
        for idf in analyses
        for curves, as_read in [(idf.curves, False), (idf.curves_as_read, True)]
        if curves
    ]
    return pd.concat(parts, ignore_index=True)


def _curve_rows(curves: Curves, station: str, as_read: bool) -> pd.DataFrame:
    durations, periods = np.meshgrid(curves.durations_min, curves.return_periods_yr, indexing="ij")
    return pd.DataFrame(
        {
            "station": station,
            "as_read": as_read,
            "observed_years": curves.observed_years,
            "duration_min": durations.ravel(),
            "return_period_yr": periods.ravel(),
            "depth_mm": curves.grid_mm.ravel().round(6),
        }
    )
