"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="The study's TOML file.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The output folder, instead of the configured one."),
]
NoReport = Annotated[bool, Option("--no-report", help="Leave out the figures and pages.")]
Workers = Annotated[int, Option("--workers", min=1, metavar="N", help="Processes to use here.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
]
