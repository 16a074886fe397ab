"""What a stage works with."""

import os
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from pipeline.workflow.config.study import Config
from pipeline.workflow.folder import OutputFolder, digest
from pipeline.workflow.results import FileEntry, Level, Message, Results, StageEntry, locate
from tamia_messages import InputError, Notice, notice

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

NEW_CASES = notice("Cases that are new or changed")
"""The label of the verification's tasks, whose number a batch job's log gives."""

_LARGE_TABLE_CELLS = 20_000
"""A smaller table is written sooner than it is sent to another process."""


class _Mapper(Protocol):
    def __call__(
        self,
        task: Callable[[Any], Any],
        items: Iterable[Any],
        label: str | Notice,
        total: int | None,
    ) -> Iterator[Any]: ...


class CannotRun(Exception):
    """Raised by a stage that lacks what it needs. The other stages go on."""

    def __init__(self, reason: Notice) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass
class Job:
    """One stage's view of a run: the settings and results it declared, and a place to write."""

    stage: str
    config: Config
    results: Results
    entry: StageEntry
    _output: OutputFolder
    _mapper: _Mapper
    _meanwhile: Callable[[Callable[[], object]], Iterator[object]]
    _code_version: str
    _writing: list[Iterator[object]] = field(default_factory=list)

    def map(
        self,
        task: Callable[[Item], Outcome],
        items: Iterable[Item],
        label: str | Notice,
        total: int | None = None,
    ) -> Iterator[Outcome]:
        """Run independent tasks, perhaps on other machines, and give their outcomes in order.

        The task must be picklable, and must return its results, not write them. `total` is the
        number of items, where they cannot tell it themselves.
        """
        return self._mapper(task, items, label, len(items) if isinstance(items, Sized) else total)

    def path(self, name: str, key: str = "") -> Path:
        """Where to write the result `name`, such as "idf/depths.csv". See `keeps` for `key`."""
        if not name.startswith(f"{self.stage}/"):
            raise ValueError(f"the stage '{self.stage}' cannot write {name}")
        path = self._output.draft_path(name)
        if path.exists() and name not in self.entry.files:
            cause = notice(
                "two results would be called {name} on a disk that ignores letter case", name=name
            )
            raise InputError(cause, notice("Rename the station or experiment"))
        self.entry.files[name] = FileEntry(key=key)
        return path

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        """Have a result written while the stage goes on. The writer must be picklable."""
        self._writing.append(self._meanwhile(partial(writer, self.path(name))))

    def finish_writing(self) -> None:
        """From the last, which no other process will have begun."""
        while self._writing:
            list(self._writing.pop())

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        from pipeline.workflow.stored_tables import text_columns, write_table

        if table.size < _LARGE_TABLE_CELLS:
            write_table(self.path(name), table)
        else:
            self.write(name, partial(write_table, table=table))
        self.entry.files[name].text_columns = text_columns(table)

    def append_table(self, name: str, table: "pd.DataFrame") -> None:
        """Write a long CSV table piece by piece. Every piece has the same columns, in order."""
        from pipeline.workflow.stored_tables import append_csv, text_columns, write_table

        if name in self.entry.files:
            append_csv(self._output.draft_path(name), table)
        else:
            write_table(self.path(name), table)
        file = self.entry.files[name]
        file.text_columns = list(dict.fromkeys(file.text_columns + text_columns(table)))

    def key(self, *made_from: object) -> str:
        """A digest of what a file is made from: JSON-like values, settings and numeric arrays."""
        return digest(self._code_version, *made_from)

    def input_fingerprint(self, path: Path) -> str:
        return self._output.fingerprints.of_input(path)

    def keeps(self, name: str, key: str) -> bool:
        """Keep the stored file if it was made from `key`. If not, the stage writes it anew."""
        file = self._output.keep(name, key)
        if file is not None:
            self.entry.files[name] = file
        return file is not None

    def own_path(self, name: str) -> Path:
        """Where to read a file that this stage has written or kept."""
        return locate(self._output.root, name)

    def store_facts(self, **facts: object) -> None:
        """Store JSON-like values for later stages and the report."""
        self.entry.facts.update(facts)

    def found(self, said: Notice) -> None:
        """A line of the closing summary."""
        self._say("finding", said)

    def note(self, said: Notice) -> None:
        """Something assumed or left out, which needs no action."""
        self._say("note", said)

    def warn(self, said: Notice) -> None:
        """Something that may make a result misleading."""
        self._say("warning", said)

    def failed(self, error: Exception) -> None:
        """A file or a run that could not be read. The rest goes on, and the exit status is 1."""
        said = notice("Not read: {error}", error=error)
        self._say("failure", _without(f"{self.config.folder}{os.sep}", said))

    def _say(self, level: Level, said: Notice) -> None:
        message = Message.of(level, said)
        if message not in self.entry.messages:
            self.entry.messages.append(message)


def _without(prefix: str, said: Notice) -> Notice:
    """Stored messages name files as the configuration does, wherever the study lies."""
    values = dict(said.values)
    for name, value in said.values.items():
        if isinstance(value, Notice):
            values[name] = _without(prefix, value)
        elif isinstance(value, str):
            values[name] = value.replace(prefix, "")
    return Notice(said.template, values, said.is_warning)
