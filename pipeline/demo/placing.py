"""Moving the demo's files into a folder without harming anything that is there."""

import hashlib
import shutil
from pathlib import Path

from pipeline.errors import InputError
from pipeline.store.atomic import replacing

_LEDGER = ".tamia-demo"
"""The digest and name of each file that a demo wrote, so that a later release may replace it."""


def place_files(source: Path, folder: Path) -> None:
    """Copy what differs. If any file in the way is not the demo's own, nothing is copied."""
    files = sorted(path for path in source.rglob("*") if path.is_file())
    new = {path.relative_to(source).as_posix(): _digest(path) for path in files}
    written = _read_ledger(folder / _LEDGER)
    stale = [name for name in new if _digest(folder / name) != new[name]]
    for name in stale:
        _check_replaceable(folder / name, written.get(name))
    for name in stale:
        with replacing(folder / name) as draft:
            shutil.copyfile(source / name, draft)
    if written != new:
        _remove_unchanged(folder, {name: written[name] for name in written.keys() - new.keys()})
        with replacing(folder / _LEDGER) as draft:
            draft.write_text("".join(f"{new[name]} {name}\n" for name in new), encoding="utf-8")


def _check_replaceable(path: Path, digest_written: str | None) -> None:
    if not path.exists() or (digest_written and _digest(path) == digest_written):
        return
    if digest_written:
        remedy = "Use `tamia run` to run the demo with your changes, or name another folder"
        raise InputError("this file has been changed since the demo wrote it", remedy, path)
    raise InputError("the demo would overwrite this file", "Name another folder", path)


def _remove_unchanged(folder: Path, written: dict[str, str]) -> None:
    """An earlier demo's runs would otherwise be verified against this one's gauges."""
    for name, digest in written.items():
        path = folder / name
        if path.resolve().is_relative_to(folder.resolve()) and _digest(path) == digest:
            path.unlink()


def _read_ledger(path: Path) -> dict[str, str]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    return {name: digest for digest, _, name in (line.partition(" ") for line in text.splitlines())}


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
