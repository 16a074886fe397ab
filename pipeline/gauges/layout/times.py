"""The time columns of a table as seconds."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.gauges.layout.columns import Column, as_text, distinct, each, number_or_none
from pipeline.gauges.layout.dates import read_days
from pipeline.gauges.layout.table import Rows, Table
from pipeline.gauges.layout.time_columns import TimeColumns
from pipeline.gauges.log import Log
from pipeline.gauges.options import Options
from pipeline.gauges.stamps import DAY_S, STAMP_PATTERNS, Clock, cut_stamp, parse_clock, parse_date
from pipeline.gauges.words import month_number

NO_TIME = np.iinfo(np.int64).min
_SPREADSHEET_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    seconds: np.ndarray
    """Since 1970; NO_TIME for a row without a stamp."""
    in_utc: bool = False
    """Whether each stamp carried its own offset. If not, they are as written."""
    dates_only: bool = False


def read_stamps(table: Table, rows: Rows, time: TimeColumns, options: Options, log: Log) -> Stamps:
    column = {part: rows.column(index) for part, index in time.of.items()}
    if "stamp" in column and pa.types.is_timestamp(column["stamp"].type):
        stamps = _typed(column["stamp"], is_text=table.source.kind == "text")
    elif "stamp" in column:
        stamps = _from_text(
            column["stamp"], table.sample[time.of["stamp"]], table, rows, options, log
        )
    elif "serial" in column:
        stamps = _from_serials(each(column["serial"], number_or_none))
    else:
        stamps = Stamps(_whole(days_of_parts(column) * DAY_S), dates_only=True)
    return _with_clock(stamps, column, table) if "clock" in column else stamps


def days_of_parts(column: dict[str, Column]) -> np.ndarray:
    """Days since 1970 from year, month and day, of which the last two default to 1."""
    year = each(column["year"], lambda text: _integer(text, 0, 9999))
    year = _filled_down(
        np.where(year < 100, year + np.where(year < 45, 2000, 1900), year), column["year"]
    )
    month, day = np.ones(len(year)), np.ones(len(year))
    if "month" in column:
        month = each(column["month"], lambda text: month_number(text) or _integer(text, 1, 12))
        month = _filled_down(month, column["month"])
    if "day" in column and "month" in column:
        return days_in_month(12 * (year - 1970) + month - 1, each(column["day"], day_number))
    if "doy" in column:
        day = each(column["doy"], lambda text: _integer(text, 1, 366))
    return days_in_month(12 * (year - 1970) + month - 1, np.ones(len(year))) + day - 1


def days_in_month(months: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970 of a day in a month counted from then; NaN for 30 February."""
    whole = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]")
    edges = whole, whole + np.timedelta64(1, "M")
    first, following = (edge.astype("datetime64[D]").astype(float) for edge in edges)
    return np.where(np.isfinite(months) & (first + day <= following), first + day - 1, np.nan)


def day_number(text: str) -> float | None:
    return _integer(text, 1, 31)


def _integer(text: str, least: int, most: int) -> float | None:
    number = number_or_none(text)
    return number if number is not None and least <= number <= most and number % 1 == 0 else None


