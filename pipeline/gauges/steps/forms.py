"""What an absent row means: whether a source writes every step, or only the wet ones."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.gauges.steps.axis import commonest
from pipeline.gauges.steps.grid import log_steps, reading_steps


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
            raise series.error(
                "a single stamp shows no step", "Set step_min (--set step_min=MINUTES)"
            )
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
    if series.axis.is_regular and series.axis.counts[series.axis.usual_s] > 0.995 * len(
        series.values
    ):
        return None
    wet, dry = series.values > 0, series.values == 0
    if heartbeat_s := _heartbeat_s(series, wet, dry):
        step_s, _ = log_steps(series.axis, wet)
        reason = f"rows come when it rains, and every {heartbeat_s / 60:g} min when it does not"
        return Form(min(step_s, _shortest_s(series)), None, heartbeat_s + 59, reason, is_log=True)
    if series.options.absent != "dry" and not (wet.sum() > dry.sum() or series.only_wet_rows):
        return None
    step_s, lengths = log_steps(series.axis, wet)
    if series.options.absent == "dry" and dry.sum() >= wet.sum() and not series.only_wet_rows:
        return None
    if series.options.absent or _leaves_out_dry_steps(
        series, step_s, wet.sum() / max(1, wet.sum() + dry.sum())
    ):
        return Form(step_s, lengths, math.inf, "most rows are wet, so dry steps are left out", True)
    return None


def _leaves_out_dry_steps(series: Series, step_s: int, wet_share: float) -> bool:
    """Most rows are wet also in the record of one storm, or on the days of a rain forest."""
    spacing_s = series.axis.spacing_s
    wet_share = 1 if series.only_wet_rows else wet_share
    gaps = int(
        (
            spacing_s > 1.5 * max(step_s, min(series.axis.usual_s, 3600) * series.axis.is_regular)
        ).sum()
    )
    filled = len(spacing_s) * step_s / spacing_s.sum()
    if series.axis.is_regular and series.axis.usual_s > step_s:
        return False  # Readings with a jittery clock.
    many_gaps = gaps >= 3 and gaps >= 0.03 * len(spacing_s)
    return (many_gaps and (step_s < DAY_S or wet_share > 0.9)) or (filled < 0.2 and wet_share > 0.9)


def _heartbeat_s(series: Series, wet: np.ndarray, dry: np.ndarray) -> int | None:
    """The spacing of dry rows, if rows closer than that come only with rain."""
    spacing_s = series.axis.spacing_s
    between_dry = spacing_s[dry[1:] & dry[:-1]]
    if len(between_dry) < 6:
        return None
    minutes, share = commonest((between_dry + 30) // 60)
    closer = np.flatnonzero((spacing_s < 45 * minutes) & (spacing_s > 1))
    if share < 0.6 or len(closer) < 2 or (wet[closer] | wet[closer + 1]).mean() < 0.9:
        return None
    return 60 * minutes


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
        remedy = 'Set step_min (--set step_min=MINUTES) to the length of a reading, or absent = "dry" if the rows are tips'
        raise series.error("the stamps keep to no step", remedy)
    if step_s > DAY_S and not told_s:
        cause = f"the rows are about {step_s / DAY_S:.0f} days apart"
        remedy = "Give daily or finer records, or set step_min (--set step_min=MINUTES); `tamia idf FILE` takes tables of maxima"
        raise series.error(cause, remedy)
    return Form(step_s, lengths, 0, "the spacing of the rows")
