"""From a model's grid to the regular one."""

from functools import lru_cache
from typing import Literal

import numpy as np
import xarray as xr
from scipy import sparse

from verify.bilinear import bilinear_weights
from verify.grid import Floats, Grid, as_points
from verify.model_grid import cell_centres, cell_corners, locate
from verify.notes import VerifyError
from verify.overlap import overlap_shares
from verify.sphere import degrees_of, unit_vectors

Regridding = Literal["conservative", "bilinear"]

_WHOLE = 0.999


def regrid(model: xr.DataArray, grid: Grid, *, method: Regridding = "conservative") -> xr.DataArray:
    """Put a model's (..., y, x), with coordinates `lat` and `lon`, on the grid.

    The conservative value of a cell is the area-weighted mean of the model over it. A cell that
    the model's valid cells do not wholly cover is NaN.
    """
    centres = cell_centres(model)
    weights = _weights(centres.tobytes(), centres.shape, grid, method)
    model = model.transpose(..., "y", "x")
    values = model.values.reshape(-1, weights.shape[1]).T.astype(float)
    known = np.isfinite(values)
    covered = weights @ known.astype(float)
    covered[covered < _WHOLE] = np.nan
    regridded = weights @ np.where(known, values, 0) / covered
    return grid.label(regridded.T, like=model.isel(y=0, x=0, drop=True))


@lru_cache(maxsize=4)
def _weights(centres: bytes, shape: tuple[int, ...], grid: Grid, method: str) -> sparse.csr_array:
    """Remembered, because the runs of a campaign share a few grids."""
    vectors = np.frombuffer(centres).reshape(shape)
    if method == "conservative":
        return conservative_weights(vectors, grid)
    if method == "bilinear":
        return bilinear_weights(*locate(vectors, _cell_vectors(grid)), shape)
    raise VerifyError(f"there is no regridding '{method}'", "Use conservative or bilinear")


def conservative_weights(centres: Floats, grid: Grid) -> sparse.csr_array:
    """The share of each grid cell that each model cell covers."""
    corners = cell_corners(centres)
    near = _near(corners, grid)
    points = as_points(*grid.from_degrees(*degrees_of(corners[near])))
    row, column = (position.reshape(-1, 4) for position in grid.position_of(points))
    placed = np.isfinite(row + column).all(axis=1)
    shares = overlap_shares(row[placed], column[placed], grid.shape)
    parts = (shares.data, near[placed][shares.indices], shares.indptr)
    return sparse.csr_array(parts, shape=(grid.size, len(corners)))


def _near(corners: Floats, grid: Grid) -> np.ndarray:
    """The model cells that may meet the grid. A projection folds those that are far away."""
    cells = _cell_vectors(grid)
    middle = cells.mean(axis=0)
    reach = np.linalg.norm(cells - middle, axis=1).max() + 2 * np.linalg.norm(cells[1] - cells[0])
    diagonal = np.linalg.norm(corners[:, 2] - corners[:, 0], axis=1)
    return np.flatnonzero(np.linalg.norm(corners[:, 0] - middle, axis=1) <= reach + 2 * diagonal)


def _cell_vectors(grid: Grid) -> Floats:
    return unit_vectors(*grid.to_degrees(*grid.centres().T))
