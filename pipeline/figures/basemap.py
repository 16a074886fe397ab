"""Cartopy panels with coordinates, a scale bar and the backdrop. Nothing is ever downloaded."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from cartopy.crs import Projection
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from pipeline.figures import axes as ax
from pipeline.figures.canvas import WIDTH_IN, Margins, panels
from pipeline.figures.lettering import HALO, add_coordinates, add_scale_bar
from pipeline.figures.style import ALERT, INK, MISSING, MUTED, Scale
from pipeline.language import Language

_TERRAIN = "#9c8f7d"
_COAST = "#3d6f99"
_LEAST_SPAN_M = 10_000

Extent = tuple[float, float, float, float]
"""West, east, south and north, in metres."""


@dataclass(frozen=True, eq=False)
class Backdrop:
    """What every map of a study shows. All of it is in `crs`, in metres."""

    crs: str
    stations: pd.DataFrame
    """`station`, `easting_m` and `northing_m`."""
    outlines: tuple[NDArray[np.float64], ...] = ()
    """The user's lines, each as rows of (easting, northing)."""
    terrain_m: xr.DataArray | None = None
    land_share: xr.DataArray | None = None

    @property
    def places(self) -> NDArray[np.float64]:
        return self.stations[["easting_m", "northing_m"]].to_numpy(float)


def extent_of(easting: ArrayLike, northing: ArrayLike, margin: float = 0.02) -> Extent:
    """The box around the points, with a margin that is a share of its longer side."""
    x, y = np.asarray(easting, float), np.asarray(northing, float)
    span = max(np.ptp(x), np.ptp(y))
    pad = max(margin * span, (_LEAST_SPAN_M - span) / 2)
    return x.min() - pad, x.max() + pad, y.min() - pad, y.max() + pad


