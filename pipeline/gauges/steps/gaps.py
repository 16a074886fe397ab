"""The missing spans of a source that leaves dry steps out."""

import numpy as np

from pipeline.gauges.log import Finding
from pipeline.gauges.series import Series
from pipeline.gauges.spans import Steps
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.forms import Form
from pipeline.gauges.steps.grid import Grid
from pipeline.gauges.steps.intervals import subtract
from pipeline.notices import notice

LONGEST_SILENCE_DAYS = 366
BETWEEN_FILES_DAYS = 28


def log_gaps(series: Series, grid: Grid, form: Form, depth_mm: np.ndarray) -> Steps:
    """A row without a value opens a gap until the next row, and so does too long a silence."""
    blank, spacing_s = np.isnan(depth_mm), series.axis.spacing_s
    opens = blank.copy() if series.opens_no_gap is None else blank & ~series.opens_no_gap
    # Where each missing step has its row, the last of them opens nothing.
    opens[1:] &= ~(blank[:-1] & (spacing_s == form.step_s))
    flagged, silent = np.flatnonzero(opens[:-1]), _silences(series, form)
    _report(series, flagged[spacing_s[flagged] > form.step_s], "flagged_gap")
    _report(series, np.setdiff1d(silent, flagged), "long_silence")
    rows = np.r_[flagged, silent, np.flatnonzero(spacing_s > form.dry_up_to_s)]
    between = np.column_stack([grid.stops[rows], grid.starts(rows + 1)])
    own, wet = (_steps_of(grid, np.flatnonzero(mask)) for mask in (blank, depth_mm > 0))
    return subtract(np.vstack([between, own]), wet, int(grid.stops[-1]))


def _steps_of(grid: Grid, rows: np.ndarray) -> Steps:
    return np.column_stack([grid.starts(rows), grid.stops[rows]])


def _silences(series: Series, form: Form) -> np.ndarray:
    """A year without a row, or weeks between two files, is more likely lost than dry."""
    if series.options.absent or form.dry_up_to_s < np.inf:
        return np.empty(0, dtype=np.int64)
    days = series.axis.spacing_s / DAY_S
    silent = days > LONGEST_SILENCE_DAYS
    if series.files is not None:
        silent |= (days > BETWEEN_FILES_DAYS) & (np.diff(series.files) != 0)
    if silent.any():
        series.log.warnings.append(
            notice(
                "A year without a row, or four weeks between two files, counts as missing at "
                '{stations}. Set absent = "dry" if it was dry.'
            )
        )
    return np.flatnonzero(silent)


def _report(series: Series, rows: np.ndarray, check: str) -> None:
    seconds = series.axis.seconds
    for row in rows:
        place = series.origin_of(row).file, int(series.lines[row])
        span = int(seconds[row]), int(seconds[row + 1])
        series.log.findings.append(Finding(*span, check, np.nan, "removed", *place))
