"""Passing on what reading the WRF files showed, without a message for every run."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.notices import Notice, notice, some_of
from pipeline.stages.job import Job
from verify.notes import Note, VerifyError

_MOST_OF_A_KIND = 2


def report_error(job: Job, error: VerifyError) -> None:
    path = error.path
    if path:
        with suppress(ValueError):  # On Windows, another drive.
            path = Path(os.path.relpath(path, job.config.folder)).as_posix()
    job.failed(InputError(error.cause, error.remedy, path))


def report_notes(job: Job, experiment: str, notes: Iterable[Note]) -> None:
    """List every note in verify/notes.csv, and say each kind at most a few times."""
    kinds: dict[str, list[Note]] = defaultdict(list)
    for said in {str(said): said for said in notes}.values():
        kinds[said.template].append(said)
    for kind in kinds.values():
        say, level = (job.warn, "warning") if kind[0].is_warning else (job.note, "note")
        table = pd.DataFrame({"experiment": experiment, "level": level, "text": [*map(str, kind)]})
        job.append_table("verify/notes.csv", table)
        merged = _merged(experiment, kind)
        for message in merged[:_MOST_OF_A_KIND]:
            say(message)
        if len(merged) > _MOST_OF_A_KIND:
            say(notice("verify/notes.csv has more on the runs of {name}.", name=experiment))


def _merged(experiment: str, kind: list[Note]) -> list[Notice]:
    """One sentence for the notes that differ only in their run."""
    alike: dict[str, list[Note]] = defaultdict(list)
    for said in kind:
        alike[str(said.values | {"run": ""})].append(said)
    merged = []
    for same in alike.values():
        runs = some_of([str(said.values.get("run")) for said in same], most=2)
        named = {"run": f"{experiment}/{runs}"} if "run" in same[0].values else {}
        merged.append(Notice(same[0].template, same[0].values | named))
    return merged
