"""The colours that figures and pages share. Nothing here imports matplotlib.

Categories take the colour-blind-safe sets of Okabe and Ito and of Tol. Scales are ColorBrewer's.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

from tamia_messages import Language, notice

INK = "#222222"
MUTED = "#6b6b6b"
GRID = "#e4e4e4"
DRY = "#ffffff"
MISSING = "#cfcfcf"
ALERT = "#cc3311"
ACCENT = "#225ea8"
LAND = "#f5f3ee"
SHADOW = "#3d3220"
WATER = "#cfe1ee"
BAND_OPACITY = 0.16
RELIEF_OPACITY = 0.42


class Stroke(NamedTuple):
    colour: str
    width_pt: float
    is_dashed: bool = False


LINES = {
    "graticule": Stroke("#5a646e30", 0.4),
    "rivers": Stroke("#6fa3cc", 0.5),
    "states": Stroke("#8c8681", 0.45, is_dashed=True),
    "shores": Stroke("#4d6b82", 0.5),
    "countries": Stroke("#55504c", 0.7),
    "outlines": Stroke("#6a3d9a", 0.7),
    "site": Stroke(ALERT, 1.2),
}
"""A map's lines, from the bottom up."""

TYPE_COLOURS = {
    "convective": "#d55e00",
    "mixed": "#009e73",
    "synoptic": "#0072b2",
    "untyped": "#999999",
}
TYPE_NAMES = {
    "convective": notice("convective"),
    "mixed": notice("mixed"),
    "synoptic": notice("synoptic"),
    "untyped": notice("untyped"),
}
TYPE_MARKERS = {"convective": "^", "mixed": "s", "synoptic": "o", "untyped": "X"}


_KINDS = "#332288 #44aa99 #ddcc77 #cc6677 #aa4499 #999933 #88ccee #882255 #117733 #777777"
_EXPERIMENTS = "#aa3377 #ee9922 #4477aa #228833 #66ccee #ee6677 #999933"
_RAIN = "#ffffcc #e3f4b7 #c7e9b4 #7fcdbb #41b6c4 #1d91c0 #225ea8 #253494 #081d58"
_ERROR = "#fff7f3 #fde0dd #fcc5c0 #fa9fb5 #f768a1 #dd3497 #ae017e #7a0177 #49006a"
_DIFFERENCE = "#8c510a #bf812d #dfc27d #f6e8c3 #ffffff #c7eae5 #80cdc1 #35978f #01665e"

CATEGORY_COLOURS = tuple(_KINDS.split())
ORDERED_COLOURS = ("#e0b000", "#5ec962", "#21918c", "#3b528b", "#440154")
"""For lines that have an order: viridis, with a yellow dark enough for white paper."""
RAIN_COLOURS = tuple(_RAIN.split())
DESIGN_COLOURS = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#2f6fb3")
"""The lighter part of the rain's, on which isohyets and their labels can be read."""
UNCERTAINTY_COLOURS = ("#fff5eb", "#fee6ce", "#fdd0a2", "#fdae6b", "#fd8d3c", "#e6550d")
ERROR_COLOURS = tuple(_ERROR.split())
DIFFERENCE_COLOURS = tuple(_DIFFERENCE.split())
"""Brown where the model is too dry, green where it is too wet."""

_DRY_BELOW_MM = 0.1
_ROUND_MM = (0.2, 0.3, 0.5, 1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500)


class Scale(NamedTuple):
    """Classes of colour: `colours[i]` lies between `levels[i]` and `levels[i + 1]`."""

    levels: tuple[float, ...]
    colours: tuple[str, ...]


COMPLETENESS = Scale(
    (0, 10, 50, 80, 95, 100), ("#b35806", "#f1a340", "#fee0b6", "#a6c8e0", "#3f7fb5")
)
"""For the per cent of a month that was observed."""
_PURPLE_TO_ORANGE = (
    "#542788 #8073ac #b2abd2 #d8daeb #f0f0f7 #fdf3e2 #fee0b6 #fdb863 #e08214 #b35806"
)
CORRELATION = Scale(tuple(step / 5 for step in range(-5, 6)), tuple(_PURPLE_TO_ORANGE.split()))


def interval_name(confidence: float | None, speak: Language) -> str:
    if not confidence:
        return speak("Interval")
    return speak("{percent:g} % interval", percent=100 * confidence)


def zone_label(zone: int, names: Mapping[int, str] | None, speak: Language) -> str:
    name = (names or {}).get(zone)
    return f"{zone}: {name}" if name else speak("Zone {zone}", zone=zone)


