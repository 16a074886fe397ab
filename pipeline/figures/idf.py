"""One gauge's intensity-duration-frequency curves. The tables are those of the idf stage."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, headed, panels, styled
from pipeline.figures.frequency import BAND_OPACITY, has_intervals, interval_key, return_levels
from pipeline.figures.style import MUTED, ORDERED_COLOURS
from pipeline.language import ENGLISH, Language

_MOST_CURVES = 10
_DASHED = (0, (3, 1.5))


@styled
def idf_curves(
    depths: pd.DataFrame,
    observed: pd.DataFrame | None = None,
    *,
    confidence: float | None = None,
    title: str = "",
    speak: Language = ENGLISH,
) -> Figure:
    """Intensity and depth against duration, a curve for each return period.

    Both tables have `duration_min`, `return_period_yr` and `depth_mm`. With one duration there is
    no curve, so depth is drawn against the return period instead.
    """
    if depths["duration_min"].nunique() == 1:
        return headed(return_levels(depths, observed, confidence=confidence, speak=speak), title)
    periods = ax.evenly(np.unique(depths["return_period_yr"]), _MOST_CURVES)
    depths = depths[depths["return_period_yr"].isin(periods)].sort_values("duration_min")
    points = depths[:0] if observed is None else observed
    points = points[points["return_period_yr"] >= periods[0]].sort_values("return_period_yr")
    colours = _colours(periods)
    figure, (intensity, depth) = panels(4.3, Margins(bottom=1.15), columns=2)
    for axes in (intensity, depth):
        _draw_panel(axes, depths, points, colours, per_hour=axes is intensity)
        ax.duration_axis(axes, depths["duration_min"], speak)
    _label_values(intensity, depth, speak)
    _add_legends(figure, depths, points, colours, confidence, speak)
    return headed(figure, title)


def _colours(periods: list[float]) -> ScalarMappable:
    ramp = LinearSegmentedColormap.from_list("periods", ORDERED_COLOURS)
    return ScalarMappable(LogNorm(periods[0], 1.001 * periods[-1]), ramp)


def _draw_panel(
    axes: Axes, depths: pd.DataFrame, points: pd.DataFrame, ramp: ScalarMappable, *, per_hour: bool
) -> None:
    def line(rows: pd.DataFrame, column: str = "depth_mm") -> np.ndarray:
        minutes, depth_mm = rows["duration_min"].to_numpy(), rows[column].to_numpy(float)
        return np.column_stack([minutes, 60 * depth_mm / minutes if per_hour else depth_mm])

    curves = [rows for _, rows in depths.groupby("return_period_yr")]
    colours = ramp.to_rgba(np.unique(depths["return_period_yr"]))
    lines, is_sure = [line(rows) for rows in curves], [_is_sure(rows) for rows in curves]
    sure = [np.where(kept[:, None], xy, np.nan) for xy, kept in zip(lines, is_sure, strict=True)]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.1, linestyles=_DASHED))
    axes.add_collection(LineCollection(sure, colors=colours, linewidths=1.2))
    if has_intervals(depths):
        # The intervals of neighbouring curves overlap, so only the outer two are drawn.
        ends = sorted({0, len(curves) - 1})
        bands = [
            np.r_[line(curves[i], "lower_mm"), line(curves[i], "upper_mm")[::-1]] for i in ends
        ]
        axes.add_collection(PolyCollection(bands, facecolors=colours[ends], alpha=BAND_OPACITY))
    fills = ramp.to_rgba(points["return_period_yr"].to_numpy(float))
    x, y = line(points).T
    axes.scatter(x, y, s=9, facecolors=fills, edgecolors="white", lw=0.3, zorder=3)
    axes.grid(True)


def _is_sure(rows: pd.DataFrame) -> np.ndarray:
    beyond = rows["beyond_record"].to_numpy(bool) if "beyond_record" in rows else False
    carried = rows["source"].to_numpy() != "measured" if "source" in rows else False
    return ~(np.zeros(len(rows), bool) | beyond | carried)


def _label_values(intensity: Axes, depth: Axes, speak: Language) -> None:
    intensity.set_yscale("log")
    intensity.autoscale(axis="y")
    ax.set_ticks(intensity.yaxis, ax.log_ticks(*intensity.get_ylim()))
    intensity.set_ylabel(speak("Intensity (mm/h)"))
    depth.set_ylim(bottom=0)
    depth.set_ylabel(speak("Depth (mm)"))


def _add_legends(
    figure: Figure,
    depths: pd.DataFrame,
    points: pd.DataFrame,
    ramp: ScalarMappable,
    confidence: float | None,
    speak: Language,
) -> None:
    periods = np.unique(depths["return_period_yr"])
    keys = list(map(ax.line_key, map(ax.number, periods), ramp.to_rgba(periods)))
    figure.legend(
        handles=keys,
        title=speak("Return period (years)"),
        loc="lower center",
        bbox_to_anchor=(0.5, 0.055),
        ncols=len(keys),
    )
    others: list[Artist] = []
    if len(points):
        others.append(ax.point_key(speak("Observed, by its return period"), MUTED, markersize=3))
    if has_intervals(depths):
        others.append(interval_key(confidence, speak))
    if not _is_sure(depths).all():
        by_ratio = "source" in depths and depths["source"].str.endswith("ratio").any()
        label = speak("Extrapolated or by ratio") if by_ratio else speak("Extrapolated")
        others.append(ax.line_key(label, MUTED, linestyle=_DASHED))
    if others:
        ax.legend_below(figure, others)
