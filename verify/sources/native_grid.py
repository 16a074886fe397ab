"""The grid of a GRIB or CF file: where its cells lie, and which of them lie near some points.

Whatever a file's order, rows here run from south to north and columns from west to east.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from tamia_messages import notice
from verify.errors import VerifyError
from verify.model_grid import EARTH_RADIUS_KM, distance_km, position_km

if TYPE_CHECKING:
    from pyproj import Transformer

Window = tuple[slice, slice]
"""Rows and columns. On a grid around the globe, the columns may run on past the last."""

LAT_LON = "EPSG:4326"
MOST_CELLS = 50_000_000  # Twice MRMS over the United States.

_SPARE_CELLS = 2  # For the cells' corners, and for interpolation at the edge.
_SAMPLE_SIDE = 64
_known: "WeakValueDictionary[bytes, NativeGrid]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class NativeGrid:
    """Files on one grid share one of these, so grids are compared by identity."""

    crs: str | None
    y: np.ndarray
    x: np.ndarray
    """The axes in the projection or, where there is none, 2-D latitudes and longitudes."""
    reverses: tuple[bool, bool]
    """Whether the file's rows, and its columns, run the other way."""
    key: bytes

    def __reduce__(self) -> tuple[Callable[..., "NativeGrid"], tuple]:
        """A grid that comes from another process is again the one that this process knows."""
        return _shared_grid, (self.crs, self.y, self.x, self.reverses, self.key)

    @cached_property
    def likeness(self) -> bytes:
        """In single precision, since tools that rewrite a file may change its coordinates' type."""
        return _digest(self.crs, self.reverses, self.y.astype("f4"), self.x.astype("f4"))

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.shape[0], self.x.shape[-1]

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def circles_globe(self) -> bool:
        step = np.ptp(self.x) / (self.shape[1] - 1)
        return self.crs == LAT_LON and bool(abs(step * self.shape[1] - 360) < step / 10)

    @cached_property
    def cell_km(self) -> float:
        """The side of a square as large as the middle cell."""
        rows, columns = (np.arange(2) + (size - 2) // 2 for size in self.shape)
        cells = position_km(*self.degrees(rows, columns))
        return float(np.sqrt(distance_km(cells[[0, 1], [1, 0]], cells[0, 0]).prod()))

    def degrees(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The latitudes and longitudes of some rows and columns."""
        columns = columns % self.shape[1]
        if self.crs is None:
            return self.y[np.ix_(rows, columns)], _wrapped(self.x[np.ix_(rows, columns)])
        if self.crs == LAT_LON:
            shape = len(rows), len(columns)
            lat, lon = self.y[rows, None], _wrapped(self.x[columns])
            return np.broadcast_to(lat, shape), np.broadcast_to(lon, shape)
        lon, lat = to_degrees(self.crs).transform(*np.meshgrid(self.x[columns], self.y[rows]))
        return np.where(np.isfinite(lat), lat, np.nan), np.where(np.isfinite(lon), lon, np.nan)

    def axes(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The window's y and x in the projection. Longitudes go on rising past the last column."""
        turns, columns = np.divmod(_indices(window[1]), self.shape[1])
        return self.y[window[0]], self.x[columns] + 360 * turns

    def cut(self, read: Callable[[slice, slice], np.ndarray], window: Window) -> np.ndarray:
        """A window of a field, given what reads rows and columns in the file's own order."""
        rows, columns = window
        if columns.stop > (width := self.shape[1]):
            sides = slice(columns.start, width), slice(0, columns.stop - width)
            return np.hstack([self.cut(read, (rows, side)) for side in sides])
        own = [
            slice(size - part.stop, size - part.start) if reverses else part
            for part, size, reverses in zip(window, self.shape, self.reverses, strict=True)
        ]
        return read(*own)[:: -1 if self.reverses[0] else 1, :: -1 if self.reverses[1] else 1]

    def window_near(self, lat: ArrayLike, lon: ArrayLike, margin_km: float) -> Window | None:
        """The rows and columns of all cells within `margin_km` of a point, or None if none is."""
        lat, lon = np.ravel(np.asarray(lat, float)), np.ravel(np.asarray(lon, float))
        known = np.isfinite(lat + lon)
        if not known.any():
            return None
        if self.circles_globe:
            return self._window_on_globe(lat[known], lon[known], margin_km)
        # Every member and case of a campaign asks the same.
        asked = blake2b(lat.tobytes() + lon.tobytes()).digest(), margin_km
        if asked not in self._windows:
            self._windows[asked] = self._window_around(lat[known], lon[known], margin_km)
        return self._windows[asked]

    @cached_property
    def _windows(self) -> dict[tuple[bytes, float], Window | None]:
        return {}

    def _window_around(self, lat: np.ndarray, lon: np.ndarray, margin_km: float) -> Window | None:
        from scipy.spatial import KDTree

        points = KDTree(position_km(lat, lon), balanced_tree=False)
        window = self.whole
        # Each look at a thinned grid narrows the next, which spares a search of every cell.
        for side in (_SAMPLE_SIDE, 4 * _SAMPLE_SIDE):
            stride = max(1, max(part.stop - part.start for part in window) // side)
            rows, columns = (np.union1d(_indices(part)[::stride], part.stop - 1) for part in window)
            cells = position_km(*self.degrees(rows, columns))
            steps_km = distance_km(cells[1:, 1:], cells[:-1, :-1])
            reach_km = margin_km + np.nanmax(steps_km, initial=0)
            near = np.isfinite(points.query(np.nan_to_num(cells), distance_upper_bound=reach_km)[0])
            if not near.any():
                return None
            spare = max(stride, _SPARE_CELLS)
            window = (
                _span(rows[near.any(axis=1)], spare, self.shape[0]),
                _span(columns[near.any(axis=0)], spare, self.shape[1]),
            )
        return window

    def _window_on_globe(self, lat: np.ndarray, lon: np.ndarray, margin_km: float) -> Window | None:
        margin, (height, width) = np.degrees(margin_km / EARTH_RADIUS_KM), self.shape
        south, north, step = lat.min() - margin, lat.max() + margin, self.y[1] - self.y[0]
        if south > self.y[-1] + step or north < self.y[0] - step:
            return None
        rows = _span(np.searchsorted(self.y, [south, north]), _SPARE_CELLS + 1, height)
        widest = margin / max(np.cos(np.radians(min(90, max(-south, north)))), 1e-6)
        spare = int(widest * width / 360) + _SPARE_CELLS + 1
        held = np.unique(np.round((lon - self.x[0]) * width / 360).astype(int) % width)
        gaps = np.diff(held, append=held[0] + width)
        first = (int(np.roll(held, -1)[gaps.argmax()]) - spare) % width
        n_columns = width - int(gaps.max()) + 1 + 2 * spare
        return rows, slice(first, first + n_columns) if n_columns < width else slice(0, width)


def native_grid(crs: str | None, y: ArrayLike, x: ArrayLike, path: Path) -> NativeGrid:
    """The grid with these axes in the file's order, or with these 2-D coordinates if no `crs`."""
    y, x = np.asarray(y, float), np.asarray(x, float)
    check_size(y.shape[0], x.shape[-1], path)
    if not (np.isfinite(y).all() and np.isfinite(x).all()):
        raise damaged_grid(path)
    if crs in (None, LAT_LON):
        x = np.unwrap(x, period=360)
        if np.abs(y).max() > 90.01 or np.abs(x).max() > 1000:
            raise damaged_grid(path)
    reverses = bool(y[0].mean() > y[-1].mean()), bool(x[..., 0].mean() > x[..., -1].mean())
    down, across = (slice(None, None, -1 if each else 1) for each in reverses)
    y, x = (y[down], x[across]) if crs else (y[down, across], x[down, across])
    if crs and not ((np.diff(y) > 0).all() and (np.diff(x) > 0).all()):
        raise damaged_grid(path)
    key = _digest(crs, reverses, y, x)
    grid = _shared_grid(crs, y, x, reverses, key)
    if not grid.cell_km > 0:
        raise damaged_grid(path)
    return grid


def _digest(crs: str | None, reverses: tuple[bool, bool], y: np.ndarray, x: np.ndarray) -> bytes:
    return blake2b(repr((crs, reverses, y.shape)).encode() + y.tobytes() + x.tobytes()).digest()


def _shared_grid(*fields: Any) -> NativeGrid:
    grid = NativeGrid(*fields)
    return _known.setdefault(grid.key, grid)


def check_size(n_rows: int, n_columns: int, path: Path) -> None:
    if n_rows * n_columns > MOST_CELLS:
        cause = notice(
            "the grid has {rows:,} by {columns:,} cells, and at most {most:,} are read",
            rows=n_rows,
            columns=n_columns,
            most=MOST_CELLS,
        )
        raise VerifyError(cause, notice("Crop it, as cdo sellonlatbox does"), path)
    if min(n_rows, n_columns) < 2:
        cause = notice("the grid is only one cell wide, so its cells have no known size")
        raise VerifyError(cause, notice("Crop it less"), path)


def damaged_grid(path: Path) -> VerifyError:
    cause = notice("the coordinates of the grid are damaged or out of order")
    return VerifyError(cause, notice("Copy the file again"), path)


def unstructured(kind: str, path: Path) -> VerifyError:
    cause = notice(
        "the rain is on an unstructured grid ({kind}), which has no rows and columns", kind=kind
    )
    remedy = notice("Put it on a regular grid that conserves water, as cdo remapcon does")
    return VerifyError(cause, remedy, path)


@lru_cache(maxsize=16)
def to_degrees(crs: str) -> "Transformer":
    """From a projection to longitude and latitude. A model's sphere keeps its own latitudes."""
    from pyproj import Transformer

    return Transformer.from_crs(crs, LAT_LON, always_xy=True)


def window_degrees(grid: NativeGrid, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of a window, remembered since runs share a few grids."""
    edges = tuple((part.start, part.stop) for part in window)
    if (grid.key, edges) not in _latest:
        if len(_latest) > 2:
            _latest.clear()
        found = grid.degrees(*map(_indices, window))
        for each in found:
            each.flags.writeable = False
        _latest[grid.key, edges] = found
    return _latest[grid.key, edges]


_latest: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}


def _indices(part: slice) -> np.ndarray:
    return np.arange(part.start, part.stop)


def _span(indices: np.ndarray, spare: int, size: int) -> slice:
    return slice(max(0, int(indices[0]) - spare), min(size, int(indices[-1]) + spare + 1))


def _wrapped(lon: np.ndarray) -> np.ndarray:
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
