"""How much water a hollow holds, from its area at each level."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline.errors import InputError


class Basin:
    """A level-area table. Area varies linearly between levels, and the lowest level is empty.

    >>> basin = Basin(level_m=[10, 12], area_m2=[100, 300])
    >>> basin.volume_at(12), basin.level_holding(150), basin.area_at(11)
    (400.0, 11.0, 200.0)
    """

    def __init__(self, *, level_m: ArrayLike, area_m2: ArrayLike) -> None:
        levels, areas = np.asarray(level_m, dtype=float), np.asarray(area_m2, dtype=float)
        order = np.argsort(levels)
        self.level_m, self.area_m2 = levels[order], areas[order]
        self._check()
        layers_m3 = np.diff(self.level_m) * (self.area_m2[1:] + self.area_m2[:-1]) / 2
        self.volume_m3 = np.r_[0.0, np.cumsum(layers_m3)]

    def area_at(self, level_m: float) -> float:
        """The flooded area in m²."""
        low, high = self.level_m[[0, -1]]
        if not low <= level_m <= high:
            cause = f"the level {level_m:g} m is outside the table's {low:g} to {high:g} m"
            raise InputError(cause, "Add levels to the table")
        return float(np.interp(level_m, self.level_m, self.area_m2))

    def volume_at(self, level_m: float) -> float:
        """The storage in m³: each layer's mean area times its height."""
        area_m2 = self.area_at(level_m)
        below = np.searchsorted(self.level_m, level_m, side="right") - 1
        top_m3 = (level_m - self.level_m[below]) * (area_m2 + self.area_m2[below]) / 2
        return float(self.volume_m3[below] + top_m3)

    def level_holding(self, volume_m3: float) -> float:
        """The level in m to which a volume floods."""
        if not 0 <= volume_m3 <= self.volume_m3[-1]:
            cause = f"the table holds 0 to {self.volume_m3[-1]:.0f} m³, not {volume_m3:.0f}"
            raise InputError(cause, "Add higher levels to the table")
        if volume_m3 == 0:
            return float(self.level_m[0])
        below = np.searchsorted(self.volume_m3, volume_m3) - 1
        area_m2, left_m3 = self.area_m2[below], volume_m3 - self.volume_m3[below]
        widening_m = np.diff(self.area_m2)[below] / np.diff(self.level_m)[below]
        # The root of left = area h + widening h²/2, in the form that survives vertical walls.
        rise_m = 2 * left_m3 / (area_m2 + np.sqrt(area_m2**2 + 2 * widening_m * left_m3))
        return float(min(self.level_m[below] + rise_m, self.level_m[below + 1]))

    def _check(self) -> None:
        if len(self.level_m) < 2 or not np.isfinite([self.level_m, self.area_m2]).all():
            raise InputError("storage needs two levels or more, each with its area", "Add them")
        if len(repeated := self.level_m[1:][np.diff(self.level_m) == 0]):
            raise InputError(f"the level {repeated[0]:g} m is given twice", "Keep one row")
        if len(shrunk := self.level_m[np.diff(self.area_m2, prepend=0) < 0]):
            cause = f"the area shrinks as the water rises to {shrunk[0]:g} m"
            raise InputError(cause, "Give the whole flooded area at each level")


def time_to_fill_h(*, volume_m3: float, flow_m3_per_s: float) -> float:
    """The time in which a steady inflow fills a volume, with no outflow.

    >>> round(time_to_fill_h(volume_m3=1_233_141, flow_m3_per_s=4.06), 2)
    84.37
    """
    return volume_m3 / flow_m3_per_s / 3600
