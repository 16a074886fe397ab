"""The frames of a WRF file: their values, their times, and the variables that make up their rain.

Tools may have packed, cropped or thinned the file, or rewritten its attributes.
"""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import BinaryIO

import netCDF4
import numpy as np

from tamia_messages import notice
from verify.errors import VerifyError
from verify.sources.protocol import RainOptions
from verify.sources.wrf.netcdf3 import MARKS, ClassicFile, ClassicVariable

Dataset = netCDF4.Dataset | ClassicFile
Variable = netCDF4.Variable | ClassicVariable
Window = tuple[slice, slice]
"""Rows and columns. On a grid that goes round the earth, the columns may run past the last."""
WHOLE: Window = (slice(None), slice(None))

_unmappable: list[str] = []
"""The library keeps hold of a mapped file that it fails to open, so a few failures end that."""

_ENCODING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_UNWRITTEN = 1e30  # NetCDF fills a float that was never written with 9.97e36.
_COORDINATES = (("XLAT", "XLONG"), ("XLAT_M", "XLONG_M"), ("lat", "lon"))


@contextmanager
def opened(path: Path, *, glance: bool = False) -> Iterator[Dataset]:
    """Open a file. Any failure to read it, now or inside the block, names it.

    A `glance` reads only attributes and a few values.
    """
    try:
        with path.open("rb") as file:
            if file.read(4) in MARKS:
                yield ClassicFile(file)
                return
            mapped = _mapped(file) if glance else None
        with netCDF4.Dataset(path) if mapped is None else mapped as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            yield dataset
    except (OSError, RuntimeError, UnicodeError, IndexError) as error:
        reason = getattr(error, "strerror", None) or error
        remedy = notice("Check that it is WRF output, and copy it again if it is damaged")
        raise VerifyError(
            notice("this cannot be read as NetCDF ({reason})", reason=reason), remedy, path
        ) from None


def _mapped(file: BinaryIO) -> netCDF4.Dataset | None:
    """Opened by name, a file has its first 4 MB read, which is half the cost of a glance."""
    if len(_unmappable) >= 10:
        return None
    try:
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return netCDF4.Dataset("mapped", memory=memory)  # type: ignore[arg-type]
    except (OSError, ValueError):  # Opening it by name then works, or tells why not.
        _unmappable.append(file.name)
        return None


def stored(variable: Variable) -> np.ndarray:
    """All of a small variable, as it is in the file."""
    return np.asarray(variable[(slice(None),) * variable.ndim])


def field(variable: Variable, frame: int, window: Window) -> np.ndarray:
    """One frame of a map, which may have lost its time dimension."""
    rows, columns = window
    if (beyond := (columns.stop or 0) - variable.shape[-1]) > 0:
        parts = slice(columns.start, None), slice(beyond)
        return np.hstack([field(variable, frame, (rows, part)) for part in parts])
    if variable.ndim == 2:
        return unpacked(variable, variable[window])
    return unpacked(variable, variable[(slice(frame, frame + 1), *window)][0])


def unpacked(variable: Variable, raw: np.ndarray) -> np.ndarray:
    """Stored values as float64, with NaN for what is missing."""
    said = {name: variable.getncattr(name) for name in _ENCODING.intersection(variable.ncattrs())}
    packing = (said.get("scale_factor", 1), said.get("add_offset", 0))
    if raw.dtype.kind not in "iuf" or any(isinstance(each, str) for each in packing):
        raise OSError(f"{variable.name} holds text")
    raw = raw.astype(raw.dtype.newbyteorder("="), copy=False)
    with np.errstate(invalid="ignore"):  # Damaged bytes can make a signalling NaN.
        data, is_written = raw.astype(np.float64), float(raw.max(initial=0)) < _UNWRITTEN
    if raw.dtype.kind != "f":
        data[raw == netCDF4.default_fillvals[raw.dtype.str[1:]]] = np.nan
    elif not is_written:
        data[data >= _UNWRITTEN] = np.nan
    for name in said.keys() & {"_FillValue", "missing_value"}:
        data[np.isin(raw, np.asarray(said[name]).astype(raw.dtype))] = np.nan
    if said.keys() & {"scale_factor", "add_offset"}:
        return data * packing[0] + packing[1]
    return data


