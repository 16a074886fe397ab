"""What a fit needs. Each function raises `NoFit` where the data falls short."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record
from pipeline.idf.maxima import Floats
from pipeline.idf.options import DAY_MIN, NoFit, Options
from pipeline.idf.samples import PEAKS_PER_YEAR, Sample
from pipeline.notices import notice

_BETWEEN_STORMS_MIN = 360


def long_enough(years: Any, least_years: Any) -> Any:
    """Five calendar years with one leap day are 4.999 mean years, and count as five."""
    return years >= least_years - 0.01


def need_record(record: Record, options: Options) -> None:
    if not long_enough(record.observed_years, options.min_years):
        raise NoFit(
            notice(
                "No fit for {stations}: under {years:g} observed years is too short a record "
                "(the setting is min_years).",
                stations=record.station,
                years=options.min_years,
            )
        )


def need_durations(record: Record, asked_min: list[int]) -> list[int]:
    durations = [minutes for minutes in asked_min if minutes % record.step_min == 0]
    if not durations:
        raise NoFit(
            notice(
                "No fit for {stations}: the shortest duration that the record can give is its "
                "step, {step} min, and no duration asked for is a multiple of that.",
                stations=record.station,
                step=record.step_min,
            )
        )
    return durations


def need_columns(maxima_mm: pd.DataFrame, asked_min: list[int], station: str) -> list[int]:
    durations = [minutes for minutes in maxima_mm if minutes in asked_min]
    if not durations:
        raise NoFit(
            notice(
                "No fit for {stations}: the table has only these durations: {durations} min.",
                stations=station,
                durations=", ".join(map(str, maxima_mm)),
            )
        )
    return durations


def need_storms(record: Record) -> None:
    """A few storms can break into many short spells, which would pass for independent peaks."""
    apart = np.diff(record.wet_steps) * record.step_min > max(_BETWEEN_STORMS_MIN, record.step_min)
    if apart.sum() < round(PEAKS_PER_YEAR * record.observed_years):
        raise _too_little_rain(record.station)


def need_spells(samples: list[Sample], station: str, options: Options) -> list[Sample]:
    usable = [
        sample
        for sample in samples
        if sample.has_enough_spells and long_enough(sample.observed_years.sum(), options.min_years)
    ]
    if not usable:
        raise _too_little_rain(station)
    return usable


def need_maxima(
    maxima_mm: pd.DataFrame, periods: Floats, station: str, options: Options
) -> list[int]:
    if not len(periods):
        raise NoFit(
            notice(
                "No fit for {stations}: annual maxima give only return periods over 1 year.",
                stations=station,
            )
        )
    least = max(options.min_years, 3)
    usable = ((maxima_mm > 0).sum() >= least) & (maxima_mm.nunique() > 1)
    durations = [int(minutes) for minutes in maxima_mm.columns[usable]]
    if options.method == "daily":
        durations = [d for d in durations if d % DAY_MIN == 0 and DAY_MIN in durations]
    if not durations:
        raise NoFit(
            notice(
                "No fit for {stations}: it takes {years:g} complete years with rain, whose maxima "
                "are not all equal (the settings are min_years and min_year_share).",
                stations=station,
                years=least,
            )
        )
    return durations


def _too_little_rain(station: str) -> NoFit:
    return NoFit(
        notice(
            "No fit for {stations}: too few storms. It takes more than {peaks} a year, of unequal "
            "depths; in a desert, use annual maxima.",
            stations=station,
            peaks=PEAKS_PER_YEAR,
        )
    )
