"""What an absent row means: whether a source writes every step, or only the wet ones."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.axis import Axis, commonest
from pipeline.gauges.steps.grid import log_steps, reading_steps

_TRAILING_ROWS = 4
_TELL_STEP = "Set step_min (--set step_min=MINUTES)"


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
    if not series.axis.counts:
        if not told_s:
            raise series.error("a single stamp shows no step", _TELL_STEP)
        return Form(told_s, None, 0, "as told")
    form = _log_form(series) or _full_form(series, told_s)
    absent = series.options.absent
    reach_s = form.dry_up_to_s if absent is None else math.inf if absent == "dry" else 0
    if not told_s:
        return Form(form.step_s, form.lengths, reach_s, form.reason, form.is_log)
    if not form.is_log and series.axis.is_regular and told_s > series.axis.usual_s:
        cause = f"the rows are {series.axis.usual_s / 60:g} min apart, less than step_min"
        raise series.error(cause, "Remove step_min, or set it for a group of other files")
    return Form(told_s, None, reach_s, "as told", form.is_log)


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
    if not step_s:
        remedy = f'{_TELL_STEP} to the length of a reading, or absent = "dry" if the rows are tips'
        raise series.error("the stamps keep to no step", remedy)
    if step_s > DAY_S and not told_s:
        cause = f"the rows are about {step_s / DAY_S:.0f} days apart"
        remedy = f"{_TELL_STEP} if each is the rain of one step; `tamia idf FILE` takes maxima"
        raise series.error(cause, remedy)
    return Form(step_s, lengths, 0, "the spacing of the rows")