def _whole(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 1e15
    return np.where(known, np.rint(np.where(known, seconds, 0)).astype(np.int64), NO_TIME)


def _filled_down(values: np.ndarray, column: Column) -> np.ndarray:
    """A blank cell repeats the one above it, as where a date stands only on a day's first row."""
    written = each(column, bool).astype(bool)
    return values[np.maximum.accumulate(np.arange(len(values)) * written)]


def _typed(column: Column, *, is_text: bool) -> Stamps:
    times = column.to_numpy(zero_copy_only=False)
    if column.type.unit != "s":
        times = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    seconds, in_utc = times.view(np.int64), column.type.tz is not None
    # A typed column cannot leave its clock time out, so midnight throughout stands for that.
    midnights = not (is_text or in_utc or (seconds[:50] % DAY_S).any() or (seconds % DAY_S).any())
    return Stamps(seconds, in_utc, midnights)


def _from_serials(numbers: np.ndarray) -> Stamps:
    largest = np.nanmedian(numbers)
    if largest > 1e8:
        return Stamps(_whole(numbers / (1000 if largest > 1e11 else 1)), in_utc=True)
    seconds = (numbers - _SPREADSHEET_1970) * DAY_S
    # Five decimals of a day, as often printed, miss the minute by up to half a second.
    minutes = np.rint(seconds / 60) * 60
    seconds = np.where(np.abs(seconds - minutes) < 5, minutes, seconds)
    return Stamps(_whole(seconds), dates_only=not np.nansum(numbers % 1))


def _from_text(
    column: Column, sample: list[str], table: Table, rows: Rows, options: Options, log: Log
) -> Stamps:
    text = pc.utf8_trim(as_text(column), " \t\r\xa0\"'")
    (dates, date_codes), (clocks, clock_codes) = _cut(text, sample)
    first_rows = np.zeros(len(dates), dtype=np.int64)
    first_rows[date_codes[::-1]] = np.arange(len(date_codes))[::-1]
    days = read_days(dates, rows.lines[first_rows].tolist(), table, options.day_first, log)
    parsed = [parse_clock(cell) if cell else Clock(0, None) for cell in clocks]
    seconds, in_utc = _clock_seconds(parsed, clocks, table)
    return Stamps(_whole(days[date_codes] * DAY_S + seconds[clock_codes]), in_utc, not any(clocks))


def _cut(text: pa.Array, sample: list[str]) -> list[tuple[list[str], np.ndarray]]:
    """The distinct dates and the distinct clock times, each with the rows' indices into them."""
    pattern = max(STAMP_PATTERNS, key=lambda p: sum(bool(cut_stamp(c, p)) for c in sample[:30]))
    example = cut_stamp(sample[0], pattern)
    lengths = pc.min_max(pc.utf8_length(text))
    if example and lengths["min"] == lengths["max"]:  # Slicing is ten times as fast as matching.
        at = len(example[0])
        cut = [distinct(pc.utf8_slice_codeunits(text, *ends)) for ends in ((0, at), (at, 99))]
        if all(map(parse_date, cut[0][0])) and all(not c or parse_clock(c) for c in cut[1][0]):
            return cut
    parts = pc.extract_regex(text, pattern)
    return [distinct(pc.struct_field(parts, name)) for name in ("date", "clock")]


def _clock_seconds(
    clocks: list[Clock | None], cells: list[str], table: Table
) -> tuple[np.ndarray, bool]:
    zoned = {c.offset_s is not None: x for c, x in zip(clocks, cells, strict=True) if c and x}
    if len(zoned) > 1:
        cause = f"some stamps state their zone ({zoned[True]}) and some do not ({zoned[False]})"
        raise table.error(cause, "Write them all the same way")
    seconds = [clock and clock.seconds - (clock.offset_s or 0) for clock in clocks]
    return np.array(seconds, dtype=float), True in zoned


def _with_clock(stamps: Stamps, column: dict[str, Column], table: Table) -> Stamps:
    days = np.where(stamps.seconds == NO_TIME, np.nan, stamps.seconds)
    days = _filled_down(days, column["stamp"]) if "stamp" in column else days
    cells, codes = distinct(column["clock"])
    # A number in a note below the table must not change how the clock times are read.
    dated = np.bincount(codes[~np.isnan(days)], minlength=len(cells)) > 0
    cells = [cell if is_dated else "" for cell, is_dated in zip(cells, dated, strict=True)]
    seconds, in_utc = _clock_seconds(_clock_column(cells), cells, table)
    seconds = seconds[codes]
    if "half" in column:
        afternoon = each(column["half"], lambda text: text.lower().startswith("p"))
        seconds = seconds % (DAY_S // 2) + afternoon * (DAY_S // 2)
    for part, length_s in (("minute", 60), ("second", 1)):
        if part in column:
            seconds += length_s * each(column[part], lambda text: _integer(text, 0, 60))
    return Stamps(_whole(days + seconds), in_utc or stamps.in_utc)


def _clock_column(cells: list[str]) -> list[Clock | None]:
    """A bare number is an hour, hhmm, hhmmss or a share of a day, as the whole column shows."""
    numbers = {cell: n for cell in cells if (n := number_or_none(cell)) is not None and n >= 0}
    values = np.array([*numbers.values(), 0])
    if values.max() <= 1 and (values % 1).any():
        return [_clock_at(numbers.get(cell), 1440) for cell in cells]
    if (values >= 100).mean() > 0.3:
        digits = 6 if (values > 2400).mean() > 0.3 else 4
        return [parse_clock(f"{numbers[c]:0{digits}.0f}" if c in numbers else c) for c in cells]
    # 10.30 is half past ten, but 10.5 and 10.75 are decimal hours.
    if any(n % 1 > 0.595 or re.search(r"[.,]\d(\d\d+)?$", cell) for cell, n in numbers.items()):
        return [_clock_at(numbers.get(cell), 60) for cell in cells]
    return list(map(_clock_or_range, cells))


def _clock_at(number: float | None, unit_min: int) -> Clock | None:
    if number is None or number * unit_min > 1440:
        return None
    return Clock(60 * round(number * unit_min), None)


def _clock_or_range(text: str) -> Clock | None:
    """Of "23:00 - 00:00", the end."""
    ends = re.fullmatch(r"(\d\d?(?::\d\d)?) ?(?:-|a|to) ?(\d\d?(?::\d\d)?)", text)
    if not ends:
        return parse_clock(text)
    clock = parse_clock(ends[2])
    return clock and Clock(clock.seconds or DAY_S, None)
