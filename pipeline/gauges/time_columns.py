"""Which columns of a table hold the time."""

import re
from dataclasses import dataclass, field

from pipeline.gauges.columns import (
    day_number,
    number_or_none,
)
from pipeline.gauges.notation import month_number
from pipeline.gauges.options import Options
from pipeline.gauges.table import NoTable, Table, Wanted
from pipeline.gauges.timestamps import (
    parse_clock,
    parse_timestamp,
    stated_zone,
)
from pipeline.gauges.vocabulary import STATION_ROLES, mentions, plain
from tamia_messages import notice

_END = r"end|fin|final|fim|hasta|ate|ende|bis|to|stop|until"
_START = r"start|begin|beginn|inicio|inicial|desde|anfang|von|from"
_OF_EXTREMES = r"\w*(max|tmin|mini|hrmin|racha|gust|peak)\w*"
_PARTS = ("year", "month", "day", "doy")


@dataclass(frozen=True)
class TimeColumns:
    """Columns by part: timestamp, serial, year, month, day, doy, clock, minute, second, half."""

    of: dict[str, int] = field(default_factory=dict)
    starts: bool = False
    """Whether the name says that a timestamp starts its interval."""

    @property
    def wanted(self) -> Wanted:
        alone = list(self.of) == ["timestamp"]
        return dict.fromkeys(self.of.values(), "timestamp" if alone else "text")

    @property
    def has_date(self) -> bool:
        parts = set(self.of)
        full = {"year", "month", "day"} <= parts or {"year", "doy"} <= parts
        return full or bool(parts & {"timestamp", "serial"})


def find_time(table: Table, options: Options) -> TimeColumns:
    """A timestamp is preferred to a date in several columns. The result may lack a date."""
    told = [table.require(name, "time_columns") for name in options.time_columns or ()]
    columns = told or list(range(len(table.names)))
    of = _timestamp(table, columns) or _named_parts(table, columns)
    if not TimeColumns(of).has_date and (told or not of):
        of = _unnamed_parts(table, columns) or _year_last(table, told) or of
    if "timestamp" in of or "serial" in of:
        first = next(iter(of.values()))
        of |= _clock_parts(table, columns, first) if _lacks_clock(table.sample[first]) else {}
        heading = table.heading(first)
        return TimeColumns(of, mentions(heading, _START) and not mentions(heading, _END))
    return TimeColumns(_clock_parts(table, columns, max(of.values(), default=-1)) | of)


def no_time(table: Table) -> NoTable:
    for column in table.with_role("time"):
        if len(re.findall(r"\d", cell := table.sample[column][0])) > 7:
            cause = notice(
                "no date was found: {cell} is not a spelling that tamia reads", cell=repr(cell[:40])
            )
            remedy = notice(
                "Write it like 2020-01-31 10:05, with any zone as an offset such as -05:00"
            )
            return NoTable(*table.error(cause, remedy).args)
    remedy = notice(
        "Give the table a column of dates, or set time_columns to those of the year, month, day, "
        "hour and minute, in that order"
    )
    columns = table.labels(list(range(len(table.names))))
    return NoTable(
        *table.error(notice("no date was found among {columns}", columns=columns), remedy).args
    )


def _timestamp(table: Table, columns: list[int]) -> dict[str, int]:
    timed = [column for column in columns if holds_timestamps(table, column)]
    if timed:
        return {"timestamp": max(timed, key=lambda column: _merit(table, column))}
    named = [c for c in columns if table.roles[c] == "time" or len(columns) == 1]
    serials = [column for column in named if holds_serials(table.sample[column])]
    return {"serial": serials[0]} if serials else {}


def holds_timestamps(table: Table, column: int) -> bool:
    if table.shapes[column] != "number" or table.roles[column] in STATION_ROLES:
        return table.shapes[column] == "date"
    cells = table.sample[column][:20]
    named = table.roles[column] in ("time", "day") or not table.names[column]
    return sum(_is_date_in_digits(cell, named=named) for cell in cells) > 0.8 * len(cells)


def _is_date_in_digits(cell: str, *, named: bool) -> bool:
    """With the year last it may as well be a code or, with ten digits, Unix time."""
    date = (parse_timestamp(cell) or (None,))[0]
    if not date or (date.is_open and (not named or len(cell) == 10)):
        return False
    return 1800 < date.year < 2100 and {date.days(True), date.days(False)} != {None}


def holds_serials(cells: list[str]) -> bool:
    """Days as a spreadsheet counts them, or seconds or milliseconds since 1970."""
    first = number_or_none(cells[0]) or 0
    return 3_000 < first < 80_000 or 1e8 < first < 5e9 or 1e11 < first < 5e12


def _merit(table: Table, column: int) -> tuple[bool, ...]:
    """Among several: the one that changes, is not that of a maximum, ends, and states its zone."""
    heading, cells = table.heading(column), table.sample[column]
    aside = mentions(heading, r"t?m(ax|x|in|n)\w*|instala\w*|updated?|created?|suspension")
    changes = len(set(cells)) > 1
    return not aside, changes, mentions(heading, _END), bool(stated_zone(heading))


def _lacks_clock(cells: list[str]) -> bool:
    return not any(
        timestamp and timestamp[1] and timestamp[1].seconds
        for timestamp in map(parse_timestamp, cells[:30])
    )


