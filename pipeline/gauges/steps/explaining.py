"""Saying how a series became a record."""

import numpy as np

from pipeline.gauges.log import Log
from pipeline.gauges.series import Series
from pipeline.gauges.steps.forms import Form
from pipeline.gauges.steps.grid import Grid
from pipeline.notices import notice

_ABSENT = {0: "missing", np.inf: "dry"}


def explain(series: Series, form: Form, grid: Grid, *, counter: bool) -> None:
    log = series.log
    values = "intensities" if series.unit.per_s else "the depth of each interval"
    log.understood |= {
        "step": f"{form.step_s // 60} min; {form.reason}",
        "values": "a running total" if counter else values,
        "absent_rows": _ABSENT.get(form.dry_up_to_s, "dry between two regular rows, else missing"),
    }
    if counter:
        log.notes.append(notice("The values of {stations} were read as a running total."))
    if form.dry_up_to_s and not series.options.absent:
        log.notes.append(
            notice(
                "The files of {stations} leave out dry steps, so absent rows count as dry. "
                'Set absent = "missing" if they are not.'
            )
        )
    elif not series.options.absent and len(grid.absent) and (series.values > 0).all():
        log.notes.append(
            notice(
                "Every row of {stations} is wet, but few are absent, so those count as missing. "
                'Set absent = "dry" if dry steps are left out.'
            )
        )
    if grid.lengths is not None:
        note_changing_step(log)
    if grid.shares_steps and not form.is_log and series.axis.usual_s >= 60:
        rows = np.flatnonzero(grid.advances == 0) + 1
        rows = rows[(series.values[rows] > 0) & (series.values[rows - 1] > 0)]
        series.report(rows, "off_grid_stamp", "flagged", series.values[rows] * series.unit.mm)


def note_changing_step(log: Log) -> None:
    log.notes.append(
        notice(
            "The step changes within the records of {stations}. "
            "Longer readings serve only durations at least as long."
        )
    )
