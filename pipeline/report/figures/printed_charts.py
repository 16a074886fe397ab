"""The browser's charts, drawn by matplotlib from the same descriptions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pipeline.report.browser_data import Chart
from pipeline.report.figures import canvas
from pipeline.report.figures.basemap import HALO
from pipeline.report.figures.canvas import WIDTH_IN, Margins, Target, panels, plain
from pipeline.report.figures.style import ACCENT, BAND_OPACITY, INK
from pipeline.report.verification_charts import Mark
from tamia_messages import InputError, notice

_LONGEST_NAME = 48
_LARGEST_SQUARE_IN = 4.3
_PIXELS_PER_INCH = 100
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "cross": "X"}


def draw_charts(shown: Sequence[Chart], ax: Target, columns: int = 1) -> Figure:
    if not shown:
        cause = notice("these rows hold nothing that this figure draws")
        raise InputError(cause, notice("Pass rows that have values"))
    columns = 2 if len(shown) == 4 and columns > 1 else min(columns, len(shown))
    rows = -(-len(shown) // columns)
    named = {mark["name"]: mark for chart in shown for mark in chart["marks"] if "name" in mark}
    keys = [_key(mark) for mark in sorted(named.values(), key=lambda m: m.get("tips") is False)]
    across = _legend_columns(keys)
    margins, height_in = _layout(shown, columns, canvas.legend_height_in(len(keys), across))
    whole_in = margins.top + margins.bottom + rows * height_in + (rows - 1) * margins.down
    figure, grid = panels(whole_in, margins, rows, columns, count=len(shown), ax=ax)
    for axes, chart in zip(grid, shown, strict=True):
        for order, mark in enumerate(chart["marks"]):
            _add_mark(axes, mark, 2 + order / len(chart["marks"]))
        _set_axes(axes, chart)
    if keys:
        canvas.legend_below(figure, keys, across, ax=ax)
    return figure


def _legend_columns(keys: list[Artist]) -> int:
    """As many as fit across the page."""
    widths = [canvas.text_width_pt(str(key.get_label()), 8) / 72 + 0.38 for key in keys]
    for count in range(min(len(keys), 5), 1, -1):
        if sum(max(widths[first::count]) for first in range(count)) < WIDTH_IN:
            return count
    return 1


def _names(axis: dict[str, Any]) -> list[str]:
    return [plain(text, _LONGEST_NAME) for _, text in axis.get("ticks", ())]


def _widest_in(axis: dict[str, Any]) -> float:
    return max((canvas.text_width_pt(name, 8) / 72 for name in _names(axis)), default=0.3)


def _is_crowded(axis: dict[str, Any], width_in: float) -> bool:
    return axis.get("scale") != "log" and len(_names(axis)) * (_widest_in(axis) + 0.04) > width_in


def _layout(shown: Sequence[Chart], columns: int, legend_in: float) -> tuple[Margins, float]:
    """The margins that the labels need, and the height of a panel."""
    first = shown[0]
    left = max(_widest_in(chart["y"]) for chart in shown) + 0.2 + 0.2 * ("label" in first["y"])
    width_in = (WIDTH_IN - 0.2) / columns - left
    below = 0.5 + 0.8 * _widest_in(first["x"]) * _is_crowded(first["x"], width_in)
    above = 0.2 * ("title" in first or "is_table" in first)
    margins = Margins(left, 0.2, below + legend_in, 0.38 + above, left, below + above)
    if not first.get("square"):
        return margins, (first.get("height", 320) - 45) / _PIXELS_PER_INCH
    spare = max(width_in - _LARGEST_SQUARE_IN, 0)
    return margins._replace(left=left + spare / 3, right=0.2 + 2 * spare / 3), width_in - spare


def _set_axes(axes: Axes, chart: Chart) -> None:
    axes.set(xscale=chart["x"].get("scale", "linear"), yscale=chart["y"].get("scale", "linear"))
    axes.autoscale_view()
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        wanted, (low, high) = chart[name], axis.get_view_interval()
        if wanted.get("zero"):
            least, most = axis.get_data_interval()
            pad = 0.06 * (max(most, 0) - min(least, 0)) or 1
            low, high = least - pad if least < 0 else 0, max(most, 0) + pad
        low, high = wanted.get("range", (low, high))
        if "ticks" in wanted:
            axis.set_ticks([place for place, _ in wanted["ticks"]], _names(wanted))
        elif wanted.get("scale") == "log":
            canvas.set_ticks(axis, canvas.evenly(_round_ticks(low, high), 6))
        axes.set(**{f"{name}lim": (low, high), f"{name}label": plain(wanted.get("label", ""), 80)})
        axis.grid(wanted.get("grid", True))
    axes.minorticks_off()
    axes.set_title(plain(chart.get("title", ""), 44))
    if _is_crowded(chart["x"], axes.bbox.width / axes.figure.dpi):
        for label in axes.get_xticklabels():
            label.set(rotation=55, horizontalalignment="right", rotation_mode="anchor", size=7)
    if chart.get("square"):
        axes.set_box_aspect(1)
    if chart.get("is_table"):
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0, labeltop=True, labelbottom=False)


def _round_ticks(low: float, high: float) -> list[float]:
    ticks = canvas.log_ticks(low, high)
    return ticks if len(ticks) <= 6 else [t for t in ticks if f"{t:e}".startswith("1.0")] or ticks


def _look(mark: Mark) -> dict[str, Any]:
    dashes = (0, (4, 2.5)) if mark.get("dash") else "-"
    colour = mark.get("colour", INK if mark["type"] == "rule" else ACCENT)
    width = mark.get("width", 0.8 if mark["type"] == "rule" else 1.4)
    return {"color": colour, "alpha": mark.get("opacity"), "lw": width, "ls": dashes}


def _add_mark(axes: Axes, mark: Mark, zorder: float) -> None:
    look: Mark = _look(mark) | {"zorder": zorder}
    x, y = (np.asarray(mark.get(name, ()), float) for name in "xy")
    match mark["type"]:
        case "line":
            axes.plot(x, y, marker="o" if mark.get("dots") else "", markersize=3, **look)
        case "points":
            look |= {"color": list(mark.get("colours", [])) or look["color"], "lw": 0.4}
            size, marker = (1.6 * mark.get("size", 3)) ** 2, _MARKERS[mark.get("symbol", "circle")]
            if len(x):
                axes.scatter(x, y, size, marker=marker, ec="white", clip_on=False, **look)
        case "band":
            look |= {"alpha": mark.get("opacity", BAND_OPACITY), "lw": 0}
            axes.fill_between(x, mark["low"], mark["high"], **look)
        case "bars":
            x0, x1, y0 = mark["x0"], mark["x1"], mark.get("y0", 0 * y)
            corners = np.c_[x0, y0, x1, y0, x1, y, x0, y].reshape(-1, 4, 2)
            look["lw"] = 0
            axes.add_collection(PolyCollection(list(corners[np.isfinite(y)]), **look))
        case "span":
            for left, right in zip(mark["x0"], mark["x1"], strict=True):
                axes.axvspan(left, right, **look | {"lw": 0, "zorder": 0})
        case "rule":
            (axes.axvline if "x" in mark else axes.axhline)(float(x if "x" in mark else y), **look)
        case "text":
            _add_texts(axes, mark, look["color"])


def _add_texts(axes: Axes, mark: Mark, colour: str) -> None:
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "zorder": 4, "color": colour}
    for x, y, text in zip(mark["x"], mark["y"], mark["texts"], strict=True):
        axes.text(x, y, text.replace("-", "−"), path_effects=HALO * mark.get("halo", True), **look)


def _key(mark: Mark) -> Artist:
    look, label = _look(mark), plain(mark["name"], 64)
    colour = look.pop("color")
    if mark["type"] == "points":
        marker, size = _MARKERS[mark.get("symbol", "circle")], 1.4 * max(mark.get("size", 3), 3)
        return canvas.point_key(label, colour, marker, markersize=size, alpha=look["alpha"], mew=0)
    if mark["type"] in ("bars", "band"):
        return canvas.area_key(label, colour, alpha=BAND_OPACITY if "low" in mark else None)
    return canvas.line_key(label, colour, **look)
