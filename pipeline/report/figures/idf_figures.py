"""Depth, duration and frequency: IDF curves, the checks of their fit, growth curves and storms."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from pipeline.design.depth_tables import MEASURED
from pipeline.report.figures import canvas, style
from pipeline.report.figures.canvas import Margins, Target, headed, panels, require, styled
from pipeline.report.figures.style import (
    ACCENT,
    ALERT,
    BAND_OPACITY,
    CATEGORY_COLOURS,
    INK,
    MUTED,
    ORDERED_COLOURS,
    zone_colour,
)
from tamia_messages import ENGLISH, Language

_GUMBEL_TICKS = (1.01, 1.1, 1.5, 2, 5, 10, 20, 50, 100, 200, 500)
_MOST_PANELS = 6
_TELLING_MINUTES = (15, 60, 360, 1440)
_MOST_CURVES = 10
_DASHED = (0, (3, 1.5))
_DEPTHS = ("duration_min", "return_period_yr", "depth_mm")


# IDF curves


@styled
def idf_curves(
    depths: pd.DataFrame,
    observed: pd.DataFrame | None = None,
    *,
    confidence: float | None = None,
    title: str = "",
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw intensity and depth against duration, a curve for each return period.

    A curve is dashed where it is beyond the record or not measured. With one duration there is no
    curve, so depth is drawn against the return period instead.

    Parameters
    ----------
    depths
        One place's `duration_min`, `return_period_yr` and `depth_mm`, as in idf/depths.csv.
        `lower_mm`, `upper_mm`, `beyond_record` and `source` are shown if they are there.
    observed
        Observed rain with its return period, in the same three columns.
    confidence
        The intervals' level, such as 0.9, for the legend.
    title
        Written above the figure.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"duration_min": [15, 60, 360], "return_period_yr": 5, "depth_mm": [18, 33, 47]}
    >>> [axes.get_ylabel() for axes in idf_curves(pd.DataFrame(rows)).axes]
    ['Intensity (mm/h)', 'Depth (mm)']
    """
    if require(depths, "depths", *_DEPTHS)["duration_min"].nunique() == 1:
        return headed(
            return_levels(depths, observed, confidence=confidence, speak=speak, ax=ax), title, ax=ax
        )
    periods = canvas.evenly(np.unique(depths["return_period_yr"]), _MOST_CURVES)
    depths = depths[depths["return_period_yr"].isin(periods)].sort_values("duration_min")
    points = depths[:0] if observed is None else observed
    points = points[points["return_period_yr"] >= periods[0]].sort_values("return_period_yr")
    colours = _colours(periods)
    figure, (intensity, depth) = panels(4.3, Margins(bottom=1.15), columns=2, ax=ax)
    for axes in (intensity, depth):
        _draw_panel(axes, depths, points, colours, per_hour=axes is intensity)
        canvas.duration_axis(axes, depths["duration_min"], speak)
    _label_values(intensity, depth, speak)
    _add_legends(figure, depth, depths, points, colours, confidence, speak, ax)
    return headed(figure, title, ax=ax)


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
    carried = ~rows["source"].isin(MEASURED).to_numpy() if "source" in rows else False
    return ~(np.zeros(len(rows), bool) | beyond | carried)


def _label_values(intensity: Axes, depth: Axes, speak: Language) -> None:
    intensity.set_yscale("log")
    intensity.autoscale(axis="y")
    canvas.set_ticks(intensity.yaxis, canvas.log_ticks(*intensity.get_ylim()))
    intensity.set_ylabel(speak("Intensity (mm/h)"))
    depth.set_ylim(bottom=0)
    depth.set_ylabel(speak("Depth (mm)"))


