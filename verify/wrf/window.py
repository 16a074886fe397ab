"""The part of a grid that lies around some points."""

import numpy as np

from verify.sphere import distance_km, position_km
from verify.wrf.netcdf import Window

_SPARE_CELLS = 2  # For the cells' corners, and for interpolation at the edge.
_COARSE_SIDE = 64


def window_around(
    lat: np.ndarray, lon: np.ndarray, points_km: np.ndarray, margin_km: float
) -> Window | None:
    """The rows and columns of all cells within `margin_km` of a point, or None if there is none."""
    rows, columns = np.arange(lat.shape[0]), np.arange(lat.shape[1])
    # A first look at a thinned grid spares a large domain a search of its every cell.
    for stride in sorted({1, max(1, max(lat.shape) // _COARSE_SIDE)}, reverse=True):
        sample = np.ix_(_thinned(rows, stride), _thinned(columns, stride))
        near = _is_near(position_km(lat[sample], lon[sample]), points_km, margin_km)
        if not near.any():
            return None
        spare = max(stride, _SPARE_CELLS)
        rows = _span(sample[0].ravel()[near.any(axis=1)], spare, lat.shape[0])
        columns = _span(sample[1].ravel()[near.any(axis=0)], spare, lat.shape[1])
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _thinned(indices: np.ndarray, stride: int) -> np.ndarray:
    return np.union1d(indices[::stride], indices[-1:])


def _span(indices: np.ndarray, spare: int, size: int) -> np.ndarray:
    return np.arange(max(0, indices[0] - spare), min(size, indices[-1] + spare + 1))


def _is_near(cells_km: np.ndarray, points_km: np.ndarray, margin_km: float) -> np.ndarray:
    from scipy.spatial import KDTree

    steps = distance_km(cells_km[1:], cells_km[:-1]), distance_km(cells_km[:, 1:], cells_km[:, :-1])
    reach_km = margin_km + max(step.max(initial=0) for step in steps)
    return np.isfinite(KDTree(points_km).query(cells_km, distance_upper_bound=reach_km)[0])
