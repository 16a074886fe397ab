"""From what a folder holds to a configuration, with the questions that remain."""

import glob
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.cli.init.patterns import experiments, globs_for
from pipeline.cli.init.survey import Looked, Survey, survey
from pipeline.cli.terminal import printable, show, tell
from pipeline.config.verify import VerifySettings
from pipeline.config.writing import config_text
from pipeline.errors import InputError
from pipeline.gauges.options import Options
from pipeline.gauges.projection import find_crs
from pipeline.gauges.stations import table_problem
from pipeline.notices import some_of

_MOST_QUESTIONS = 10
_HEADER = (
    "Written by `tamia init`. Paths are relative to this file. "
    "`python -m pipeline.config` prints every other setting with its default."
)
_TIMEZONE = (
    "In which time zone are the stamps? It is never guessed. Set timezone under [gauges], "
    'such as "America/Guayaquil" for local time or "UTC".'
)
_PLACES = (
    "Where are the gauges? No station table was found. Write one with the columns "
    "station,lat,lon for {names}, and set stations under [gauges]."
)


def initialise(folder: Path, out: Path | None, crs: str | None, keys: dict[str, Any]) -> int:
    """Write the configuration, and give the exit status."""
    target, told = _target(folder, out), _checked(keys, crs)
    found = survey(folder := folder.resolve(), Options(**keys), crs)
    if not found.gauges:
        remedy = "`tamia inspect FILE` says why a file is not read"
        raise InputError("no gauge file was found in this folder", remedy, folder)
    asked = _open_keys(found, told, folder)
    questions = [*asked.values(), *_file_questions(found, folder)][:_MOST_QUESTIONS]
    values = _values(found, folder, target, dict.fromkeys([*asked, "local_timezone"]) | told)
    _write(target, values, questions)
    _show(found, values, folder)
    for question in questions:
        tell(f"question: {question}")
    then = "Answer in that file, then run" if questions else "Next"
    show(f"Wrote {target}. {then}: tamia run {shlex.quote(str(target))}")
    return int(any(file.failures for file in found.gauges))


def _target(folder: Path, out: Path | None) -> Path:
    if not folder.is_dir():
        raise InputError("there is no such folder", "Give the folder that holds the data", folder)
    target = out or folder
    target = target / "tamia.toml" if target.is_dir() or not target.suffix else target
    if target.exists():
        raise InputError(
            "this file exists, and is never replaced", "Name another with --out", target
        )
    return target


def _checked(keys: dict[str, Any], crs: str | None) -> dict[str, Any]:
    if keys.get("station"):
        raise InputError("station is a key of [[gauges.group]]", "Add it to the written file")
    if crs:
        find_crs(crs)
    return {key: value for key, value in (keys | {"crs": crs}).items() if value is not None}


def _open_keys(found: Survey, told: dict[str, Any], folder: Path) -> dict[str, str]:
    """Each key of [gauges] that only the user can fill in, with its question."""
    asked = {}
    if "timezone" not in told and any(f.needs_timezone or not f.names for f in found.gauges):
        asked["timezone"] = _TIMEZONE
    unplaced = [name for file in found.gauges if not file.is_placed for name in file.names]
    if not found.table and unplaced:
        asked["stations"] = _PLACES.format(names=some_of(list(dict.fromkeys(unplaced))))
    if problem := table_problem(found.stations):
        asked["crs"] = _shortened(problem, folder)
    return asked


def _file_questions(found: Survey, folder: Path) -> Iterator[str]:
    """One question for all the files that the same answer would settle."""
    alike: dict[str, list[Looked]] = {}
    for file in found.gauges:
        if file.failures:
            alike.setdefault(file.failures[0].remedy, []).append(file)
    for first, *others in alike.values():
        also = f" Likewise {_names([file.path for file in others], folder)}." if others else ""
        some = " Set it for these files alone under [[gauges.group]]."
        some *= len(others) + 1 < len(found.gauges) and first.failures[0].remedy.startswith("Set")
        yield _shortened(first.failures[0], folder) + also + some


def _shortened(error: InputError, folder: Path) -> str:
    return str(error).removeprefix(str(folder)).lstrip("/\\")


def _values(found: Survey, folder: Path, target: Path, told: dict[str, Any]) -> dict[str, Any]:
    home = target.resolve().parent
    base = folder.relative_to(home) if folder.is_relative_to(home) else folder

    def globs(paths: list[Path], harmless: list[Path]) -> str | list[str]:
        patterns = [
            (base / p if (folder / p).is_file() else Path(glob.escape(str(base)), p)).as_posix()
            for p in globs_for(paths, folder, harmless)
        ]
        return patterns[0] if len(patterns) == 1 else patterns

    tables = [found.table] if found.table else []
    paths = [file.path for file in found.gauges]
    gauges = told | {"files": globs([path for path in paths if path not in tables], tables)}
    if found.table:
        gauges["stations"] = (base / found.table.relative_to(folder)).as_posix()
    if found.table in paths:  # It is read as rain only if `files` names it in full.
        others = gauges["files"]
        gauges["files"] = [gauges["stations"], *([others] if isinstance(others, str) else others)]
    wrf = {
        name: {"files": globs(paths, [])} for name, paths in experiments(found.wrf, folder).items()
    }
    verify = {"spin_up_hours": VerifySettings().spin_up_hours}
    return {"gauges": gauges} | ({"wrf": wrf, "verify": verify} if wrf else {})


def _write(target: Path, values: dict[str, Any], questions: list[str]) -> None:
    asked = [
        config_text({}, header=printable(f"QUESTION: {q}"), every_key=False) for q in questions
    ]
    text = "\n".join([*asked, config_text(values, header=_HEADER, every_key=False)])
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("xb") as file:
        file.write(text.encode("utf-8", "replace"))


def _show(found: Survey, values: dict[str, Any], folder: Path) -> None:
    if found.table:
        show(f"Station table: {_names([found.table], folder)} ({len(found.stations)} stations)")
    show(f"Gauge files: {len(found.gauges)}")
    if found.wrf:
        show(f"WRF experiments: {some_of(list(values['wrf']))} (files: {len(found.wrf)})")
    if found.passed_over:
        tell(f"note: Left out, with no rain through time: {_names(found.passed_over, folder)}.")
    if found.event_lists:
        tell(
            f"note: Left out, as lists of events that other files record in full: "
            f"{_names(found.event_lists, folder)}. Add them to files if they are records."
        )
    if found.other_tables:
        tell(
            f"note: Other station tables, which are not used: {_names(found.other_tables, folder)}."
        )
    pairs = (pair for file in found.gauges for pair in zip(file.names, file.stations, strict=True))
    unmatched = list(dict.fromkeys(name for name, station in pairs if not station))
    if unmatched and len(found.stations) > 1:
        tell(f"warning: These match no station: {some_of(unmatched, 20)}.")


def _names(paths: list[Path], folder: Path) -> str:
    return some_of([path.relative_to(folder).as_posix() for path in paths], 20)
