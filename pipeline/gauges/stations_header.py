"""Which columns of a station table hold the ids, the coordinates and the altitude."""

import re
from dataclasses import dataclass
from itertools import takewhile

from pipeline.gauges.cells import Cells
from pipeline.gauges.layout.vocabulary import STATION_ROLES, mentions, plain, role_of
from pipeline.gauges.numbers import is_number

_HEADER_WITHIN_ROWS = 200
_OWN_ROLES = {
    "lat": r"geo(gr\w*)? breite",
    "lon": r"geo(gr\w*)? lae?nge",
    "easting": r"(utm|coord\w*) (e|este|leste|x)( .*)?|(este|easting|x) .*|point x|xcoord",
    "northing": r"(utm|coord\w*) (n|norte|y)( .*)?|(norte|northing|y) .*|point y|ycoord",
    "file": r"((data|gauge|nombre|nome)( d[eo]l?)? )?(file ?(name)?|archivo|arquivo|datei(name)?)",
    "altitude": r"(altura|cota|height|hoehe|hohe|stationshoe?he)( (m|msnm|masl|ft|m u|m s)\b.*)?",
}
_PARTS = (
    r"min|mins|minutes?|minutos?|minuten|m|sec|secs|seconds?|seg|segundos?|sekunden|s"
    r"|hem|hemis\w*|dir|ns|n s|ew|e w|e o"
)
_SOUTH, _WEST = "s|sur|sul|south|sud", "w|o|oeste|west"


@dataclass(frozen=True)
class Header:
    row: int
    width: int
    labels: list[int]
    """The column of the ids, then those of other codes and of names."""
    name: int | None
    north: list[int]
    """One column, or those of the degrees, minutes, seconds and hemisphere."""
    east: list[int]
    sides: tuple[int, int]
    """-1 where the heading says that latitudes count south, or longitudes west."""
    in_metres: bool
    altitude: int | None
    in_feet: bool
    file: int | None


def find_header(cells: Cells) -> Header | None:
    """The first row that names both coordinates and has no numbers."""
    for index, names in enumerate(cells.rows[:_HEADER_WITHIN_ROWS]):
        roles = _roles(names)
        for axes in (("lat", "lon"), ("northing", "easting")):
            if set(axes) <= set(roles) and not any(map(_is_a_value, names)):
                return _header(cells, index, roles, axes)
    return None


def _is_a_value(text: str) -> bool:
    """A title such as "Latitud:, -0.2" has one. A heading such as 2019 is none."""
    return bool(re.match(r"[+-]?\d+[.,°º]", text))


def _roles(names: list[str]) -> list[str | None]:
    words = list(map(plain, names))
    own = [next((r for r, p in _OWN_ROLES.items() if re.fullmatch(p, w)), None) for w in words]
    roles = [role or role_of(name) for role, name in zip(own, names, strict=True)]
    if "easting" in roles and "northing" not in roles and "n" in words:
        roles[len(words) - 1 - words[::-1].index("n")] = "northing"
    return roles


def _header(
    cells: Cells, index: int, roles: list[str | None], axes: tuple[str, str]
) -> Header | None:
    names, below = cells.rows[index], cells.rows[index + 1 :]
    width = max(len(names), len(below[0]) if below and _is_subheader(below[0]) else 0)
    names, roles = names + [""] * (width - len(names)), roles + [None] * (width - len(roles))
    north, east = (_axis_columns(names, roles.index(axis), below) for axis in axes)
    labels = _label_columns(names, roles, below, taken={*north, *east})
    if not labels:
        return None
    named = [c for role in ("station_name", "station") for c in labels[1:] if roles[c] == role]
    altitude = roles.index("altitude") if "altitude" in roles else None
    sides = (
        _side(names[north[0]], _SOUTH, "n|norte|north"),
        _side(names[east[0]], _WEST, "e|l|east"),
    )
    in_feet = altitude is not None and mentions(names[altitude], "ft|feet|pies")
    name = next(iter(named), None)
    file = roles.index("file") if "file" in roles else None
    return Header(
        index, width, labels, name, north, east, sides, axes[0] != "lat", altitude, in_feet, file
    )


def _is_subheader(row: list[str]) -> bool:
    return not any(re.search(r"\d", cell) for cell in row)


def _axis_columns(names: list[str], first: int, below: list[list[str]]) -> list[int]:
    """Minutes and seconds follow under their own names, or under a heading merged over them."""
    merged = bool(below) and _is_subheader(below[0])

    def continues(column: int) -> bool:
        rest = re.sub(r"\b(lat|lon)\w*|\d+", "", plain(names[column])).strip()
        unnamed = not plain(names[column]) and (merged or bool(names[column]))
        return unnamed or bool(re.fullmatch(_PARTS, rest))

    return [first, *takewhile(continues, range(first + 1, min(first + 4, len(names))))]


def _side(name: str, negative: str, positive: str) -> int:
    words = re.sub(r"\b(d|g) m s\b", "", plain(name.replace("º", "°")))
    return -1 if mentions(words, negative) and not mentions(words, positive) else 1


def _label_columns(
    names: list[str], roles: list[str | None], below: list[list[str]], taken: set[int]
) -> list[int]:
    def values(column: int) -> list[str]:
        return [row[column] for row in below if column < len(row) and len(row) > 2 and row[column]]

    def rank(column: int) -> tuple[bool, bool, int]:
        found = values(column)
        counts_rows = found == [str(n + 1) for n in range(len(found))]
        plainly = roles[column] == "station_code" or plain(names[column]) == "station"
        return (
            not found,
            counts_rows and not plainly,
            STATION_ROLES.index(roles[column]) * (not plainly),
        )

    named = sorted((c for c, role in enumerate(roles) if role in STATION_ROLES), key=rank)
    free = [
        c
        for c, role in enumerate(roles)
        if role in (None, "index", "rain", "file") and c not in taken
    ]
    texts = [c for c in free if not all(map(is_number, values(c)))]
    return named or (texts + free)[:1]
