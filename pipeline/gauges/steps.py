"""The step of a series, the steps that each row covers, and what an absent row means."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.gauges.gauge_series import Series
from pipeline.gauges.reading_log import Finding
from pipeline.gauges.spans import Steps, spans_where, subtract
from pipeline.gauges.time_axis import Axis, commonest
from pipeline.gauges.timestamps import DAY_S
from tamia_messages import notice

_USUAL_STEPS_S = (DAY_S, 3600, 1800, 900, 600, 300, 60)
# So many wet rows in a row do not fall on a coarser grid by chance.
_PROOF_ROWS = 30


@dataclass(frozen=True)
class StepAxis:
    start_s: int
    step_s: int
    stops: np.ndarray
    """For each row, the step at whose start its reading ends. Rows may share one."""
    lengths: np.ndarray | None
    """How many steps each reading covers; None if all cover one."""
    is_unbroken: bool = False
    """Whether the rows are known to be one step apart, which spares a long record many passes."""

    def starts(self, rows: np.ndarray) -> np.ndarray:
        return self.stops[rows] - (1 if self.lengths is None else self.lengths[rows])

    @cached_property
    def advances(self) -> np.ndarray:
        return np.diff(self.stops)

    @cached_property
    def shares_steps(self) -> bool:
        return not (self.is_unbroken or self.advances.all())

    @cached_property
    def absent(self) -> Steps:
        """The spans that no row covers."""
        if self.is_unbroken:
            return np.empty((0, 2), np.int64)
        rows = np.flatnonzero(self.advances > (1 if self.lengths is None else self.lengths[1:]))
        return np.column_stack([self.stops[rows], self.starts(rows + 1)])


def make_step_axis(
    axis: Axis,
    step_s: int,
    lengths: np.ndarray | None,
    phase_s: int | None,
    *,
    starts: bool,
    nearest: bool,
) -> StepAxis:
    """Readings go to the `nearest` step. Tips go to the step in which they fell.

    Steps end `phase_s` after a whole number of them since 1970; without it, where most rows lie.
    """
    seconds = axis.seconds
    phase, share = commonest(seconds[:: 1 + len(seconds) // 999] % step_s)
    if phase_s is not None:
        phase = phase_s
    elif share < 0.5 or (not nearest and step_s == 60):
        phase = round(phase / 60) * 60 if nearest else 0
    origin_s = phase - (step_s // 2 if nearest else step_s - 1)
    if lengths is None and np.array_equal(axis.exact_runs[0], [step_s]):
        first = (int(seconds[0]) - origin_s) // step_s + starts - 1
        stops = np.arange(1, len(seconds) + 1)
        return StepAxis(phase + first * step_s, step_s, stops, None, is_unbroken=True)
    stops = seconds - origin_s
    stops //= step_s
    if starts:
        stops += 1 if lengths is None else lengths
    if lengths is not None:
        lengths = np.clip(np.diff(stops, prepend=stops[0] - lengths[0]), 1, lengths)
    first = int(stops[0]) - (1 if lengths is None else int(lengths[0]))
    stops -= first
    return StepAxis(phase + first * step_s, step_s, stops, lengths)


def reading_steps(axis: Axis, *, starts: bool) -> tuple[int, np.ndarray | None] | None:
    """For a row at every step: the step, and each reading's length if that changes.

    None if the rows keep to no step.
    """
    counts, usual_s = axis.counts, axis.usual_s
    # With many rows lost, the step is not the commonest spacing.
    main_s = next(s for s, n in counts.items() if usual_s % s == 0 and n >= 0.2 * counts[usual_s])
    steps = sorted({main_s, *_kept_up(axis)})
    if steps[0] < 60:
        return (60, None) if axis.is_regular else None
    step_s = math.gcd(*steps)
    if sum(n for s, n in counts.items() if s % step_s == 0) < 0.7 * sum(counts.values()):
        return None
    if len(steps) == 1:
        return step_s, None
    order = slice(None, None, -1 if starts else 1)
    spacing_s, lengths = axis.runs
    return step_s, _lengths_s(spacing_s[order], lengths[order], steps)[order] // step_s


def log_steps(axis: Axis, wet: np.ndarray) -> tuple[int, np.ndarray | None]:
    """The same where dry steps are left out: the coarsest grid that nearly all wet rows keep."""
    spacing_s = np.diff(axis.seconds[wet] if wet.sum() > 10 else axis.seconds)
    spacing_s = spacing_s[spacing_s > 0]
    usual = [axis.usual_s] if axis.usual_s >= 60 and DAY_S % axis.usual_s == 0 else []
    candidates = sorted({*_USUAL_STEPS_S, *usual}, reverse=True)
    fitting = (s for s in candidates if len(spacing_s) and _on_grid(spacing_s, s).mean() >= 0.9)
    step_s = next(fitting, 60)
    lengths = np.ones(len(wet), dtype=np.int64)
    rows = np.flatnonzero(wet)
    for coarser_s in (s for s in reversed(candidates) if s > step_s and s % step_s == 0):
        apart_s = np.diff(axis.seconds[rows])
        for first, last in spans_where((apart_s % coarser_s == 0) & (apart_s > 0)):
            if last - first >= _PROOF_ROWS:
                lengths[rows[first] : rows[last] + 1] = coarser_s // step_s
    return step_s, lengths if lengths.max() > 1 else None


def _on_grid(spacing_s: np.ndarray, step_s: int) -> np.ndarray:
    # Summer time makes a day an hour longer or shorter.
    return np.isin(spacing_s % step_s, (0, 3600, DAY_S - 3600) if step_s == DAY_S else 0)


def _kept_up(axis: Axis) -> list[int]:
    """Spacings that are kept up for long stretches, which rows lost at random never are."""
    spacing_s, lengths = axis.runs
    long_enough = np.clip(len(axis.seconds) // 20, 3, 24)
    candidates = np.unique(
        spacing_s[(lengths >= long_enough) & (spacing_s > 0) & (spacing_s <= DAY_S)]
    )
    in_runs = lengths * (lengths >= 3)
    return [s for s in candidates.tolist() if in_runs[spacing_s == s].sum() >= 0.6 * axis.counts[s]]


def _lengths_s(spacing_s: np.ndarray, counts: np.ndarray, steps: list[int]) -> np.ndarray:
    """A row has the step of the stretch that it ends or, after a gap, of the one that it begins."""
    in_step = np.isin(spacing_s, steps) & ((counts >= 3) | (spacing_s == steps[0]))
    before = np.r_[0, np.repeat(np.where(in_step, spacing_s, 0), counts)]
    known = np.where(before > 0, before, np.r_[before[1:], 0])
    rows = np.flatnonzero(known)
    return known[rows[np.maximum(np.searchsorted(rows, np.arange(len(known)), "right") - 1, 0)]]


_TRAILING_ROWS = 4
_TELL_STEP = notice("Set step_min (--set step_min=MINUTES)")


@dataclass(frozen=True)
class Form:
    step_s: int
    lengths: np.ndarray | None
    dry_up_to_s: float
    """Rows this far apart, or less, have dry steps between them."""
    reason: str
    is_log: bool = False
    """Whether rows come when it rains, not at every step."""


def is_tip_log(series: Series) -> bool:
    """Rows at any second, or a minute apart and of one size, as tips are."""
    wet = series.values > 0
    if series.axis.is_regular or 2 * wet.sum() <= (series.values == 0).sum() or wet.sum() < 2:
        return False
    off_minute = (np.diff(series.axis.seconds[wet]) % 60 > 0).mean() > 0.5
    one_size = commonest(series.values[wet])[1] >= 0.9
    return bool(off_minute or (one_size and log_steps(series.axis, wet)[0] == 60))


def find_form(series: Series) -> Form:
    told_s = 60 * (series.options.step_min or 0)
    if form := _stated_form(series, told_s):
        return form
    if not series.axis.counts:
        if not told_s:
            raise series.error(notice("a single timestamp shows no step"), _TELL_STEP)
        return Form(told_s, None, 0, "as told")
    form = _log_form(series) or _full_form(series, told_s)
    absent = series.options.absent
    reach_s = form.dry_up_to_s if absent is None else math.inf if absent == "dry" else 0
    if not told_s:
        return Form(form.step_s, form.lengths, reach_s, form.reason, form.is_log)
    if not form.is_log and series.axis.is_regular and told_s > series.axis.usual_s:
        cause = notice(
            "the rows are {minutes:g} min apart, less than step_min",
            minutes=series.axis.usual_s / 60,
        )
        raise series.error(cause, notice("Remove step_min, or set it for a group of other files"))
    return Form(told_s, None, reach_s, "as told", form.is_log)


def _stated_form(series: Series, told_s: int) -> Form | None:
    """What the profile says, unless the user says otherwise or the file has been resampled."""
    stated, axis, absent = series.stated, series.axis, series.options.absent
    if stated.total_s:
        return Form(stated.total_s, None, math.inf if absent == "dry" else 0, "as each row says")
    is_resampled = axis.is_regular and axis.usual_s > max(stated.step_s, stated.dry_up_to_s)
    is_finer = 0 < axis.usual_s < 0.9 * stated.step_s and axis.is_regular
    if not stated.step_s or told_s not in (0, stated.step_s) or is_resampled or is_finer:
        return None
    reach_s = stated.dry_up_to_s and stated.dry_up_to_s + 59
    reach = reach_s if absent is None else math.inf if absent == "dry" else 0
    return Form(stated.step_s, None, reach, "that of the format", is_log=bool(reach))


def _log_form(series: Series) -> Form | None:
    axis, absent = series.axis, series.options.absent
    if axis.is_regular and min(axis.counts) == axis.usual_s:
        n_wet = np.count_nonzero(series.values > 0)
        complete = axis.counts[axis.usual_s] > 0.995 * len(series.values)
        if complete or not (series.only_wet_rows or n_wet > np.count_nonzero(series.values == 0)):
            return None
    wet, dry = series.values > 0, series.values == 0
    if heartbeat_s := _heartbeat_s(series, wet, dry):
        step_s = min(log_steps(axis, wet)[0], _shortest_s(series))
        reason = f"rows come when it rains, and every {heartbeat_s / 60:g} min when it does not"
        return Form(step_s, None, heartbeat_s + 59, reason, is_log=True)
    wet_share = 1 if series.only_wet_rows else wet.sum() / max(1, wet.sum() + dry.sum())
    if wet_share <= 0.5:
        return None
    step_s, lengths = log_steps(axis, wet)
    if absent or _leaves_out_dry_steps(axis, step_s, wet_share):
        return Form(step_s, lengths, math.inf, "most rows are wet, so dry steps are left out", True)
    return None


def _leaves_out_dry_steps(axis: Axis, step_s: int, wet_share: float) -> bool:
    """Most rows are wet also in the record of one storm, or on the days of a rain forest."""
    if axis.is_regular and axis.usual_s > step_s:
        return False  # Readings with a jittery clock.
    gaps = int((axis.spacing_s > 1.5 * step_s).sum())
    filled = len(axis.spacing_s) * step_s / axis.spacing_s.sum()
    many_gaps = gaps >= 3 and gaps >= 0.03 * len(axis.spacing_s)
    if wet_share > 0.95:
        return many_gaps or filled < 0.2
    return many_gaps and step_s < DAY_S and filled < 0.4


def _heartbeat_s(series: Series, wet: np.ndarray, dry: np.ndarray) -> int | None:
    """The spacing of dry rows, if rain brings closer rows and little else does."""
    spacing_s = series.axis.spacing_s
    # Such loggers go on at the short step for a few rows after the rain has stopped.
    near_rain = np.convolve(wet, np.ones(_TRAILING_ROWS + 2, bool))[1 : len(wet)]
    between_dry = spacing_s[dry[1:] & dry[:-1] & ~near_rain]
    if len(between_dry) < 6:
        return None
    minutes, share = commonest((between_dry + 30) // 60)
    closer = (spacing_s < 45 * minutes) & (spacing_s > 1)
    if share < 0.6 or closer.sum() < 2 or near_rain[closer].mean() < 0.9:
        return None
    hurried = (np.r_[closer, False] | np.r_[False, closer])[wet]
    return 60 * minutes if hurried.mean() > 0.6 else None


def _shortest_s(series: Series) -> int:
    """In a month with little rain, few wet rows are off the heartbeat's grid."""
    on_minutes = [spacing for spacing in series.axis.counts if spacing % 60 == 0]
    return on_minutes[0] if on_minutes and on_minutes[0] in (300, 600, 900) else DAY_S


