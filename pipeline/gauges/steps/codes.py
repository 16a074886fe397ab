"""Values that stand for no measurement."""

from dataclasses import replace

import numpy as np

from pipeline.gauges.series import Series

# 999 is not among them: it can be a real daily depth, so quality control judges it.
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
_NO_DEPTH = 1e9


def without_negatives(series: Series) -> Series:
    """Negative values and the user's codes made missing."""
    values = series.values
    coded = _rows_holding(values, series.options.missing_values)
    negative = np.setdiff1d(np.flatnonzero(values < 0), coded)
    is_code = values[negative] <= -9
    series.report(negative[~is_code], "negative_value", "removed")
    coded = np.union1d(np.r_[coded, np.flatnonzero(values >= _NO_DEPTH)], negative[is_code])
    series.report(coded, "missing_code", "removed", np.clip(values[coded], -_NO_DEPTH, _NO_DEPTH))
    return _blanked(series, np.r_[coded, negative])


def without_nines(series: Series, *, is_counter: bool) -> Series:
    """Codes such as 9999 made missing, unless a counter is passing through them."""
    values = series.values
    large = np.flatnonzero(values > 99)
    coded = large[_rows_holding(values[large], _POSITIVE_CODES + _smaller_codes(series))]
    if is_counter and len(coded):
        others = np.setdiff1d(np.flatnonzero(values >= 0), coded)
        level = np.interp(coded, others, values[others]) if len(others) else 0
        coded = coded[np.abs(values[coded] - level) > 0.05 * values[coded]]
    series.report(coded, "missing_code", "removed")
    return _blanked(series, coded)


def _smaller_codes(series: Series) -> tuple[float, ...]:
    """Where no unit is stated, 99.99 would also hide that the rest looks like inches."""
    if series.unit.mm == 25.4:
        return _INCH_CODES
    return _INCH_CODES[1:] if series.unit.source == "nobody" else ()


def _rows_holding(values: np.ndarray, codes: object) -> np.ndarray:
    wanted = np.array(codes, dtype=values.dtype)
    return np.flatnonzero(np.isin(values, wanted)) if wanted.size else np.empty(0, dtype=np.int64)


def _blanked(series: Series, rows: np.ndarray) -> Series:
    if not len(rows):
        return series
    values = series.values.copy()
    values[rows] = np.nan
    return replace(series, values=values)
