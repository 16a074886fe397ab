"""What a format of separate fields (GRIB, CF) reports of a file, and how those fields are read.

Such a format only lists its `Layer`s and decodes one field. Runs, members, windows that the file
leaves open, and periods are worked out from the layers, in the same way for all.
"""

import bz2
import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import lru_cache
from io import BufferedIOBase
from pathlib import Path
from typing import Literal, Self

import numpy as np

from tamia_messages import notice
from verify.errors import VerifyError
from verify.sources.native_grid import NativeGrid, Window
from verify.sources.protocol import RainOptions

FIELD = np.dtype(
    [
        ("start", np.int64),  # Of the forecast. This and `begin` may be UNKNOWN.
        ("begin", np.int64),
        ("end", np.int64),  # The bare timestamp, until the window is settled.
        ("file", np.int32),
        ("address", np.int64),  # Where the format finds the field in the file.
        ("scale", np.float64),  # To mm, or to mm/s where the layer is a rate.
    ]
)
MOST_FIELDS = 2_000_000  # In one file: 19 years of scans 5 minutes apart.
UNPACKING_ERRORS = (OSError, EOFError, zlib.error)

Role = Literal["total", "large-scale", "convective", "terrain", "land"]
Kind = Literal["amount", "mean rate", "instant rate"]
Decoder = Callable[[str, int], Callable[[slice, slice], np.ndarray]]
"""From a variable and an address to what gives the field's rows and columns, NaN where missing."""
Opener = Callable[[Path], AbstractContextManager[Decoder]]


@dataclass(frozen=True)
class Convention:
    """What a product's documentation says of windows that its files do not state."""

    product: str
    timestamp: Literal["start", "middle", "end"]
    window_s: int | None = None
    may_accumulate: bool = False
    """Whether a sister product has running totals under the same name."""


@dataclass(frozen=True, eq=False)
class Layer:
    """The fields of one variable, on one grid, of one member."""

    variable: str
    grid: NativeGrid
    fields: np.ndarray
    role: Role = "total"
    kind: Kind = "amount"
    rank: int = 0
    """Of several totals, the one with the lowest rank is used."""
    member: str | None = None
    is_series: bool = False
    """An analysis or a reanalysis, whose fields form one series whatever their starts."""
    is_observed: bool = False
    convention: Convention | None = None


class FieldReader:
    """Reads fields with one file open at a time."""

    def __init__(self, opener: Opener, files: tuple[Path, ...]) -> None:
        self.opener, self.files = opener, files
        self._stack = ExitStack()
        self._open: dict[int, Decoder] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self._open = {}

    def values(self, layer: Layer, field: np.void, window: Window | None = None) -> np.ndarray:
        """A field in the file's own unit."""
        file = int(field["file"])
        if file not in self._open:
            self.__exit__()
            self._open = {file: self._stack.enter_context(self.opener(self.files[file]))}
        read = self._open[file](layer.variable, int(field["address"]))
        window = window or layer.grid.whole
        values = layer.grid.cut(read, window)
        if values.shape != tuple(part.stop - part.start for part in window):
            cause = notice("the file has changed since it was first read")
            raise VerifyError(cause, notice("Run again"), self.files[file])
        return values


def open_unpacked(path: Path) -> BufferedIOBase:
    """A file's bytes, through gzip or bzip2 where its first bytes call for that."""
    file = path.open("rb")
    mark = file.peek(3)[:3]
    if not mark.startswith((b"\x1f\x8b", b"BZh")):
        return file
    file.close()
    return bz2.open(path) if mark == b"BZh" else gzip.open(path)


def first_bytes(path: Path, n_bytes: int) -> bytes:
    """The beginning of a file once unpacked, or nothing if it cannot be read."""
    try:
        with open_unpacked(path) as file:
            return file.read1(n_bytes)
    except UNPACKING_ERRORS:
        return b""


_DEPTHS_MM = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_TIMES_S = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_SPELLINGS = {
    r"\*\*|\^|[\s.*()_]|of\s?water(\s?equivalent)?": "",
    r"millimet(er|re)s?": "mm",
    r"centimet(er|re)s?": "cm",
    r"met(er|re)s?": "m",
    r"inch(es)?": "in",
    r"per": "/",
    r"sec(ond)?s?": "s",
    r"minutes?": "min",
    r"h(ou)?rs?": "h",
    r"days?": "d",
}
_UNIT = re.compile(r"(mm|kgm-2|kg/m2|cm|m|in)(?:/(\d*)(s|min|h|d)|(s|min|h|d)-1)?")


@lru_cache
def unit_scale(units: str) -> tuple[float, bool] | None:
    """The factor to mm or to mm/s, and whether the unit is a rate; None if it is not of rain.

    >>> unit_scale("kg m**-2 s**-1"), unit_scale("m"), unit_scale("dBZ")
    ((1.0, True), (1000.0, False), None)
    """
    units = units.lower()
    for spelling, plain in _SPELLINGS.items():
        units = re.sub(spelling, plain, units)
    if not (found := _UNIT.fullmatch(units)):
        return None
    depth, count, per, inverse = found.groups()
    seconds = max(1, int(count or 1)) * _TIMES_S.get(per or inverse, 1)
    return _DEPTHS_MM[depth] / seconds, bool(per or inverse)


def rain_scale(variable: str, stated: str, options: RainOptions, path: Path) -> tuple[float, bool]:
    """As `unit_scale`, for the unit that the settings or else the file give."""
    if found := unit_scale(options.units or stated):
        return found
    cause = notice(
        "the unit of {variable} is '{units}', which is no depth or rate of rain",
        variable=variable,
        units=options.units or stated,
    )
    raise VerifyError(cause, notice("Set units to one such as mm, m, mm/h or kg m-2 s-1"), path)


def too_many_fields(path: Path) -> VerifyError:
    cause = notice("the file holds more than {most:,} fields", most=MOST_FIELDS)
    return VerifyError(cause, notice("Split it by year, as cdo splityear does"), path)
