"""What a table's timestamps mean: their zone, the day that a date names, and rows without one."""

import datetime as dt
import re
from dataclasses import replace
from itertools import chain

import numpy as np

from pipeline.gauges import limits
from pipeline.gauges.columns import as_text, depths
from pipeline.gauges.options import Options
from pipeline.gauges.reading_log import Log
from pipeline.gauges.table import Rows, Table
from pipeline.gauges.time_cells import NO_TIME, Timestamps
from pipeline.gauges.time_columns import TimeColumns, no_time
from pipeline.gauges.timestamps import (
    DAY_S,
    find_zone,
    named_zone,
    parse_time,
    parse_timestamp,
    stated_zone,
)
from pipeline.gauges.titles import station_labels, title_below, title_value
from pipeline.gauges.units import duration_min
from pipeline.gauges.vocabulary import mentions, plain
from tamia_messages import InputError, Notice, notice

_WHEN = r"( (date ?time|date|time))?"


_ZONE_LABEL = r"time ?zone|tz( cd)?|zona horaria|huso horario|fuso( horario)?|zeitzone"
_TIMES_IN = (
    r"(times?|timestamps?|dates?|horas?|horarios?|fechas?|zeit\w*)( \w+){0,3} (in|en|em) (utc|gmt)"
)


def zone_of(
    table: Table,
    time: TimeColumns,
    timestamps: Timestamps,
    options: Options,
    log: Log,
    of_format: str | None = None,
) -> dt.tzinfo | None:
    """The file's own word, else its format's, else the user's. None to take times as they are."""
    told = find_zone(options.timezone) if options.timezone else None
    if timestamps.in_utc:
        log.understood["time_zone"] = "stated by each timestamp"
        _report_other_offsets(table, time, options, log)
        return None
    in_file = _zone_in(table, time)
    stated = in_file or (find_zone(of_format) if of_format else None)
    if stated and not (told and options.overrules_header_zone):
        log.understood["time_zone"] = f"{stated}, as the {'header' if in_file else 'profile'} says"
        if told and _differ(stated, told, timestamps.seconds):
            log.warnings.append(_other_zone(stated, options, by_header=bool(in_file)))
        return stated
    if not told and options.needs_timezone:
        remedy = notice(
            'Set timezone under [gauges] to that of the timestamps, such as "America/Guayaquil"'
        )
        raise table.error(
            notice("the file does not state its time zone, which is never guessed"), remedy
        )
    log.understood["time_zone"] = f"{told}, as told" if told else "not known; times are as written"
    log.in_utc = told is not None
    return told


def _zone_in(table: Table, time: TimeColumns) -> dt.tzinfo | None:
    """In the heading of the time, in the titles, or in a column of its own."""
    if headed := next(
        filter(None, (stated_zone(table.heading(c)) for c in time.of.values())), None
    ):
        return headed
    titles = [title for title in table.titles[:200] + table.notes if title]
    labelled = [title_value(titles, _ZONE_LABEL) or "", title_below(titles, _ZONE_LABEL)]
    # An offset in a column may change with summer time, further down.
    labelled += [
        cells[0]
        for name, cells in zip(table.names[:100], table.sample, strict=False)
        if re.fullmatch(_ZONE_LABEL, plain(name)) and len(set(cells)) == 1
        if cells[0].upper() in ("UTC", "GMT") or "/" in cells[0]
    ]
    worded = (stated_zone(title) for title in titles if mentions(title[:300], _TIMES_IN))
    return next(filter(None, chain(map(named_zone, labelled), worded)), None)


def _other_zone(stated: dt.tzinfo, options: Options, *, by_header: bool) -> Notice:
    zones = {"stated": stated, "told": options.timezone}
    if by_header:
        return notice(
            "The header of {stations} says {stated}, which was used instead of {told}. A "
            "timezone under [[gauges.group]] overrules a header.",
            **zones,
        )
    return notice(
        "The publisher of {stations} keeps {stated}, which was used instead of {told}. A "
        "timezone under [[gauges.group]] overrules that.",
        **zones,
    )


def _report_other_offsets(table: Table, time: TimeColumns, options: Options, log: Log) -> None:
    """Timestamps in UTC are usual anywhere. Another offset than the user's may be a slip."""
    first = " ".join(table.sample[time.of[p]][0] for p in ("timestamp", "clock") if p in time.of)
    date, clock = parse_timestamp(first) or (None, None)
    if not (options.timezone and date and clock and clock.offset_s is not None):
        return
    own = dt.timezone(dt.timedelta(seconds=clock.offset_s))
    days = date.days(bool(options.day_first)) or date.days(True) or 0
    if _differ(own, find_zone(options.timezone), np.array([days * DAY_S + clock.seconds])):
        (log.warnings if clock.offset_s else log.notes).append(
            notice(
                "The timestamps of {stations} state {stated}, which was used instead of {told}.",
                stated=own,
                told=options.timezone,
            )
        )


def as_interval_ends(
    timestamps: Timestamps,
    options: Options,
    log: Log,
    marks: str | None = None,
    usual_hour: float | None = None,
) -> Timestamps:
    """A date stands for that day, or for the 24 hours before the gauge was read.

    `marks` and `usual_hour` are a profile's: the side of the day that its date names, and when.
    """
    written = 0 if timestamps.dates_only else _hour_of_daily_rows(timestamps.seconds)
    if written is None:
        return timestamps
    if not (timestamps.dates_only or marks or (not written and options.reading_hour is not None)):
        _say_that_the_clock_holds(written, options, log)
        return timestamps
    hour = (written or usual_hour) if options.reading_hour is None else options.reading_hour
    side = options.stamp or marks or ("start" if hour is None else "end")
    clock = "{:02}:{:02}".format(*divmod(round(60 * (hour or 0)), 60))
    log.understood["stamps"] = f"each day's rain {side}s at {clock} of its date"
    if hour is None and not options.stamp:
        log.notes.append(
            notice(
                "The dates of {stations} were taken as days from midnight to midnight. Set "
                "reading_hour if an observer reads them at another hour."
            )
        )
    shift_s = round(3600 * ((hour or 0) - written)) + DAY_S * (side == "start")
    seconds = np.where(timestamps.seconds == NO_TIME, NO_TIME, timestamps.seconds + shift_s)
    return replace(timestamps, seconds=seconds, dates_only=True)


