"""What a file says about whose rain a series is."""

import re
from pathlib import PurePosixPath

from pipeline.gauges.coordinates import parse_altitude, parse_degrees
from pipeline.gauges.layout.rain_columns import RainColumns, gauge_labels
from pipeline.gauges.layout.table import Rows, Table
from pipeline.gauges.layout.titles import NOWHERE, Place, station_labels, title_place
from pipeline.gauges.layout.vocabulary import plain, without_rain_words
from pipeline.gauges.series import Origin
from pipeline.gauges.words import month_number

_SUFFIXES = re.compile(r"(\.(gz|zip|csv|tsv|txt|dat|prn|xlsx?|xlsm|ods|parquet|pq|nc4?))+$", re.I)
_SAYS_NOTHING = (
    r"\d{1,2}|(19|20)\d\d(\d\d){0,2}|sheet|hoja|planilha|tabelle"
    r"|data|datos|dados|daten|ano|year|raw|export"
)


def origin_of(
    table: Table,
    rows: Rows,
    file: str,
    station: tuple[str | None, int],
    column: int | None,
    rain: RainColumns,
) -> Origin:
    """`station` is the cell of the station column, if there is one, and a row that has it."""
    path, member = table.source.path, PurePosixPath(table.source.member)
    file = f"{file}/{member}" if table.source.member else file
    hints = _hints(table)
    labels, place = station_labels(table.titles), title_place(table.titles)
    if station[0]:
        names = table.with_role("station_name", "station")
        labels, hints = [station[0], *(_cell(rows, c, station[1]) for c in names)], []
        place = _row_place(table, rows, station[1])
    elif rain.are_gauges and column is not None:
        labels, hints = gauge_labels(table, column, rain.columns), []
        place = table.places.get(column, NOWHERE)
    name = next(iter(labels + [hint for hint in hints if _is_a_name(hint)] + hints[-2:]))
    return Origin(path / table.source.member, file, name, tuple(labels), tuple(hints), "", place)


def _hints(table: Table) -> list[str]:
    path, member = table.source.path.absolute(), PurePosixPath(table.source.member)
    inside = [_SUFFIXES.sub("", member.name), member.parent.name]
    outside = [_SUFFIXES.sub("", path.name), path.parent.name or path.name]
    return [*filter(None, [table.sheet if table.among_sheets else "", *inside]), *outside]


def _is_a_name(text: str) -> bool:
    """Not just a year, a month or a word such as "Sheet1"."""
    words = without_rain_words(plain(text)).split()
    return not all(month_number(word) or re.fullmatch(_SAYS_NOTHING, word) for word in words)


def _cell(rows: Rows, column: int, row: int) -> str:
    value = rows.column(column)[row].as_py()
    return "" if value is None else str(value).strip()


def _row_place(table: Table, rows: Rows, row: int) -> Place:
    said = {
        role: _cell(rows, c, row)
        for role in ("lat", "lon", "altitude")
        for c in table.with_role(role)
    }
    try:
        return (
            parse_degrees(said["lat"]),
            parse_degrees(said["lon"]),
            parse_altitude(said.get("altitude", "")),
        )
    except (KeyError, ValueError):
        return NOWHERE
