"""How much of each month every gauge observed."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, axes_at, panels, plain, styled
from pipeline.figures.style import MISSING, Scale
from pipeline.language import ENGLISH, Language

_SCALE = Scale((0, 25, 50, 75, 90, 100), ("#b35806", "#f1a340", "#fee0b6", "#a6c8e0", "#3f7fb5"))
_MOST_NAMES = 50
_MOST_MONTH_NAMES = 30


@styled
def completeness(months: pd.DataFrame, timezone: str, *, speak: Language = ENGLISH) -> Figure:
    """A row per `station` and a column per `year` and `month`, coloured by `kept_share`."""
    numbered = months.assign(number=12 * months["year"] + months["month"] - 1)
    table = numbered.pivot(index="station", columns="number", values="kept_share")
    with_data = table.columns[table.any() | (not table.any(axis=None))]
    first, stop = with_data.min(), with_data.max() + 1
    percent = 100 * table.reindex(columns=range(first, stop)).replace(0, np.nan).to_numpy(float)
    named = ax.evenly(range(len(table)), _MOST_NAMES)
    names = [plain(table.index[row], 20) for row in named]
    margins = Margins(left=0.25 + 0.07 * max(map(len, names)), right=0.3, bottom=1.25)
    figure, (axes,) = panels(1.85 + 0.135 * len(named), margins)
    extent = first, stop, len(table) - 0.5, -0.5
    axes.imshow(percent, extent=extent, aspect="auto", interpolation="none", **ax.colouring(_SCALE))
    if len(named) == len(table):
        axes.hlines(np.arange(len(table)) + 0.5, first, stop, color="white", linewidth=0.8)
    axes.set_yticks(named, names, size=7.5)
    _month_axis(axes, first, stop, speak)
    axes.set_xlabel(speak("Month in local time ({zone})", zone=timezone))
    label = speak("Share of the month observed and kept (%)")
    ax.colour_bar(axes_at(figure, 1.2, 0.45, 2.8, 0.12), _SCALE, label)
    key = ax.area_key(speak("No data"), MISSING)
    figure.legend(
        handles=[key], loc="center left", bbox_to_anchor=(0.67, 0.51 / figure.get_figheight())
    )
    return figure


def _month_axis(axes: Axes, first: int, stop: int, speak: Language) -> None:
    if stop - first <= _MOST_MONTH_NAMES:
        shown = range(first, stop, -(-(stop - first) // 7))
        labels = [f"{speak.months[number % 12]} {number // 12}" for number in shown]
        axes.set_xticks(np.add(shown, 0.5), labels)
        return
    locator = MaxNLocator(10, integer=True, steps=[1, 2, 5, 10])
    years = [int(y) for y in locator.tick_values(first / 12, stop / 12) if first <= 12 * y <= stop]
    axes.set_xticks(np.multiply(years, 12), list(map(str, years)))