def _add_legends(
    figure: Figure,
    depth: Axes,
    depths: pd.DataFrame,
    points: pd.DataFrame,
    ramp: ScalarMappable,
    confidence: float | None,
    speak: Language,
    ax: Target,
) -> None:
    periods = np.unique(depths["return_period_yr"])
    keys = list(map(canvas.line_key, map(canvas.number, periods), ramp.to_rgba(periods)))
    look: dict[str, Any] = {"handles": keys, "title": speak("Return period (years)")}
    if ax is None:
        figure.legend(loc="lower center", bbox_to_anchor=(0.5, 0.055), ncols=len(keys), **look)
    else:
        depth.legend(loc="upper left", ncols=2, fontsize=7, title_fontsize=7, **look)
    others: list[Artist] = []
    if len(points):
        others.append(
            canvas.point_key(speak("Observed, by its return period"), MUTED, markersize=3)
        )
    if has_intervals(depths):
        others.append(interval_key(confidence, speak))
    if not _is_sure(depths).all():
        by_ratio = "source" in depths and depths["source"].str.contains("ratio|scaling").any()
        label = speak("Extrapolated or by ratio") if by_ratio else speak("Extrapolated")
        others.append(canvas.line_key(label, MUTED, linestyle=_DASHED))
    if others:
        canvas.legend_below(figure, others, ax=ax)


# How well the fit follows what was observed


def has_intervals(depths: pd.DataFrame) -> bool:
    return "lower_mm" in depths and bool(depths["lower_mm"].notna().any())


def interval_key(confidence: float | None, speak: Language) -> Artist:
    return canvas.area_key(style.interval_name(confidence, speak), ACCENT, alpha=BAND_OPACITY)


@styled
def return_levels(
    depths: pd.DataFrame,
    observed: pd.DataFrame | None = None,
    *,
    confidence: float | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw fitted and observed depth against return period, for up to four durations.

    Parameters
    ----------
    depths, observed, confidence
        As for `idf_curves`.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"duration_min": 60, "return_period_yr": [2, 10, 50], "depth_mm": [28, 41, 55]}
    >>> return_levels(pd.DataFrame(rows)).axes[0].get_title("left")
    '1 h'
    """
    require(depths, "depths", *_DEPTHS)
    points = depths[:0] if observed is None else observed
    durations = _telling(points if len(points) else depths)
    figure, grid = _duration_panels(durations, ax)
    for axes, minutes in zip(grid, durations, strict=True):
        fit = depths[depths["duration_min"] == minutes].sort_values("return_period_yr")
        seen = points[points["duration_min"] == minutes]
        lone = "D" if len(fit) == 1 else ""
        axes.plot(fit["return_period_yr"], fit["depth_mm"], color=ACCENT, marker=lone)
        if has_intervals(fit):
            limits = fit[["return_period_yr", "lower_mm", "upper_mm"]].to_numpy(float).T
            axes.fill_between(*limits, color=ACCENT, alpha=BAND_OPACITY, linewidth=0)
        _add_observed(axes, seen["return_period_yr"], seen["depth_mm"])
        canvas.return_period_axis(axes, speak)
        axes.set_ylabel(speak("Depth (mm)"))
    keys: list[Artist] = [canvas.line_key(speak("Fitted"), ACCENT)]
    keys += [interval_key(confidence, speak)] * has_intervals(depths)
    canvas.legend_below(
        figure, keys + [canvas.point_key(speak("Observed"), INK)] * bool(len(points)), ax=ax
    )
    return figure


@styled
def probability_plot(
    probability: pd.DataFrame,
    distributions: pd.DataFrame,
    *,
    title: str = "",
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw annual maxima beside each fitted distribution on Gumbel paper, for up to six durations.

    Parameters
    ----------
    probability
        One gauge's `duration_min`, `distribution`, `return_period_yr`, `observed_mm` and
        `fitted_mm`, as in idf/probability.csv.
    distributions
        `duration_min`, `distribution` and whether it was `used`, as in idf/distributions.csv.
    title
        Written above the figure.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"duration_min": 60, "distribution": "gumbel", "return_period_yr": [1.5, 3]}
    >>> fit = pd.DataFrame(rows).assign(observed_mm=[21, 35], fitted_mm=[23, 33], used=True)
    >>> probability_plot(fit, fit[:1]).axes[0].get_title("right")
    'used (thick): gumbel'
    """
    columns = "duration_min", "distribution"
    require(probability, "probability", *columns, "return_period_yr", "observed_mm", "fitted_mm")
    require(distributions, "distributions", *columns, "used")
    durations = canvas.evenly(np.unique(probability["duration_min"]), _MOST_PANELS)
    used = distributions[distributions["used"]].set_index("duration_min")["distribution"]
    colours = dict(zip(np.unique(probability["distribution"]), cycle(CATEGORY_COLOURS)))
    figure, grid = _duration_panels(durations, ax, n_keys=len(colours) + 1)
    for axes, minutes in zip(grid, durations, strict=True):
        rows = probability[probability["duration_min"] == minutes].sort_values("return_period_yr")
        _add_distributions(axes, rows, colours, used[minutes])
        heading = speak("used (thick): {name}", name=used[minutes])
        axes.set_title(heading, loc="right", size=7.5 if len(durations) > 1 else 8.5)
        axes.set_ylabel(speak("Depth (mm)"))
        _gumbel_axis(axes, rows["return_period_yr"], speak)
    keys = [canvas.line_key(name, colour) for name, colour in colours.items()]
    canvas.legend_below(figure, [canvas.point_key(speak("Annual maxima"), INK), *keys], ax=ax)
    return headed(figure, title, ax=ax)


