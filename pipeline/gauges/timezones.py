"""Time zones, as users name them and as files state them."""

import datetime as dt
import difflib
import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from pipeline.errors import InputError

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
    hint = f"Did you mean {names[close[0]]}? " if close else ""
    remedy = f"{hint}Give a name such as America/Guayaquil, or a fixed offset such as UTC-5"
    raise InputError(f"there is no time zone {name!r}", remedy)


def stated_zone(text: str) -> dt.tzinfo | None:
    """The zone in a column's name. Only UTC and offsets from it are beyond doubt.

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
