"""Opening a NetCDF file, and reading values and attributes that tools may have rewritten."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from verify.notes import VerifyError
from verify.wrf.classic import ClassicFile, ClassicVariable
from verify.wrf.classic_header import MARKS

Dataset = netCDF4.Dataset | ClassicFile
Variable = netCDF4.Variable | ClassicVariable
Window = tuple[slice, slice]
WHOLE: Window = (slice(None), slice(None))

_ENCODING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_UNWRITTEN = 1e30  # NetCDF fills a float that was never written with 9.97e36.
_COORDINATES = (("XLAT", "XLONG"), ("XLAT_M", "XLONG_M"), ("lat", "lon"))


@contextmanager
def opened(path: Path) -> Iterator[Dataset]:
    """Open a file. Any failure to read it, now or inside the block, names it."""
    try:
        with path.open("rb") as file:
            if file.read(4) in MARKS:
                yield ClassicFile(file)
                return
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            yield dataset
    except (OSError, RuntimeError, UnicodeError, IndexError) as error:
        reason = getattr(error, "strerror", None) or error
        remedy = "Check that it is WRF output, and copy it again if it is damaged"
        raise VerifyError(f"this cannot be read as NetCDF ({reason})", remedy, path) from None


def stored(variable: Variable) -> np.ndarray:
    """All of a small variable, as it is in the file."""
    return np.asarray(variable[(slice(None),) * variable.ndim])


def field(variable: Variable, frame: int, window: Window) -> np.ndarray:
    """One frame of a map, which may have lost its time dimension."""
    if variable.ndim == 2:
        return unpacked(variable, variable[window])
    return unpacked(variable, variable[(slice(frame, frame + 1), *window)][0])


def unpacked(variable: Variable, raw: np.ndarray) -> np.ndarray:
    """Stored values as float64, with NaN for what is missing."""
    data = raw.astype(np.float64)
    if raw.dtype.kind != "f":
        data[raw == netCDF4.default_fillvals[raw.dtype.str[1:]]] = np.nan
    elif not data.max(initial=0) < _UNWRITTEN:
        data[data >= _UNWRITTEN] = np.nan
    said = {name: variable.getncattr(name) for name in _ENCODING.intersection(variable.ncattrs())}
    for name in said.keys() & {"_FillValue", "missing_value"}:
        data[np.isin(raw, np.asarray(said[name]).astype(raw.dtype))] = np.nan
    if said.keys() & {"scale_factor", "add_offset"}:
        return data * said.get("scale_factor", 1) + said.get("add_offset", 0)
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
