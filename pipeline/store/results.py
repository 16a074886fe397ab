"""Reading stored results."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.names import WORK_FOLDER
from pipeline.store.manifest import FileEntry, Manifest, Message, StageEntry
from pipeline.version import FORMAT_VERSION, VERSION

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.gauges.record import Record

MANIFEST = "manifest.json"
PENDING = f"{WORK_FOLDER}/pending"
JOURNAL = f"{WORK_FOLDER}/journal.json"


class Results:
    """The results in an output folder. A name such as "idf/depths.csv" starts with its stage."""

    def __init__(self, folder: Path, manifest: Manifest, pending: bool = False) -> None:
        self.folder = folder
        self.manifest = manifest
        self._pending = pending

    @property
    def warnings(self) -> list[str]:
        """What may make a result misleading, and the files that could not be read."""
        return self.manifest.warnings

    def has(self, name: str) -> bool:
        return name in self._stage(name.partition("/")[0]).files

    def names(self, stage: str) -> list[str]:
        return list(self._stage(stage).files)

    def path(self, name: str) -> Path:
        self._file(name)
        return locate(self.folder, name) if self._pending else self.folder / name

    def fingerprint(self, name: str) -> str:
        """A digest of the file's content, or "" where there is no such result."""
        return self._file(name).sha256 if self.has(name) else ""

    def table(self, name: str) -> "pd.DataFrame":
        # pandas is imported late, so that a run with nothing to do never loads it.
        from pipeline.store.tables import read_table

        return read_table(self.path(name), self._file(name).text_columns)

    def records(self, name: str = "quality/records.parquet") -> "Iterator[Record]":
        """The records one by one; by default those that passed quality control."""
        from pipeline.store.records import read_records

        return read_records(self.path(name))

    def facts(self, stage: str) -> Mapping[str, Any]:
        """Single values that a stage stored beside its tables."""
        return self._stage(stage).facts

    def messages(self, stage: str) -> list[Message]:
        return self._stage(stage).messages

    def _stage(self, stage: str) -> StageEntry:
        if self._pending and stage not in self.manifest.stages:
            raise LookupError(f"the running stage does not declare that it needs '{stage}'")
        return self.manifest.stages.get(stage, StageEntry(key=""))

    def _file(self, name: str) -> FileEntry:
        stage = self._stage(name.partition("/")[0])
        if name not in stage.files:
            reasons = [message.text for message in stage.messages if message.level == "skipped"]
            remedy = " ".join(reasons) or "Run `tamia run` on the configuration first"
            raise InputError(f"there is no {name}", remedy, self.folder)
        return stage.files[name]


def open_results(folder: str | Path) -> Results:
    """Open an output folder for reading."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        raise InputError("there are no results here", "Run `tamia run` first", folder)
    if (folder / JOURNAL).exists():
        raise InputError("a run stopped while replacing these results", "Run it again", folder)
    return Results(folder, read_manifest(folder))


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest, or an empty one for a new folder."""
    path = folder / MANIFEST
    if not path.exists():
        return Manifest()
    try:
        content = json.loads(path.read_bytes())
        newer = content["format_version"] > FORMAT_VERSION
        if not newer:
            return Manifest.model_validate(content)
    except (ValueError, KeyError, TypeError, ValidationError):
        cause = "this is not a manifest that tamia wrote, or it is damaged"
        raise InputError(cause, "Choose another folder with --out", path) from None
    raise InputError(
        f"the folder has format version {content['format_version']}, "
        f"and tamia {VERSION} reads up to {FORMAT_VERSION}",
        "Upgrade tamia, or choose another folder with --out",
        path,
    )


def locate(folder: Path, name: str) -> Path:
    """A result's newest copy: the one that waits to be published, if there is one."""
    waiting = folder / PENDING / name
    return waiting if waiting.exists() else folder / name
