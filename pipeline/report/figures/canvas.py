"""What every figure is drawn on: the house style, panels, axes, legends and colour bars.

A figure becomes the same bytes on each run. Each helper that takes `ax` works on the caller's own
Axes when it is given, and then leaves the rest of the caller's figure alone.
"""

import functools
import inspect
import io
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import matplotlib.style
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, NullLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from numpy.typing import ArrayLike

from pipeline.report.figures.style import GRID, INK, MISSING, MUTED, Scale
from pipeline.workflow.folder import replacing
from tamia_messages import ENGLISH, InputError, Language, notice

WIDTH_IN = 6.4
"""The width of a page of text."""
SCREEN_DPI, PRINT_DPI = 150, 300

_NO_CLOCK: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
_RC: dict[str, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    # A fixed place spares matplotlib from measuring every tick label on each draw.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.edgecolor": MUTED,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.3,
    "legend.borderaxespad": 0,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
    **dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 8),
    # A station may be called "$1 and $2".
    "text.parse_math": False,
    # Journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "tamia",
}
_ONE_AT_A_TIME = threading.RLock()

_LANGUAGE: ContextVar[Language] = ContextVar("language", default=ENGLISH)
_OPPOSITE = {"locator on the left": "upper right", "locator on the right": "upper left"}
_SHARED_DOCUMENTATION = {
    "{speak}": """speak
        The language of its words and numbers, such as `Language("es")`.""",
    "{ax}": """ax
        Axes to draw on, in place of a new figure. A figure of several panels takes as many Axes,
        or divides one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.""",
}

Target = Axes | Sequence[Axes] | np.ndarray | None
"""The caller's Axes, if any."""
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


class Margins(NamedTuple):
    """Inches around and between panels. Fixed margins cost far less than a layout engine."""

    left: float = 0.65
    right: float = 0.2
    bottom: float = 0.5
    top: float = 0.35
    across: float = 0.65
    down: float = 0.7


