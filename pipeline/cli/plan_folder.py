"""The plan's folder: its tables, and a folder of namelists for each run."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.plan.templates import Templates
from pipeline.store.atomic import replacing
from pipeline.store.tables import write_table

_ELSEWHERE = "Choose another folder with --to"
_RUN_FOLDER = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9]"


def write_plan(folder: Path, tables: Mapping[str, pd.DataFrame], templates: Templates) -> list[str]:
    """Write the plan, and name the folders of earlier plans, in which WRF may have been run."""
    runs = tables["runs.csv"]
    namelists = {
        folder / run / name: content
        for run, start, end in runs[["run", "start_utc", "end_utc"]].itertuples(index=False)
        for name, content in templates.for_run(start, end).items()
    }
    _refuse_to_replace_templates(list(namelists), templates)
    _refuse_to_replace_other_tables(folder, tables)
    for path, content in namelists.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
    for name, table in tables.items():
        with replacing(folder / name) as draft:
            write_table(draft, table)
    return sorted({path.name for path in folder.glob(_RUN_FOLDER)} - set(runs["run"]))


def _refuse_to_replace_templates(paths: list[Path], templates: Templates) -> None:
    inputs = {each.path.resolve() for each in (templates.wps, templates.wrf) if each.path}
    for path in paths:
        if path.resolve() in inputs:
            raise InputError("the plan would replace the namelist that it copies", _ELSEWHERE, path)


def _refuse_to_replace_other_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Only an earlier plan's tables are replaced: events/ has a storms.csv too."""
    for name, table in tables.items():
        path, header = folder / name, ",".join(table.columns).encode()
        if path.exists() and not path.read_bytes().startswith(header):
            raise InputError("this file is not part of an earlier plan", _ELSEWHERE, path)
