"""Where a grid lies, from its cells' coordinates. A cropped file keeps stale attributes."""

from dataclasses import dataclass
from math import dist
from pathlib import Path

import numpy as np

from verify.notes import VerifyError
from verify.sphere import distance_km, position_km

# A nest moves by whole cells, while a fixed domain's coordinates wobble by about a metre.
_SAME_WITHIN_CELLS = 0.2
_WOBBLE_KM = 0.005


@dataclass(frozen=True, slots=True)
class Place:
    """The first two cells of a grid, which with its shape tell it from any other."""

    first: tuple[float, ...]
    second: tuple[float, ...]
    moves: bool

    @classmethod
    def of(cls, lat: np.ndarray, lon: np.ndarray) -> "Place":
        """From the coordinates of the first two cells, with a row for each frame."""
        cells = position_km(lat, lon)
        first, second = tuple(cells[0, 0].tolist()), tuple(cells[0, -1].tolist())
        moved_km = distance_km(cells, cells[0]).max()
        return cls(first, second, bool(moved_km > _tolerance_km(dist(first, second))))

    @property
    def cell_km(self) -> float:
        return dist(self.first, self.second)

    def is_at(self, other: "Place") -> bool:
        apart_km = max(dist(self.first, other.first), dist(self.second, other.second))
        return apart_km <= _tolerance_km(self.cell_km)


def moving_nest(path: Path | None = None) -> VerifyError:
    cause = "this is a moving nest: its cells change place, so their totals cannot be differenced"
    return VerifyError(cause, "Use its fixed parent domain", path)


def _tolerance_km(cell_km: float) -> float:
    return max(_WOBBLE_KM, _SAME_WITHIN_CELLS * cell_km)
