"""Long work says that it goes on, in plain lines where there is no terminal."""

import re
import sys
import time

from pipeline.cli.progress import TerminalObserver
from pipeline.cli.terminal import Heartbeat
from pipeline.workflow.results import StageEntry
from tests.support import tamia


def wait_for(pattern, said):
    deadline = time.monotonic() + 60
    while not re.search(pattern, said(), re.MULTILINE):
        assert time.monotonic() < deadline, said()
        time.sleep(0.01)


def test_a_stage_tells_how_many_of_its_tasks_are_done(monkeypatch, capsys):
    monkeypatch.setattr(Heartbeat, "QUIET_S", 0.01)
    observer, lines = TerminalObserver(), []

    def said():
        lines.append(capsys.readouterr().err)
        return "".join(lines)

    observer.started("quality")
    wait_for(r"^quality: working, \d+ s$", said)
    for done in observer.track(iter([1, 2, 3]), "Checking gauges", 3):
        wait_for(rf"^quality: Checking gauges {done}/3, \d+ s$", said)
    observer.ended("quality", StageEntry(key=""), redone=True)
    assert re.search(r"^quality: done in \d+\.\d s$", said(), re.MULTILINE)


def test_a_command_without_stages_says_that_it_works(monkeypatch):
    def slow(*_, **__):
        wait_for(r"^idf: en curso, \d+ s$", sys.stderr.getvalue)
        return 0

    monkeypatch.setattr(Heartbeat, "QUIET_S", 0.01)
    monkeypatch.setattr("pipeline.cli.idf_answers.run_idf", slow)
    assert tamia("--language", "es", "idf", "gauges").status == 0
