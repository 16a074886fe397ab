"""The terminal: what is printed where and in which language, and the flags that commands share.

Results go to standard output, and everything else to standard error.
"""

import re
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tamia_messages import ENGLISH, InputError, Language, Notice, notice

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _Speaker:
    language = ENGLISH
    was_chosen = False


def speak_in(code: str | None, *, chosen: bool = False) -> None:
    """Set the language of notices. One `chosen` by the user outranks a configuration's."""
    if chosen or not _Speaker.was_chosen:
        _Speaker.language, _Speaker.was_chosen = Language(code or "en"), chosen and bool(code)


def printable(text: object) -> str:
    """Notices are translated. Users' text must not be able to steer the terminal."""
    said = text.said if isinstance(text, InputError) else text
    return _CONTROL.sub("?", _Speaker.language(said) if isinstance(said, Notice) else str(said))


def show(text: object = "") -> None:
    """Print a result."""
    print(printable(text), flush=True)


def tell(text: object) -> None:
    """Print progress, a note, a warning or an error."""
    print(f"{printable(text)}\n", end="", file=sys.stderr, flush=True)  # One write, for threads.


class Heartbeat:
    """Until it is closed, a line every few seconds says that `work` goes on, and how it stands."""

    QUIET_S = 5.0

    def __init__(self, work: str) -> None:
        self.state: Notice | None = None
        self.is_paused = False
        self._work, self._began, self._closed = work, time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _beat(self) -> None:
        # The longer it takes, the rarer the lines, so that a night's log stays short.
        while not self._closed.wait(max(self.QUIET_S, self.seconds / 5)):
            if not self.is_paused:
                now = {"state": self.state or notice("working"), "seconds": self.seconds}
                tell(notice("{stage}: {state}, {seconds:.0f} s", stage=self._work, **now))


def show_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never cut to the terminal's width. The first is aligned left.

    >>> show_table(["station", "mm"], [["P12", 220.5]])
    station     mm
    P12      220.5
    """
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *others in lines:
        show("  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip())


ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="The study's TOML file.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The output folder, instead of the configured one."),
]
NoReport = Annotated[bool, Option("--no-report", help="Leave out the figures and pages.")]
Workers = Annotated[
    int | None,
    Option(
        "--workers",
        min=1,
        metavar="N",
        envvar="TAMIA_WORKERS",
        help="Processes to use here. By default, as many as cores and memory allow.",
    ),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
]
