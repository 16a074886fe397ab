"""Degrees and altitudes as people write them."""

import math
import re

from pipeline.gauges.numbers import is_missing, parse_number
from pipeline.gauges.words import fold

_NEGATIVE = {"s", "w", "o", "sur", "sul", "south", "west", "oeste"}
_POSITIVE = {"", "n", "e", "l", "norte", "north", "nord", "east", "este", "leste", "ost"}
# Not the dashes of 78-30-00. Accounts write (78.5) or 78.5-, and split columns 0 -12 36.
_MINUS = re.compile(r"^-|[^\d°'\"]-\d|\d-$|^\([^a-zA-Z]*\)$")
_PART = r"\d+(?:[.,]\d+)?"


def parse_degrees(text: str, side: int = 1) -> float:
    """Decimal degrees, or degrees, minutes and seconds; NaN for a blank; else ValueError.

    O is oeste, west. `side` is the sign of a value that shows none.

    >>> parse_degrees("0°12'36\\" S"), parse_degrees("78 30 W"), parse_degrees("-78,5")
    (-0.21, -78.5, -78.5)
    """
    if is_missing(text) or re.fullmatch(r"-9{3,}([.,][09]*)?", text):
        return math.nan
    text = text.replace("−", "-").replace("–", "-").replace("º", "°").strip().removeprefix("'")
    if re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?", text):
        return float(text.replace(",", ".")) * (1 if text[0] in "+-" else side)
    spaced = _spaced(text)
    parts = [float(part.replace(",", ".")) for part in re.findall(_PART, spaced)]
    word = fold(re.sub(_PART, " ", spaced))
    whole = 1 <= len(parts) <= 3 and not any(part % 1 for part in parts[:-1])
    if not whole or max(parts[1:], default=0) > 60 or word not in _NEGATIVE | _POSITIVE:
        raise ValueError(f"{text[:40]!r} is not in degrees")
    sign = -1 if _MINUS.search(text) or word in _NEGATIVE else 1 if word else side
    return round(sign * sum(part / 60**place for place, part in enumerate(parts)), 7)


def _spaced(text: str) -> str:
    """Part 0d12m36s, and 001236S as Ecuador's catalogues have it."""
    text = re.sub(r"^(\d{1,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEWOnsewo])$", r"\1 \2 \3 \4", text)
    return re.sub(rf"({_PART}) ?[dgDG] ?({_PART}) ?[mM](?: ?({_PART}) ?s)?", r"\1 \2 \3", text)


def parse_metres(text: str, decimal: str = ".") -> float:
    """An easting or a northing, with or without its letter.

    >>> parse_metres("778 500 mE")
    778500.0
    """
    return parse_number(re.sub(r"(?i)(?<=\d)\s*m\s*[en]?$", "", text), decimal)


def parse_altitude(text: str, decimal: str = ".", unit_m: float = 1.0) -> float:
    """Metres, with or without a unit. NaN for a blank or a missing code; else ValueError.

    >>> parse_altitude("427 msnm."), parse_altitude("2.850", ",")
    (427.0, 2850.0)
    """
    number = re.sub(
        r"(?<=\d)\s*m(\.? ?s\.? ?n\.? ?m|\.? ?a\.?s\.?l|etros|ts)?\.?$", "", text.lower()
    )
    altitude_m = parse_number(number, decimal) * unit_m
    return altitude_m if -500 < altitude_m < 9000 else math.nan
