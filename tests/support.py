"""What tests share: reference tables, real data, and running the command."""

import contextlib
import io
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from pipeline.cli.app import main

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
SHARED = Path(os.environ.get("TAMIA_SHARED", ROOT.parent / "shared"))


def shared(relative):
    """A path among the real data, which has no licence to be shipped. Skips where it is absent."""
    if not SHARED.is_dir():
        pytest.skip("needs the real data in ../shared, which is not distributed")
    return SHARED / relative


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def tamia(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(argument) for argument in arguments])
    return Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())
