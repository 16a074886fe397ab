"""From daily readings to shorter durations: a factor, then ratios to 24 h, then a power law."""

from dataclasses import replace

import numpy as np

from pipeline.idf.curves import never_falling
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


def from_daily(
    read: Depths, periods: Floats, options: Options
) -> tuple[Depths, list[str], list[Equation]]:
    """The depths, where each duration's come from, and the equations. `read` starts at one day."""
    ratios = dict(sorted({**dict(options.daily_ratios or GENERAL_RATIOS), DAY_MIN: 1.0}.items()))
    known = np.array(list(ratios))
    day = replace(read.curves, grid_mm=options.daily_factor * read.curves.grid_mm[:1])
    table = replace(day, durations_min=known, grid_mm=np.c_[list(ratios.values())] * day.grid_mm)
    forms = ("power-law", *options.equations)
    equations = curve_equations(table, periods, replace(options, equations=forms))

    asked = np.unique(options.durations_min or known)
    short = np.union1d(asked[asked < DAY_MIN], DAY_MIN)[:, None]
    grid_mm = table.depth_mm(np.maximum(short, known[0]), day.return_periods_yr)
    extrapolated_mm = np.minimum(equations[0].depth_mm(short, day.return_periods_yr), grid_mm)
    grid_mm = np.where(short < known[0], extrapolated_mm, grid_mm)
    days = read.curves.durations_min[1:, None] / DAY_MIN
    # Fixed hours cut off less of a longer window.
    long_mm = (1 + (options.daily_factor - 1) / days) * read.curves.grid_mm[1:]
    durations = np.r_[short[:, 0], read.curves.durations_min[1:]]
    curves = replace(day, durations_min=durations, grid_mm=never_falling(np.r_[grid_mm, long_mm]))
    sources = np.select(
        [durations < known[0], durations < DAY_MIN], ["extrapolated", "ratio"], "measured"
    )
    return (
        _with_bounds(Depths(curves, read.bounds_mm, read.years), read, periods),
        list(sources),
        equations,
    )


def _with_bounds(depths: Depths, read: Depths, periods: Floats) -> Depths:
    """Each depth is as uncertain as the daily one that it comes from; the ratios count as exact."""
    origin = np.searchsorted(read.curves.durations_min, depths.curves.durations_min)
    shares = (read.bounds_mm / np.maximum(read.at(periods), 1e-9))[:, origin]
    return Depths(depths.curves, never_falling(shares * depths.at(periods)), read.years[origin])
