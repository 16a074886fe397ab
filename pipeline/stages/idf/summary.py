"""What the idf stage tells the user."""

import math

import pandas as pd

from pipeline.idf.checks import overall_ratios
from pipeline.idf.remarks import grouped
from pipeline.idf.result import Idf
from pipeline.notices import Notice, notice, some_of
from pipeline.stages.idf.gauge import EFFECT_PERIOD_YR
from pipeline.stages.job import Job

_LARGE_EFFECT_PCT = 10
_TOO_OFTEN = 1.5


def tell_gauges(job: Job, analyses: list[Idf], refusals: list[Notice]) -> None:
    fitted, gauges = len(analyses), len(analyses) + len(refusals)
    job.found(notice("IDF curves for {fitted} of {gauges} gauges.", fitted=fitted, gauges=gauges))
    for said in grouped([*refusals, *(said for idf in analyses for said in idf.warnings)]):
        job.warn(said)
    for said in grouped(said for idf in analyses for said in idf.notes):
        job.note(said)
    annual = [idf for idf in analyses if idf.method in ("annual", "daily")]
    if gappy := [idf.station for idf in annual if idf.annual_maxima.isna().all(axis=1).any()]:
        job.note(
            notice(
                "At {stations} incomplete years are left out; idf/gauges.csv names them.",
                stations=some_of(gappy),
            )
        )


def tell_check(job: Job, exceedances: pd.DataFrame) -> None:
    period, ratio, held_out = overall_ratios(exceedances)
    held_out_ratio = None if math.isnan(held_out) else round(held_out, 3)
    job.store_facts(exceedance_ratio=round(ratio, 3), held_out_ratio=held_out_ratio)
    job.found(
        notice(
            "The {period:g}-year depths were reached {ratio:.2f} times as often as they should be.",
            period=period,
            ratio=round(ratio, 3),
        )
    )
    if ratio > _TOO_OFTEN:
        job.warn(
            notice(
                "The {period:g}-year depths are reached far too often, so they are too small for "
                "design. See idf/exceedances.csv, and choose another method.",
                period=period,
            )
        )


def tell_quality_effect(job: Job, effect: pd.DataFrame) -> None:
    moved = effect.loc[effect["change_pct"].abs() > _LARGE_EFFECT_PCT, "station"].unique()
    if len(moved):
        job.warn(
            notice(
                "Quality control moved the {period}-year depths at {stations} by more than "
                "{share} %. See idf/quality_effect.csv, and check what was removed.",
                period=EFFECT_PERIOD_YR,
                stations=some_of(list(moved)),
                share=_LARGE_EFFECT_PCT,
            )
        )
