"""Tables with time along both sides: day by hour, month by day, and day by month."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pipeline.gauges.columns import as_text, day_number, each
from pipeline.gauges.matching import station_key
from pipeline.gauges.notation import fold, month_number
from pipeline.gauges.options import Options
from pipeline.gauges.table import Rows, Table
from pipeline.gauges.time_cells import NO_TIME, Timestamps, days_in_month, days_of_parts
from pipeline.gauges.time_columns import TimeColumns
from pipeline.gauges.timestamps import DAY_S, parse_clock, parse_timestamp
from tamia_messages import notice

_HOUR = re.compile(r"(?:h|hr|hora|hour|chuva|pp)?[ _]?(\d.*)", re.IGNORECASE)
_YEAR = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?![\d]|[.,]\d)")
_CALLED_A_YEAR = re.compile(r"(?:\b(?:ano|anio|year|jahr) |^(?=\d{4}$))((?:19|20)\d\d)\b")
_DAY = re.compile(r"([^\d]*)(\d\d?)")


@dataclass(frozen=True)
class Matrix:
    across: str
    """What the columns are: hours, days or months."""
    columns: list[int]
    places: list[int]
    """For each column: seconds into the day, the day, or the month."""

    @property
    def starts(self) -> bool:
        """Hours from 0 to 23 name the start of their interval, and from 1 to 24 the end."""
        return self.across == "hours" and self.places[0] == 0


def find_matrix(table: Table, time: TimeColumns, known: Collection[str]) -> Matrix | None:
    months = {c: number for c, name in enumerate(table.names) if (number := month_number(name))}
    if sorted(months.values()) == list(range(1, 13)) and not time.has_date:
        if "day" not in time.of:
            remedy = notice(
                "Give daily or finer records; `tamia idf FILE` takes a table of daily maxima"
            )
            raise table.error(notice("this table has one value for each month"), remedy)
        return Matrix("months", list(months), list(months.values()))
    timestamps = [parse_timestamp(cell) for cell in table.sample[time.of.get("timestamp", 0)][:40]]
    if "clock" in time.of or any(
        timestamp and timestamp[1] and timestamp[1].seconds for timestamp in timestamps
    ):
        return None
    firsts = (
        all(timestamp and 1 in timestamp[0][1:3] for timestamp in timestamps)
        and "timestamp" in time.of
    )
    monthly = {"year", "month"} <= set(time.of) and not time.has_date
    found = (_days(table) if firsts or monthly else None) or (
        _hours(table) if time.has_date else None
    )
    listed = found and all(station_key(table.names[column]) in known for column in found.columns)
    return None if listed and not monthly else found


def unfold(matrix: Matrix, timestamps: Timestamps) -> Timestamps:
    """The timestamp of every cell, row by row, from those of the rows."""
    base, places = timestamps.seconds[:, None], np.array(matrix.places)
    if matrix.across == "hours":
        return Timestamps(
            np.where(base == NO_TIME, NO_TIME, base + places).ravel(), timestamps.in_utc
        )
    months = base.astype("datetime64[s]").astype("datetime64[M]").astype(float)
    return _dates(days_in_month(np.where(base == NO_TIME, np.nan, months), places))


def unfold_months(matrix: Matrix, table: Table, rows: Rows, time: TimeColumns) -> Timestamps:
    """The year comes from a column, or else from the titles above each block of days."""
    day = each(rows.column(time.of["day"]), day_number)
    if "year" in time.of:
        new_year = days_of_parts({"year": rows.column(time.of["year"])})
        year = np.floor(new_year / 365.2425 + 0.5)
    else:
        year = _years_of_blocks(table, rows, day, [time.of["day"], *matrix.columns]) - 1970
    return _dates(days_in_month(12 * year[:, None] + np.array(matrix.places) - 1, day[:, None]))


def _years_of_blocks(table: Table, rows: Rows, day: np.ndarray, columns: list[int]) -> np.ndarray:
    cells = zip(*(as_text(rows.column(column)).to_pylist() for column in columns), strict=True)
    above, years, last_day = [table.source.path.stem, *table.titles, table.sheet], [], np.inf
    for row, own_day, line in zip(cells, day, rows.lines, strict=True):
        if np.isnan(own_day):
            above.append(" ".join(row))
            years.append(np.nan)
            continue
        if own_day <= last_day and not (year := _year_in(above)):
            remedy = notice("Write the year above each block of days, or add a column of years")
            raise table.error(notice("the days and months have no single year"), remedy, line)
        above, last_day = [], own_day
        years.append(year)
    return np.array(years)


def _year_in(texts: list[str]) -> int:
    """The last year that is called one or stands alone; else the only one; else 0."""
    called = [found for text in texts if (found := _CALLED_A_YEAR.search(fold(text)))]
    years = {called[-1][1]} if called else set(_YEAR.findall(" ".join(texts)))
    return int(years.pop()) if len(years) == 1 else 0


def with_day_order(
    options: Options, matrix: Matrix | None, table: Table, time: TimeColumns
) -> Options:
    """A row for each month is dated on the first, which shows where the day stands."""
    if not matrix or matrix.across != "days" or "timestamp" not in time.of:
        return options
    timestamps = filter(None, map(parse_timestamp, table.sample[time.of["timestamp"]]))
    dates = [date for date, _ in timestamps]
    day_first = all(date.first == 1 for date in dates)
    if not day_first and any(date.second != 1 for date in dates):
        return options
    reason = "since each month's row is dated on the first"
    return replace(options, day_first=day_first, day_first_reason=reason)


def _dates(days: np.ndarray) -> Timestamps:
    seconds = np.nan_to_num(days).astype(np.int64) * DAY_S
    return Timestamps(np.where(np.isnan(days), NO_TIME, seconds).ravel(), dates_only=True)


def _days(table: Table) -> Matrix | None:
    by_prefix: dict[str, dict[int, int]] = {}
    for column, name in enumerate(table.names):
        if found := _DAY.fullmatch(name):
            by_prefix.setdefault(found[1], {})[column] = int(found[2])
    whole = [days for days in by_prefix.values() if list(days.values()) == list(range(1, 32))]
    return Matrix("days", list(whole[0]), list(whole[0].values())) if whole else None


def _hours(table: Table) -> Matrix | None:
    texts = {c: found[1] for c, name in enumerate(table.names) if (found := _HOUR.fullmatch(name))}
    ends = {c: re.sub(r"^\d\d?(:\d\d)? ?(-|a) ?", "", text) for c, text in texts.items()}
    clocks = {c: clock.seconds for c, text in ends.items() if (clock := parse_clock(text))}
    if len(clocks) < 24 or DAY_S % len(clocks):
        return None
    step_s, written = DAY_S // len(clocks), np.array(list(clocks.values()))
    places = written[0] + step_s * np.arange(len(clocks))
    fits = not ((places - written) % DAY_S).any()
    return Matrix("hours", list(clocks), places.tolist()) if fits else None
