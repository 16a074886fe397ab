"""Which station a series belongs to."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pipeline.gauges.words import fold


@lru_cache(maxsize=4096)
def station_key(label: str) -> str:
    """An id without what spreadsheets and people change: case, accents, punctuation, zeros.

    >>> station_key("M-003"), station_key("Iñaquito"), station_key("0123.0")
    ('m 3', 'inaquito', '123')
    """
    parts = re.findall(r"[0-9]+|[^0-9 ]+", fold(re.sub(r"^(\d+)\.0$", r"\1", label)))
    return " ".join(part.lstrip("0") or "0" for part in parts)


class Matcher:
    """Finds stations by id or by name. What would fit two stations fits none."""

    def __init__(self, ids: Sequence[str], names: Sequence[str]) -> None:
        self._ids = set(ids)
        self.keys = _unique(names, ids) | _unique(ids, ids)

    def exactly(self, labels: Iterable[str]) -> str | None:
        for label in labels:
            codes = re.findall(r"[\[(]([^\])]+)[\])]", label)  # As in "EL DORADO [21205791]".
            if label in self._ids:
                return label
            for text in (label, *codes):
                if station := self.keys.get(station_key(text)):
                    return station
        return None

    def within(self, labels: Iterable[str]) -> str | None:
        """The station whose id or name is part of a label, such as a file's name.

        >>> Matcher(["P1", "P12"], ["", ""]).within(["lluvia_P12_2020"])
        'P12'
        """
        for label in labels:
            if station := self.exactly([label]) or self._inside(label):
                return station
        return None

    def _inside(self, label: str) -> str | None:
        words = fold(label).split()[:40]
        spans = [(a, b) for a in range(len(words)) for b in range(a + 1, len(words) + 1)]
        keys = {span: station_key(" ".join(words[slice(*span)])) for span in spans}
        found = {span: key for span, key in keys.items() if key in self.keys}
        if any(not key.isdigit() or len(key) > 4 for key in found.values()):
            # A short number beside a better match is a month or a year.
            found = {span: key for span, key in found.items() if not key.isdigit() or len(key) > 4}
        outer = [
            s for s in found if not any(o != s and o[0] <= s[0] and s[1] <= o[1] for o in found)
        ]
        stations = {self.keys[found[span]] for span in outer}
        return stations.pop() if len(stations) == 1 else None


def _unique(labels: Sequence[str], ids: Sequence[str]) -> dict[str, str]:
    stations: dict[str, list[str]] = {}
    for label, station in zip(labels, ids, strict=True):
        stations.setdefault(station_key(label), []).append(station)
    return {key: found[0] for key, found in stations.items() if key and len(found) == 1}
