"""What stamps mean: their zone, the day that a date stands for, and rows that have none."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from pipeline.gauges.layout.table import Rows, Table
from pipeline.gauges.layout.time_columns import TimeColumns, no_time
from pipeline.gauges.layout.times import NO_TIME, Stamps
from pipeline.gauges.layout.titles import title_value
from pipeline.gauges.layout.units import duration_min
from pipeline.gauges.log import Log
from pipeline.gauges.options import Options
from pipeline.gauges.stamps import DAY_S, parse_time
from pipeline.gauges.timezones import find_zone, stated_zone
from pipeline.notices import notice

_WHEN = r"( (date ?time|date|time))?"


def zone_of(
    table: Table, time: TimeColumns, stamps: Stamps, options: Options, log: Log
) -> dt.tzinfo | None:
    """None where the stamps are to be taken as they are."""
    if stamps.in_utc:
        log.understood["time_zone"] = "stated by each stamp"
        return None
    told = find_zone(options.timezone) if options.timezone else None
    stated = next(filter(None, (stated_zone(table.heading(c)) for c in time.of.values())), None)
    if stated and not (told and options.overrules_header_zone):
        log.understood["time_zone"] = f"{stated}, as the header says"
        if told and _differ(stated, told, stamps.seconds):
            log.warnings.append(
                notice(
                    "The header of {stations} says {stated}, which was used instead of {told}. A "
                    "timezone under [[gauges.group]] overrules a header.",
                    stated=stated,
                    told=options.timezone,
                )
            )
        return stated
    if not told and options.needs_timezone:
        remedy = 'Set timezone under [gauges] to that of the stamps, such as "America/Guayaquil"'
        raise table.error("the file does not state its time zone, which is never guessed", remedy)
    log.understood["time_zone"] = f"{told}, as told" if told else "not known; stamps are as written"
    log.in_utc = told is not None
    return told


def as_interval_ends(stamps: Stamps, options: Options, log: Log) -> Stamps:
    """A date alone stands for that day, or for the 24 hours before it was read."""
    if not stamps.dates_only:
        return stamps
    hour = options.reading_hour
    starts = options.stamp == "start" if options.stamp else hour is None
    side = "starts" if starts else "ends"
    log.understood["stamps"] = f"each day's rain {side} at {hour or 0:02}:00 of its date"
    if hour is None and not options.stamp:
        log.notes.append(
            notice(
                "The dates of {stations} were taken as days from midnight to midnight. Set "
                "reading_hour if an observer reads them at another hour."
            )
        )
    shift_s = 3600 * (hour or 0) + DAY_S * starts
    return replace(
        stamps, seconds=np.where(stamps.seconds == NO_TIME, NO_TIME, stamps.seconds + shift_s)
    )


def stamps_of_titles(table: Table, rows: Rows, options: Options, log: Log) -> Stamps:
    """For a bare list of values whose titles give the first stamp and the step."""
    first = title_value(table.titles, rf"(start|begin|beginn|inicio|fecha inicial){_WHEN}")
    step = title_value(table.titles, r"new time ?step") or title_value(
        table.titles, r"time ?step|step|interval|intervalo|paso"
    )
    step_min = options.step_min or duration_min(step or "")
    if not first or not step_min:
        raise no_time(table)
    start_s = _title_time(table, first, options)
    seconds = start_s + round(60 * step_min) * np.arange(len(rows.lines))
    last = title_value(table.titles, rf"(end|ende|fin|fim|fecha final){_WHEN}")
    if last and _title_time(table, last, options) != seconds[-1]:
        cause = f"{len(seconds)} values from {first} do not end at {last}, so some have no time"
        raise table.error(cause, "Restore the lost rows, or correct the titles")
    return Stamps(seconds)


def _title_time(table: Table, text: str, options: Options) -> int:
    try:
        return int(parse_time(re.sub(r"[,;]+$", "", text), options.day_first)[0].astype(int))
    except ValueError as error:
        raise table.error(str(error), "Write it year first, or set day_first") from None


def _differ(first: dt.tzinfo, second: dt.tzinfo, seconds: np.ndarray) -> bool:
    some = seconds[:: 1 + len(seconds) // 20]
    times = [dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(s)) for s in some[some != NO_TIME]]
    return any(first.utcoffset(time) != second.utcoffset(time) for time in times)
