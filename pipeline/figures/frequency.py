"""How well a gauge's fit follows what was observed. The tables are those of the idf stage."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, headed, panels, styled
from pipeline.figures.style import ACCENT, ALERT, CATEGORY_COLOURS, INK, MUTED
from pipeline.language import ENGLISH, Language

BAND_OPACITY = 0.16

_GUMBEL_TICKS = (1.01, 1.1, 1.5, 2, 5, 10, 20, 50, 100, 200, 500)
_MOST_PANELS = 6
_TELLING_MINUTES = (15, 60, 360, 1440)


def has_intervals(depths: pd.DataFrame) -> bool:
    return "lower_mm" in depths and bool(depths["lower_mm"].notna().any())


def interval_key(confidence: float | None, speak: Language) -> Artist:
    label = speak("Interval")
    if confidence:
        label = speak("{percent:g} % interval", percent=100 * confidence)
    return ax.area_key(label, ACCENT, alpha=BAND_OPACITY)


@styled
def return_levels(
    depths: pd.DataFrame,
    observed: pd.DataFrame | None = None,
    *,
    confidence: float | None = None,
    speak: Language = ENGLISH,
) -> Figure:
    """Fitted and observed depth against return period, for up to four durations."""
    points = depths[:0] if observed is None else observed
    durations = _telling(points if len(points) else depths)
    figure, grid = _duration_panels(durations)
    for axes, minutes in zip(grid, durations, strict=True):
        fit = depths[depths["duration_min"] == minutes].sort_values("return_period_yr")
        seen = points[points["duration_min"] == minutes]
        lone = "D" if len(fit) == 1 else ""
        axes.plot(fit["return_period_yr"], fit["depth_mm"], color=ACCENT, marker=lone)
        if has_intervals(fit):
            limits = fit[["return_period_yr", "lower_mm", "upper_mm"]].to_numpy(float).T
            axes.fill_between(*limits, color=ACCENT, alpha=BAND_OPACITY, linewidth=0)
        _add_observed(axes, seen["return_period_yr"], seen["depth_mm"])
        ax.return_period_axis(axes, speak)
        axes.set_ylabel(speak("Depth (mm)"))
    keys: list[Artist] = [ax.line_key(speak("Fitted"), ACCENT)]
    keys += [interval_key(confidence, speak)] * has_intervals(depths)
    ax.legend_below(figure, keys + [ax.point_key(speak("Observed"), INK)] * bool(len(points)))
    return figure


@styled
def probability_plot(
    probability: pd.DataFrame,
    distributions: pd.DataFrame,
    *,
    title: str = "",
    speak: Language = ENGLISH,
) -> Figure:
    """Annual maxima beside every distribution fitted to them, for up to six durations."""
    durations = ax.evenly(np.unique(probability["duration_min"]), _MOST_PANELS)
    used = distributions[distributions["used"]].set_index("duration_min")["distribution"]
    colours = dict(zip(np.unique(probability["distribution"]), cycle(CATEGORY_COLOURS)))
    figure, grid = _duration_panels(durations, n_keys=len(colours) + 1)
    for axes, minutes in zip(grid, durations, strict=True):
        rows = probability[probability["duration_min"] == minutes].sort_values("return_period_yr")
        _add_distributions(axes, rows, colours, used[minutes])
        heading = speak("used (thick): {name}", name=used[minutes])
        axes.set_title(heading, loc="right", size=7.5 if len(durations) > 1 else 8.5)
        axes.set_ylabel(speak("Depth (mm)"))
        _gumbel_axis(axes, rows["return_period_yr"], speak)
    keys = [ax.line_key(name, colour) for name, colour in colours.items()]
    ax.legend_below(figure, [ax.point_key(speak("Annual maxima"), INK), *keys])
    return headed(figure, title)


@styled
def exceedance_check(counts: pd.DataFrame, *, speak: Language = ENGLISH) -> Figure:
    """How often the depth of one return period was reached, beside how often it should be."""
    figure, (axes,) = panels(3.2, Margins(bottom=0.75, top=0.5))
    counts = counts.sort_values("duration_min")
    minutes, years = counts["duration_min"], counts["return_period_yr"].iloc[0]
    label = speak("As expected: about {count:.1f} times", count=counts["expected"].median())
    axes.axhline(1, color=MUTED, linewidth=1, label=label)
    axes.plot(minutes, counts["ratio"], "o-", color=ACCENT, label=speak("Whole record"))
    if counts["held_out_ratio"].notna().any():
        label = speak("Years left out of the fit")
        axes.plot(minutes, counts["held_out_ratio"], "s:", color=ALERT, mfc="white", label=label)
    ax.duration_axis(axes, minutes, speak)
    axes.set_ylim(-0.06, max(2.0, axes.get_ylim()[1]))
    axes.set_ylabel(speak("Observed / expected"))
    axes.set_title(speak("How often the {years:g}-year depth was reached", years=years))
    axes.grid(True)
    ax.legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _telling(table: pd.DataFrame) -> list[int]:
    durations = np.unique(table["duration_min"])
    return (
        list(_TELLING_MINUTES) if {*_TELLING_MINUTES} <= {*durations} else ax.evenly(durations, 4)
    )


def _duration_panels(durations: list[int], n_keys: int = 3) -> tuple[Figure, list[Axes]]:
    rows = -(-len(durations) // 2)
    margins = Margins(bottom=0.5 + ax.legend_height_in(n_keys), top=0.5, down=0.75)
    figure, grid = panels(
        margins.bottom + max(3, 2.1 * rows), margins, rows, min(2, len(durations))
    )
    for axes in grid[len(durations) :]:
        axes.remove()
    for axes, minutes in zip(grid, durations, strict=False):
        axes.set_title(ax.duration_text(minutes))
    return figure, grid[: len(durations)]


def _add_observed(axes: Axes, years: pd.Series, depth_mm: pd.Series) -> None:
    axes.plot(years, depth_mm, "o", color=INK, markersize=2.5, zorder=3)
    axes.grid(True)


def _add_distributions(axes: Axes, rows: pd.DataFrame, colours: dict[str, str], used: str) -> None:
    for name, fit in rows.groupby("distribution"):
        width, order = (2.2, 2.5) if name == used else (0.8, 2)
        line = fit["return_period_yr"], fit["fitted_mm"]
        axes.plot(*line, color=colours[str(name)], linewidth=width, zorder=order)
    _add_observed(axes, fit["return_period_yr"], fit["observed_mm"])


def _gumbel_axis(axes: Axes, years: pd.Series, speak: Language) -> None:
    """Gumbel paper, -ln(-ln(1 - 1/T)), on which a Gumbel distribution is a straight line."""

    def reduced(years: Any) -> Any:
        return -np.log(-np.log1p(-1 / np.maximum(years, 1 + 1e-9)))

    def in_years(variate: Any) -> Any:
        return -1 / np.expm1(-np.exp(-variate))

    low, high = in_years(reduced(years.min()) - 0.15), in_years(reduced(years.max()) + 0.15)
    axes.set_xlim(low, high)
    axes.set_xscale("function", functions=(reduced, in_years))
    ax.set_ticks(axes.xaxis, [tick for tick in _GUMBEL_TICKS if low <= tick <= high])
    axes.set_xlabel(speak("Return period (years, Gumbel scale)"))
