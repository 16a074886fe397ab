"""Showing how a run goes: bars on a terminal, plain lines in a log."""

import sys
from collections.abc import Iterator
from typing import Any

from pipeline.cli.terminal import Heartbeat, printable, show, speak_in, tell
from pipeline.workflow.config.study import Config
from pipeline.workflow.engine import Observer
from pipeline.workflow.results import Results, StageEntry
from tamia_messages import Notice, notice

_LEVELS = {"note": notice("note"), "warning": notice("warning"), "failure": notice("failure")}


class TerminalObserver(Observer):
    """While a stage runs, a bar or a line every few seconds says how far it has got."""

    _beat: Heartbeat | None = None

    def opened(self, config: Config) -> None:
        speak_in(config.report.language)

    def started(self, stage: str) -> None:
        self._beat = Heartbeat(stage)

    def track(
        self, outcomes: Iterator[Any], label: str | Notice, total: int | None
    ) -> Iterator[Any]:
        beat = self._beat
        assert beat, "Tasks run only within a stage."
        if beat.is_paused or not sys.stderr.isatty():
            for done, outcome in enumerate(outcomes, start=1):
                beat.state = notice(
                    "{label} {done}/{total}", label=label, done=done, total=total or "?"
                )
                yield outcome
            beat.state = None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import track

        beat.is_paused = True
        try:
            console = Console(stderr=True)
            description = escape(printable(label))
            yield from track(outcomes, description, total, console=console, transient=True)
        finally:
            beat.is_paused = False

    def ended(self, stage: str, entry: StageEntry, redone: bool) -> None:
        self.close()
        if not (redone and self._beat):
            tell(notice("{stage}: up to date", stage=stage))
        elif entry.skipped:
            tell(notice("{stage}: not run", stage=stage))
        else:
            seconds = self._beat.seconds
            tell(notice("{stage}: done in {seconds:.1f} s", stage=stage, seconds=seconds))
        for message in entry.messages:
            if message.level in ("warning", "failure") or (redone and message.level == "note"):
                tell(f"  {printable(_LEVELS[message.level])}: {printable(message.said)}")

    def close(self) -> None:
        if self._beat:
            self._beat.close()


def show_summary(results: Results) -> None:
    """Say what was found and where it is."""
    show()
    for stage, entry in results.manifest.stages.items():
        lines = [m.said for m in entry.messages if m.level == "finding"]
        skipped = (m.said for m in entry.messages if m.level == "skipped")
        lines += [notice("Not run. {reason}", reason=reason) for reason in skipped]
        for index, line in enumerate(lines):
            show(f"{'' if index else stage + '/':10}{printable(line)}")
    show()
    show(notice("Results: {folder}", folder=results.folder))
    if results.has("report/index.html"):
        show(notice("Report:  {page}", page=results.path("report/index.html")))


def exit_status(results: Results) -> int:
    """1 if a file could not be read."""
    said = (message for entry in results.manifest.stages.values() for message in entry.messages)
    return int(any(message.level == "failure" for message in said))
