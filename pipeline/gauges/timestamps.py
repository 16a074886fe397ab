"""One date, clock time, timestamp or time zone, in any usual spelling."""

import datetime as dt
import difflib
import re
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from pipeline.gauges.notation import fold, month_number
from tamia_messages import InputError, notice

DAY_S = 86_400
# Ways to cut a timestamp in two. They also run in Arrow, so they keep to what RE2 knows.
TIMESTAMP_PATTERNS = (
    r"^(?P<date>.*?)(?P<clock>[\sT_,;-]+\d{1,2}(?:[:hH]\d\d|\s*[aApP]\.?\s?[mM]\b).*)?$",
    r"^(?P<date>\d{8}|\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d\d[A-Za-z]{3}\d{4})"
    r"(?P<clock>[\sT_:].*|(?:\d\d){1,3}Z?|\d\d:\d\d(?::\d\d)?|(?:-\d\d){2,3})?(?:\.0)?$",
    r"^(?P<clock>\d{1,2}:\d\d(?::\d\d)?(?:\s*[aApP][mM])?)[\s,]+(?P<date>.*)$",
)

# Names such as EST, CST and PST stand for several offsets, and are not read.
_OFFSETS_H = {
    name: hours
    for hours, names in {
        2: "cest mesz",
        1: "cet mez",
        0: "z utc gmt",
        -2: "brst",
        -3: "brt art uyt",
        -4: "bot",
        -5: "pet cot ect",
    }.items()
    for name in names.split()
}
_ZONE = (
    rf"(?:(?P<named>{'|'.join(_OFFSETS_H)})"
    r"|(?:utc|gmt)?\s*(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
)
_HALF = r"\s*(?:h|hs|hrs?|uhr)?\.?\s*(?:(?P<half>[ap])\.?\s*(?:m\.?)?)?\s*"
_CLOCKS = [
    re.compile(clock + _HALF + _ZONE, re.ASCII)
    for clock in (
        r"(?P<h>\d\d?)(?:[:h.](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?",
        r"(?P<h>\d\d?)(?P<m>\d\d)(?P<s>\d\d)?",
    )
]
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/. _]) ?(\d\d?) ?\2 ?(\d{1,4})\.?", re.ASCII)
_FILLERS = re.compile(
    r"del?|of|at|st|nd|rd|th|feira|(mon|tue|wed|thu|fri|sat|sun|lun|mie|jue|vie|sab|dom|seg|ter|qua"
    r"|qui|sex|die|mit|don|fre|sam|son)[a-z]*|martes"
)


class Date(NamedTuple):
    """The three numbers of a date. In an open one, day and month may be either way round."""

    year: int
    first: int
    second: int
    is_open: bool = False
    short_year: bool = False

    def days(self, day_first: bool = False) -> int | None:
        """Days since 1970, or None if there is no such day."""
        swap = self.is_open and day_first
        month, day = (self.second, self.first) if swap else (self.first, self.second)
        try:
            return dt.date(self.year, month, day).toordinal() - 719_163
        except ValueError:
            return None

    def with_year_first(self) -> "Date":
        """The same text read as yy/mm/dd."""
        return Date(_full_year(self.first), self.second, self.year % 100)


class Clock(NamedTuple):
    seconds: int
    offset_s: int | None


@lru_cache(maxsize=2**16)
def parse_date(text: str) -> Date | None:
    """A date without a clock time.

    >>> parse_date("3 de enero de 2020")[:3], parse_date("01/02/2020").is_open
    ((2020, 1, 3), True)
    """
    if found := _NUMERIC_DATE.fullmatch(text):  # First, since a record has thousands of them.
        return _numeric_date(found[1], found[3], found[4])
    text = re.sub(r"\s+([àa]s|at|um|a las?)$", "", text.strip(" ',"), flags=re.IGNORECASE)
    # With the year first, its 19 or 20 would be the month. A number loses its leading zero.
    if found := re.fullmatch(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)", text, re.ASCII):
        return _numeric_date(*found.groups())
    if re.fullmatch(r"[12]\d{3}[01]\d[0-3]\d", text, re.ASCII):
        return Date(int(text[:4]), int(text[4:6]), int(text[6:]))
    if found := _NUMERIC_DATE.fullmatch(text):
        return _numeric_date(found[1], found[3], found[4])
    return _worded_date(text) if len(text) < 50 else None


