"""`tamia inspect`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.cli.reading_options import Column, DayFirst, OtherKeys, Timezone, TipMm, Units

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Gauge files or WRF files.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of text.")]


def command(
    files: Files,
    as_json: AsJson = False,
    timezone: Timezone = None,
    units: Units = None,
    tip_mm: TipMm = None,
    column: Column = None,
    day_first: DayFirst = None,
    other_keys: OtherKeys = None,
) -> None:
    """Show how gauge files or WRF files are read, and why.

    Nothing is checked, trimmed or written. Without a time zone, stamps stay as they are written.
    """
    flags = dict(locals())
    from pipeline.cli.inspection import inspect
    from pipeline.cli.reading_options import reading_keys

    raise typer.Exit(inspect(files, reading_keys(flags), as_json=as_json))
