"""Rows that are no reading of their own: missing codes, repeated reports and stray timestamps."""

from dataclasses import replace

import numpy as np

from pipeline.gauges import limits
from pipeline.gauges.gauge_series import Series, Stated
from pipeline.gauges.time_axis import commonest
from pipeline.gauges.timestamps import DAY_S
from tamia_messages import notice

_POSITIVE_CODES = (
    888.8,
    999.9,
    999.99,
    6999,
    7999,
    9999,
    9999.9,
    9999.99,
    32767,
    65535,
    99999,
    999999,
)
# These can be real in mm.
_INCH_CODES = (99.9, 99.99)
_LONE_CODES = (888, 999, 8888)
"""These can be real daily depths, so they are codes only where no other value comes near."""
_NO_DEPTH = 1e9


def without_negatives(series: Series) -> Series:
    """Negative values and the user's codes made missing."""
    values = series.values
    coded = _rows_holding(values, series.options.missing_values)
    if not (len(coded) or (values < 0).any() or (values >= _NO_DEPTH).any()):
        return series
    negative = np.setdiff1d(np.flatnonzero(values < 0), coded)
    is_code = values[negative] <= -9
    series.report(negative[~is_code], "negative_value", "removed")
    coded = np.union1d(np.r_[coded, np.flatnonzero(values >= _NO_DEPTH)], negative[is_code])
    series.report(coded, "missing_code", "removed", np.clip(values[coded], -_NO_DEPTH, _NO_DEPTH))
    return blanked(series, np.r_[coded, negative])


def without_nines(series: Series, *, is_counter: bool) -> Series:
    """Codes such as 9999 made missing, unless a counter is passing through them."""
    values = series.values
    large = np.flatnonzero(values > 99)
    if not len(large):
        return series
    coded = large[_rows_holding(values[large], _POSITIVE_CODES + _smaller_codes(series))]
    if is_counter and len(coded):
        others = np.setdiff1d(np.flatnonzero(values >= 0), coded)
        level = np.interp(coded, others, values[others]) if len(others) else 0
        coded = coded[np.abs(values[coded] - level) > 0.05 * values[coded]]
    elif not is_counter:
        coded = np.union1d(coded, _lone_codes(series, np.setdiff1d(large, coded)))
    series.report(coded, "missing_code", "removed")
    return blanked(series, coded)


def _lone_codes(series: Series, large: np.ndarray) -> np.ndarray:
    """Where the codes are stated, these are values like any other, for quality control to judge."""
    values = series.values[large]
    is_code = np.isin(values, _LONE_CODES)
    if not is_code.any() or series.options.missing_values or series.unit.mm < 1:
        return large[:0]
    lone = is_code & (values > 2 * values[~is_code].max(initial=0))
    if lone.any():
        series.log.warnings.append(
            notice(
                "At {stations}, {code:g} is over twice any other value, and was taken as a code "
                "for missing. If it is rain, set missing_values to the codes that the files use.",
                code=values[lone].min(),
            )
        )
    return large[lone]


def _smaller_codes(series: Series) -> tuple[float, ...]:
    """Where no unit is stated, 99.99 would also hide that the rest looks like inches."""
    if series.unit.mm == 25.4:
        return _INCH_CODES
    return _INCH_CODES[1:] if series.unit.source == "nobody" else ()


def _rows_holding(values: np.ndarray, codes: object) -> np.ndarray:
    wanted = np.array(codes, dtype=values.dtype)
    return np.flatnonzero(np.isin(values, wanted)) if wanted.size else np.empty(0, dtype=np.int64)


def blanked(series: Series, rows: np.ndarray) -> Series:
    if not len(rows):
        return series
    values = series.values.copy()
    values[rows] = np.nan
    return replace(series, values=values)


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


def one_row_per_timestamp(series: Series, default_rule: str) -> Series:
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
    """Tips in a row may share a timestamp. The same tips from elsewhere are copies."""
    if not series.axis.has_repeats or series.positions is None or series.options.repeated == "sum":
        return series
    new_timestamp = np.r_[True, series.axis.spacing_s > 0]
    stretch = np.cumsum(new_timestamp | (np.abs(np.diff(series.positions, prepend=0)) != 1)) - 1
    group, size = np.cumsum(new_timestamp) - 1, np.bincount(stretch)[stretch]
    # Of the stretches of one timestamp, the longest stays: another download may have cut it short.
    best = np.lexsort((stretch, -size, group))[np.flatnonzero(new_timestamp)]
    kept = stretch == stretch[best][group]
    copies = np.flatnonzero(~kept)
    series.report(copies, "repeated_stamp", "kept_one", series.values[copies] * series.unit.mm)
    return series.take(np.flatnonzero(kept))