@styled
def exceedance_check(
    counts: pd.DataFrame, *, speak: Language = ENGLISH, ax: Target = None
) -> Figure:
    """Draw how often a return period's depth was reached, over how often it should be.

    Parameters
    ----------
    counts
        One gauge's and one return period's `duration_min`, `return_period_yr`, `expected` count,
        `ratio` and `held_out_ratio`, as in idf/exceedances.csv.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"duration_min": [15, 60], "return_period_yr": 5, "expected": 4, "ratio": [1, 1.5]}
    >>> exceedance_check(pd.DataFrame(rows).assign(held_out_ratio=np.nan)).axes[0].get_ylabel()
    'Observed / expected'
    """
    require(
        counts, "counts", "duration_min", "return_period_yr", "expected", "ratio", "held_out_ratio"
    )
    figure, (axes,) = panels(3.2, Margins(bottom=0.75, top=0.5), ax=ax)
    counts = counts.sort_values("duration_min")
    minutes, years = counts["duration_min"], counts["return_period_yr"].iloc[0]
    label = speak("As expected: about {count:.1f} times", count=counts["expected"].median())
    axes.axhline(1, color=MUTED, linewidth=1, label=label)
    axes.plot(minutes, counts["ratio"], "o-", color=ACCENT, label=speak("Whole record"))
    if counts["held_out_ratio"].notna().any():
        label = speak("Years left out of the fit")
        axes.plot(minutes, counts["held_out_ratio"], "s:", color=ALERT, mfc="white", label=label)
    canvas.duration_axis(axes, minutes, speak)
    axes.set_ylim(-0.06, max(2.0, axes.get_ylim()[1]))
    axes.set_ylabel(speak("Observed / expected"))
    axes.set_title(speak("How often the {years:g}-year depth was reached", years=years))
    axes.grid(True)
    canvas.legend_below(figure, axes.get_legend_handles_labels()[0], ax=ax)
    return figure


def _telling(table: pd.DataFrame) -> list[int]:
    durations = np.unique(table["duration_min"])
    return (
        list(_TELLING_MINUTES)
        if {*_TELLING_MINUTES} <= {*durations}
        else canvas.evenly(durations, 4)
    )


