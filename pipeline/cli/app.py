"""The commands, and what becomes of their errors."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pipeline.cli import (
    demo_command,
    design_command,
    idf_command,
    init_command,
    inspect_command,
    plan_command,
    plot_command,
    run_command,
    verify_command,
)
from pipeline.cli.terminal import Heartbeat, show, speak_in, tell
from pipeline.version import VERSION
from pipeline.workflow.threads import one_thread_from_the_start
from tamia_messages import LANGUAGES, InputError, notice

_WITH_STAGES = ("demo", "run", "verify")
"""These commands tell their progress stage by stage."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in (
    demo_command,
    inspect_command,
    init_command,
    run_command,
    plan_command,
    verify_command,
    idf_command,
    plot_command,
):
    # Named in full, or the list of commands cuts it short.
    _summary = (_module.command.__doc__ or "").partition("\n")[0]
    app.command(_module.__name__.rpartition(".")[2].removesuffix("_command"), short_help=_summary)(
        _module.command
    )
app.add_typer(design_command.command, name="design")


def _show_version(asked: bool) -> None:
    if asked:
        show(f"tamia {VERSION}")
        raise typer.Exit


@app.callback()
def _top(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    language: Annotated[
        str | None,
        typer.Option(
            "--language",
            metavar="en|es|pt",
            envvar="TAMIA_LANGUAGE",
            help="The language of errors and warnings. By default, the report's.",
        ),
    ] = None,
) -> None:
    """Extreme rain from gauge networks: IDF curves, storm types, zones and WRF verification."""
    if language and language not in LANGUAGES:
        remedy = notice("Choose among {names}", names=", ".join(LANGUAGES))
        raise InputError(notice("there is no language {code}", code=repr(language)), remedy)
    speak_in(language, chosen=True)
    if (name := context.invoked_subcommand) and name not in _WITH_STAGES:
        context.call_on_close(Heartbeat(name).close)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a file was not read or a gate failed, 2 when nothing was."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # By default the collector keeps searching the libraries' many objects while they load.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # And once more at the end, for half a second.
    one_thread_from_the_start()
    try:
        app(arguments, prog_name="tamia")
    except InputError as error:
        tell(notice("error: {error}", error=error))
        sys.exit(2)
    except OSError as error:
        remedy = notice("Check the path, its permissions and the free space on the disk")
        refusal = InputError(error.strerror or str(error), remedy, error.filename)
        tell(notice("error: {error}", error=refusal))
        sys.exit(2)