def zone_colour(zone: int) -> str:
    return CATEGORY_COLOURS[(zone - 1) % len(CATEGORY_COLOURS)]


def experiment_colours(names: Iterable[str]) -> dict[str, str]:
    """Give it all the study's experiments, so that each has one colour everywhere."""
    return dict(zip(sorted(set(names)), cycle(_EXPERIMENTS.split())))


def rain_scale(largest_mm: float) -> Scale:
    """The first class is dry.

    >>> rain_scale(42).levels
    (0, 0.1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
    """
    levels = (0, _DRY_BELOW_MM, *_rungs(largest_mm, len(RAIN_COLOURS), _ROUND_MM))
    return Scale(levels, (DRY, *RAIN_COLOURS))


def error_scale(largest_mm: float) -> Scale:
    return Scale((0, *_rungs(largest_mm, len(ERROR_COLOURS), _ROUND_MM)), ERROR_COLOURS)


def difference_scale(largest_mm: float) -> Scale:
    """Symmetric about zero.

    >>> difference_scale(42).levels
    (-50, -20, -10, -5, -2, 2, 5, 10, 20, 50)
    """
    upper = _rungs(largest_mm, 5, (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500))
    return Scale((*(-level for level in reversed(upper)), *upper), DIFFERENCE_COLOURS)


def even_scale(low: float, high: float, colours: Sequence[str], most: int) -> Scale:
    """Equal classes with round limits.

    >>> even_scale(12, 38, ("#ffffff", "#000000"), 3)
    Scale(levels=(10.0, 20.0, 30.0, 40.0), colours=('#ffffff', '#808080', '#000000'))
    """
    levels = round_levels(low, max(high, low + 0.1), most)
    shares = (index / max(len(levels) - 2, 1) for index in range(len(levels) - 1))
    return Scale(levels, tuple(blend(colours, share) for share in shares))


def isohyet_scale(
    limits: tuple[float, float], own: tuple[float, float], colours: Sequence[str]
) -> Scale:
    """Classes over the limits, fine enough to show a field that has only its `own` range."""
    limits = min(limits[0], own[0]), max(limits[1], own[1])
    share = max((own[1] - own[0]) / (limits[1] - limits[0] or 1), 0.3)
    return even_scale(*limits, colours, round(12 / share))


def isohyet_levels(scale: Scale, low: float, high: float) -> list[float]:
    """The limits between classes that a field of that range crosses."""
    return [level for level in scale.levels if low < level < high]


def branches(
    merges: Iterable[tuple], leaves: Iterable[tuple[float, str]]
) -> Iterator[tuple[list[tuple[float, float]], str]]:
    """A dendrogram's lines, as (height, position), in their leaves' colour while they share one.

    A merge is (left, right, height) as in SciPy, and a leaf is its position and its colour.
    """
    nodes = [((0.0, place), colour) for place, colour in leaves]
    for left, right, height in merges:
        (one, colour), (other, other_colour) = children = nodes[left], nodes[right]
        joint = height, (one[1] + other[1]) / 2
        nodes.append((joint, colour if colour == other_colour else MUTED))
        yield from (([end, (height, end[1]), joint], shade) for end, shade in children)


def blend(colours: Sequence[str], share: float) -> str:
    """The colour at that share of the way along a ramp."""
    place = min(max(share, 0), 1) * (len(colours) - 1)
    index = min(int(place), len(colours) - 2)
    ends = zip(*(bytes.fromhex(colour[1:]) for colour in colours[index : index + 2]), strict=True)
    return "#" + bytes(round(a + (place - index) * (b - a)) for a, b in ends).hex()


def round_levels(low: float, high: float, most: int) -> tuple[float, ...]:
    """Multiples of a round step that hold the range, which is at most so many steps long.

    >>> round_levels(0.12, 0.38, 3)
    (0.1, 0.2, 0.3, 0.4)
    """
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least * (1 - 1e-9))
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return tuple(round(count * step, 10) for count in counts)


def _rungs(largest: float, count: int, ladder: Sequence[float]) -> tuple[float, ...]:
    """Neighbouring rungs of the ladder, the last of which holds the largest value."""
    if largest > ladder[-1]:
        return (*ladder[-count + 1 :], -(-largest // 100) * 100)
    stop = max(sum(rung < largest for rung in ladder) + 1, count)
    return tuple(ladder[stop - count : stop])