def coordinates(dataset: Dataset) -> tuple[Variable, Variable] | None:
    """The latitude and longitude of the cells' centres."""
    for names in _COORDINATES:
        lat, lon = map(dataset.variables.get, names)
        if lat is not None and lon is not None and lat.ndim in (2, 3) and lat.shape == lon.shape:
            return lat, lon
    return None


def text(owner: Dataset | Variable, name: str) -> str:
    """An attribute, or "" where there is none."""
    try:
        return str(owner.getncattr(name)).strip()
    except AttributeError:
        return ""


def positive(dataset: Dataset, name: str) -> float:
    """A numeric attribute, or 0 where it is absent or switched off by a negative value."""
    try:
        number = float(text(dataset, name))
    except ValueError:
        return 0.0
    return number if 0 < number < np.inf else 0.0


# Times, from whichever variable still holds them.

NO_TIME = np.datetime64("NaT", "s")
TIME_VARIABLES = ("Times", "XTIME", "Time", "time")
_EARLIEST = np.datetime64("0002-01-01")
_TIMESTAMP = re.compile(r"(\d{4}-\d\d-\d\d)[_ T](\d\d)[:_](\d\d)[:_](\d\d)")


def parse_time(timestamp: str) -> np.datetime64:
    """The time within a text, or NaT.

    >>> str(parse_time("minutes since 2005-08-28 06:00:00")), str(parse_time("0000-00-00_00:00:00"))
    ('2005-08-28T06:00:00', 'NaT')
    """
    found = _TIMESTAMP.search(timestamp)
    try:
        return np.datetime64("{}T{}:{}:{}".format(*found.groups()), "s") if found else NO_TIME
    except ValueError:
        return NO_TIME


def frame_times(dataset: Dataset, start: np.datetime64) -> np.ndarray | None:
    """The times from the first variable that tells any. A blank time is NaT."""
    for name in filter(dataset.variables.__contains__, TIME_VARIABLES):
        decoded = _decode(dataset.variables[name], start)
        times = np.asarray([] if decoded is None else decoded, dtype="datetime64[s]")
        # cdo turns WRF's timestamps into zeros, which come out as no date or as the year 1.
        if (times > _EARLIEST).any():
            return times
    return None


def xtime_origin(dataset: Dataset) -> np.datetime64:
    """The simulation's start as WRF describes it in XTIME. Tools may change the units, not this."""
    xtime = dataset.variables.get("XTIME")
    return NO_TIME if xtime is None else parse_time(text(xtime, "description"))


def _decode(variable: Variable, start: np.datetime64) -> list | np.ndarray | None:
    # xarray gives undecoded letters a last dimension of one when it saves them again.
    resaved = variable.ndim == 3 and variable.shape[2] == 1 and variable.dtype == "S1"
    if variable.ndim > 2 and not resaved:
        return None
    raw = stored(variable)
    if raw.dtype.kind in "OU":
        return [parse_time(each) for each in np.ravel(raw)]
    if raw.dtype.kind == "S":
        return [parse_time(row.tobytes().decode("latin-1")) for row in np.atleast_2d(raw)]
    numbers = unpacked(variable, np.ravel(raw))
    units = text(variable, "units") or text(variable, "description")
    if units.startswith("day as %Y%m%d"):
        return [_from_cdo_day(number) for number in numbers]
    if variable.name == "XTIME" and units in ("", "minutes since simulation start"):
        return None if np.isnat(start) else start + _seconds(numbers * 60)
    return _from_cf(numbers, units, text(variable, "calendar") or "standard")


def _from_cdo_day(number: float) -> np.datetime64:
    """cdo writes 06:00 on 31 January 2020 as 20200131.25."""
    day = f"{np.floor(number):08.0f}"
    return parse_time(f"{day[:4]}-{day[4:6]}-{day[6:]}_00:00:00") + _seconds(number % 1 * 86400)