def parse_clock(text: str) -> Clock | None:
    """Seconds since midnight, and the offset from UTC if one is written.

    >>> parse_clock("1:30 p. m."), parse_clock("24:00-05:00")
    (Clock(seconds=48600, offset_s=None), Clock(seconds=86400, offset_s=-18000))
    """
    if re.fullmatch(r"(-\d\d){2,3}", text):  # As in 2020-01-31-10-05.
        text = text.replace("-", ":")
    text = " ".join(text.lstrip(" T_,;:-").lower().split())
    found = _CLOCKS[0].fullmatch(text) or _CLOCKS[1].fullmatch(text)
    if not found:
        return None
    hour, minute = int(found["h"]), int(found["m"] or 0)
    second = round(float((found["s"] or "0").replace(",", ".")))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds, offset_s = 3600 * hour + 60 * minute + second, _offset(found)
    possible = minute < 60 and second <= 60 and seconds < DAY_S + 3600
    return Clock(seconds, offset_s) if possible and abs(offset_s or 0) <= 14 * 3600 else None


def cut_timestamp(text: str, pattern: str) -> tuple[str, str] | None:
    """The date and the clock time, perhaps blank, if the pattern cuts the text into such."""
    found = re.match(pattern, text, re.ASCII) if 6 <= len(text) <= 70 else None
    if not found or not parse_date(found["date"]):
        return None
    date, clock = found["date"], found["clock"] or ""
    return (date, clock) if not clock or parse_clock(clock) else None


@lru_cache(maxsize=4096)
def parse_timestamp(text: str) -> tuple[Date, Clock | None] | None:
    """A date, with its clock time if it has one."""
    for pattern in TIMESTAMP_PATTERNS:
        if (cut := cut_timestamp(text, pattern)) and (date := parse_date(cut[0])):
            return date, parse_clock(cut[1])
    return None


def parse_time(text: str, day_first: bool | None = None) -> tuple[np.datetime64, int | None]:
    """A timestamp as written, and its offset from UTC in seconds if it has one; else ValueError.

    >>> str(parse_time("31/01/2020 24:00")[0])
    '2020-02-01T00:00:00'
    """
    date, clock = parse_timestamp(text.strip()) or (None, None)
    orders = (True, False) if day_first is None else (day_first,)
    days = {date.days(order) for order in orders if date} - {None}
    if len(days) > 1:
        raise InputError(notice("{text} may have the day or the month first", text=repr(text)))
    if not days:
        raise InputError(notice("{text} is not a time", text=repr(text[:40])))
    seconds, offset_s = clock or (0, None)
    return np.datetime64((days.pop() or 0) * DAY_S + seconds, "s"), offset_s


def _numeric_date(a: str, b: str, c: str) -> Date | None:
    if len(a) == 4 and len(c) <= 2:
        return Date(int(a), int(b), int(c))
    if len(a) > 2 or len(c) not in (2, 4):
        return None
    year = int(c) if len(c) == 4 else _full_year(int(c))
    return Date(year, int(a), int(b), is_open=True, short_year=len(c) == 2)


def _worded_date(text: str) -> Date | None:
    parts = re.findall(r"[0-9]+|[a-z]+", fold(text))
    numbers = [part for part in parts if part.isdigit()]
    names = [part for part in parts if part.isalpha() and not _FILLERS.fullmatch(part)]
    # A Spanish Tuesday is "mar" too, and stands before the month.
    month = month_number(names[-1]) if names and names[:-1] in ([], ["mar"]) else None
    if month is None or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    return Date(int(year) if len(year) == 4 else _full_year(int(year)), month, int(day))


