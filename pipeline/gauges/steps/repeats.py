"""Stamps that occur more than once."""

from dataclasses import replace

import numpy as np

from pipeline.gauges.series import Series
from pipeline.notices import notice


def settle(candidates: np.ndarray, firsts: np.ndarray, rule: str) -> np.ndarray:
    """One value for each group of candidates, the groups starting at `firsts`.

    A number always beats a missing value, and a copy is never added.

    >>> settle(np.array([0.2, 0.4, np.nan, 1.0]), np.array([0, 2]), "last").tolist()
    [0.4, 1.0]
    """
    largest, smallest = np.fmax.reduceat(candidates, firsts), np.fmin.reduceat(candidates, firsts)
    if rule == "largest":
        return largest
    if rule == "missing":
        return np.where(largest > smallest, np.nan, largest)
    if rule == "sum":
        return np.where(
            largest > smallest, np.add.reduceat(np.nan_to_num(candidates), firsts), largest
        )
    rows, missing = np.arange(len(candidates)), np.isnan(candidates)
    if rule == "first":
        chosen = np.minimum.reduceat(np.where(missing, len(rows), rows), firsts)
    else:
        chosen = np.maximum.reduceat(np.where(missing, -1, rows), firsts)
    return np.r_[candidates, np.nan][chosen]


def one_row_per_stamp(series: Series, default_rule: str) -> Series:
    if not series.axis.has_repeats:
        return series
    is_first = np.r_[True, series.axis.spacing_s > 0]
    firsts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    kept = settle(series.values, firsts, series.options.repeated or default_rule)
    differs = (np.fmax.reduceat(series.values, firsts) > np.fmin.reduceat(series.values, firsts))[
        group
    ]
    conflicts = np.flatnonzero(differs & (series.values != kept[group]) & (series.values >= 0))
    _refuse_mixed_gauges(series, conflicts)
    depth_mm = series.values * series.unit.mm
    copies = np.flatnonzero(~is_first & ~differs)
    series.report(copies, "repeated_stamp", "kept_one", depth_mm[copies])
    series.report(conflicts, "conflicting_stamp", "flagged", depth_mm[conflicts])
    if len(conflicts):
        warn_of_conflicts(series.log.warnings, series.options.repeated or default_rule)
    return replace(series.take(firsts), values=kept)


def without_copied_tips(series: Series) -> Series:
    """Tips that follow each other may share a stamp. The same tips from elsewhere are copies."""
    if not series.axis.has_repeats or series.positions is None or series.options.repeated == "sum":
        return series
    new_stamp = np.r_[True, series.axis.spacing_s > 0]
    stretch = np.cumsum(new_stamp | (np.abs(np.diff(series.positions, prepend=0)) != 1)) - 1
    group, size = np.cumsum(new_stamp) - 1, np.bincount(stretch)[stretch]
    # Of the stretches of one stamp, the longest stays: another download may have cut it short.
    best = np.lexsort((stretch, -size, group))[np.flatnonzero(new_stamp)]
    kept = stretch == stretch[best][group]
    copies = np.flatnonzero(~kept)
    series.report(copies, "repeated_stamp", "kept_one", series.values[copies] * series.unit.mm)
    return series.take(np.flatnonzero(kept))


def warn_of_conflicts(warnings: list, rule: str) -> None:
    warnings.append(
        notice(
            "Some stamps of {stations} have two different values. The rule was repeated = "
            '"{rule}".',
            rule=rule,
        )
    )


def _refuse_mixed_gauges(series: Series, conflicts: np.ndarray) -> None:
    if len(conflicts) > max(10, 0.3 * (series.values > 0).sum()) and not series.options.repeated:
        raise series.error(
            "most stamps with rain occur more than once, with different values",
            "Set station_column if the table holds several gauges, time_columns if part of the "
            "time was overlooked, or else repeated",
            conflicts[0],
        )
