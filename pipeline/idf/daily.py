"""From daily readings to shorter durations: a factor, then ratios to 24 h, then a power law."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pipeline.gauges.spans import Steps
from pipeline.idf.curves import Curves, never_falling
from pipeline.idf.equations import Equation
from pipeline.idf.maxima import Floats
from pipeline.idf.options import DAY_MIN, Options
from pipeline.idf.result import Depths, curve_equations

GENERAL_RATIOS = (
    (60, 0.30),
    (120, 0.39),
    (180, 0.46),
    (240, 0.52),
    (300, 0.57),
    (360, 0.61),
    (480, 0.68),
    (720, 0.80),
    (1080, 0.91),
)


def reading_factor(duration_min: ArrayLike, options: Options) -> Floats:
    """From readings at a fixed hour to sliding windows. Fixed hours cut off less of more days."""
    return 1 + (options.daily_factor - 1) * DAY_MIN / np.asarray(duration_min)


def from_daily(
    read: Depths, periods: Floats, options: Options
) -> tuple[Depths, list[str], list[Equation]]:
    """The depths, where each duration's come from, and the equations. `read` starts at one day."""
    days = read.curves.durations_min
    sliding_mm = reading_factor(days, options)[:, None] * read.curves.grid_mm
    ratios = dict(sorted({**dict(options.daily_ratios or GENERAL_RATIOS), DAY_MIN: 1.0}.items()))
    known, shares = np.array(list(ratios)), np.array(list(ratios.values()))
    table = replace(read.curves, durations_min=known, grid_mm=shares[:, None] * sliding_mm[0])
    forms = ("power-law", *options.equations)
    equations = curve_equations(table, periods, replace(options, equations=forms))
    wanted = options.durations_min or [*options.extrapolated_min, *known]
    short = np.array(sorted({t for t in wanted if t < DAY_MIN}), dtype=int)
    grid_mm = never_falling(np.r_[_short_depths(short, table, equations), sliding_mm])
    curves = replace(table, durations_min=np.r_[short, days], grid_mm=grid_mm)
    sources = ["extrapolated" if t < known[0] else "ratio" for t in short] + ["measured"] * len(
        days
    )
    return _with_bounds(curves, read, periods), sources, equations


def _short_depths(durations_min: Steps, table: Curves, equations: list[Equation]) -> Floats:
    """From the table of ratios, and under its shortest duration from the power law."""
    t, shortest = durations_min[:, None], table.durations_min[0]
    depths_mm = table.depth_mm(np.maximum(t, shortest), table.return_periods_yr)
    law_mm = equations[0].depth_mm(t, table.return_periods_yr)
    return np.where(t < shortest, np.minimum(law_mm, depths_mm), depths_mm)


def _with_bounds(curves: Curves, read: Depths, periods: Floats) -> Depths:
    """Each depth is as uncertain as the daily one that it comes from; the ratios count as exact."""
    origin = np.searchsorted(read.curves.durations_min, curves.durations_min)
    shares = (read.bounds_mm / np.maximum(read.curves.table_mm(periods), 1e-9))[:, origin]
    return Depths(curves, never_falling(shares * curves.table_mm(periods)), read.years[origin])
