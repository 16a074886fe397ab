"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from pipeline.gauges.words import fold

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_MISSING = re.compile(
    r"|nan|nat|n ?[adv]|s ?[dir]|null|nulo|none|nil|m|x+|miss(ing)?|no ?data|s(in|em) da[td]os?"
    r"|falta(nte)?|falha|fehlt|fehlwert|k a"
)


def parse_number(text: str, decimal: str = ".") -> float:
    """The number in a cell; NaN for a blank or a word for missing; else ValueError.

    Either mark is taken as decimal. `decimal` settles only what could be a group of thousands.

    >>> [parse_number(text, ",") for text in ("0,2", "1.137,6", "1,016", "S/D")]
    [0.2, 1137.6, 1.016, nan]
    """
    text = text.translate(_TYPOGRAPHY).strip().removeprefix("'")
    if _GROUPED[decimal].fullmatch(text):
        return _ungrouped(text, decimal)
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    other = "," if decimal == "." else "."
    if _GROUPED[other].fullmatch(text):
        return _ungrouped(text, other)
    if _MISSING.fullmatch(fold(text)):
        return math.nan
    raise ValueError(f"{text[:40]!r} is not a number")


def is_number(text: str) -> bool:
    try:
        return not math.isnan(parse_number(text))
    except ValueError:
        return False


def is_missing(text: str) -> bool:
    """Whether a cell is blank, only punctuation, or a word for missing."""
    return bool(_MISSING.fullmatch(fold(text)))


def decimal_mark(cells: Iterable[str], default: str = ".") -> str:
    """The mark that most numbers show, leaving out those such as 1,234 that could be either.

    >>> decimal_mark(["1.234", "0,5"])
    ','
    """
    votes = {".": 0, ",": 0}
    for cell in cells:
        for mark, other in (".,", ",."):
            if mark in cell and not _GROUPED[other].fullmatch(cell):
                votes[mark] += bool(_NUMBER.fullmatch(cell) or _GROUPED[mark].fullmatch(cell))
    return default if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def _ungrouped(text: str, decimal: str) -> float:
    return float(re.sub(rf"[^\d{decimal}-]", "", text).replace(",", "."))


def widened(values: np.ndarray) -> np.ndarray:
    """As float64, without the digits that float32 adds.

    >>> widened(np.float32([0.2, 5e-8, 0])).tolist()
    [0.2, 5e-08, 0.0]
    """
    wide = values.astype(float)
    if values.dtype == np.float32:
        wet = np.flatnonzero((wide > 0) & (wide < np.inf))
        scale = 10 ** (6 - np.floor(np.log10(wide[wet])))
        wide[wet] = np.rint(wide[wet] * scale) / scale
    return wide
