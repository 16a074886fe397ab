"""From the cells of a table's time columns to seconds since 1970, in a proven order of dates."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.gauges.columns import (
    Column,
    as_byte_grids,
    as_text,
    day_number,
    distinct,
    distinct_bytes,
    each,
    integer_or_none,
    number_or_none,
)
from pipeline.gauges.notation import month_number
from pipeline.gauges.options import Options
from pipeline.gauges.reading_log import Log
from pipeline.gauges.table import Rows, Table
from pipeline.gauges.time_columns import TimeColumns
from pipeline.gauges.timestamps import (
    DAY_S,
    TIMESTAMP_PATTERNS,
    Clock,
    Date,
    cut_timestamp,
    parse_clock,
    parse_date,
)
from pipeline.gauges.vocabulary import plain
from tamia_messages import Notice, notice

_ASK = notice("Set day_first = true or false (--day-first or --month-first)")


def read_days(
    cells: list[str], lines: list[int], table: Table, options: Options, log: Log
) -> np.ndarray:
    """Days since 1970 of distinct cells, first seen on `lines`; NaN for what is no date."""
    dates, day_first = list(map(parse_date, cells)), options.day_first
    undecided = [date for date in dates if date and date.is_open]
    if undecided and day_first is None and _has_year_first(undecided):
        log.understood["dates"] = "year first, since any other order scatters them over decades"
        dates = [date.with_year_first() if date and date.is_open else date for date in dates]
        undecided = []
    numbers = _Dates.of(dates)
    if undecided:
        day_first = _order(numbers, cells, lines, table, options, log)
        _refuse_half_converted(dates, table)
    return numbers.days(day_first=bool(day_first))


class _Dates(NamedTuple):
    """Many of `Date`, field by field. What is no date has zeros."""

    year: np.ndarray
    first: np.ndarray
    second: np.ndarray
    is_open: np.ndarray

    @classmethod
    def of(cls, dates: list[Date | None]) -> "_Dates":
        none = Date(0, 0, 0)
        fields = np.fromiter(chain.from_iterable(date or none for date in dates), np.int64)
        year, first, second, is_open, _ = fields.reshape(-1, len(none)).T
        return cls(year, first, second, is_open > 0)

    def days(self, *, day_first: bool) -> np.ndarray:
        pair = self.first, self.second
        month, day = np.where(self.is_open & day_first, pair[::-1], pair)
        is_valid = (self.year >= 1) & (month >= 1) & (month <= 12) & (day >= 1)
        return days_in_month(np.where(is_valid, 12 * (self.year - 1970) + month - 1, np.nan), day)


def _order(
    dates: _Dates, cells: list[str], lines: list[int], table: Table, options: Options, log: Log
) -> bool:
    told = options.day_first
    proofs = {
        order: np.flatnonzero(
            dates.is_open & (day > 12) & ~np.isnan(dates.days(day_first=order))
        ).tolist()
        for order, day in ((True, dates.first), (False, dates.second))
    }
    if told is not None:
        order, reason = told, options.day_first_reason
    elif proofs[True] or proofs[False]:
        order = len(proofs[True]) >= len(proofs[False])
        reason = f"since line {lines[proofs[order][0]]} has {cells[proofs[order][0]]}"
    elif (stated := _stated_order(table)) is not None:
        order, reason = stated, "as the header says"
    elif options.usual_day_first is not None:
        order, reason = options.usual_day_first, "as the profile says"
    elif open_ones := np.flatnonzero(dates.is_open & (dates.first != dates.second)).tolist():
        cause = notice(
            "{date} may have the day or the month first, and no date settles it",
            date=cells[open_ones[0]],
        )
        raise table.error(cause, _ASK, lines[open_ones[0]])
    else:
        order, reason = True, "which makes no difference here"
    said = f"{'day' if order else 'month'} first, {reason}"
    if against := proofs[not order]:
        remedy = (
            notice("Correct the date")
            if told is None
            else notice("Change day_first, or correct the date")
        )
        raise table.error(
            _against_order(cells[against[0]], day_first=order),
            remedy,
            lines[against[0]],
        )
    log.understood["dates"] = said
    return order


def _against_order(date: str, *, day_first: bool) -> Notice:
    if day_first:
        return notice("{date} cannot be read day first, as the other dates are", date=date)
    return notice("{date} cannot be read month first, as the other dates are", date=date)


def _stated_order(table: Table) -> bool | None:
    text = plain(" ".join(map(table.heading, table.with_role("time", "day"))))
    day_first = any(order in text for order in ("dd mm", "ddmm", "tt mm", "ttmm", "dia mes"))
    return day_first if day_first != ("mm dd" in text or "mmdd" in text) else None


def _has_year_first(dates: list[Date]) -> bool:
    """yy/mm/dd reads as a valid dd/mm/yy for years, but then spans ten times as long or more."""
    if not all(date.short_year for date in dates):
        return False
    turned = [date.with_year_first().days() for date in dates]
    if None in turned:
        return False
    spans = [[d.days(order) for d in dates] for order in (True, False)]
    lengths = [np.ptp(np.array(days)) for days in spans if None not in days]
    if not lengths:
        return True
    one_a_year = len({date.year for date in dates}) > 3
    return one_a_year and bool(min(lengths) > 3 * np.ptp(np.array(turned)))


def _refuse_half_converted(dates: list[Date | None], table: Table) -> None:
    """A spreadsheet set to the other order converts, wrongly, just the dates that it can."""
    if not table.sheet:
        return
    converted = [date.second for date in dates if date and not date.is_open]
    left = [max(date.first, date.second) for date in dates if date and date.is_open]
    if len(converted) > 5 and max(converted) <= 12 < min(left):
        cause = notice(
            "a spreadsheet has converted only the dates up to the 12th, and swapped their parts"
        )
        raise table.error(cause, notice("Give the file as it was before the spreadsheet opened it"))


NO_TIME = np.iinfo(np.int64).min
_SPREADSHEET_1970 = 25_569
_CACHED_ROWS = 2**13
"""Work on so many at a time stays in the processor's cache."""


