"""Dendrograms with their cut."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pipeline.figures import axes as ax
from pipeline.figures.canvas import Margins, panels, plain, styled
from pipeline.figures.events import type_keys
from pipeline.figures.style import INK, MUTED, TYPE_COLOURS, zone_colour
from pipeline.language import ENGLISH, Language

CONSOLIDATED = "Ward's tree, coloured after consolidation by k-means"

_MOST_LABELS = 60
_ROW_IN = 0.135
_LETTER_IN = 0.068


class Dendrogram(NamedTuple):
    merges: pd.DataFrame
    """SciPy's linkage as `left`, `right` and `height`, with `cut_height`."""
    leaves: pd.DataFrame
    """In SciPy's order: `position` along the axis, `label`, and `group` (a type or a zone)."""
    n_clustered: int = 0
    """More than the leaves, where the tree grew from a sample."""


@styled
def event_dendrograms(trees: Mapping[str, Dendrogram], *, speak: Language = ENGLISH) -> Figure:
    """Trees side by side, under their titles, with each event in the colour of its type."""
    figure = _trees(trees, TYPE_COLOURS, speak("events"), speak)
    types = [name for tree in trees.values() for name in tree.leaves["group"]]
    ax.legend_below(figure, [*type_keys(types, speak), _cut_key(speak)], columns=5)
    return figure


@styled
def zone_dendrogram(tree: Dendrogram, *, speak: Language = ENGLISH) -> Figure:
    colours = {zone: zone_colour(zone) for zone in sorted({*tree.leaves["group"]})}
    keys = [ax.line_key(speak("Zone {zone}", zone=z), c, linewidth=3) for z, c in colours.items()]
    figure = _trees(
        {speak(CONSOLIDATED): tree}, colours, speak("gauges"), speak, n_keys=len(keys) + 1
    )
    ax.legend_below(figure, [*keys, _cut_key(speak)], columns=6)
    return figure


def _trees(
    trees: Mapping[str, Dendrogram], colours: Mapping, things: str, speak: Language, n_keys: int = 1
) -> Figure:
    leaves = next(iter(trees.values())).leaves
    is_labelled = len(leaves) <= _MOST_LABELS
    labels_in = (
        _LETTER_IN * max(len(plain(text)) for text in leaves["label"]) if is_labelled else 0.2
    )
    bottom = 0.5 + ax.legend_height_in(n_keys, columns=6)
    margins = Margins(left=labels_in + 0.2, bottom=bottom, top=0.5, across=labels_in + 0.3)
    height_in = max(1.8, _ROW_IN * len(leaves)) if is_labelled else 3.2
    figure, grid = panels(bottom + margins.top + height_in, margins, columns=len(trees))
    for axes, (title, tree) in zip(grid, trees.items(), strict=True):
        _add_tree(axes, tree, colours)
        axes.set(title=title, xlabel=speak("Distance at which groups merge"))
        if is_labelled:
            _add_labels(axes, tree.leaves)
        else:
            of_all = f" / {tree.n_clustered}" if tree.n_clustered > len(leaves) else ""
            axes.set_ylabel(f"{len(leaves)}{of_all} {things}")
    return figure


def _add_tree(axes: Axes, tree: Dendrogram, colours: Mapping) -> None:
    """A branch has its leaves' colour for as long as they all share it."""
    count, cut = len(tree.leaves), tree.merges["cut_height"].iloc[0]
    nodes = [(0.0, place) for place in tree.leaves["position"]]
    shades = [colours[group] for group in tree.leaves["group"]]
    lines, line_shades = [], []
    for left, right, height in tree.merges[["left", "right", "height"]].itertuples(index=False):
        nodes.append((height, (nodes[left][1] + nodes[right][1]) / 2))
        shades.append(shades[left] if shades[left] == shades[right] else MUTED)
        lines += [[nodes[child], (height, nodes[child][1]), nodes[-1]] for child in (left, right)]
        line_shades += [shades[left], shades[right]]
    width = 1.4 if count <= _MOST_LABELS else 0.7
    axes.add_collection(LineCollection(lines, colors=line_shades, linewidths=width))
    axes.axvline(cut, color=INK, linestyle="--", linewidth=0.9)
    reach = 1.04 * max(tree.merges["height"].max(), cut) or 1
    axes.set(xlim=(0, reach), ylim=(1.005 * count - 0.4, -0.6 - 0.005 * count), yticks=[])
    axes.locator_params(axis="x", nbins=5)
    axes.spines["left"].set_visible(False)


def _add_labels(axes: Axes, leaves: pd.DataFrame) -> None:
    """Plain texts, which cost a fraction of as many ticks."""
    beside, away = axes.get_yaxis_transform(), -0.05 * axes.figure.dpi / axes.bbox.width
    for place, label in leaves[["position", "label"]].itertuples(index=False):
        axes.text(away, place, plain(label), size=7.5, ha="right", va="center", transform=beside)


def _cut_key(speak: Language) -> ax.Line2D:
    return ax.line_key(speak("Cut"), INK, linestyle="--", linewidth=0.9)