def _from_cf(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray | None:
    known = np.isfinite(numbers)
    times = np.full(len(numbers), NO_TIME)
    try:
        dates = netCDF4.num2date(numbers[known], units, calendar)
    except (ValueError, OverflowError):
        return None
    times[known] = [parse_time(date.isoformat()) for date in np.asarray(dates).flat]
    return times


def _seconds(numbers: np.ndarray | float) -> np.ndarray:
    return np.round(numbers).astype("timedelta64[s]")


# Rain.

_MILLIMETRES = {"", "mm", "millimeter", "millimeters", "millimetres", "kgm-2", "kg/m2", "kg/m^2"}


@dataclass(frozen=True)
class Recipe:
    """The variables to add. Snow, graupel and hail are already inside RAINNC."""

    accumulated: tuple[str, ...]
    """Totals since the simulation began."""
    counters: tuple[str, ...]
    """How often each total was emptied into a bucket."""
    windowed: tuple[str, ...]
    """Totals over the last PREC_ACC_DT minutes, used only where there is no RAINNC."""
    bucket_mm: float
    window_s: int
    lacks_convection: bool
    """The run had a cumulus scheme, and the file lacks its rain."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.windowed, *self.accumulated, *self.counters)

    @property
    def lacks_counters(self) -> bool:
        buckets = {f"I_{name}" for name in self.accumulated if name != "RAINSH"}
        return self.bucket_mm > 0 and not buckets <= set(self.counters)

    @property
    def completeness(self) -> tuple[bool, bool, int]:
        return not self.lacks_convection, not self.windowed, len(self.names)


_shared_recipe = cache(Recipe)  # A campaign's thousands of files have a few recipes between them.


def find_recipe(dataset: Dataset, reading: RainOptions, path: Path) -> Recipe | None:
    """How to get this file's rain, or None if it has none."""

    def present(*names: str) -> tuple[str, ...]:
        return tuple(name for name in names if name in dataset.variables)

    accumulated = present("RAINNC", "RAINC") if present("RAINNC") else ()
    windowed = () if accumulated else present("PREC_ACC_NC", "PREC_ACC_C")
    if not accumulated and "PREC_ACC_NC" not in windowed:
        return None
    bucket_mm = reading.bucket_mm or positive(dataset, "BUCKET_MM")
    # WRF may write idle counters to wrfout and not to the auxiliary files that go with it.
    no_bucket = not bucket_mm and text(dataset, "BUCKET_MM")
    recipe = _shared_recipe(
        accumulated=accumulated + (present("RAINSH") if reading.add_rainsh else ()),
        counters=() if no_bucket else present(*(f"I_{name}" for name in accumulated)),
        windowed=windowed,
        bucket_mm=bucket_mm,
        window_s=round(60 * positive(dataset, "PREC_ACC_DT")) if windowed else 0,
        lacks_convection=len(accumulated + windowed) == 1 and positive(dataset, "CU_PHYSICS") > 0,
    )
    _check_variables([dataset.variables[name] for name in recipe.names], path)
    return recipe


def accumulated_mm(dataset: Dataset, recipe: Recipe, frame: int, window: Window) -> np.ndarray:
    """The rain since the simulation began."""
    total = add_up(dataset, recipe.accumulated, frame, window)
    if not recipe.counters:
        return total
    buckets = add_up(dataset, recipe.counters, frame, window)
    if not recipe.bucket_mm and (buckets > 0).any():
        cause = notice(
            "the bucket counters I_RAINC and I_RAINNC are in use, but BUCKET_MM is not given"
        )
        raise VerifyError(
            cause, notice("Set bucket_mm to the namelist's value"), dataset.filepath()
        )
    return total + recipe.bucket_mm * buckets


def add_up(dataset: Dataset, names: tuple[str, ...], frame: int, window: Window) -> np.ndarray:
    """The sum of some variables, in float64."""
    total, *others = (field(dataset.variables[name], frame, window) for name in names)
    for other in others:
        total += other
    return total


def _check_variables(variables: list[Variable], path: Path) -> None:
    remedy = notice("Use the file as WRF wrote it")
    for variable in variables:
        if variable.ndim not in (2, 3) or variable.dimensions != variables[0].dimensions:
            dimensions = ", ".join(variable.dimensions)
            cause = notice(
                "{name} has the dimensions ({dimensions}), not (time, y, x)",
                name=variable.name,
                dimensions=dimensions,
            )
            raise VerifyError(cause, remedy, path)
        units = text(variable, "units")
        if variable.name[:2] != "I_" and units.lower().replace(" ", "") not in _MILLIMETRES:
            raise VerifyError(
                notice("{name} is in '{units}', not in mm", name=variable.name, units=units),
                remedy,
                path,
            )