@dataclass(frozen=True)
class Timestamps:
    seconds: np.ndarray
    """Since 1970; NO_TIME for a row without a timestamp."""
    in_utc: bool = False
    """Whether each timestamp carried its own offset. If not, they are as written."""
    dates_only: bool = False


def read_timestamps(
    table: Table, rows: Rows, time: TimeColumns, options: Options, log: Log
) -> Timestamps:
    column = {part: rows.column(index) for part, index in time.of.items()}
    if "timestamp" in column and pa.types.is_timestamp(column["timestamp"].type):
        timestamps = _typed(column["timestamp"], is_text=table.source.kind == "text")
    elif "timestamp" in column:
        timestamps = _from_text(
            column["timestamp"], table.sample[time.of["timestamp"]], table, rows, options, log
        )
    elif "serial" in column:
        timestamps = _from_serials(each(column["serial"], number_or_none))
    else:
        timestamps = Timestamps(_whole(days_of_parts(column) * DAY_S), dates_only=True)
    return _with_clock(timestamps, column, table) if "clock" in column else timestamps


def days_of_parts(column: dict[str, Column]) -> np.ndarray:
    """Days since 1970 from year, month and day, of which the last two default to 1."""
    year = each(column["year"], lambda text: integer_or_none(text, 0, 9999))
    year = _filled_down(
        np.where(year < 100, year + np.where(year < 45, 2000, 1900), year), column["year"]
    )
    month, day = np.ones(len(year)), np.ones(len(year))
    if "month" in column:
        month = each(
            column["month"], lambda text: month_number(text) or integer_or_none(text, 1, 12)
        )
        month = _filled_down(month, column["month"])
    if "day" in column and "month" in column:
        return days_in_month(12 * (year - 1970) + month - 1, each(column["day"], day_number))
    if "doy" in column:
        day = each(column["doy"], lambda text: integer_or_none(text, 1, 366))
    return days_in_month(12 * (year - 1970) + month - 1, np.ones(len(year))) + day - 1


