"""What the user says about gauge files. Whatever is None is found from the file."""

import codecs
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from pipeline.errors import InputError
from pipeline.gauges.timezones import find_zone

_CHOICES = {
    "units": ("mm", "in", "mm/h", "in/h"),
    "stamp": ("end", "start"),
    "absent": ("dry", "missing"),
    "repeated": ("first", "last", "largest", "sum", "missing"),
    "decimal": (".", ","),
    "separator": (",", ";", "\t", "|", " "),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keys of [gauges] that steer reading, where each is explained."""

    timezone: str | None = None
    units: str | None = None
    tip_mm: float | None = None
    column: str | int | Sequence[str | int] | None = None
    day_first: bool | None = None
    stamp: str | None = None
    reading_hour: int | None = None
    step_min: int | None = None
    absent: str | None = None
    counter: bool | None = None
    repeated: str | None = None
    missing_values: Sequence[float] = ()
    station: str | None = None
    station_column: str | int | None = None
    time_columns: Sequence[str | int] | None = None
    sheet: str | None = None
    first_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    overrules_header_zone: bool = False
    needs_timezone: bool = False

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                remedy = f"Choose one of {', '.join(map(repr, choices))}"
                raise InputError(f"{key} cannot be {value!r}", remedy)
        if self.tip_mm is not None and not 0 < self.tip_mm < math.inf:
            raise InputError(f"a tip cannot be {self.tip_mm} mm", "Give its depth, such as 0.2")
        if self.step_min is not None and not 1 <= self.step_min <= 1440:
            raise InputError(f"a step cannot be {self.step_min} min", "Give one from 1 to 1440")
        if self.reading_hour is not None and not 0 <= self.reading_hour <= 24:
            raise InputError(f"there is no hour {self.reading_hour}", "Give one from 0 to 23")
        if self.timezone is not None:
            find_zone(self.timezone)
        try:
            codecs.decode(b"", self.encoding or "utf-8") + ""
        except (LookupError, TypeError):
            remedy = "Give one such as utf-8, cp1252 or latin-1"
            raise InputError(f"there is no encoding {self.encoding!r}", remedy) from None


_OF_THE_STAGE = ("overrules_header_zone", "needs_timezone")
KEYS: dict[str, Any] = {
    key.name: key.type for key in fields(Options) if key.name not in _OF_THE_STAGE
}
"""The keys that users may set, with their types."""
