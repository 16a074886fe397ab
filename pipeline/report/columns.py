"""Columns that several tables share, with their links and colours."""

from dataclasses import replace

import pandas as pd

from pipeline.figures import style
from pipeline.report import formats
from pipeline.report.study import Study, case_page, gauge_page
from pipeline.report.tables import Cell, Column, counts, number_cell, numbers

_BLANK = Cell(formats.ABSENT)


def gauges(study: Study, stations: pd.Series) -> Column:
    names = study.gauge_names
    cells = [
        Cell(names[station], link=gauge_page(station)) if station in names else Cell(station)
        for station in stations
    ]
    return Column(study.say("Gauge"), cells)


def cases(study: Study, heading: str, names: pd.Series) -> Column:
    """Storms or cases. One that was verified links to its page."""
    verified = set(study.cases)
    cells = [Cell(name, link=case_page(name) if name in verified else "") for name in names]
    return Column(heading, cells)


def types(study: Study, names: pd.Series, heading: str = "") -> Column:
    cells = [
        _BLANK if pd.isna(name) else Cell(study.say(name), colour=style.TYPE_COLOURS[name])
        for name in names
    ]
    return Column(heading or study.say("Type"), cells)


def zones(study: Study, labels: pd.Series) -> Column:
    cells = [
        _BLANK if pd.isna(zone) else Cell(f"{zone:g}", zone, colour=style.zone_colour(int(zone)))
        for zone in labels
    ]
    return Column(study.say("Zone"), cells)


def experiments(study: Study, names: pd.Series, heading: str = "") -> Column:
    colours = experiment_colours(study)
    cells = [Cell(name, colour=colours[name]) for name in names]
    return Column(heading or study.say("Experiment"), cells)


def experiment_colours(study: Study) -> dict[str, str]:
    return style.experiment_colours(study.table("verify/cases.csv")["experiment"])


def times(study: Study, heading: str, times_utc: pd.Series) -> Column:
    """Local times, each with its offset, since summer time changes it."""
    return Column(heading, [_time_cell(study, time) for time in times_utc])


def return_periods(study: Study, table: pd.DataFrame) -> Column:
    bounded = zip(table["return_period_yr"], table["return_period_is_lower_bound"], strict=True)
    cells = [
        replace(number_cell(years), text=f"> {int(years)}") if is_bound else number_cell(years)
        for years, is_bound in bounded
    ]
    return Column(study.say("Return period, years"), cells, "number")


def usable_time(study: Study, years: pd.Series) -> Column:
    """In days where no record reaches a year."""
    if years.max() < 1:
        return numbers(study.say("Usable days"), years * 365.25)
    return numbers(study.say("Usable years"), years, 2)


def field_counts(heading: str, table: pd.DataFrame, column: str) -> Column:
    """Ranks, cases and periods count only where there is a gauge field."""
    return counts(heading, table[column].where(table["n_cells"] > 0))


def scores(study: Study, table: pd.DataFrame) -> list[Column]:
    """What stands beside a model's RMSE wherever that is shown."""
    say = study.say
    return [
        numbers(say("Bias, mm"), table["bias_mm"], 2),
        numbers(say("Correlation"), table["correlation"], 2),
        numbers(say("RMSE at the gauges, mm"), table["gauge_rmse_mm"], 2),
        numbers(
            say("Bias at the gauges, mm"), table["gauge_bias_mm"].mask(table["n_cells"] > 0), 2
        ),
        numbers(say("Gauge field's own error, mm"), table["leave_one_out_rmse_mm"], 2),
        numbers(say("RMSE of “no rain”, mm"), table["dry_rmse_mm"], 2),
    ]


def _time_cell(study: Study, time_utc: pd.Timestamp) -> Cell:
    if pd.isna(time_utc):
        return _BLANK
    offset = study.utc_offset(time_utc)
    return Cell(formats.clock(time_utc + offset), time_utc.timestamp(), formats.offset_name(offset))
