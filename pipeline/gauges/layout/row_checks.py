"""Rows whose stamp or value cannot be read, and the rows of each station."""

import re
from collections.abc import Iterator

import numpy as np

from pipeline.gauges import limits
from pipeline.gauges.layout.columns import Column, as_text, depths, distinct
from pipeline.gauges.layout.table import Rows, Table
from pipeline.gauges.layout.time_columns import TimeColumns
from pipeline.gauges.layout.times import NO_TIME, Stamps
from pipeline.gauges.layout.titles import station_labels
from pipeline.gauges.layout.vocabulary import mentions
from pipeline.gauges.log import Log
from pipeline.gauges.series import Series
from pipeline.gauges.stamps import DAY_S
from pipeline.notices import notice

_SUMMARY = r"total\w*|sum\w*|soma|max\w*|min\w*|mean|media|promedio|mittel|average"
_FIRST_S, _LAST_S = (
    np.datetime64(str(year), "s").astype(int) for year in (limits.FIRST_YEAR, limits.LAST_YEAR)
)
# Above this share of unreadable rows, the file has been misunderstood rather than damaged.
_TOLERATED_SHARE = 0.05


def check_stamps(
    table: Table,
    rows: Rows,
    time: TimeColumns,
    rain: list[int],
    stamps: Stamps,
    file: str,
    log: Log,
) -> None:
    seconds = stamps.seconds
    if seconds.min() >= _FIRST_S and seconds.max() < _LAST_S:
        return
    far = np.flatnonzero((seconds != NO_TIME) & ((seconds < _FIRST_S) | (seconds >= _LAST_S)))
    if len(far):
        years = f"{limits.FIRST_YEAR} and {limits.LAST_YEAR}"
        cause = f"the stamp {_written(rows, time, far[:1])[0]} is not between the years {years}"
        raise table.error(cause, "Correct or delete the row", rows.lines[far[0]])
    unstamped = np.flatnonzero(seconds == NO_TIME)
    written = _written(rows, time, unstamped)
    last = len(seconds) - np.argmax(seconds[::-1] != NO_TIME) - 1
    _refuse_second_gauge(table, rows, unstamped[unstamped < last], written)
    values = (
        depths(rows.column(rain[0]).take(unstamped), table.decimal)[0]
        if rain
        else np.ones(len(written))
    )
    lost = [
        (rows.lines[row], text)
        for row, text, value in zip(unstamped, written, values, strict=True)
        if value >= 0
        and (re.search(r"\d", text) or (row < last and not text))
        and not mentions(text, _SUMMARY)
    ]
    if len(lost) > max(3, _TOLERATED_SHARE * len(seconds)):
        cause = f"{lost[0][1]!r} is not a stamp like the others, nor are {len(lost) - 1} more"
        raise table.error(cause, "Write all the stamps the same way", lost[0][0])
    if lost:
        log.warnings.append(
            notice(
                "Rows of {stations} without a readable stamp were left out of {file}: {count}, "
                "from line {line}.",
                file=file,
                count=len(lost),
                line=lost[0][0],
            )
        )


def check_values(series: Series, unread: dict[int, str], rows: np.ndarray | None) -> None:
    """`unread` holds the cells that are no number, by row of the table."""
    if not unread:
        return
    rows = np.arange(len(series.values)) if rows is None else rows
    own = np.flatnonzero(np.isin(rows, list(unread)))
    numeric = [place for place in own if re.search(r"\d", unread[rows[place]])]
    # A word is a code for missing. Digits with something else may be rain, and must not vanish.
    if len(numeric) > max(3, _TOLERATED_SHARE * (series.values > 0).sum()):
        cause = (
            f"{unread[rows[numeric[0]]][:40]!r} is not a number, nor are {len(numeric) - 1} more"
        )
        raise series.error(
            cause, "Keep marks and comments in a column of their own", int(numeric[0])
        )
    series.report(own, "unreadable_value", "removed")
    if len(own):
        series.log.warnings.append(
            notice(
                "Values of {stations} that are not numbers, such as {text}, count as missing.",
                text=repr(unread[rows[(numeric or own)[0]]][:40]),
            )
        )


def rows_by_station(column: Column, usable: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """In a table with time along both sides, `usable` has several entries for each row."""
    cells, codes = distinct(column)
    names, merged = np.unique(cells, return_inverse=True)
    codes = merged.astype(np.int16 if len(names) < 2**15 else np.int32)[codes]
    if not names[0]:  # An id that is written once holds for the rows below it.
        codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (codes > 0))]
    rows = np.flatnonzero(usable)
    codes = np.repeat(codes, len(usable) // len(codes))[rows]
    rows = rows[np.argsort(codes, kind="stable")]
    ends = np.cumsum(np.bincount(codes, minlength=len(names)))
    for name, own in zip(names.tolist(), np.split(rows, ends[:-1]), strict=True):
        if len(own):
            yield name, own


def _written(rows: Rows, time: TimeColumns, which: np.ndarray) -> list[str]:
    parts = [as_text(rows.column(c).take(which)).to_pylist() for c in sorted(time.of.values())]
    return [" ".join(cells).strip()[:80] for cells in zip(*parts, strict=True)]


def _refuse_second_gauge(table: Table, rows: Rows, between: np.ndarray, written: list[str]) -> None:
    own = station_labels(table.titles)
    for row, text in zip(between[:2000], written, strict=False):
        if own and (named := station_labels([text])) and not set(named) & set(own):
            cause = f"the titles of a second gauge, {named[0]}, stand among the rows"
            raise table.error(cause, "Give each gauge its own file", rows.lines[row])


def refuse_stray_stamps(series: Series) -> None:
    """A slip in a year, or a logger's clock before it was set, would stretch the whole record."""
    spacing_s = series.axis.spacing_s
    if len(spacing_s) < 12:
        return
    ends = np.r_[0:3, len(spacing_s) - 3 : len(spacing_s)]
    for place in ends[spacing_s[ends] > limits.STRAY_YEARS * 365 * DAY_S]:
        row = int(place + (place >= 3))
        when = np.datetime64(int(series.axis.seconds[row]), "s").astype("datetime64[Y]")
        cause = f"a stamp in {when} lies more than {limits.STRAY_YEARS} years from the others"
        raise series.error(cause, "Correct or delete the row", row)


def refuse_tables_side_by_side(table: Table, gauges: list[int], time: TimeColumns) -> None:
    """Each gauge may have its own column of dates, and then the first does not hold for all."""
    dated = [column for column, shape in enumerate(table.shapes) if shape == "date"]
    between = [column for column in dated if gauges[0] < column < gauges[-1]]
    if between and "stamp" in time.of and len({tuple(table.sample[c]) for c in dated}) > 1:
        remedy = "Give each gauge its own file, or set time_columns and column to those of one"
        raise table.error("several tables with their own dates stand side by side", remedy)
