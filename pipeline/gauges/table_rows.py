"""Each gauge's rows, their marks and their origin, for the general reader and the profiles."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from pipeline.gauges.columns import Column, depths, distinct
from pipeline.gauges.gauge_series import SINCE_LAST_READING, Origin, Series
from pipeline.gauges.matching import name_key, usual_spelling
from pipeline.gauges.notation import month_number, parse_altitude, parse_degrees
from pipeline.gauges.row_times import TOLERATED_SHARE
from pipeline.gauges.table import Rows, Table
from pipeline.gauges.time_axis import Timeline
from pipeline.gauges.titles import NOWHERE, Place, station_labels, title_place
from pipeline.gauges.vocabulary import plain, without_rain_words
from pipeline.names import own_text
from tamia_messages import notice

_MARKED = re.compile(r"(\d*[.,]?\d+) ?\(?([A-Za-z]|ac+u?m?|\*\*?|[#?+])\)?", re.IGNORECASE)
_TRACE = re.compile(r"< ?0?[.,]\d+|Ts")
ACCUMULATED = re.compile(r"ac+(um\w*)?\.?", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.(gz|zip|csv|tsv|txt|dat|prn|xlsx?|xlsm|ods|parquet|pq|nc4?))+$", re.I)
_SAYS_NOTHING = (
    r"\d{1,2}|(19|20)\d\d(\d\d){0,2}|sheet|hoja|planilha|tabelle"
    r"|data|datos|dados|daten|ano|year|raw|export"
)


def rows_by_station(
    column: Column, usable: np.ndarray, seconds: np.ndarray
) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each station's spellings, the usual one first, and its rows.

    In a table with time along both sides, `usable` and `seconds` have several entries a row.
    """
    cells, codes = distinct(column)
    names, merged = np.unique(cells, return_inverse=True)
    codes = merged.astype(np.int16 if len(names) < 2**15 else np.int32)[codes]
    if not names[0]:  # An id that is written once holds for the rows below it.
        codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (codes > 0))]
    rows = np.flatnonzero(usable)
    codes = np.repeat(codes, len(usable) // len(codes))[rows]
    rows = rows[np.argsort(codes, kind="stable")]
    edges = np.r_[0, np.cumsum(np.bincount(codes, minlength=len(names)))].tolist()
    alike: dict[str, dict[str, np.ndarray]] = {}
    for name, (first, stop) in zip(names.tolist(), pairwise(edges), strict=True):
        if stop > first:
            alike.setdefault(name_key(name), {})[name] = rows[first:stop]
    for rows_of in alike.values():
        if len(rows_of) > 1 and not _share_times([seconds[own] for own in rows_of.values()]):
            usual = usual_spelling(rows_of)
            spellings = [usual, *(name for name in rows_of if name != usual)]
            yield spellings, np.sort(np.concatenate(list(rows_of.values())))
        else:
            yield from (([name], own) for name, own in rows_of.items())


def _share_times(seconds: list[np.ndarray]) -> bool:
    """Spellings that are read at the same times are two gauges after all."""
    own = list(map(np.unique, seconds))
    shared = sum(map(len, own)) - len(np.unique(np.concatenate(own)))
    return 2 * shared > min(map(len, own))


def with_marks_read(series: Series, unread: dict[int, str], rows: np.ndarray | None) -> Series:
    """Read what can be read of cells that are no plain number, and report the rest.

    `unread` holds those cells by their row of the table, and `rows` are the series' own.
    """
    if not unread:
        return series
    rows = np.arange(len(series.values)) if rows is None else rows
    own = np.flatnonzero(np.isin(rows, np.fromiter(unread, np.int64)))
    texts = {place: unread[int(rows[place])] for place in own.tolist()}
    marked = {place: found for place, text in texts.items() if (found := _MARKED.fullmatch(text))}
    if len(marked) > max(3, (series.values >= 0).sum()):  # Then it is a unit, and no mark.
        marked = {}
    traces = [place for place, text in texts.items() if _TRACE.fullmatch(text)]
    later = [place for place, text in texts.items() if ACCUMULATED.fullmatch(text)]
    values = series.values.astype(float)
    values[traces] = 0
    for place, found in marked.items():
        values[place] = np.nan if found[2] == "M" else float(found[1].replace(",", "."))
    series = replace(series, values=values)
    totals = [
        p for p, found in marked.items() if found[2] == "A" or ACCUMULATED.fullmatch(found[2])
    ]
    series = with_accumulated(series, [*totals, *(p + 1 for p in later if p + 1 < len(values))])
    _report_marked(series, {p: texts[p] for p in marked.keys() - set(totals) if values[p] > 0})
    known = {*marked, *traces, *later}
    _report_unreadable(series, {p: text for p, text in texts.items() if p not in known})
    return series


def with_accumulated(series: Series, rows: Sequence[int] | np.ndarray) -> Series:
    """The series with these rows marked as totals since the last reading."""
    if not len(rows):
        return series
    covers_s = (
        np.zeros(len(series.values), int) if series.covers_s is None else series.covers_s.copy()
    )
    covers_s[rows] = np.where(covers_s[rows], covers_s[rows], SINCE_LAST_READING)
    return replace(series, covers_s=covers_s)


def _report_marked(series: Series, texts: dict[int, str]) -> None:
    if texts:
        rows = np.array(sorted(texts))
        series.report(rows, "publisher_flag", "flagged", series.values[rows] * series.unit.mm)
        series.log.warnings.append(
            notice(
                "Values of {stations} that carry a mark, such as {text}, were kept and flagged.",
                text=repr(texts[rows[0]]),
            )
        )


def _report_unreadable(series: Series, texts: dict[int, str]) -> None:
    numeric = [place for place, text in texts.items() if re.search(r"\d", text)]
    # A word is a code for missing. Digits with something else may be rain, and must not vanish.
    if len(numeric) > max(3, TOLERATED_SHARE * (series.values > 0).sum()):
        cause = notice(
            "{text} is not a number, nor are {count} more",
            text=repr(texts[numeric[0]][:40]),
            count=len(numeric) - 1,
        )
        remedy = notice("Keep marks and comments in a column of their own")
        raise series.error(cause, remedy, numeric[0])
    if texts:
        series.report(np.array(list(texts)), "unreadable_value", "removed")
        series.log.warnings.append(
            notice(
                "Values of {stations} that are not numbers, such as {text}, count as missing.",
                text=repr(texts[next(iter(numeric or texts))][:40]),
            )
        )


def depths_across(
    rows: Rows, columns: list[int], decimal: str
) -> tuple[np.ndarray, dict[int, str]]:
    """As `depths`, for the cells of several columns, row by row."""
    parts = [depths(rows.column(column), decimal) for column in columns]
    if len(parts) == 1:
        return parts[0]
    unread = {row * len(parts) + i: x for i, part in enumerate(parts) for row, x in part[1].items()}
    return np.column_stack([values for values, _ in parts]).ravel(), unread


def report_summer_time(series: Series, line: Timeline) -> None:
    if not (len(line.repeated_hour) or len(line.skipped_hour)):
        return
    depth_mm = series.values[line.repeated_hour] * series.unit.mm
    series.report(line.repeated_hour, "repeated_hour", "kept", depth_mm)
    skipped = line.skipped_hour[series.values[line.skipped_hour] >= 0]
    series.report(skipped, "skipped_hour", "flagged", series.values[skipped] * series.unit.mm)
    if len(skipped):
        series.log.warnings.append(
            notice(
                "{stations} have timestamps in an hour that summer time skips in {zone}. If their "
                "clocks keep standard time all year, set timezone to a fixed offset such as UTC-3.",
                zone=series.options.timezone,
            )
        )


def origin_of_table(table: Table, file: str) -> Origin:
    """What its titles and the names of its sheet, file and folder say of the table's gauge."""
    member = table.source.member
    hints, labels = _hints(table), station_labels(table.titles)
    name = next(iter(labels + [hint for hint in hints if _is_a_name(hint)] + hints[-2:]))
    shown, place = f"{file}/{member}" if member else file, title_place(table.titles)
    return Origin(table.source.path / member, shown, name, tuple(labels), tuple(hints), "", place)


def labelled(origin: Origin, labels: Sequence[str], place: Place) -> Origin:
    """The origin of one of several gauges in a table."""
    labels = tuple(map(own_text, labels))
    return replace(origin, name=labels[0], labels=labels, hints=(), place=place)


def _hints(table: Table) -> list[str]:
    path, member = table.source.path.absolute(), PurePosixPath(table.source.member)
    inside = [_SUFFIXES.sub("", member.name), member.parent.name]
    outside = [_SUFFIXES.sub("", path.name), path.parent.name or path.name]
    return [*filter(None, [table.sheet if table.among_sheets else "", *inside]), *outside]


def _is_a_name(text: str) -> bool:
    """Not just a year, a month or a word such as "Sheet1"."""
    words = without_rain_words(plain(text)).split()
    return not all(month_number(word) or re.fullmatch(_SAYS_NOTHING, word) for word in words)


def cell_at(rows: Rows, column: int | None, row: int) -> str:
    value = None if column is None else rows.column(column)[row].as_py()
    return "" if value is None else str(value).strip()


def place_of(lat: str, lon: str, altitude: str) -> Place:
    try:
        place = parse_degrees(lat), parse_degrees(lon)
    except ValueError:
        return NOWHERE
    with suppress(ValueError):
        return *place, parse_altitude(altitude)
    return *place, math.nan
