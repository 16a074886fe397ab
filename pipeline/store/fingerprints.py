"""Digests that tell whether a file or a setting has changed."""

import hashlib
import json
import time
from pathlib import Path
from typing import Any

from pipeline.store.atomic import replacing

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
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        entry = self._known.get(str(path), [])
        if entry[:3] != stamp:
            with path.open("rb") as file:
                entry = [*stamp, hashlib.file_digest(file, "sha256").hexdigest()]
        if time.time_ns() - max(stamp[1:]) > _SETTLED_NS:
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