def styled(draw: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Run with the house style, whatever the user's matplotlibrc, and leave theirs as it was.

    Numbers follow the function's `speak`, and its docstring gets the parameters that all share.
    """

    @functools.wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        speak, target = options.get("speak", _LANGUAGE.get()), options.get("ax")
        if not isinstance(speak, Language):
            cause = notice("`speak` is {kind}, not a Language", kind=type(speak).__name__)
            raise InputError(cause, notice('Pass one such as `Language("es")`'))
        before = _LANGUAGE.set(speak)
        try:
            with _house_style():
                outcome = draw(*arguments, **options)
        finally:
            _LANGUAGE.reset(before)
        if isinstance(outcome, Figure) and speak.decimal_mark != ".":
            _localise_ticks(outcome.axes if target is None else _given(target), speak)
        return outcome

    for mark, text in _SHARED_DOCUMENTATION.items():
        fill_docstring(in_style, mark, text)
    return in_style


def fill_docstring(function: Callable, mark: str, text: str) -> None:
    """`text` is indented as in the source, which Python 3.13 no longer keeps in docstrings."""
    written = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = written.replace(mark, text.replace("\n    ", "\n"))


def _localise_ticks(grid: Iterable[Any], speak: Language) -> None:
    for axes in grid:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter):
                axis.set_major_formatter(FuncFormatter(functools.partial(_tick_text, speak)))
        _localise_ticks(axes.child_axes, speak)


def _tick_text(speak: Language, value: float, _: int | None = None) -> str:
    return speak.number(round(value, 10), "zg").replace("-", "−")


@contextmanager
def _house_style() -> Iterator[None]:
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        # Checking every setting takes as long as drawing an axis, so an inner call skips it.
        is_set = matplotlib.rcParams["svg.hashsalt"] == _RC["svg.hashsalt"]
        with nullcontext() if is_set else matplotlib.style.context(["default", _RC]):
            yield


def panels(
    height_in: float,
    margins: Margins,
    rows: int = 1,
    columns: int = 1,
    *,
    count: int | None = None,
    ax: Target = None,
    **options: Any,
) -> tuple[Figure, list[Any]]:
    """A figure and its Axes, row by row; only `count` of them where the last row is not full."""
    width = (WIDTH_IN - margins.left - margins.right - (columns - 1) * margins.across) / columns
    height = (height_in - margins.top - margins.bottom - (rows - 1) * margins.down) / rows
    lefts = [margins.left + column * (width + margins.across) for column in range(columns)]
    bottoms = [margins.bottom + row * (height + margins.down) for row in reversed(range(rows))]
    boxes = [(left, bottom, width, height) for bottom in bottoms for left in lefts][:count]
    if ax is not None:
        grid = _adopted(_given(ax), np.array(boxes), options)
        return grid[0].get_figure(root=True), grid
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=SCREEN_DPI)
    return figure, [axes_at(figure, *box, **options) for box in boxes]


def _given(ax: Any) -> list[Any]:
    given = list(np.ravel(ax))
    # Cartopy's Axes would take our metres for those of their own projection.
    if not given or not all(isinstance(e, Axes) and not hasattr(e, "projection") for e in given):
        cause = notice("`ax` is {kind}, not ordinary matplotlib Axes", kind=type(ax).__name__)
        raise InputError(cause, notice("Pass the Axes that `plt.subplots()` gives"))
    return given


def _adopted(given: list[Any], boxes: np.ndarray, options: dict[str, Any]) -> list[Any]:
    if len(given) == 1 and len(boxes) > 1:
        given[0].set_axis_off()
        corner = boxes[:, :2].min(axis=0)
        size = (boxes[:, :2] + boxes[:, 2:]).max(axis=0) - corner
        shares = (boxes - np.r_[corner, 0, 0]) / np.tile(size, 2)
        return [given[0].inset_axes(box, **options) for box in shares]
    if len(given) != len(boxes):
        cause = notice(
            "{given} Axes were given for {count} panels", given=len(given), count=len(boxes)
        )
        raise InputError(cause, notice("Pass as many Axes as there are panels, or only one"))
    for text in (each for axes in given for each in axes.findobj(Text)):
        text.set_parse_math(False)
    for axes in given:
        axes.set_axisbelow(True)
    return given


def require(table: Any, name: str, *columns: str) -> pd.DataFrame:
    """The argument called `name`, once it is known to be a table with rows and those columns."""
    if not isinstance(table, pd.DataFrame) or table.empty or not {*columns} <= {*table.columns}:
        cause = notice("`{name}` is not the table that this figure draws", name=name)
        remedy = notice(
            "Pass a DataFrame with rows and the columns {columns}", columns=", ".join(columns)
        )
        raise InputError(cause, remedy if columns else notice("Pass a DataFrame with rows"))
    return table


def require_a(kind: Any, value: object, name: str) -> None:
    """Refuse the argument called `name` unless it is of that class."""
    if not isinstance(value, kind):
        cause = notice("`{name}` is {kind}", name=name, kind=type(value).__name__)
        raise InputError(cause, notice("Pass a {kind}", kind=kind.__name__))


def require_grid(field: Any) -> xr.DataArray:
    """A field with values on `y` and `x`, both rising."""
    is_grid = isinstance(field, xr.DataArray) and {"x", "y"} == {*field.dims} <= {*field.coords}
    if not is_grid or min(field.shape) < 2 or field.isnull().all():
        raise InputError(
            notice("this is not a field that can be mapped"),
            notice("Pass a DataArray with values on the coordinates `y` and `x` alone, in metres"),
        )
    return field.transpose("y", "x").sortby(["y", "x"])


def axes_at(
    figure: Figure, left: float, bottom: float, width: float, height: float, **options: Any
) -> Any:
    """Add axes at a place given in inches."""
    wide, high = figure.get_size_inches()
    return figure.add_axes((left / wide, bottom / high, width / wide, height / high), **options)


def plain(text: object, most: int = 24) -> str:
    """A user's text on one short line. A long one loses its middle, since names differ at the end.

    >>> plain("Estación\\nmeteorológica 12", most=13)
    'Estaci…ica 12'
    """
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return line if len(line) <= most else f"{line[: most // 2]}…{line[-((most - 1) // 2) :]}"


def text_width_pt(text: str, size_pt: float) -> float:
    font = FontProperties(size=size_pt)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


@styled
def headed(figure: Figure, title: str = "", mark: str = "", *, ax: Target = None) -> Figure:
    """Fill the strip that every figure leaves free at its top."""
    if ax is not None:
        if heading := " · ".join(filter(None, (plain(title, 96), mark))):
            look = {"textcoords": "offset points", "size": 9, "weight": "bold"}
            _given(ax)[0].annotate(heading, (0, 1), (0, 17), xycoords="axes fraction", **look)
        return figure
    top = 1 - 0.07 / figure.get_figheight()
    title = plain(title, 80 if mark else 96)
    size = min(9.5, (680 - 7.5 * len(mark)) / max(len(title), 1))
    figure.text(0.012, top, title, va="top", size=size, weight="bold")
    figure.text(0.988, top, mark, va="top", ha="right", size=8, style="italic", color=MUTED)
    return figure


@styled
def encoded(figure: Figure, form: str = "png", *, dpi: int = SCREEN_DPI) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if form == "png" else {}
    figure.savefig(buffer, format=form, dpi=dpi, metadata=_NO_CLOCK[form], **options)
    return buffer.getvalue()


def save(figure: Figure, path: str | Path, *, dpi: int = PRINT_DPI) -> None:
    """Write a figure with TrueType fonts and no date, so that it is the same file every time.

    Parameters
    ----------
    figure
        Any matplotlib figure.
    path
        Its ending, .png, .pdf or .svg, chooses the format. An older file is replaced whole.
    dpi
        Dots per inch of a PNG, and of the relief within a PDF or SVG.

    Returns
    -------
    None

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     save(Figure(), Path(folder, "empty.pdf"))
    ...     Path(folder, "empty.pdf").read_bytes()[:4]
    b'%PDF'
    """
    require_a(Figure, figure, "figure")
    path = Path(path)
    form = path.suffix.lower().lstrip(".")
    if form not in _NO_CLOCK:
        raise InputError(
            notice("this is no name for a figure"), notice("End it in .png, .pdf or .svg"), path
        )
    with replacing(path) as draft:
        draft.write_bytes(encoded(figure, form, dpi=dpi))


LEGEND_ROW_IN = 0.19

_ROUND_MINUTES = (1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 7200, 14400)
_FEW_ROUND_MINUTES = (1, 5, 15, 60, 360, 1440, 7200)
_MOST_BAR_TICKS = 14
_MONTH_DAYS = 30
_CLOCK_STEPS_MIN = (5, 15, 30, 60, 180, 360, 720, 1440)


def number(value: float) -> str:
    """In the language of the figure that is being drawn."""
    return _tick_text(_LANGUAGE.get(), value)


def duration_text(minutes: float) -> str:
    """
    >>> duration_text(45), duration_text(90), duration_text(1440), duration_text(10080)
    ('45 min', '90 min', '24 h', '7 d')
    >>> duration_text(237255)
    '164.8 d'
    """
    if minutes > 4320:
        return f"{number(round(minutes / 1440, 1))} d"
    return f"{number(minutes)} min" if minutes % 60 else f"{minutes // 60:g} h"


def evenly(values: Iterable[Any], most: int) -> list[Any]:
    """At most so many of the values, the first and the last among them.

    >>> evenly(range(9), 3)
    [0, 4, 8]
    """
    listed = list(values)
    picked = np.linspace(0, len(listed) - 1, min(most, len(listed))).round()
    return [listed[int(index)] for index in picked]


def set_ticks(axis: Axis, values: Sequence[float]) -> None:
    """Plain numbers at these places and no others, where a log axis would write powers of ten."""
    axis.set_ticks(values, [number(value) for value in values])
    axis.set_minor_locator(NullLocator())


def log_ticks(low: float, high: float) -> list[float]:
    """
    >>> log_ticks(0.8, 30)
    [1.0, 2.0, 5.0, 10.0, 20.0]
    """
    steps = (1, 2, 5) if high / low < 2000 else (1,)
    steps_if_narrow = (1, 1.5, 2, 3, 5, 7) if high / low < 8 else steps
    ticks = [float(f"{step}e{power}") for power in range(-4, 7) for step in steps_if_narrow]
    return [tick for tick in ticks if low <= tick <= high]


def duration_axis(axes: Axes, durations_min: ArrayLike, speak: Language) -> None:
    given = np.unique(durations_min)
    is_roomy = axes.bbox.width / axes.figure.dpi > 1.4 * np.log10(given[-1] / given[0])
    marks = _ROUND_MINUTES if is_roomy else _FEW_ROUND_MINUTES
    ticks = [minutes for minutes in marks if given[0] <= minutes <= given[-1]]
    axes.set_xscale("log")
    axes.set_xlim(given[0] / 1.15, given[-1] * 1.15)
    set_ticks(axes.xaxis, ticks if len(ticks) > 1 else evenly(given, 4))
    axes.set_xlabel(speak("Duration (min)"))


def return_period_axis(axes: Axes, speak: Language) -> None:
    """Call it once everything is drawn."""
    axes.set_xscale("log")
    axes.autoscale(axis="x")
    set_ticks(axes.xaxis, log_ticks(*axes.get_xlim()))
    axes.set_xlabel(speak("Return period (years)"))


def time_axis(axes: Axes, timezone: str, speak: Language, *, most_ticks: int = 8) -> None:
    """Show an axis of UTC times in local time. Call it once its limits are set."""
    zone, months, span_days = ZoneInfo(timezone), speak.months, float(np.ptp(axes.get_xlim()))

    def label(place: float, _: int | None) -> str:
        time = dates.num2date(place, zone)
        if span_days > _MONTH_DAYS * most_ticks:
            return f"{months[time.month - 1]}\n{time.year}"
        day = f"{time.day} {months[time.month - 1]}"
        return day if span_days > most_ticks else f"{time:%H:%M}\n{day}"

    axes.xaxis.set_major_locator(_time_ticks(span_days, most_ticks, zone))
    axes.xaxis.set_major_formatter(FuncFormatter(label))
    years = dict.fromkeys(str(dates.num2date(end, zone).year) for end in axes.get_xlim())
    axes.set_xlabel(speak("Local time ({zone}), {year}", zone=timezone, year="–".join(years)))


def _time_ticks(span_days: float, most: int, zone: ZoneInfo) -> dates.DateLocator:
    """Matplotlib's own choice leaves two days with two ticks."""
    if (months := span_days / _MONTH_DAYS / most) > 6:
        return dates.YearLocator(int(np.ceil(months / 12)), tz=zone)
    if months > 1:
        return dates.MonthLocator(range(1, 13, min(n for n in (2, 3, 6) if n >= months)), tz=zone)
    step = next((step for step in _CLOCK_STEPS_MIN if 1440 * span_days / step <= most), None)
    if step is None:
        return dates.DayLocator(interval=int(np.ceil(span_days / most)), tz=zone)
    if step < 60:
        return dates.MinuteLocator(range(0, 60, step), tz=zone)
    return dates.HourLocator(range(0, 24, step // 60), tz=zone)


def line_key(label: str, colour: Any, **look: Any) -> Line2D:
    return Line2D([], [], color=colour, label=label, **look)


def point_key(label: str, colour: Any, marker: str = "o", **look: Any) -> Line2D:
    return line_key(label, colour, marker=marker, linestyle="none", **look)


def area_key(label: str, colour: Any, **look: Any) -> Patch:
    return Patch(facecolor=colour, label=label, **look)


def legend_below(
    figure: Figure, keys: Sequence[Artist], columns: int = 4, *, ax: Target = None
) -> None:
    """A legend under everything, where it hides no data. It reads along its rows.

    On the caller's Axes it goes inside them, since what lies below is not ours.
    """
    if ax is not None:
        first = _given(ax)[0]
        axes = first if first.axison else first.child_axes[0]
        look = {"frameon": True, "edgecolor": "none", "fontsize": 7, "borderaxespad": 0.4}
        # Matplotlib's "best" place takes no notice of a map's locator.
        locators = {each.get_gid() for each in axes.child_axes}
        place = next((_OPPOSITE[name] for name in _OPPOSITE if name in locators), "best")
        axes.legend(handles=keys, loc=place, ncols=1 + len(keys) // 7, **look)
        return
    columns = min(columns, len(keys))
    by_column = [key for first in range(columns) for key in keys[first::columns]]
    figure.legend(handles=by_column, loc="lower center", ncols=columns, borderaxespad=0.1)


def legend_height_in(n_keys: int, columns: int = 4) -> float:
    return 0.06 + LEGEND_ROW_IN * -(-n_keys // columns)


def colouring(scale: Scale) -> dict[str, Any]:
    """The options that make an image or a scatter follow the scale. NaN is grey, never dry."""
    colours = ListedColormap(scale.colours).with_extremes(bad=MISSING)
    return {"cmap": colours, "norm": BoundaryNorm(scale.levels, len(scale.colours))}


def colour_bar(axes: Axes, scale: Scale, label: str, *, upright: bool = False) -> None:
    orientation: Any = "vertical" if upright else "horizontal"
    bar = Colorbar(axes, ScalarMappable(**colouring(scale)), orientation=orientation)
    named = scale.levels[:: -(-len(scale.levels) // _MOST_BAR_TICKS)]
    set_ticks(axes.yaxis if upright else axes.xaxis, named)
    axes.tick_params(length=2, labelsize=7.5 if upright else 7)
    axes.spines["outline"].set(edgecolor=MUTED, linewidth=0.6)
    bar.set_label(label)


def bar_beside(axes: Any, scale: Scale, label: str) -> None:
    """A colour bar to the right of the Axes. With its label it takes 0.8 in."""
    inches = axes.figure.dpi_scale_trans
    edge = inches + ScaledTranslation(1, 0, axes.transAxes)
    place = blended_transform_factory(edge, axes.transAxes)
    colour_bar(axes.inset_axes((0.1, 0, 0.13, 1), transform=place), scale, label, upright=True)


def bar_below(grid: Sequence[Any], scale: Scale, label: str, drop_in: float = 0.35) -> None:
    """A colour bar whose top is so far under a row of Axes. With its label it takes 0.5 in."""
    axes, inches = grid[0], grid[0].figure.dpi_scale_trans
    width = (max(each.bbox.x1 for each in grid) - axes.bbox.x0) / axes.bbox.width
    place = blended_transform_factory(
        axes.transAxes, inches + ScaledTranslation(0, 0, axes.transAxes)
    )
    box = (0.06 * width, -drop_in - 0.11, 0.88 * width, 0.11)
    colour_bar(axes.inset_axes(box, transform=place), scale, label)