def _full_form(series: Series, told_s: int) -> Form:
    key = ("steps", series.starts)
    if key not in series.axis.grids:
        series.axis.grids[key] = reading_steps(series.axis, starts=series.starts)
    step_s, lengths = series.axis.grids[key] or (told_s, None)
    if not step_s and series.options.absent == "dry":
        step_s, lengths = log_steps(series.axis, series.values > 0)
        return Form(step_s, lengths, math.inf, "the rows are tips, as told", is_log=True)
    if not step_s and np.isnan(series.values).all():
        return Form(60, None, 0, "no row has a value to show it")
    if not step_s:
        remedy = notice(
            '{tell_step} to the length of a reading, or absent = "dry" if the rows are tips',
            tell_step=_TELL_STEP,
        )
        raise series.error(notice("the timestamps keep to no step"), remedy)
    if step_s > DAY_S and not told_s:
        cause = notice("the rows are about {days:.0f} days apart", days=step_s / DAY_S)
        remedy = notice(
            "{tell_step} if each is the rain of one step; `tamia idf FILE` takes maxima",
            tell_step=_TELL_STEP,
        )
        raise series.error(cause, remedy)
    return Form(step_s, lengths, 0, "the spacing of the rows")


LONGEST_SILENCE_DAYS = 366
BETWEEN_FILES_DAYS = 28


def log_gaps(series: Series, grid: StepAxis, form: Form, depth_mm: np.ndarray) -> Steps:
    """A row without a value opens a gap until the next row, and so does too long a silence."""
    blank, spacing_s = np.isnan(depth_mm), series.axis.spacing_s
    opens = blank.copy() if series.opens_no_gap is None else blank & ~series.opens_no_gap
    # Where each missing step has its row, the last of them opens nothing.
    if not series.stated.dry_up_to_s:
        opens[1:] &= ~(blank[:-1] & (spacing_s == form.step_s))
    flagged, silent = np.flatnonzero(opens[:-1]), _silences(series, form)
    _report(series, flagged[spacing_s[flagged] > form.step_s], "flagged_gap")
    _report(series, np.setdiff1d(silent, flagged), "long_silence")
    rows = np.r_[flagged, silent, np.flatnonzero(spacing_s > form.dry_up_to_s)]
    between = np.column_stack([grid.stops[rows], grid.starts(rows + 1)])
    own, wet = (_steps_of(grid, np.flatnonzero(mask)) for mask in (blank, depth_mm > 0))
    return subtract(np.vstack([between, own]), wet, int(grid.stops[-1]))


def _steps_of(grid: StepAxis, rows: np.ndarray) -> Steps:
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
