"""What every table of settings shares. Nothing here imports the scientific libraries."""

import ast
import glob
import inspect
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel, ConfigDict, field_validator

from pipeline.names import WORK_FOLDER
from tamia_messages import notice

Globs = str | list[str]
_UNESCAPED = frozenset("\b\t\n\f\r")


class Section(BaseModel):
    """A table of settings. The docstring under each key is its comment in a written file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_silent_misreads(cls, value: object, convert: Callable[[object], object]) -> object:
        converted = convert(value)
        if isinstance(value, bool) and not isinstance(converted, bool):
            raise ValueError(notice("Give a number, not true or false"))
        texts = value if isinstance(value, list) else [value]
        # In double quotes, the \t and \n of a Windows path become a tab and a line break.
        if any(
            isinstance(text, str) and len(text) > 1 and not _UNESCAPED.isdisjoint(text)
            for text in texts
        ):
            raise ValueError(
                notice("Write paths with / instead of \\, or put them in single quotes")
            )
        return converted

    def input_files(self, folder: Path) -> list[Path]:
        """The files that these settings name. A change in one makes a stage out of date."""
        return []


def find_files(folder: Path, patterns: Globs | None) -> list[Path]:
    """The files that match a path, a glob or a list of them, relative to `folder`, sorted."""
    found: set[Path] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns or []:
        literal = folder / Path(pattern).expanduser()
        if literal.is_file():
            found.add(literal)
            continue
        # Path.glob takes no absolute pattern and follows no linked folder.
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        found.update(_inputs_among([folder / name for name in names], literal))
    return sorted(found, key=Path.as_posix)


def _inputs_among(paths: list[Path], pattern: Path) -> list[Path]:
    """Leave out folders, and output folders that a wildcard happens to enter."""
    entered = {parent for path in paths for parent in path.parents} - set(pattern.parents)
    outputs = {parent for parent in entered if (parent / WORK_FOLDER).is_dir()}
    return [path for path in paths if not path.is_dir() and outputs.isdisjoint(path.parents)]


@cache
def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """Each key's docstring. pydantic can gather them, but it slows the start of every run."""
    found = {}
    for table in (each for each in reversed(model.__mro__) if issubclass(each, Section)):
        (definition,) = ast.parse(inspect.getsource(table)).body
        assert isinstance(definition, ast.ClassDef)
        for lines in pairwise(definition.body):
            match lines:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    found[key] = inspect.cleandoc(text)
    return found
