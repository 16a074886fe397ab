"""What every figure is drawn on, and how it becomes bytes that are the same on each run."""

import functools
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib.style
from matplotlib.figure import Figure

from pipeline.errors import InputError
from pipeline.figures.style import GRID, INK, MUTED
from pipeline.store.atomic import replacing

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
    """Run with the house style, whatever the user's matplotlibrc, and leave theirs as it was."""

    @functools.wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        with _house_style():
            return draw(*arguments, **options)

    return in_style


@contextmanager
def _house_style() -> Iterator[None]:
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        # Checking every setting takes as long as drawing an axis, so an inner call skips it.
        is_set = matplotlib.rcParams["svg.hashsalt"] == _RC["svg.hashsalt"]
        with nullcontext() if is_set else matplotlib.style.context(["default", _RC]):
            yield


def panels(
    height_in: float, margins: Margins, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=SCREEN_DPI)
    width = (WIDTH_IN - margins.left - margins.right - (columns - 1) * margins.across) / columns
    height = (height_in - margins.top - margins.bottom - (rows - 1) * margins.down) / rows
    lefts = [margins.left + column * (width + margins.across) for column in range(columns)]
    bottoms = [margins.bottom + row * (height + margins.down) for row in reversed(range(rows))]
    boxes = [(left, bottom, width, height) for bottom in bottoms for left in lefts]
    return figure, [axes_at(figure, *box, **options) for box in boxes]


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


@styled
def headed(figure: Figure, title: str = "", mark: str = "") -> Figure:
    """Fill the strip that every figure leaves free at its top."""
    top = 1 - 0.07 / figure.get_figheight()
    title = plain(title, 80 if mark else 96)
    size = min(9.5, (560 if mark else 680) / max(len(title), 1))
    figure.text(0.012, top, title, va="top", size=size, weight="bold")
    figure.text(0.988, top, mark, va="top", ha="right", size=8, style="italic", color=MUTED)
    return figure


@styled
def encoded(figure: Figure, form: str = "png", *, dpi: int = SCREEN_DPI) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if form == "png" else {}
    figure.savefig(buffer, format=form, dpi=dpi, metadata=_NO_CLOCK[form], **options)
    return buffer.getvalue()


def save(figure: Figure, path: Path, *, dpi: int = PRINT_DPI) -> None:
    """Write PNG, PDF or SVG, as the name's ending says."""
    form = path.suffix.lower().lstrip(".")
    if form not in _NO_CLOCK:
        raise InputError("this is no name for a figure", "End it in .png, .pdf or .svg", path)
    with replacing(path) as draft:
        draft.write_bytes(encoded(figure, form, dpi=dpi))
