"""Reading a level-area table as an engineer saves it."""

import math
import re
from pathlib import Path

from pipeline.design.storage import Basin
from pipeline.errors import InputError
from pipeline.gauges.cells import Cells, read_cells
from pipeline.gauges.words import fold
from pipeline.notices import Notice, notice

_LEVEL = re.compile(
    r"\b(level|stage|elevation|height|depth|cota|nivel|altura|elevacion|elevacao|hohe)\b"
)
_AREA = re.compile(r"\b(area|superficie|flache)\b")
_VOLUME = re.compile(r"\bvol")
_MULTIPLE = re.compile(
    r"(?<!\d)10(00|\W*\d|[³⁶])|\b(mil|miles|millones|thousands?|millions?|tsd)\b"
)
_METRES = {"m": 1.0, "msnm": 1.0, "masl": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
_SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "has": 1e4, "km2": 1e6, "ft2": 0.3048**2}
_SQUARE_METRES |= dict.fromkeys(("hectares", "hectareas"), 1e4)
_SQUARE_METRES |= dict.fromkeys(("ac", "acre", "acres"), 4046.8564224)


def read_level_table(path: Path) -> tuple[Basin, list[Notice]]:
    """The basin, and the units that were read or assumed."""
    for cells in read_cells(path):
        for index, row in enumerate(cells.rows):
            level, area = _column(row, _LEVEL), _column(row, _AREA)
            if level is not None and area is not None and level != area:
                return _read_below(path, cells, index, level, area)
    raise InputError(
        "no header names a level and an area", "Call the columns level_m and area_m2", path
    )


def _column(row: list[str], pattern: re.Pattern[str]) -> int | None:
    names = enumerate(map(fold, row))
    return next((i for i, name in names if pattern.search(name) and not _VOLUME.search(name)), None)


def _read_below(
    path: Path, cells: Cells, header: int, level: int, area: int
) -> tuple[Basin, list[Notice]]:
    rows = [[*row, *[""] * (max(level, area) + 1 - len(row))] for row in cells.rows[header:]]
    if _MULTIPLE.search(heading := rows[0][area].lower()):
        remedy = "Give the areas in m2, ha or km2, with no factor"
        raise InputError(f"'{heading}' has a factor in its unit", remedy, path, cells.lines[header])
    # Units may stand in the header or in a row of their own under it.
    level_unit = _unit([row[level] for row in rows[:2]], _METRES)
    area_unit = _unit([row[area] for row in rows[:2]], _SQUARE_METRES)
    pairs = []
    for row, line in zip(rows[1:], cells.lines[header + 1 :], strict=True):
        numbers = [_number(cells, row[level]), _number(cells, row[area])]
        if all(map(math.isfinite, numbers)):
            pairs.append(numbers)
        elif any(map(math.isfinite, numbers)):
            cause = f"'{row[level]}' and '{row[area]}' are not a level and an area"
            raise InputError(cause, "Give both as numbers, or remove the row", path, line)
    try:
        basin = Basin(
            level_m=[pair[0] * _METRES[level_unit] for pair in pairs],
            area_m2=[pair[1] * _SQUARE_METRES[area_unit] for pair in pairs],
        )
    except InputError as error:
        raise InputError(error.cause, error.remedy, path) from None
    return basin, [
        notice("Levels are taken in {level} and areas in {area}.", level=level_unit, area=area_unit)
    ]


def _unit(texts: list[str], factors: dict[str, float]) -> str:
    words = fold(" ".join(texts).replace("²", "2").replace("^2", "2")).split()
    return next((word for word in words if word in factors), next(iter(factors)))


def _number(cells: Cells, text: str) -> float:
    try:
        return cells.number(text)
    except ValueError:
        return math.nan
