"""What is written on a map: coordinates, a scale bar and the gauges' names."""

from collections.abc import Sequence

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axis import Axis
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from pyproj import Proj

from pipeline.figures.axes import log_ticks
from pipeline.figures.canvas import plain
from pipeline.figures.style import INK
from pipeline.language import Language

HALO = (withStroke(linewidth=1.8, foreground="white"),)

_MOST_NAMES = 60
_NAME_PT = 7.0
_DOT_PT = 4.0
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))


def add_coordinates(axes: GeoAxes, speak: Language, *, left: bool, bottom: bool) -> None:
    """Ticks where meridians and parallels meet the frame: far cheaper than cartopy's gridliner."""
    x, y = (np.linspace(low, high, 50) for low, high in (axes.get_xlim(), axes.get_ylim()))
    to_map = Proj(axes.projection.srs)
    north, south, east, west = speak("N S E W").split()
    width_in, height_in = axes.bbox.size / axes.figure.dpi
    if bottom:
        lon = np.unwrap(to_map(x, np.full(50, y[0]), inverse=True)[0], period=360)
        _tick_degrees(axes.xaxis, x, lon, (east, west), round(width_in / 0.8))
    if left:
        lat = to_map(np.full(50, x[0]), y, inverse=True)[1]
        _tick_degrees(axes.yaxis, y, lat, (north, south), round(height_in / 0.6))
    axes.tick_params(labelsize=7.5, length=2.5)


def add_scale_bar(axes: GeoAxes) -> None:
    width_km = np.ptp(axes.get_xlim()) / 1000
    length_km = log_ticks(width_km / 100, width_km / 4)[-1]
    ends = 0.04, 0.04 + length_km / width_km
    on_frame = {"transform": axes.transAxes, "color": INK, "zorder": 8}
    axes.plot(ends, (0.035, 0.035), linewidth=3.5, **on_frame | {"color": "white"})
    axes.plot(ends, (0.035, 0.035), linewidth=2, solid_capstyle="butt", **on_frame)
    label = f"{length_km:g} km"
    axes.text(ends[0], 0.05, label, size=7.5, va="bottom", path_effects=HALO, **on_frame)


def add_names(axes: GeoAxes, places: NDArray[np.float64], names: Sequence[str]) -> None:
    """Name each gauge on a free side. One with no free side, or in a crowd, goes unnamed."""
    if len(names) > _MOST_NAMES:
        return
    to_points = 72 / axes.figure.dpi
    dots, frame = axes.transData.transform(places) * to_points, axes.bbox.extents * to_points
    taken = (
        np.reshape([text.get_window_extent().extents for text in axes.texts], (-1, 4)) * to_points
    )
    for place, dot, name in zip(places, dots, (plain(name, 20) for name in names), strict=True):
        half = np.array([0.32 * _NAME_PT * len(name), 0.55 * _NAME_PT])
        # A name as near to another gauge as to its own would mislead.
        others = dots[np.hypot(*(dots - dot).T) > _DOT_PT / 2]
        for side in _SIDES:
            clear = _DOT_PT * (2.2 if side[1] else 1.3)
            around = np.c_[others - clear, others + clear]
            centre = dot + np.multiply(side, half + _DOT_PT)
            if _is_free(box := np.r_[centre - half, centre + half], np.r_[taken, around], frame):
                taken = np.vstack([taken, box])
                _write_beside(axes, place, name, side)
                break


def _is_free(box: NDArray, taken: NDArray, frame: NDArray) -> bool:
    overlaps = ((box[:2] < taken[:, 2:]) & (box[2:] > taken[:, :2])).all(axis=1)
    return bool((box[:2] > frame[:2]).all() and (box[2:] < frame[2:]).all() and not overlaps.any())


def _write_beside(axes: GeoAxes, place: NDArray, name: str, side: tuple[int, int]) -> None:
    axes.annotate(
        name,
        tuple(place),
        xytext=(side[0] * (_DOT_PT + 1), side[1] * (_DOT_PT + 1)),
        textcoords="offset points",
        ha=("center", "left", "right")[side[0]],
        va=("center", "bottom", "top")[side[1]],
        size=_NAME_PT,
        path_effects=HALO,
        zorder=7,
    )


def _tick_degrees(
    axis: Axis, along: NDArray, degrees: NDArray, letters: tuple[str, str], most: int
) -> None:
    locator = MaxNLocator(max(most, 2), steps=[1, 2, 5, 10])
    values = locator.tick_values(degrees.min(), degrees.max())
    decimals = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-6)))
    places, labels = [], []
    for value in values:
        for index in np.flatnonzero(np.diff(degrees > value)):
            share = (value - degrees[index]) / (degrees[index + 1] - degrees[index])
            places.append(along[index] + share * (along[1] - along[0]))
            labels.append(_degrees_text(value, decimals, *letters))
    axis.set_visible(True)
    axis.set_ticks(places, labels)


def _degrees_text(value: float, decimals: int, positive: str, negative: str) -> str:
    """
    >>> [_degrees_text(value, 1, "E", "W") for value in (-78.5, 0, 180, 181)]
    ['78.5°W', '0.0°', '180.0°', '179.0°W']
    """
    value = round((value + 180) % 360 - 180, 6)
    letter = "" if value in (0, -180) else positive if value > 0 else negative
    return f"{abs(value):.{decimals}f}°{letter}"