def days_in_month(months: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970 of a day in a month counted from then; NaN for 30 February."""
    whole = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]")
    edges = whole, whole + np.timedelta64(1, "M")
    first, following = (edge.astype("datetime64[D]").astype(float) for edge in edges)
    return np.where(np.isfinite(months) & (first + day <= following), first + day - 1, np.nan)


def _whole(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 1e15
    if known.all():
        return np.rint(seconds).astype(np.int64)
    return np.where(known, np.rint(np.where(known, seconds, 0)).astype(np.int64), NO_TIME)


def _filled_down(values: np.ndarray, column: Column) -> np.ndarray:
    """A blank cell repeats the one above it, as where a date stands only on a day's first row."""
    if not np.isnan(values).any():
        return values
    written = each(column, bool).astype(bool)
    return values[np.maximum.accumulate(np.arange(len(values)) * written)]


def _typed(column: Column, *, is_text: bool) -> Timestamps:
    times = column.to_numpy(zero_copy_only=False)
    if column.type.unit != "s":
        times = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    seconds, in_utc = times.view(np.int64), column.type.tz is not None
    # A typed column cannot leave its clock time out, so midnight throughout stands for that.
    midnights = not (is_text or in_utc or (seconds[:50] % DAY_S).any() or (seconds % DAY_S).any())
    return Timestamps(seconds, in_utc, midnights)


def _from_serials(numbers: np.ndarray) -> Timestamps:
    largest = np.nanmedian(numbers)
    if largest > 1e8:
        return Timestamps(_whole(numbers / (1000 if largest > 1e11 else 1)), in_utc=True)
    seconds = (numbers - _SPREADSHEET_1970) * DAY_S
    # Five decimals of a day, as often printed, miss the minute by up to half a second.
    minutes = np.rint(seconds / 60) * 60
    seconds = np.where(np.abs(seconds - minutes) < 5, minutes, seconds)
    return Timestamps(_whole(seconds), dates_only=not np.nansum(numbers % 1))


def _from_text(
    column: Column, sample: list[str], table: Table, rows: Rows, options: Options, log: Log
) -> Timestamps:
    (dates, date_codes), (clocks, clock_codes) = _cut(column, sample)
    first_rows = np.zeros(len(dates), dtype=np.int64)
    changes = np.r_[0, np.flatnonzero(date_codes[1:] != date_codes[:-1]) + 1][::-1]
    first_rows[date_codes[changes]] = changes
    days = read_days(dates, rows.lines[first_rows].tolist(), table, options, log)
    parsed = [parse_clock(cell) if cell else Clock(0, None) for cell in clocks]
    seconds, in_utc = _clock_seconds(parsed, clocks, table)
    if np.isnan(days).any() or np.isnan(seconds).any():
        whole_s = _whole(days[date_codes] * DAY_S + seconds[clock_codes])
    else:
        runs = changes[::-1]
        lengths = np.diff(runs, append=len(date_codes))
        whole_s = _whole(days * DAY_S)[date_codes[runs]].repeat(lengths)
        clock_s = _whole(seconds)
        for at in range(0, len(whole_s), _CACHED_ROWS):
            whole_s[at : at + _CACHED_ROWS] += clock_s.take(clock_codes[at : at + _CACHED_ROWS])
    return Timestamps(whole_s, in_utc, not any(clocks))


def _cut(column: Column, sample: list[str]) -> list[tuple[list[str], np.ndarray]]:
    """The distinct dates and the distinct clock times, each with the rows' indices into them."""
    pattern = max(
        TIMESTAMP_PATTERNS, key=lambda p: sum(bool(cut_timestamp(c, p)) for c in sample[:30])
    )
    example = cut_timestamp(sample[0], pattern)
    # Slicing is twenty times as fast as matching.
    if example and (grids := as_byte_grids(column)):
        at = bytes(grids[0][0]).find(example[0].encode()) + len(example[0])
        cut = [distinct_bytes(grids, part) for part in (slice(at), slice(at, None))]
        if all(map(parse_date, cut[0][0])) and all(not c or parse_clock(c) for c in cut[1][0]):
            return cut
    text = pc.utf8_trim(as_text(column), " \t\r\xa0\"'")
    parts = pc.extract_regex(text, pattern)
    return [distinct(pc.struct_field(parts, name)) for name in ("date", "clock")]


def _clock_seconds(
    clocks: list[Clock | None], cells: list[str], table: Table
) -> tuple[np.ndarray, bool]:
    zoned = {c.offset_s is not None: x for c, x in zip(clocks, cells, strict=True) if c and x}
    if len(zoned) > 1:
        cause = notice(
            "some timestamps state their zone ({zoned}) and some do not ({plain})",
            zoned=zoned[True],
            plain=zoned[False],
        )
        raise table.error(cause, notice("Write them all the same way"))
    seconds = [clock and clock.seconds - (clock.offset_s or 0) for clock in clocks]
    return np.array(seconds, dtype=float), True in zoned


def _with_clock(timestamps: Timestamps, column: dict[str, Column], table: Table) -> Timestamps:
    days = np.where(timestamps.seconds == NO_TIME, np.nan, timestamps.seconds)
    days = _filled_down(days, column["timestamp"]) if "timestamp" in column else days
    cells, codes = distinct(column["clock"])
    # A number in a note below the table must not change how the clock times are read.
    if (undated := np.isnan(days)).any():
        dated = np.bincount(codes[~undated], minlength=len(cells)) > 0
        cells = [cell if is_dated else "" for cell, is_dated in zip(cells, dated, strict=True)]
    seconds, in_utc = _clock_seconds(_clock_column(cells), cells, table)
    seconds = seconds[codes]
    if "half" in column:
        afternoon = each(column["half"], lambda text: text.lower().startswith("p"))
        seconds = seconds % (DAY_S // 2) + afternoon * (DAY_S // 2)
    for part, length_s in (("minute", 60), ("second", 1)):
        if part in column:
            seconds += length_s * each(column[part], lambda text: integer_or_none(text, 0, 60))
    return Timestamps(_whole(days + seconds), in_utc or timestamps.in_utc)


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
