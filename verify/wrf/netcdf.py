"""Opening a NetCDF file, and reading values and attributes that tools may have rewritten."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from verify.notes import VerifyError

_ENCODING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
_UNWRITTEN = 1e30  # NetCDF fills a float that was never written with 9.97e36.
_COORDINATES = (("XLAT", "XLONG"), ("XLAT_M", "XLONG_M"), ("lat", "lon"))


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a file. Any failure to read it, now or inside the block, names it."""
    try:
        with netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError, UnicodeError, IndexError) as error:
        reason = getattr(error, "strerror", None) or error
        remedy = "Check that it is WRF output, and copy it again if it is damaged"
        raise VerifyError(f"this cannot be read as NetCDF ({reason})", remedy, path) from None


def values(variable: netCDF4.Variable, where: Any = ...) -> np.ndarray:
    """Unpacked floats, with NaN for what is missing."""
    plain = variable.dtype.kind == "f" and _ENCODING.isdisjoint(variable.ncattrs())
    # Masked arrays cost more than the reading itself, and WRF's own files have no use for them.
    variable.set_auto_maskandscale(not plain)
    data = variable[where]
    if not plain:
        data = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    if data.size and not data.max() < _UNWRITTEN:
        return np.where(np.abs(data) < _UNWRITTEN, data, np.nan)
    return data


def field(variable: netCDF4.Variable, frame: int, window: tuple[slice, slice]) -> np.ndarray:
    """One frame of a map, which may have lost its time dimension."""
    return values(variable, (frame, *window) if variable.ndim == 3 else window)


def coordinates(dataset: netCDF4.Dataset) -> tuple[netCDF4.Variable, netCDF4.Variable] | None:
    """The latitude and longitude of the cells' centres."""
    for names in _COORDINATES:
        lat, lon = map(dataset.variables.get, names)
        if lat is not None and lon is not None and lat.ndim in (2, 3) and lat.shape == lon.shape:
            return lat, lon
    return None


def text(owner: netCDF4.Dataset | netCDF4.Variable, name: str) -> str:
    """An attribute, or "" where there is none."""
    try:
        return str(owner.getncattr(name)).strip()
    except AttributeError:
        return ""


def positive(dataset: netCDF4.Dataset, name: str) -> float:
    """A numeric attribute, or 0 where it is absent or switched off by a negative value."""
    try:
        number = float(text(dataset, name))
    except ValueError:
        return 0.0
    return number if 0 < number < np.inf else 0.0