def warn_of_conflicts(warnings: list, rule: str) -> None:
    warnings.append(
        notice(
            "Some timestamps of {stations} have two different values. The rule was "
            'repeated = "{rule}".',
            rule=rule,
        )
    )


def _refuse_mixed_gauges(series: Series, conflicts: np.ndarray) -> None:
    if len(conflicts) > max(10, 0.3 * (series.values > 0).sum()) and not series.options.repeated:
        raise series.error(
            notice("most timestamps with rain occur more than once, with different values"),
            notice(
                "Set station_column if the table holds several gauges, time_columns if part "
                "of the time was overlooked, or else repeated"
            ),
            conflicts[0],
        )


def without_special_reports(series: Series) -> Series:
    """Airports report each hour's rain at one minute. Reports between hold the rain so far."""
    axis = series.axis
    may_have = axis.usual_s == 3600 and min(axis.counts) < 3000 and not series.options.counter
    if len(axis.seconds) < 2 or not (series.stated.special_reports or may_have):
        return series
    routine = _routine_reports(axis.seconds, ~np.isnan(series.values))
    if routine.all() or not (series.stated.special_reports or _repeats_them(series, routine)):
        return series
    series.log.understood["repeats"] = "special reports are left out; the hourly ones repeat them"
    series.log.notes.append(
        notice(
            "Only the routine hourly reports of {stations} were used, since they repeat the rain "
            "of the special reports before them."
        )
    )
    hourly = series.take(np.flatnonzero(routine))
    return replace(hourly, stated=Stated(3600), options=replace(series.options, counter=False))


def _routine_reports(seconds: np.ndarray, has_value: np.ndarray) -> np.ndarray:
    """The rows at the usual minute of their day and those beside it. It changes over the years."""
    minute = (seconds + 30) // 60 % 60
    _, day = np.unique(seconds // DAY_S, return_inverse=True)
    counts = np.bincount(60 * day + minute, 1.0 + has_value, 60 * (day.max() + 1)).reshape(-1, 60)
    beside = np.pad(counts, ((1, 1), (0, 0)))
    counts += 0.3 * (beside[:-2] + beside[2:])
    # Among rows every five minutes, or every half hour, it is the one just before the hour.
    minutes = np.arange(60)
    counts *= 1 + 0.4 * ((minutes > 45) & (minutes % 5 > 0)) + 0.1 * np.isin(minutes, (50, 55, 0))
    return minute == counts.argmax(axis=1)[day]


def _repeats_them(series: Series, routine: np.ndarray) -> bool:
    """Special reports come at any minute, and never hold more than the report after them."""
    values, minutes = series.values, (series.axis.seconds + 30) // 60
    special = np.flatnonzero(~routine[:-1] & (values[:-1] > 0))
    usual_minute = commonest(minutes[routine] % 60)[0]
    if len(special) < (1 if usual_minute >= 45 else 3):
        return False
    off_the_grid = ((minutes[special] - usual_minute) % 5 > 0).mean() >= 0.5
    return bool(off_the_grid and (values[special + 1] >= values[special]).mean() >= 0.9)


def without_stray_timestamps(series: Series) -> Series:
    """A slip in a year, or a logger's clock before it was set, would stretch the whole record."""
    seconds, spacing_s, year_s = series.axis.seconds, series.axis.spacing_s, 365 * DAY_S
    breaks = np.flatnonzero(spacing_s > limits.STRAY_YEARS * year_s)
    if not len(breaks):
        return series
    edges = np.r_[0, breaks + 1, len(seconds)]
    sizes, apart = np.diff(edges), np.r_[np.inf, spacing_s[breaks] / year_s, np.inf]
    # A real stretch of a record may be short, but not this short beside the rest, or this far off.
    is_far = np.minimum(apart[:-1], apart[1:]) > 3 * limits.STRAY_YEARS
    is_stray = ((sizes <= 3) & (3 * sizes <= sizes.max())) | (is_far & (50 * sizes <= sizes.max()))
    stray = np.repeat(is_stray, sizes)
    if not stray.any():
        return series
    rows = np.flatnonzero(stray)
    series.report(rows, "stray_timestamp", "removed", series.values[rows] * series.unit.mm)
    series.log.warnings.append(
        notice(
            "Rows of {stations} that lie over {years} years from the others were left out: "
            "{count}, from line {line} of {file}, dated {year}.",
            years=limits.STRAY_YEARS,
            count=len(rows),
            line=series.lines[rows[0]],
            file=series.origin_of(rows[0]).file,
            year=str(seconds[rows[0]].astype("datetime64[s]").astype("datetime64[Y]")),
        )
    )
    return series.take(np.flatnonzero(~stray))
