"""Users' text as the name of a file, and as a cell that a spreadsheet will open."""

import hashlib
import re
import unicodedata
from os import PathLike
from pathlib import Path

from tamia_messages import InputError, notice

WORK_FOLDER = ".tamia"
"""Holds an output folder's lock and drafts, and marks it as one."""

_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.-]{0,78}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def as_path(given: object) -> Path:
    if not isinstance(given, str | PathLike):
        cause = notice("a path was expected, not {kind}", kind=type(given).__name__)
        raise InputError(cause, notice("Give the name of a file or a folder"))
    return Path(given)


def safe_name(text: str) -> str:
    """One path component that is valid everywhere and in a URL. Plain names stay as they are.

    >>> safe_name("P12"), safe_name("../Iñaquito")[:9]
    ('P12', 'Inaquito-')
    """
    if _PLAIN.fullmatch(text) and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:40] or "name"
    return f"{stem}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-][\d.]*")


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell: an apostrophe goes before what a spreadsheet would take for a formula.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("P12"), spreadsheet_text("-5")
    ("'=1+1", 'P12', '-5')
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def own_text(cell: str) -> str:
    """The text that `spreadsheet_text` was given.

    >>> own_text("'=1+1"), own_text("'t Zandt")
    ('=1+1', "'t Zandt")
    """
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell
