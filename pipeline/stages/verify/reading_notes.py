"""Passing on what reading the WRF files showed, without a message for every run."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.errors import InputError
from pipeline.notices import Notice, notice, some_of
from pipeline.stages.job import Job
from verify.notes import Note, VerifyError


def report_error(job: Job, error: VerifyError) -> None:
    path = error.path
    if path:
        with suppress(ValueError):  # On Windows, another drive.
            path = Path(os.path.relpath(path, job.config.folder)).as_posix()
    job.failed(InputError(error.cause, error.remedy, path))


def report_notes(job: Job, experiment: str, notes: Iterable[Note]) -> None:
    """Say each kind of note about runs once, and name the other runs that it holds for."""
    kinds: dict[str, list[Note]] = defaultdict(list)
    for said in notes:
        kinds[said.template if "run" in said.values else str(said)].append(said)
    for first, *others in kinds.values():
        say = job.warn if first.is_warning else job.note
        run = first.values.get("run")
        say(Notice(first.template, first.values | ({"run": f"{experiment}/{run}"} if run else {})))
        more = sorted({str(said.values.get("run")) for said in others} - {str(run)})
        if more:
            # The first note's text keeps two such messages from being taken for one.
            more_runs = notice(
                "The like holds for {n} more runs of {experiment}: {runs}.",
                n=len(more),
                experiment=experiment,
                runs=some_of(more, most=3),
                about=first.template,
            )
            say(more_runs)
