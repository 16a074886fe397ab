"""Changing entries of a Fortran namelist, and nothing else: comments and layout stay as typed."""

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.errors import InputError

_LARGEST_BYTES = 2**20
_OPENING = r"^[ \t]*[&$]{}\b"
_TOKEN = re.compile(
    r"""(?P<comment>![^\n]*)
      | (?P<end>/|[&$]end\b)
      | (?P<next_group>&)
      | (?P<key>(?P<name>[a-z]\w{0,62}+)(?:[ \t]*+\([^()\n]{0,40}\))?)\s*+=
      | (?P<value>'[^'\n]*'|"[^"\n]*"|[^\s,/!'"&=]++)
      | (?P<comma>,)""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass
class _Entry:
    key: re.Match[str]
    tokens: list[re.Match[str]] = field(default_factory=list)
    """The values and commas, without the comments between them."""

    @property
    def name(self) -> str:
        return self.key["name"].lower()


@dataclass(frozen=True)
class Namelist:
    """
    >>> text = "&share\\n max_dom = 1, ! nests\\n/\\n"
    >>> print(Namelist(text).patched("share", {"max_dom": "2", "debug_level": "0"}).text, end="")
    &share
     max_dom = 2, ! nests
     debug_level = 0,
    /
    """

    text: str
    path: Path | None = None

    @classmethod
    def read(cls, path: Path) -> "Namelist":
        """Line ends and byte-order marks become those that WRF reads; other bytes are kept."""
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            raise InputError("there is no namelist here", "Give the namelist's own path", path)
        content = path.read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16", "replace").encode()
        text = content.decode("utf-8-sig", "surrogateescape").replace("\N{NO-BREAK SPACE}", " ")
        return cls(re.sub(r"\r+\n?", "\n", text), path)

    def encoded(self) -> bytes:
        return self.text.encode("utf-8", "surrogateescape")

    def values(self, group: str, name: str) -> list[str]:
        """An entry's values as typed, with `2*60` spelled out. If it repeats, the last counts."""
        entries = [entry for entry in self._group(group)[0] if entry.name == name]
        typed = [token["value"] for entry in entries[-1:] for token in entry.tokens]
        return [each for value in filter(None, typed) for each in _repeated(value)]

    def patched(self, group: str, values: Mapping[str, str]) -> "Namelist":
        """With these entries replaced wherever they stand, or added at the end of the group."""
        entries, end = self._group(group)
        edits = [e for entry in entries if entry.name in values for e in _edits(entry, values)]
        added = [name for name in values if name not in {entry.name for entry in entries}]
        text = self._added(end, "".join(f" {name} = {values[name]},\n" for name in added))
        for start, stop, new in sorted(edits, reverse=True):
            text = text[:start] + new + text[stop:]
        return Namelist(text, self.path)

    def _added(self, end: int, lines: str) -> str:
        before = self.text[:end].rstrip(" \t")
        if lines and not before.endswith("\n"):
            return f"{self.text[:end]}\n{lines}{self.text[end:]}"
        return before + lines + self.text[len(before) :]

    def _group(self, group: str) -> tuple[list[_Entry], int]:
        """A group's entries, and where it ends."""
        opening = re.search(_OPENING.format(group), self.text, re.IGNORECASE | re.MULTILINE)
        if not opening:
            remedy = "Check that namelist.wps and namelist.input are not swapped"
            raise InputError(f"there is no group &{group}", remedy, self.path)
        entries: list[_Entry] = []
        for token in _TOKEN.finditer(self.text, opening.end()):
            if token["end"]:
                return entries, token.start()
            if token["next_group"]:
                break
            if token["key"]:
                entries.append(_Entry(token))
            elif entries and not token["comment"]:
                entries[-1].tokens.append(token)
        line = self.text.count("\n", 0, opening.end()) + 1
        raise InputError(f"the group &{group} never ends", "Close it with /", self.path, line)


def _repeated(value: str) -> list[str]:
    found = re.fullmatch(r"(\d{1,2})\*(.+)", value)
    return [found[2]] * int(found[1]) if found else [value]


def _edits(entry: _Entry, values: Mapping[str, str]) -> Iterator[tuple[int, int, str]]:
    """The new values take the place of the first line of old ones, and the other lines empty."""
    key, text, new = entry.key, entry.key.string, f"{values[entry.name]},"
    # The new values are for all domains, so a subscript goes.
    yield key.end("name"), key.end("key"), ""
    if not entry.tokens:
        yield key.end(), key.end(), f" {new} "
        return
    spans = [list(entry.tokens[0].span())]
    for token in entry.tokens[1:]:
        if "\n" in text[spans[-1][1] : token.start()]:
            spans.append(list(token.span()))
        spans[-1][1] = token.end()
    for number, (start, stop) in enumerate(spans):
        yield start, stop, "" if number else new