def _duration_panels(
    durations: list[int], ax: Target, n_keys: int = 3
) -> tuple[Figure, list[Axes]]:
    count = len(durations)
    rows, margins = (
        -(-count // 2),
        Margins(bottom=0.5 + canvas.legend_height_in(n_keys), top=0.5, down=0.75),
    )
    height_in = margins.bottom + max(3, 2.1 * rows)
    figure, grid = panels(height_in, margins, rows, min(2, count), count=count, ax=ax)
    for axes, minutes in zip(grid, durations, strict=True):
        axes.set_title(canvas.duration_text(minutes), loc="left")
    return figure, grid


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
    canvas.set_ticks(axes.xaxis, [tick for tick in _GUMBEL_TICKS if low <= tick <= high])
    axes.set_xlabel(speak("Return period (years, Gumbel scale)"))


# Zones and design storms


@styled
def growth_curves(
    depths: pd.DataFrame,
    *,
    names: Mapping[int, str] | None = None,
    confidence: float | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw each zone's growth curve with its interval, for up to four durations.

    Parameters
    ----------
    depths
        `zone`, `duration_min`, `return_period_yr` and `growth` (the depth over the mean annual
        maximum), and `growth_lower` and `growth_upper` if known, as in zones/depths.csv.
    names
        Each zone's name, for the legend.
    confidence
        The intervals' level, such as 0.9, for the legend.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"zone": 1, "duration_min": 60, "return_period_yr": [2, 50], "growth": [0.9, 2.0]}
    >>> growth_curves(pd.DataFrame(rows)).axes[0].lines[0].get_ydata().tolist()
    [0.9, 2.0]
    """
    require(depths, "depths", "zone", "duration_min", "return_period_yr", "growth")
    durations, zones = _telling(depths), sorted(set(depths["zone"]))
    has_bands = "growth_lower" in depths and bool(depths["growth_lower"].notna().any())
    keys: list[Artist] = [
        canvas.line_key(style.zone_label(zone, names, speak), zone_colour(zone)) for zone in zones
    ]
    keys += [interval_key(confidence, speak)] * has_bands
    figure, grid = _duration_panels(durations, ax, n_keys=4 * -(-len(keys) // 3))
    for axes, minutes in zip(grid, durations, strict=True):
        shown = depths[depths["duration_min"] == minutes].sort_values("return_period_yr")
        for zone, rows in shown.groupby("zone"):
            years, colour = rows["return_period_yr"], zone_colour(int(str(zone)))
            axes.plot(years, rows["growth"], color=colour, linewidth=1.7)
            if has_bands:
                limits = rows["growth_lower"], rows["growth_upper"]
                axes.fill_between(years, *limits, color=colour, alpha=BAND_OPACITY, linewidth=0)
        canvas.return_period_axis(axes, speak)
        axes.set_ylabel(speak("Growth factor"))
        axes.grid(True)
    canvas.legend_below(figure, keys, 3, ax=ax)
    return figure


@styled
def design_storm(
    blocks: pd.DataFrame, *, title: str = "", speak: Language = ENGLISH, ax: Target = None
) -> Figure:
    """Draw a design storm's blocks and their running total.

    Parameters
    ----------
    blocks
        `start_min`, `end_min` and `depth_mm`, in order of time.
    title
        Written above the figure.
    {speak}
    {ax}

    Examples
    --------
    >>> blocks = pd.DataFrame({"start_min": [0, 5], "end_min": [5, 10], "depth_mm": [4, 9.5]})
    >>> design_storm(blocks).legends[0].texts[1].get_text()
    'Running total, to 13.5 mm'
    """
    require(blocks, "blocks", "start_min", "end_min", "depth_mm")
    edges = np.r_[blocks["start_min"].iloc[0], blocks["end_min"]]
    total_mm = np.r_[0, blocks["depth_mm"].cumsum()]
    figure, (axes,) = panels(3.6, Margins(right=0.65, bottom=0.75), ax=ax)
    axes.stairs(blocks["depth_mm"], edges, fill=True, color=ACCENT, alpha=0.75)
    axes.set(xlim=edges[[0, -1]], xlabel=speak("Time from the start (min)"))
    axes.set_ylabel(
        speak("Rain (mm in {duration})", duration=canvas.duration_text(edges[1] - edges[0]))
    )
    axes.grid(True, axis="y")
    running = axes.twinx()
    running.plot(edges, total_mm, color=INK)
    running.set(ylim=(0, None), ylabel=speak("Running total (mm)"))
    running.spines["right"].set_visible(True)
    total = canvas.line_key(speak("Running total, to {depth:.1f} mm", depth=total_mm[-1]), INK)
    canvas.legend_below(
        figure, [canvas.area_key(speak("Blocks"), ACCENT, alpha=0.75), total], ax=ax
    )
    return headed(figure, title, ax=ax)
