"""What every table of settings shares. Nothing here imports the scientific libraries."""

import glob
from pathlib import Path

from pydantic import BaseModel, ConfigDict

Globs = str | list[str]


class Section(BaseModel):
    """A table of settings. The docstring under each key is its comment in a written file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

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
        found.update(folder / name for name in names if not (folder / name).is_dir())
    return sorted(found, key=Path.as_posix)
