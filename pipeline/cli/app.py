"""The commands, and what becomes of their errors."""

import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pipeline.cli import commands
from pipeline.cli.terminal import show, tell
from pipeline.errors import InputError
from pipeline.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_module.name)
    else:
        app.command(_module.name)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        show(f"tamia {VERSION}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Extreme rain from gauge networks: IDF curves, storm types, zones and WRF verification."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a file was not read or a gate failed, 2 when nothing was."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="tamia")
    except InputError as error:
        tell(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        remedy = "Check the path, its permissions and the free space on the disk"
        tell(f"error: {InputError(error.strerror or str(error), remedy, error.filename)}")
        sys.exit(2)
