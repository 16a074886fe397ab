"""`tamia demo`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument

from pipeline.cli import run_command
from pipeline.cli.terminal import Heartbeat, NoReport, Workers, tell
from tamia_messages import notice


def command(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path("demo"),
    no_report: NoReport = False,
    workers: Workers = None,
) -> None:
    """Write a synthetic study as ordinary input files, then run it."""
    from pipeline.demo import write_demo

    tell(
        notice(
            "Writing a synthetic study to {folder}. None of its rain was measured.",
            folder=str(folder),
        )
    )
    with closing(Heartbeat("demo")):
        config = write_demo(folder)
    run_command.command(config, no_report=no_report, workers=workers)
