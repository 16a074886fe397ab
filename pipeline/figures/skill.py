"""Skill at thresholds of rain. The tables are those of the verify stage."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, panels, styled
from pipeline.figures.series import experiment_keys
from pipeline.figures.style import INK, MUTED
from pipeline.language import ENGLISH, Language

_MOST_THRESHOLDS = 6
_MARKERS = "osD^vP"
_BIASES = (0.25, 0.5, 1, 2, 4)


@styled
def fractions_skill(
    fractions: pd.DataFrame, colours: Mapping[str, str], *, speak: Language = ENGLISH
) -> Figure:
    """The fractions skill score against the size of the neighbourhood, a panel per threshold."""
    thresholds = ax.evenly(np.unique(fractions["threshold_mm"]), _MOST_THRESHOLDS)
    columns = len(thresholds) if len(thresholds) < 4 else -(-len(thresholds) // 2)
    rows = -(-len(thresholds) // columns)
    keys = [
        *experiment_keys(fractions, colours),
        ax.line_key(speak("Useful skill"), MUTED, ls="--"),
    ]
    bottom = 0.5 + ax.legend_height_in(len(keys))
    margins = Margins(bottom=bottom, top=0.5, across=0.2, down=0.7)
    figure, grid = panels(bottom + 0.2 + 2.1 * rows, margins, rows, columns)
    for axes in grid[len(thresholds) :]:
        axes.remove()
    for index, (axes, threshold) in enumerate(zip(grid, thresholds, strict=False)):
        _add_scores(axes, fractions[fractions["threshold_mm"] == threshold], colours)
        axes.set(title=f"≥ {threshold:g} mm", xlabel=speak("Neighbourhood (km)"))
        axes.set_ylabel("" if index % columns else speak("Fractions skill score"))
        axes.tick_params(labelleft=index % columns == 0)
    ax.legend_below(figure, keys)
    return figure


@styled
def performance_diagram(
    scores: pd.DataFrame, colours: Mapping[str, str], *, speak: Language = ENGLISH
) -> Figure:
    """Detection against success ratio (Roebber, 2009). A perfect forecast is at the top right."""
    thresholds = ax.evenly(np.unique(scores["threshold_mm"]), _MOST_THRESHOLDS)
    scores = scores[scores["threshold_mm"].isin(thresholds)].sort_values("threshold_mm")
    figure, (axes,) = panels(4.75, Margins(right=1.9, top=0.4))
    _add_guides(axes)
    for experiment, rows in scores.groupby("experiment"):
        colour = colours[str(experiment)]
        axes.plot(1 - rows["far"], rows["pod"], color=colour, linewidth=1)
        for threshold, far, pod in rows[["threshold_mm", "far", "pod"]].to_numpy():
            marker = _MARKERS[thresholds.index(threshold)]
            axes.plot(
                1 - far, pod, marker, color=colour, ms=6.5, mec="white", mew=0.5, clip_on=False
            )
    axes.set(xlim=(0, 1), xlabel=speak("Success ratio (1 − false alarm ratio)"))
    axes.set(ylim=(0, 1), ylabel=speak("Probability of detection"))
    keys = experiment_keys(scores, colours)
    keys += [ax.point_key(f"≥ {t:g} mm", INK, _MARKERS[i], ms=5) for i, t in enumerate(thresholds)]
    keys += [ax.line_key(speak("Critical success\nindex"), MUTED, linewidth=0.5)]
    keys += [ax.line_key(speak("Frequency bias"), MUTED, linewidth=0.6, linestyle="--")]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.07, 1))
    return figure


def _add_scores(axes: Axes, rows: pd.DataFrame, colours: Mapping[str, str]) -> None:
    for experiment, own in rows.sort_values("scale_km").groupby("experiment"):
        axes.plot(own["scale_km"], own["fss"], "o-", color=colours[str(experiment)], markersize=3)
        axes.plot(own["scale_km"], own["useful_fss"], "--", color=MUTED, linewidth=0.9)
    axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
    axes.grid(True)


def _add_guides(axes: Axes) -> None:
    success, detection = np.meshgrid(*[np.linspace(0.005, 1, 120)] * 2)
    csi, levels = 1 / (1 / success + 1 / detection - 1), np.arange(1, 10) / 10
    lines = axes.contour(success, detection, csi, levels, colors=MUTED, linewidths=0.4)
    on_lines = [(0.96, 1 / (1 / level + 1 - 1 / 0.96)) for level in levels]
    axes.clabel(lines, fmt=ax.number, fontsize=7, manual=on_lines)
    for bias in _BIASES:
        end = min(1, 1 / bias), min(1, bias)
        axes.plot((0, end[0]), (0, end[1]), "--", color=MUTED, linewidth=0.6)
        axes.annotate(f"{bias:g}", end, (2, 2), textcoords="offset points", size=7, color=MUTED)
    axes.spines[:].set_visible(True)