def _full_year(two_digits: int) -> int:
    return two_digits + (2000 if two_digits < 45 else 1900)


def _offset(found: re.Match[str]) -> int | None:
    if not found["sign"]:
        return 3600 * _OFFSETS_H[found["named"]] if found["named"] else None
    return int(found["sign"] + "1") * (3600 * int(found["zh"]) + 60 * int(found["zm"] or 0))


_OFFSET = r"([+\-−]) ?(\d\d?)(?::?([0-5]\d))?"
_STATED = re.compile(rf"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?{_OFFSET})?", re.IGNORECASE)


@cache
def find_zone(name: str) -> dt.tzinfo:
    """An IANA zone in any letter case, or a fixed offset.

    >>> str(find_zone("america/lima")), str(find_zone("UTC-5"))
    ('America/Lima', 'UTC-05:00')
    """
    name = name.strip()
    fixed = _STATED.fullmatch(name) or re.fullmatch(_OFFSET, name)
    if fixed and (zone := _fixed_zone(fixed)):
        return zone
    names = _zone_names()
    key = name.lower().replace(" ", "_")
    if key in names:
        return ZoneInfo(names[key])
    close = [k for k in names if k.endswith(f"/{key}")] or difflib.get_close_matches(key, names)
    remedy = notice("Give a name such as America/Guayaquil, or a fixed offset such as UTC-5")
    if close:
        remedy = notice("Did you mean {name}? {remedy}", name=names[close[0]], remedy=remedy)
    raise InputError(notice("there is no time zone {name}", name=repr(name)), remedy)


def stated_zone(text: str) -> dt.tzinfo | None:
    """The zone in a column's name. Only UTC and offsets from it are certain.

    >>> str(stated_zone("Date Time, GMT-06:00")), stated_zone("hora local")
    ('UTC-06:00', None)
    """
    found = _STATED.search(text)
    return _fixed_zone(found) if found else None


def iana_name(zone: dt.tzinfo) -> str | None:
    """The zone's name in the IANA database; None for an offset that is not whole hours.

    >>> iana_name(find_zone("UTC-5"))
    'Etc/GMT+5'
    """
    if isinstance(zone, ZoneInfo):
        return zone.key
    hours = (zone.utcoffset(None) or dt.timedelta()) / dt.timedelta(hours=1)
    if not hours.is_integer():
        return None
    return f"Etc/GMT{-int(hours):+d}" if hours else "UTC"


def _fixed_zone(found: re.Match[str]) -> dt.tzinfo | None:
    sign, hours, minutes = found.groups()
    offset = dt.timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    if offset > dt.timedelta(hours=14 if sign == "+" else 12):
        return None
    return dt.timezone(offset if sign == "+" else -offset)


@cache
def _zone_names() -> dict[str, str]:
    # The machine's own zone would make results depend on where they are computed.
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}


def standard_zone(zone: dt.tzinfo, seconds: int) -> dt.timezone:
    """The zone's offset without summer time, around a time given in seconds since 1970."""
    when = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)
    half_year = dt.timedelta(days=182)
    return dt.timezone(min(zone.utcoffset(t) or dt.timedelta() for t in (when, when - half_year)))


def named_zone(text: str) -> dt.tzinfo | None:
    """The zone that a title or a cell names and nothing else; None for "CST" or "local".

    >>> [str(named_zone(text)) for text in ("America/Lima (UTC-5)", "(CET)", "UTC-3", "CST")]
    ['America/Lima', 'UTC+01:00', 'UTC-03:00', 'None']
    """
    for name in re.findall(r"[A-Za-z]+(?:/[\w+-]+)+", text):
        if name.lower() in _zone_names():
            return find_zone(name)
    bare = text.strip(" ()[].").lower()
    if bare in _OFFSETS_H:
        return dt.timezone(dt.timedelta(hours=_OFFSETS_H[bare]))
    fixed = _STATED.fullmatch(bare) or re.fullmatch(_OFFSET, bare)
    return _fixed_zone(fixed) if fixed else None
