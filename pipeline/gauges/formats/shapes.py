"""What a cell looks like, before its column is known."""

import re
from functools import lru_cache
from typing import Literal

from pipeline.gauges.numbers import is_number
from pipeline.gauges.stamps import parse_clock, parse_stamp

Shape = Literal["number", "date", "clock", "text"]


@lru_cache(maxsize=16_384)
def shape_of(cell: str) -> Shape:
    """A date in digits alone, such as 20200131, looks like a number.

    >>> [shape_of(cell) for cell in ("0,2", "31-ene-2020 10:00", "10:00", "P12")]
    ['number', 'date', 'clock', 'text']
    """
    if len(cell) > 70 or not re.search(r"\d", cell):
        return "text"
    if is_number(cell):
        return "number"
    if parse_stamp(cell):
        return "date"
    return "clock" if re.search(r"\d[:h]\d|[mM]\.?$|UTC$", cell) and parse_clock(cell) else "text"
