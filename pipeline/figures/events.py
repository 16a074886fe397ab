"""Events and their types. The tables are those of the events stage."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, axes_at, panels, styled
from pipeline.figures.style import INK, MISSING, TYPE_COLOURS, TYPE_MARKERS, Scale
from pipeline.language import ENGLISH, Language

_CORRELATION = Scale(
    tuple(step / 5 for step in range(-5, 6)),
    (
        *("#542788", "#8073ac", "#b2abd2", "#d8daeb", "#f0f0f7"),
        *("#fdf3e2", "#fee0b6", "#fdb863", "#e08214", "#b35806"),
    ),
)
_NAMED_MINUTES = (5, 15, 30, 45, 60, 120, 360, 720, 1080, 1440)


@styled
def correlation_map(matrix: pd.DataFrame, *, speak: Language = ENGLISH) -> Figure:
    """The correlation between the events' depths at each pair of durations."""
    figure, (axes,) = panels(4.6, Margins(left=1.2, right=1.45))
    axes.imshow(
        matrix.to_numpy(float), origin="lower", interpolation="none", **ax.colouring(_CORRELATION)
    )
    named = np.flatnonzero(matrix.index.isin(_NAMED_MINUTES) | (len(matrix) <= 12))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(named, matrix.index[named].astype(str))
        axis.set_label_text(speak("Duration (min)"))
    axes.tick_params(labelsize=7.5)
    axes.spines[:].set_visible(True)
    bar = axes_at(figure, 5.1, 0.5, 0.13, 3.75)
    ax.colour_bar(bar, _CORRELATION, speak("Correlation of the events' depths"), upright=True)
    return figure


@styled
def depth_duration(
    depths_mm: pd.DataFrame,
    types: pd.Series,
    threshold_mm: pd.Series,
    return_period_yr: float,
    *,
    speak: Language = ENGLISH,
) -> Figure:
    """A line per event (a row of `depths_mm`, whose columns are minutes), and the threshold."""
    figure, (axes,) = panels(3.85, Margins(bottom=0.75, top=0.5))
    depths_mm = depths_mm.dropna(axis="columns", how="all")
    minutes, colours = depths_mm.columns.to_numpy(float), types.map(TYPE_COLOURS).tolist()
    lines = [np.c_[minutes, row][np.isfinite(row)] for row in depths_mm.to_numpy(float)]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1, alpha=0.85))
    for name in _present(types):
        ends = [line[-1] for line, own in zip(lines, types, strict=True) if own == name]
        axes.plot(*np.transpose(ends), TYPE_MARKERS[name], color=TYPE_COLOURS[name])
    label = speak("{years:g}-year depth", years=return_period_yr)
    marker = "_" if len(threshold_mm) == 1 else ""
    threshold = axes.plot(threshold_mm, "--", color=INK, marker=marker, markersize=16, label=label)
    ax.duration_axis(axes, minutes, speak)
    axes.set(ylim=(0, 1.03 * axes.get_ylim()[1]), ylabel=speak("Depth (mm)"))
    axes.set_title(speak("A line per event, with its type in the whole network"))
    axes.grid(True)
    ax.legend_below(figure, [*type_keys(types, speak), *threshold], columns=5)
    return figure


@styled
def components(
    events: pd.DataFrame, variance_pct: Sequence[float], *, speak: Language = ENGLISH
) -> Figure:
    """The pooled events (`pc1`, `pc2`, `type`) on their first two principal components."""
    figure, (axes,) = panels(4.2, Margins(left=0.72, bottom=0.75))
    size = np.clip(300 / len(events) ** 0.5, 4, 30)
    for name in _present(events["type"]):
        own = events[events["type"] == name]
        colour, marker = TYPE_COLOURS[name], TYPE_MARKERS[name]
        axes.scatter(own["pc1"], own["pc2"], size, colour, marker=marker, alpha=0.75, linewidths=0)
    axes.axhline(0, color=MISSING, linewidth=0.8, zorder=0)
    axes.axvline(0, color=MISSING, linewidth=0.8, zorder=0)
    label = "Component {number} ({percent:.0f} % of the variance)"
    axes.set_xlabel(speak(label, number=1, percent=variance_pct[0]))
    axes.set_ylabel(speak(label, number=2, percent=variance_pct[1]))
    ax.legend_below(figure, type_keys(events["type"], speak))
    return figure


@styled
def type_bars(
    heights: pd.DataFrame,
    across: str,
    upward: str,
    *,
    as_hours: bool = False,
    speak: Language = ENGLISH,
) -> Figure:
    """A stacked bar for each row of `heights`, whose columns are types."""
    figure, (axes,) = panels(3.3, Margins(bottom=0.75))
    places, below = np.arange(len(heights)) + 0.5, np.zeros(len(heights))
    for name in _present(heights.columns):
        look = {"color": TYPE_COLOURS[name], "edgecolor": "white", "linewidth": 0.5}
        axes.bar(places, heights[name], min(0.85, 0.14 * len(heights)), below, **look)
        below = below + heights[name].to_numpy()
    if as_hours:
        axes.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    else:
        axes.set_xticks(places, heights.index.tolist())
    axes.set(
        xlim=(0, len(heights)), ylim=(0, 1.03 * max(below.max(), 1)), xlabel=across, ylabel=upward
    )
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(True, axis="y")
    ax.legend_below(figure, [ax.area_key(speak(n), TYPE_COLOURS[n]) for n in _present(heights)])
    return figure


def type_keys(types: Iterable[str], speak: Language) -> list[Artist]:
    names = _present(types)
    return [ax.point_key(speak(n), TYPE_COLOURS[n], TYPE_MARKERS[n], markersize=5) for n in names]


def _present(types: Iterable[str]) -> list[str]:
    found = set(types)
    return [name for name in TYPE_COLOURS if name in found]
