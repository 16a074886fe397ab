"""Degrees and altitudes as people write them."""

import math
import re

from pipeline.gauges.numbers import is_missing, parse_number
from pipeline.gauges.words import fold

_NEGATIVE = {"s", "w", "o", "sur", "sul", "south", "west", "oeste"}
_POSITIVE = {"", "n", "e", "l", "norte", "north", "nord", "east", "este", "leste", "ost"}
_PART = r"\d+(?:[.,]\d+)?"


def parse_degrees(text: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds; NaN for a blank; else ValueError.

    O is oeste, west.

    >>> parse_degrees("0°12'36\\" S"), parse_degrees("78 30 W"), parse_degrees("-78,5")
    (-0.21, -78.5, -78.5)
    """
    if is_missing(text):
        return math.nan
    text = text.replace("−", "-").replace("–", "-").replace("º", "°").strip()
    if re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?", text):
        return float(text.replace(",", "."))
    text = re.sub(rf"({_PART}) ?[dg] ?({_PART}) ?m(?: ?({_PART}) ?s)?", r"\1 \2 \3", text)
    parts = [float(part.replace(",", ".")) for part in re.findall(_PART, text)]
    side = fold(re.sub(_PART, " ", text))
    if not 1 <= len(parts) <= 3 or max(parts[1:], default=0) > 60:
        raise ValueError(f"{text!r} is not in degrees")
    if side not in _NEGATIVE | _POSITIVE or any(part % 1 for part in parts[:-1]):
        raise ValueError(f"{text!r} is not in degrees")
    sign = -1 if text.startswith("-") or side in _NEGATIVE else 1
    return round(sign * sum(part / 60**place for place, part in enumerate(parts)), 7)


def parse_altitude(text: str, decimal: str = ".") -> float:
    """Metres, with or without a unit. NaN for a blank or a missing code; else ValueError.

    >>> parse_altitude("427 msnm."), parse_altitude("2.850", ",")
    (427.0, 2850.0)
    """
    number = re.sub(
        r"(?<=\d)\s*m(\.? ?s\.? ?n\.? ?m|\.? ?a\.?s\.?l|etros|ts)?\.?$", "", text.lower()
    )
    altitude_m = parse_number(number, decimal)
    return altitude_m if -500 < altitude_m < 9000 else math.nan
