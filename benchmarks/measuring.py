"""Timing a function or a whole process, and the rows of the table."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]

# A child's peak memory starts from its parent's, so a small process stands between them.
_LAUNCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds = time.perf_counter() - began
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
if done.returncode:
    sys.exit(done.stderr)
print(json.dumps([seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)]))
"""


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ours: float
    theirs: float
    agreement: str = ""
    unit: str = "s"

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        amounts = [f"{float(f'{value:.3g}'):g} {self.unit}" for value in (self.ours, self.theirs)]
        cells = [self.work, self.beside, *amounts, _ratio(ratio), self.agreement]
        return f"| {' | '.join(cells)} |"


HEADER = "| Work | Beside | tamia | Peer | Ratio | Answers |\n" + "|---" * 6 + "|"


def _ratio(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 0.25 else f"{ratio:.3g}"


def best_of(repeats: int, work: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest of several times in seconds, and the answer."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def in_turns(
    repeats: int, ours: Callable[[], Any], theirs: Callable[[], Any]
) -> tuple[tuple[float, Any], tuple[float, Any]]:
    """`best_of` for both, taking turns, so that a machine whose speed drifts favours neither."""
    times: list[list[float]] = [[], []]
    answers = [None, None]
    for _ in range(repeats):
        for side, work in enumerate((ours, theirs)):
            answers[side] = None
            seconds, answers[side] = best_of(1, work)
            times[side].append(seconds)
    return (min(times[0]), answers[0]), (min(times[1]), answers[1])


def process(*command: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, cwd=ROOT, check=True, stdout=subprocess.PIPE)
    seconds, megabytes = json.loads(done.stdout)
    return seconds, megabytes


def tamia(*arguments: object) -> tuple[float, float]:
    return process(sys.executable, "-m", "pipeline", *arguments)