def map_panels(
    backdrop: Backdrop, extent: Extent, margins: Margins, speak: Language, *, count: int = 1
) -> tuple[Figure, list[GeoAxes]]:
    """So many maps of one area, two to a row."""
    rows, columns = -(-count // 2), min(count, 2)
    width = (WIDTH_IN - margins.left - margins.right - (columns - 1) * margins.across) / columns
    shape = (extent[3] - extent[2]) / (extent[1] - extent[0])
    height = np.clip(width * shape, 0.55 * width, min(1.15 * width, 4.9))
    whole = margins.top + margins.bottom + rows * height + (rows - 1) * margins.down
    projection = Projection(backdrop.crs)
    projection.bounds = _widened(extent, height / width)
    figure, grid = panels(whole, margins, rows, columns, projection=projection)
    for axes in grid[count:]:
        axes.remove()
    for index, axes in enumerate(grid[:count]):
        _add_backdrop(axes, backdrop)
        axes.set(xlim=projection.x_limits, ylim=projection.y_limits)
        axes.spines["geo"].set(edgecolor=MUTED, linewidth=0.7)
        add_coordinates(axes, speak, left=index % 2 == 0, bottom=index >= count - columns)
        add_scale_bar(axes)
    return figure, grid[:count]


def add_field(axes: GeoAxes, field: xr.DataArray, scale: Scale) -> None:
    """Colour each cell of a (y, x) field. All that lies outside its coverage is grey."""
    axes.set_facecolor(MISSING)
    edges = [cell_edges(field[name].to_numpy()) for name in ("x", "y")]
    axes.pcolorfast(edges[0][[0, -1]], edges[1][[0, -1]], field.to_numpy(), **ax.colouring(scale))
    axes.set(xlim=axes.projection.x_limits, ylim=axes.projection.y_limits)


def add_coverage(axes: GeoAxes, field: xr.DataArray) -> None:
    """Outline where `field` has values, on a map of something else."""
    add_contours(axes, field.notnull().astype(float), [0.5], colors=ALERT, linewidths=0.6, zorder=4)


def cell_edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    half = (centres[1] - centres[0]) / 2
    return np.r_[centres - half, centres[-1] + half]


def add_contours(axes: GeoAxes, field: xr.DataArray, levels: ArrayLike, **look: Any) -> Any:
    """Lines at those of the levels that the field crosses; None if it crosses none."""
    values = np.ma.masked_invalid(field.to_numpy())
    crossed = [v for v in np.ravel(levels) if values.count() and values.min() < v < values.max()]
    if not crossed:
        return None
    return axes.contour(field["x"], field["y"], values, crossed, transform=axes.transData, **look)


def add_labelled_contours(
    axes: GeoAxes, field: xr.DataArray, levels: ArrayLike, colour: str
) -> None:
    if lines := add_contours(axes, field, levels, colors=colour, linewidths=0.7, zorder=4):
        for label in axes.clabel(lines, fmt=ax.number, fontsize=7):
            label.set_path_effects(HALO)


def dot_size(usual: float, n_gauges: int) -> float:
    """Dots shrink in a crowded network."""
    return usual * min(1, (40 / max(n_gauges, 1)) ** 0.5)


def add_gauges(axes: GeoAxes, places: NDArray[np.float64], size: float = 12, **look: Any) -> None:
    size = dot_size(size, len(places))
    look = ({} if "c" in look else {"facecolors": INK, "edgecolors": "white"}) | look
    axes.scatter(*places.T, s=size, linewidths=0.6, zorder=5, transform=axes.transData, **look)


def backdrop_keys(backdrop: Backdrop, speak: Language) -> list[Artist]:
    keys: list[Artist] = []
    if len(levels := _terrain_levels(backdrop)) > 1:
        label = speak("Model terrain, every {step:g} m", step=levels[1] - levels[0])
        keys.append(ax.line_key(label, _TERRAIN, linewidth=0.6))
    land = backdrop.land_share
    if land is not None and land.min() < 0.5 < land.max():
        keys.append(ax.line_key(speak("Model coast"), _COAST, linewidth=0.9))
    return keys


def coverage_keys(speak: Language) -> list[Artist]:
    gauge = ax.point_key(speak("Gauge"), INK, markersize=3)
    return [gauge, ax.area_key(speak("No data or no coverage"), MISSING)]


def _widened(extent: Extent, shape: float) -> Extent:
    west, east, south, north = extent
    half = max(east - west, (north - south) / shape) / 2
    x, y = (west + east) / 2, (south + north) / 2
    return x - half, x + half, y - half * shape, y + half * shape


def _add_backdrop(axes: GeoAxes, backdrop: Backdrop) -> None:
    if backdrop.terrain_m is not None:
        levels, terrain_m = _terrain_levels(backdrop), _smoothed(backdrop.terrain_m)
        add_contours(axes, terrain_m, levels, colors=_TERRAIN, linewidths=0.45, zorder=3)
    if backdrop.land_share is not None:
        add_contours(axes, backdrop.land_share, [0.5], colors=_COAST, linewidths=0.9, zorder=3)
    lines = [line for line in backdrop.outlines if len(line) > 1]
    axes.add_collection(LineCollection(lines, colors="#444444", linewidths=0.7, zorder=4))
    if points := [line[0] for line in backdrop.outlines if len(line) == 1]:
        axes.plot(*np.transpose(points), "+", color="#444444", transform=axes.transData, zorder=4)


def _smoothed(field: xr.DataArray) -> xr.DataArray:
    """Model cells larger than the map's would give contours the shape of stairs."""
    return field.rolling(x=3, y=3, center=True, min_periods=1).mean().where(field.notnull())


def _terrain_levels(backdrop: Backdrop) -> NDArray[np.float64]:
    terrain = backdrop.terrain_m
    if terrain is None or not terrain.max() - terrain.min() > 10:
        return np.empty(0)
    locator = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    levels = np.array(locator.tick_values(float(terrain.min()), float(terrain.max())))
    return levels[levels != 0]
