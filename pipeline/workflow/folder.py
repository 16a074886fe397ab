"""Changing an output folder safely, and telling what in it is out of date.

Stages write under `.tamia/pending`. Only when all the tables are there are they renamed into place,
and the report after them. So a run that fails or is killed leaves whole results, and the next run
takes up the stages that had ended.
"""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from filelock import FileLock, Timeout

from pipeline.names import WORK_FOLDER
from pipeline.workflow.results import (
    JOURNAL,
    MANIFEST,
    PENDING,
    FileEntry,
    Manifest,
    StageEntry,
    locate,
    read_manifest,
)
from tamia_messages import InputError, notice


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


# Hashing a wrfout of many gigabytes would cost far more than reading its rain.
LARGEST_HASHED_INPUT_BYTES = 32 * 2**20
# Some file systems keep times to 2 s, so a younger file could change again unnoticed.
_SETTLED_NS = 2 * 10**9


def digest(*values: object) -> str:
    """A digest of JSON-like values."""
    return hashlib.sha256(json.dumps(values, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> object:
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json")
    if hasattr(value, "tobytes") and value.dtype != object:
        return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
    raise TypeError(f"cannot digest a {type(value).__name__}")


class Fingerprints:
    """File digests, remembered for as long as a file's size and times stay the same."""

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._seen: dict[str, list[Any]] = {}
        try:
            self._known = dict(json.loads(memory.read_bytes()))
        except (OSError, ValueError):
            self._known = {}

    def of_content(self, path: Path) -> str:
        status = path.stat()
        state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        entry = self._known.get(str(path), [])
        if entry[:3] != state:
            with path.open("rb") as file:
                entry = [*state, hashlib.file_digest(file, "sha256").hexdigest()]
        if time.time_ns() - max(state[1:]) > _SETTLED_NS:
            self._known[str(path)] = self._seen[str(path)] = entry
        return str(entry[3])

    def of_input(self, path: Path) -> str:
        """An input that cannot be read has a fingerprint too: its stage reports the fault."""
        try:
            status = path.stat()
            if status.st_size > LARGEST_HASHED_INPUT_BYTES:
                return f"size:{status.st_size},mtime_ns:{status.st_mtime_ns}"
            return f"sha256:{self.of_content(path)}"
        except OSError:
            return "unreadable"

    def save(self) -> None:
        with replacing(self._memory) as draft:
            draft.write_text(json.dumps(self._seen), encoding="utf-8")


_NEARLY_FULL_BYTES = 2**20
_WITHDRAWN = f"{WORK_FOLDER}/withdrawn"


class OutputFolder:
    """An output folder that this process has locked."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.published = read_manifest(root)
        self.fingerprints = Fingerprints(root / WORK_FOLDER / "fingerprints.json")
        self._withdrawn: dict[str, FileEntry] = {}

    def current(self, stage: str, key: str) -> StageEntry | None:
        """The stage's outcome, if one was made from `key` and its files are as it left them."""
        waiting = self._waiting_entry(stage)
        if waiting and waiting.key == key and self._all_intact(waiting):
            return waiting
        self._entry_path(stage).unlink(missing_ok=True)
        shutil.rmtree(self.root / PENDING / stage, ignore_errors=True)
        stored = self.published.stages.get(stage)
        return stored if stored and stored.key == key and self._all_intact(stored) else None

    def is_intact(self, name: str, file: FileEntry) -> bool:
        path = locate(self.root, name)
        return path.is_file() and self.fingerprints.of_content(path) == file.sha256

    def keep(self, name: str, key: str) -> FileEntry | None:
        """The stored file, if it was made from `key` and is as it was left."""
        stored = self.published.stages.get(name.partition("/")[0])
        file = stored.files.get(name) if stored else self._withdrawn.pop(name, None)
        if file is None or file.key != key:
            return None
        if stored:
            return file if self.is_intact(name, file) else None
        aside = self.root / _WITHDRAWN / name
        if self.fingerprints.of_content(aside) != file.sha256:
            return None
        aside.replace(self.draft_path(name))
        return file

    def draft_path(self, name: str) -> Path:
        path = self.root / PENDING / _inside(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def finish(self, stage: str, entry: StageEntry) -> StageEntry:
        """Seal a stage's drafts, so that a later run can take them up."""
        for name, file in entry.files.items():
            file.sha256 = file.sha256 or self.fingerprints.of_content(self.draft_path(name))
        entry.files = dict(sorted(entry.files.items()))
        text = entry.model_dump_json()
        _write_text(self._entry_path(stage), text)
        # Later stages must see the same values now as when they are read back another day.
        return StageEntry.model_validate_json(text)

    def explain_if_full(self, stage: str) -> None:
        """After a failed write, name a full disk, which the NetCDF library does not."""
        if shutil.disk_usage(self.root).free < _NEARLY_FULL_BYTES:
            shutil.rmtree(self.root / PENDING / stage, ignore_errors=True)
            remedy = notice("Free some space and run again. The earlier results are unchanged")
            raise InputError(notice("the disk is full"), remedy, self.root)

    def publish_ahead_of(self, stage: str, manifest: Manifest) -> None:
        """Publish what has changed before `stage`, whose stored files would then be out of date.

        They are withdrawn, so that no reader takes them for current, but can still be kept.
        """
        others = dict(self.published.stages)
        outdated = others.pop(stage, None)
        if others != manifest.stages:
            self.publish(manifest, withdraw=outdated.files if outdated else {})

    def publish(self, manifest: Manifest, withdraw: dict[str, FileEntry] | None = None) -> None:
        """Put the drafts in place, and remove what tamia wrote before that is now stale."""
        manifest.gather_warnings()
        shutil.rmtree(self.root / _WITHDRAWN, ignore_errors=True)
        owned, wanted = self._owned(), _file_names(manifest)
        drafts = sorted(name for name in wanted if (self.root / PENDING / name).exists())
        self._refuse_to_overwrite([name for name in drafts if name not in owned])
        new_manifest = self.draft_path(MANIFEST)
        new_manifest.write_text(manifest.model_dump_json(indent=1), "utf-8", newline="\n")
        self.fingerprints.save()
        for name in drafts:
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        _write_text(self.root / JOURNAL, json.dumps(sorted(owned | wanted)))
        for name in sorted(owned - wanted):
            if withdraw and name in withdraw and (self.root / name).is_file():
                (self.root / _WITHDRAWN / name).parent.mkdir(parents=True, exist_ok=True)
                (self.root / name).replace(self.root / _WITHDRAWN / name)
                self._withdrawn[name] = withdraw[name]
            self._remove(name, keep_folders_of=drafts)
        for name in drafts:
            (self.root / PENDING / name).replace(self.root / name)
        new_manifest.replace(self.root / MANIFEST)
        (self.root / JOURNAL).unlink()
        shutil.rmtree(self.root / PENDING, ignore_errors=True)
        self.published = manifest.model_copy(update={"stages": dict(manifest.stages)})

    def _owned(self) -> set[str]:
        """What tamia has written, counting a run that was killed while publishing."""
        journal = self.root / JOURNAL
        interrupted = json.loads(journal.read_bytes()) if journal.exists() else []
        return {_inside(name) for name in _file_names(self.published) | set(interrupted)}

    def _refuse_to_overwrite(self, names: list[str]) -> None:
        for name in names:
            if (self.root / name).exists():
                cause = notice("a result belongs here, but tamia did not write this file")
                remedy = notice("Move it away, or choose another folder with --out")
                raise InputError(cause, remedy, self.root / name)

    def _remove(self, name: str, keep_folders_of: list[str]) -> None:
        (self.root / name).unlink(missing_ok=True)
        for folder in Path(name).parents[:-1]:
            if not any(kept.startswith(f"{folder.as_posix()}/") for kept in keep_folders_of):
                with suppress(OSError):
                    (self.root / folder).rmdir()

    def _all_intact(self, entry: StageEntry) -> bool:
        return all(self.is_intact(name, file) for name, file in entry.files.items())

    def _entry_path(self, stage: str) -> Path:
        return self.root / PENDING / f"{stage}.json"

    def _waiting_entry(self, stage: str) -> StageEntry | None:
        try:
            return StageEntry.model_validate_json(self._entry_path(stage).read_bytes())
        except (OSError, ValueError):
            return None


@contextmanager
def locked_folder(root: Path) -> Iterator[OutputFolder]:
    """Hold an output folder against other runs. The lock ends with the process, however it ends."""
    read_manifest(root)  # Refuse a newer or foreign folder before writing anything in it.
    lock = FileLock(root / WORK_FOLDER / "lock", timeout=0)
    try:
        (root / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        remedy = notice("Wait for it to end, or choose another folder with --out")
        raise InputError(notice("another run is writing to this folder"), remedy, root) from None
    except OSError as error:
        cause = notice("the results cannot be written here: {reason}", reason=error.strerror)
        raise InputError(cause, notice("Choose a writable folder with --out"), root) from None
    try:
        for abandoned in (root / WORK_FOLDER).glob(".*.part*"):
            abandoned.unlink()
        yield OutputFolder(root)
    finally:
        lock.release()


def _file_names(manifest: Manifest) -> set[str]:
    return {name for stage in manifest.stages.values() for name in stage.files}


def _inside(name: str) -> str:
    path = PureWindowsPath(name)  # It splits at both kinds of slash.
    if path.anchor or ".." in path.parts:
        cause = notice("the result '{name}' lies outside the output folder", name=name)
        raise InputError(cause, notice("Choose another folder with --out"))
    return name


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