def _hour_of_daily_rows(seconds: np.ndarray) -> float | None:
    """The one time of day that all the rows have, on two days or more."""
    for some in (seconds[:50], seconds):
        known = some[some != NO_TIME]
        if (np.diff(known % DAY_S) != 0).any():
            return None
    return int(known[0]) % DAY_S / 3600 if len(known) and known.min() < known.max() else None


def _say_that_the_clock_holds(hour: float, options: Options, log: Log) -> None:
    if not (hour or options.stamp):
        log.notes.append(
            notice(
                "The daily rows of {stations} are at 00:00, and were taken as the day that ends "
                'then. If they name the day that starts then, set stamp = "start".'
            )
        )
    elif options.reading_hour not in (None, hour) and hour:
        log.warnings.append(
            notice("The daily rows of {stations} state their hour, so reading_hour was not used.")
        )


def timestamps_of_titles(table: Table, rows: Rows, options: Options, log: Log) -> Timestamps:
    """For a bare list of values whose titles give the first timestamp and the step."""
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
        cause = notice(
            "{count} values from {first} do not end at {last}, so some have no time",
            count=len(seconds),
            first=first,
            last=last,
        )
        raise table.error(cause, notice("Restore the lost rows, or correct the titles"))
    return Timestamps(seconds)


def _title_time(table: Table, text: str, options: Options) -> int:
    try:
        return int(parse_time(re.sub(r"[,;]+$", "", text), options.day_first)[0].astype(int))
    except InputError as error:
        raise table.error(
            error.cause_said, notice("Write it year first, or set day_first")
        ) from None


def _differ(first: dt.tzinfo, second: dt.tzinfo, seconds: np.ndarray) -> bool:
    some = seconds[:: 1 + len(seconds) // 20]
    times = [dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(s)) for s in some[some != NO_TIME]]
    return any(first.utcoffset(time) != second.utcoffset(time) for time in times)


_SUMMARY = r"total\w*|sum\w*|soma|max\w*|min\w*|mean|media|promedio|mittel|average"
_FIRST_S, _LAST_S = (
    np.datetime64(str(year), "s").astype(int) for year in (limits.FIRST_YEAR, limits.LAST_YEAR)
)
# Above this share of unreadable rows, the file has been misunderstood rather than damaged.
TOLERATED_SHARE = 0.05


def checked_timestamps(
    table: Table,
    rows: Rows,
    time: TimeColumns,
    rain: list[int],
    timestamps: Timestamps,
    file: str,
    log: Log,
) -> Timestamps:
    """Report the rows whose time cannot be read, or lies outside the years that a record may."""
    seconds = timestamps.seconds
    if seconds.min() >= _FIRST_S and seconds.max() < _LAST_S:
        return timestamps
    seconds = np.where((seconds < _FIRST_S) | (seconds >= _LAST_S), NO_TIME, seconds)
    untimed = np.flatnonzero(seconds == NO_TIME)
    written = _written(rows, time, untimed)
    last = len(seconds) - np.argmax(seconds[::-1] != NO_TIME) - 1
    _refuse_second_gauge(table, rows, untimed[untimed < last], written)
    values = (
        depths(rows.column(rain[0]).take(untimed), table.decimal)[0]
        if rain
        else np.ones(len(written))
    )
    lost = [
        (rows.lines[row], text)
        for row, text, value in zip(untimed, written, values, strict=True)
        if value >= 0
        and (re.search(r"\d", text) or (row < last and not text))
        and not mentions(text, _SUMMARY)
    ]
    if len(lost) > max(3, TOLERATED_SHARE * len(seconds)):
        cause = notice(
            "{text} is not a timestamp like the others, nor are {count} more",
            text=repr(lost[0][1]),
            count=len(lost) - 1,
        )
        raise table.error(
            cause,
            notice(
                "Write all the timestamps the same way, with years from {first} to {last}",
                first=limits.FIRST_YEAR,
                last=limits.LAST_YEAR - 1,
            ),
            lost[0][0],
        )
    if lost:
        log.warnings.append(
            notice(
                "Rows of {stations} without a readable timestamp were left out of {file}: {count}, "
                "from line {line}.",
                file=file,
                count=len(lost),
                line=lost[0][0],
            )
        )
    return replace(timestamps, seconds=seconds)


def _written(rows: Rows, time: TimeColumns, which: np.ndarray) -> list[str]:
    parts = [as_text(rows.column(c).take(which)).to_pylist() for c in sorted(time.of.values())]
    return [" ".join(cells).strip()[:80] for cells in zip(*parts, strict=True)]


def _refuse_second_gauge(table: Table, rows: Rows, between: np.ndarray, written: list[str]) -> None:
    own = station_labels(table.titles)
    for row, text in zip(between[:2000], written, strict=False):
        if own and (named := station_labels([text])) and not set(named) & set(own):
            cause = notice(
                "the titles of a second gauge, {named}, stand among the rows", named=named[0]
            )
            raise table.error(cause, notice("Give each gauge its own file"), rows.lines[row])
