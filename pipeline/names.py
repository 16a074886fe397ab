"""Names of files and folders."""

import hashlib
import re
import unicodedata

WORK_FOLDER = ".tamia"
"""Holds an output folder's lock and drafts, and marks it as one."""

_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.-]{0,78}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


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