def _named_parts(table: Table, columns: list[int]) -> dict[str, int]:
    of = {role: c for c in reversed(columns) if (role := table.roles[c]) in _PARTS}
    if {"month", "day"} <= set(of) and "year" not in of:  # Whatever its name, its values tell.
        years = [c for c in columns if _are_whole(table.sample[c], 1800, 2100)]
        beside = [c for c in years if min(abs(c - of[part]) for part in ("month", "day")) == 1]
        of |= {"year": beside[0]} if len(beside) == 1 else {}
    after_year = of.get("year", -2) + 1
    if "month" not in of and after_year in columns:
        if table.names[after_year].lower() in ("mm", "m"):
            of["month"] = after_year
        elif of.get("day") == after_year and not any(map(month_number, table.names)):
            of["doy"] = of.pop("day")
    return {str(role): column for role, column in of.items()}


def _clock_parts(table: Table, columns: list[int], date: int) -> dict[str, int]:
    clocks = [column for column in columns if column != date and _holds_clocks(table, column)]
    if not clocks and len(columns) < len(table.names):  # The user named them, whatever their names.
        clocks = [c for c in columns if c > date and all(map(_may_be_clock, table.sample[c]))][:1]
    # A daily table may say when its highest gust was.
    clocks = [c for c in clocks if len(columns) < 3 or not mentions(table.names[c], _OF_EXTREMES)]
    if not clocks:
        return {}
    # A date that ends its interval has its clock time after it.
    clock = max(clocks, key=lambda c: (*_merit(table, c)[:3], c > date, -abs(c - date)))
    of = {"clock": clock}
    for column in range(clock + 1, min(clock + 3, len(table.names))):
        role, cells = table.roles[column], table.sample[column]
        followed = "number" in table.shapes[column + 1 :]
        role = None if mentions(" ".join(table.names[column + 1 :][:1]), r"max") else role
        if table.names[column].lower() in ("mm", "m") and followed and _are_whole(cells, 0, 59):
            role = "minute"
        if role in ("minute", "second") and table.shapes[clock] == "number":
            of[role] = column
        elif re.fullmatch(r"[ap]\.? ?m\.?", cells[0].lower()):
            of["half"] = column
    return of


def _holds_clocks(table: Table, column: int) -> bool:
    shape, role = table.shapes[column], table.roles[column]
    if shape == "clock":
        return role not in ("flag", "rain", "value", "other")
    named = role == "hour" or (role == "time" and mentions(table.names[column], "time|zeit"))
    if not (named or _is_hour_of(table, column)) or shape == "date":
        return False
    cells = table.sample[column][:50]
    if table.names[column].lower() in ("hr", "h") and not _are_whole(cells, 0, 24):
        return False  # HR is also humedad relativa.
    return sum(map(_may_be_clock, cells)) > 0.8 * len(cells)


def _is_hour_of(table: Table, column: int) -> bool:
    """A name such as "Hora Medicao", over whole numbers."""
    named = re.match(r"(hora|hour|stunde|uhrzeit) ", plain(table.names[column]))
    cells = table.sample[column]
    return bool(named) and table.roles[column] != "rain" and _are_whole(cells, 0, 2400)


def _may_be_clock(cell: str) -> bool:
    number = number_or_none(cell)
    in_range = number is not None and 0 <= number <= 240_000
    return in_range or bool(parse_clock(cell) or re.match(r"\d\d?(:\d\d)? ?- ?\d", cell))


def _unnamed_parts(table: Table, columns: list[int]) -> dict[str, int]:
    """Year, month and day side by side; then hour and minute while the timestamps repeat."""
    for place in range(len(columns) - 2):
        year, month, day = (table.sample[column] for column in columns[place : place + 3])
        if _are_whole(year, 1800, 2100) and _are_whole(month, 1, 12) and _are_whole(day, 1, 31):
            of = dict(zip(_PARTS, columns[place : place + 3], strict=False))
            rest = [c for c in columns[place + 3 :] if c < len(table.names) - 1]
            for part, column, most in zip(("clock", "minute"), rest, (24, 59), strict=False):
                timestamps = list(zip(*(table.sample[c] for c in of.values()), strict=True))
                last_but_one = part == "minute" and column == len(table.names) - 2
                repeats = len(set(timestamps)) < len(timestamps) or last_but_one
                if not (repeats and _are_whole(table.sample[column], 0, most)):
                    break
                of[part] = column
            return of
    return {}


def _year_last(table: Table, told: list[int]) -> dict[str, int]:
    """Day and month before the year, in columns that the user names, if their values tell which."""
    if len(told) < 3 or not _are_whole(table.sample[told[2]], 1800, 2100):
        return {}
    months = [c for c in told[:2] if all(day_number(x) in range(1, 13) for x in table.sample[c])]
    if len(months) != 1:
        return {}
    return {"year": told[2], "month": months[0], "day": told[0] + told[1] - months[0]}


def _are_whole(cells: list[str], least: int, most: int) -> bool:
    fitting = sum(cell.isdecimal() and least <= int(cell[:9]) <= most for cell in cells)
    return fitting >= 0.95 * len(cells)
