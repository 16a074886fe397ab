"""Each gauge's series in a table whose format a profile describes."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property, partial
from itertools import product
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.gauges.cleaning import blanked
from pipeline.gauges.columns import distinct, each, number_or_none
from pipeline.gauges.gauge_series import SINCE_LAST_READING, Origin, Series, Stated
from pipeline.gauges.matching import loosely
from pipeline.gauges.matrices import Matrix, unfold, unfold_months, with_day_order
from pipeline.gauges.notation import is_number
from pipeline.gauges.options import Options
from pipeline.gauges.profile import (
    Flags,
    Format,
    Profile,
    formats_for,
    has_titles,
    is_own_profile,
    matches,
)
from pipeline.gauges.reading_log import Log, joined_names
from pipeline.gauges.row_times import as_interval_ends, checked_timestamps, zone_of
from pipeline.gauges.table import NoTable, Rows, Table
from pipeline.gauges.table_rows import (
    cell_at,
    depths_across,
    labelled,
    origin_of_table,
    place_of,
    report_summer_time,
    rows_by_station,
    with_accumulated,
    with_marks_read,
)
from pipeline.gauges.time_axis import commonest, timeline
from pipeline.gauges.time_cells import NO_TIME, Timestamps, read_timestamps
from pipeline.gauges.time_columns import TimeColumns, holds_serials, holds_timestamps
from pipeline.gauges.timestamps import DAY_S, find_zone, parse_clock, parse_timestamp, standard_zone
from pipeline.gauges.units import Unit, find_unit, stated_unit, unknown_unit
from tamia_messages import Notice, notice, some_of

_PARTS = ("year", "month", "day")
_MEANINGS = ("missing", "suspect", "accumulated", "ends_gap")
_WHOLE_UNITS = ("0.1 mm", "0.01 in")
_COUNTS = {"hours": range(25), "days": range(1, 32), "months": range(1, 13)}


def profiled_series(table: Table, file: str, options: Options) -> Iterator[Series] | None:
    """None if no profile describes the table, so that it is left to the general reader."""
    for name, profile in formats_for(options.profile):
        if (table.cut_by or "") != (name if profile.layout.lines else "") and not options.profile:
            continue
        reader = _Reader(_with_names(table, profile), file, options, Format(name, profile))
        if (lack := reader.lack()) is None:
            return reader.series()
        if options.profile:
            cause = notice("the profile {name} does not fit: {lack}", name=name, lack=lack)
            remedy = notice(
                "Correct the profile, or set it only for its own files under [[gauges.group]]"
            )
            raise table.error(cause, remedy)
    return None


def _with_names(table: Table, profile: Profile) -> Table:
    """The table under the profile's names, if it has none of its own."""
    names = profile.layout.names
    if len(names) != len(table.names) or _find(table, profile.rain.column) is not None:
        return table
    return replace(table, headers=[[name] for name in names])


def _find(table: Table, patterns: Iterable[str]) -> int | None:
    """The first column that the first fitting pattern names."""
    for pattern in map(loosely, patterns):
        if (column := table.by_heading.get(pattern)) is not None:
            return column
        if set(pattern) & set("*?["):
            for heading, column in table.by_heading.items():
                if fnmatchcase(heading, pattern):
                    return column
    return None


def _find_across(table: Table, patterns: Iterable[str], across: str) -> dict[int, int]:
    """The columns that a pattern with # names, by their number."""
    for pattern in patterns:
        found = {
            number: _find(table, [pattern.replace("#", f"{number:{form}}") for form in ("d", "02")])
            for number in _COUNTS[across]
        }
        if columns := {number: column for number, column in found.items() if column is not None}:
            return columns
    return {}


@dataclass
class _Reader:
    """Where time runs along both sides, every array here has an entry for each cell of rain."""

    table: Table
    file: str
    options: Options
    format: Format
    log: Log = field(default_factory=Log)

    def __post_init__(self) -> None:
        self.profile = self.format.profile

    def lack(self) -> Notice | None:
        """Why the profile does not describe the table; None if it does."""
        profile, table = self.profile, self.table
        for patterns in (*profile.recognise.columns, *self._needed()):
            if _find(table, patterns) is None:
                return self._no_column(patterns)
        for name, patterns in profile.recognise.cells.items():
            column = _find(table, [name])
            cells = [] if column is None else table.sample[column][:15]
            if 2 * sum(matches(cell.strip(), patterns) for cell in cells) <= len(cells):
                return notice("the cells of {column} are not as it says", column=name)
        if not has_titles(profile, table.titles):
            return notice("the titles are not as it says")
        if not self.across:
            return self._no_column(profile.rain.column)
        if not self._has_time():
            return self._no_column(profile.time.timestamp or sum(self._date_parts().values(), ()))
        return None if self._agrees_with_user() else notice("other columns were set")

    def series(self) -> Iterator[Series]:
        self.log.understood |= {"format": self.table.format, "profile": str(self.format)}
        seconds = self.timestamps.seconds
        is_rain = self._is_rain() & (seconds != NO_TIME)
        if not is_rain.any():
            cause = notice(
                "no row holds rain as the profile {name} knows it", name=self.format.name
            )
            remedy = notice('Give a file of rain, or set profile = "none" (--profile none)')
            raise NoTable(*self.table.error(cause, remedy).args)
        if (column := self.station["id"]) is None:
            stations: Iterable = [([], np.flatnonzero(is_rain))]
        else:
            stations = rows_by_station(self.rows.column(column), is_rain, seconds)
        for names, cells in stations:
            if self.total_s is None:
                yield self._series(names, cells, 0)
                continue
            for total_s in sorted(set(self.total_s[cells].tolist())):
                yield self._series(names, cells[self.total_s[cells] == total_s], total_s)

    # Which columns are which.

    def _needed(self) -> list[Sequence[str]]:
        profile = self.profile
        ruled = [[name] for name in profile.rain.units_by]
        own: list[Sequence[str]] = [profile.rain.variable, profile.time.hours]
        # In a user's profile, a column that is not there is a slip, and would pass unnoticed.
        if is_own_profile(self.options.profile):
            own += [profile.station.id, profile.time.clock, profile.time.minute]
            own += [[name] for name in (*profile.rows.keep, *profile.rows.prefer)]
            own += [[p.replace("#", "*") for p in flags.column] for flags in profile.flags]
        return [patterns for patterns in (*own, *ruled) if patterns]

    def _no_column(self, patterns: Sequence[str]) -> Notice:
        return notice(
            "there is no column {wanted} among {columns}",
            wanted=" / ".join(patterns),
            columns=some_of(self.table.names, 12),
        )

    @cached_property
    def across(self) -> dict[int, int]:
        """The columns of rain by their hour, day or month; the only one under 0."""
        rain = self.profile.rain
        if rain.across:
            return _find_across(self.table, rain.column, rain.across)
        column = _find(self.table, rain.column)
        return {} if column is None else {0: column}

    def _date_parts(self) -> dict[str, tuple[str, ...]]:
        along = (self.profile.rain.across or "").removesuffix("s")
        return {part: getattr(self.profile.time, part) for part in _PARTS if part != along}

    @cached_property
    def time(self) -> TimeColumns:
        table, time = self.table, self.profile.time
        column = None if self.profile.rain.across == "months" else _find(table, time.timestamp)
        wanted = self._date_parts() if column is None else {}
        wanted |= {"clock": time.clock, "minute": time.minute}
        found = {part: _find(table, patterns) for part, patterns in wanted.items()}
        if column is not None:
            is_serial = holds_serials(table.sample[column]) and not holds_timestamps(table, column)
            found["serial" if is_serial else "timestamp"] = column
            # Spaces between cells, or a spreadsheet, may have parted the clock from its date.
            if found["clock"] is None and table.shapes[column + 1 : column + 2] == ["clock"]:
                found["clock"] = column + 1
        return TimeColumns({part: c for part, c in found.items() if c is not None})

    def _has_time(self) -> bool:
        of = self.time.of
        if "timestamp" in of:
            return any(map(parse_timestamp, self.table.sample[of["timestamp"]][:20]))
        return "serial" in of or set(self._date_parts()) <= set(of)

    @cached_property
    def station(self) -> dict[str, int | None]:
        parts = ("id", "name", "lat", "lon", "altitude")
        return {part: _find(self.table, getattr(self.profile.station, part)) for part in parts}

    def _agrees_with_user(self) -> bool:
        options, rain = self.options, self.profile.rain
        columns = [options.column] if isinstance(options.column, str | int) else options.column
        told = [name for name in columns or () if not matches(str(name), rain.name)]
        told += [*(options.time_columns or ()), *filter(None, [options.station_column])]
        used = {*self.across.values(), *self.time.of.values(), self.station["id"]} - {None}
        return all(self.table.find(name) in used for name in told)

    def _flag_columns(self, flags: Flags) -> list[int | None]:
        """For each column of rain, that of its flag."""
        if self.profile.rain.across and any("#" in pattern for pattern in flags.column):
            found = _find_across(self.table, flags.column, self.profile.rain.across)
            return [found.get(number) for number in self.across]
        return [_find(self.table, flags.column)] * len(self.across)

    @cached_property
    def rows(self) -> Rows:
        profile, rain, time = self.profile, self.profile.rain, self.profile.time
        ruled = [[name] for name in (*profile.rows.keep, *profile.rows.prefer, *rain.units_by)]
        named = [rain.variable, rain.total, rain.total_days, time.reading_time, time.hours, *ruled]
        texts = [*self.station.values(), *(_find(self.table, patterns) for patterns in named)]
        texts += [column for flags in profile.flags for column in self._flag_columns(flags)]
        wanted = {column: "text" for column in texts if column is not None}
        wanted |= dict.fromkeys(self.across.values(), "number") | dict(self.time.wanted)
        return self.table.load(wanted)  # type: ignore[arg-type]

    def _each(self, patterns: Iterable[str], parse: Callable[[str], Any]) -> np.ndarray | None:
        """`parse` of a column's cells; None if it is not there."""
        column = _find(self.table, patterns)
        if column is None:
            return None
        return np.repeat(each(self.rows.column(column), parse), len(self.across))

    def _holds(self, column: Iterable[str], patterns: Sequence[str]) -> np.ndarray:
        found = self._each(column, lambda cell: matches(loosely(cell), map(loosely, patterns)))
        return np.zeros(len(self.lines), bool) if found is None else found > 0

    # What the cells hold.

    @cached_property
    def lines(self) -> np.ndarray:
        return np.repeat(self.rows.lines, len(self.across))

    @cached_property
    def timestamps(self) -> Timestamps:
        table, time, across = self.table, self.time, self.profile.rain.across
        self.log.understood["time"] = f"from {table.labels(sorted(time.of.values()))}"
        columns, places = list(self.across.values()), list(self.across)
        matrix = Matrix(across, columns, places) if across else None
        if matrix and across == "months":
            return unfold_months(matrix, table, self.rows, time)
        options = with_day_order(self.options, matrix, table, time)
        options = replace(options, usual_day_first=self.profile.time.day_first)
        found = read_timestamps(table, self.rows, time, options, self.log)
        found = checked_timestamps(table, self.rows, time, columns, found, self.file, self.log)
        if matrix and across == "hours":
            matrix = Matrix(across, columns, [3600 * hour for hour in places])
        return unfold(matrix, found) if matrix else found

    @cached_property
    def zone(self) -> dt.tzinfo | None:
        time, seconds = self.profile.time, self.timestamps.seconds
        zone = zone_of(
            self.table, self.time, self.timestamps, self.options, self.log, time.timezone
        )
        if zone and time.standard_time and isinstance(zone, ZoneInfo):
            zone = standard_zone(zone, int(seconds.max()))
            self.log.understood["time_zone"] += f"; its standard time all year, {zone}"
        if time.earlier and self._keeps_zone_of_format():
            earlier = time.earlier
            self.log.understood["time_zone"] += f"; {earlier.timezone} before {earlier.before_year}"
        return zone

    def _keeps_zone_of_format(self) -> bool:
        return "as the profile says" in self.log.understood["time_zone"]

    def _in_one_zone(self, seconds: np.ndarray) -> np.ndarray:
        earlier, zone = self.profile.time.earlier, self.zone
        if not (earlier and zone and self._keeps_zone_of_format()):
            return seconds
        change_s = int(np.datetime64(str(earlier.before_year), "s").astype(int))
        before, after = (standard_zone(z, change_s) for z in (find_zone(earlier.timezone), zone))
        shift_s = int((after.utcoffset(None) - before.utcoffset(None)).total_seconds())
        return seconds + shift_s * (seconds < change_s)

    def _is_rain(self) -> np.ndarray:
        rain, kept = self.profile.rain, np.ones(len(self.lines), bool)
        if rain.variable:
            kept = self._holds(rain.variable, rain.name) | (self.cells[2] != 0)
        for column, patterns in self.profile.rows.keep.items():
            if _find(self.table, [column]) is None:
                continue
            kept &= self._holds([column], patterns)
            self.log.understood["rows"] = f"those whose {column} is {' or '.join(patterns)}"
        return kept

    @cached_property
    def cells(self) -> tuple[np.ndarray, dict[int, str], np.ndarray]:
        """The values, the cells that are no number, and the seconds that each total covers."""
        rain = self.profile.rain
        values, unread = depths_across(self.rows, list(self.across.values()), self.table.decimal)
        values = np.where(np.isin(values, rain.trace), 0, values) if rain.trace else values
        if not rain.total:
            return values, unread, np.zeros(len(values), int)
        if rain.variable:
            is_total, days = (
                self._holds(rain.variable, rain.total) & (values >= 0),
                self._days(values),
            )
        else:
            nothing = np.full(len(values), np.nan)
            found = (self._each(name, number_or_none) for name in (rain.total, rain.total_days))
            totals, days = (nothing if column is None else column for column in found)
            is_total = totals >= 0
            values = np.where(is_total, totals, values)
        covers_s = np.where((days >= 1) & (days <= 366), days * DAY_S, SINCE_LAST_READING)
        return values, unread, np.where(is_total, covers_s, 0).astype(int)

    def _days(self, values: np.ndarray) -> np.ndarray:
        """For each cell, what the row of its station and date says of a total's days."""
        rain, column = self.profile.rain, self.station["id"]
        codes = (
            0
            if column is None
            else np.repeat(distinct(self.rows.column(column))[1], len(self.across))
        )
        keys = self.timestamps.seconds // DAY_S + np.int64(2**24) * codes
        stating = np.flatnonzero(self._holds(rain.variable, rain.total_days))
        days_of = dict(zip(keys[stating].tolist(), values[stating].tolist(), strict=True))
        totals, days = np.flatnonzero(self._holds(rain.variable, rain.total)), np.zeros(len(values))
        days[totals] = [days_of.get(key, 0) for key in keys[totals].tolist()]
        return days

    @cached_property
    def total_s(self) -> np.ndarray | None:
        hours = self._each(self.profile.time.hours, _hours)
        return None if hours is None else np.nan_to_num(3600 * hours).round().astype(int)

    @cached_property
    def reading_hours(self) -> np.ndarray | None:
        def hour(cell: str) -> float | None:
            clock = parse_clock(cell.zfill(4)) if cell else None
            return clock.seconds / 3600 if clock else None

        return self._each(self.profile.time.reading_time, hour)

    @cached_property
    def ranks(self) -> np.ndarray | None:
        """Lower for the row that wins."""
        for column, order in self.profile.rows.prefer.items():
            wins = f"of rows with one date, the first wins: {column} {', '.join(order)}"
            ranks = self._each([column], partial(_rank, order=order))
            self.log.understood |= {} if ranks is None else {"repeats": wins}
            return ranks
        return None

    @cached_property
    def flagged(self) -> dict[str, np.ndarray]:
        """The cells that have each meaning. A flag's letter case counts."""
        found: dict[str, np.ndarray] = {}
        for flags, meaning in product(self.profile.flags, _MEANINGS):
            if patterns := getattr(flags, meaning):
                test, none = partial(matches, patterns=patterns), np.zeros(len(self.rows.lines))
                columns = self._flag_columns(flags)
                each_column = [
                    none if c is None else each(self.rows.column(c), test) for c in columns
                ]
                found[meaning] = (np.column_stack(each_column).ravel() > 0) | found.get(
                    meaning, False
                )
        return found

    @cached_property
    def unit(self) -> tuple[Unit, np.ndarray | None]:
        """The unit, and what to multiply each cell by where rows have their own."""
        units, factors = self.profile.rain.units, None
        for column, unit_of in self.profile.rain.units_by.items():
            units, factors = self._units_by(column, unit_of)
        first = next(iter(self.across.values()))
        heading, options = self.table.heading(first), self.options
        if units in _WHOLE_UNITS:
            units = self._whole_units(units)
        if units == "unknown" and not (options.units or options.tip_mm):
            raise unknown_unit(self.table, heading)
        if units:
            heading = "" if units in ("unknown", "unstated") else f"({units})"
        bare = replace(self.table, titles=[], notes=[]) if units else self.table
        unit = find_unit(bare, heading, options, self.log)
        if units and unit.source == "file":
            self.log.understood["unit"] = f"{unit}, as the profile says"
        return unit, factors

    def _whole_units(self, units: Any) -> Any:
        """Tenths are whole numbers. A file with decimals has been converted, to some unit."""
        cells = [cell for column in self.across.values() for cell in self.table.sample[column]]
        values = self.cells[0][self._is_rain() & (self.cells[0] > 0)]
        if (values != np.rint(values)).any():
            return "unstated"
        return "unknown" if len(values) and re.search(r"\d[.,]\d", " ".join(cells)) else units

    def _units_by(self, name: str, unit_of: Mapping[str, str]) -> tuple[Any, np.ndarray | None]:
        cells, codes = distinct(self.rows.column(_find(self.table, [name]) or 0))
        units = [unit_of.get(cell.removesuffix(".0")) for cell in cells]
        codes = np.repeat(codes, len(self.across))
        is_read = (self.cells[0] >= 0) & (self.timestamps.seconds != NO_TIME)
        used = {units[code] for code in np.unique(codes[is_read]).tolist()}
        if len(used) <= 1 or None in used:
            return "unknown" if None in used else next(iter(used), "mm"), None
        sizes = [(stated_unit(f"({unit})") or Unit(np.nan)).mm for unit in units]
        return "mm", np.array(sizes)[codes]

    # One gauge's series.

    @cached_property
    def origin(self) -> Origin:
        return origin_of_table(self.table, self.file)

    def _origin(self, names: list[str], row: int) -> Origin:
        origin, station = self.origin, self.profile.station
        said = {part: cell_at(self.rows, c, row) for part, c in self.station.items()}
        if names and names[0]:
            said |= _listed(self.table.titles, names[0], station.listed)
            place = place_of(said["lat"], said["lon"], said["altitude"])
            origin = labelled(origin, [names[0], *filter(None, [said["name"]])], place)
        lat, lon, altitude_m = origin.place
        place = -abs(lat) if station.south else lat, -abs(lon) if station.west else lon, altitude_m
        return replace(origin, place=place, heading=self.format.name)

    def _interval_ends(self, cells: np.ndarray, log: Log) -> Timestamps:
        time = self.profile.time
        own = replace(self.timestamps, seconds=self._in_one_zone(self.timestamps.seconds[cells]))
        if self.total_s is not None:
            return own
        hour: float | None = time.reading_hour
        if self.reading_hours is not None:
            stated = self.reading_hours[cells]
            hour = commonest(stated[stated >= 0])[0] if (stated >= 0).any() else hour
        return as_interval_ends(own, self.options, log, time.date_marks, hour)

    @cached_property
    def own_options(self) -> Options:
        options, rain = self.options, self.profile.rain
        counter = rain.counter if options.counter is None else options.counter
        missing_values = (*options.missing_values, *rain.missing)
        return replace(options, counter=counter, missing_values=missing_values)

    def _series(self, names: list[str], cells: np.ndarray, total_s: int) -> Series:
        time, zone, (unit, factors), ranks = self.profile.time, self.zone, self.unit, self.ranks
        log = Log().add(self.log)
        log.notes += [joined_names(sorted(names))] if len(names) > 1 else []
        cells, overruled = _preferred(cells, self.timestamps.seconds, ranks)
        ends = self._interval_ends(cells, log)
        line = timeline(ends.seconds, zone)
        cells = cells if line.rows is None else cells[line.rows]
        values, unread, covers_s = self.cells
        side = self.options.stamp or time.timestamp_marks
        log.understood.setdefault("stamps", f"each {side}s its interval")
        log.understood["rain"] = self.table.labels(list(self.across.values())[:1]) + (
            f" and the other {self.profile.rain.across}" if self.profile.rain.across else ""
        )
        step_s = DAY_S if ends.dates_only else 60 * (time.step_min or 0)
        series = Series(
            (self._origin(names, int(cells[0]) // len(self.across)),),
            line.axis,
            values[cells] if factors is None else values[cells] * factors[cells],
            self.lines[cells],
            unit,
            self.own_options,
            log,
            starts=side == "start" and not ends.dates_only,
            positions=line.rows,
            covers_s=covers_s[cells] if self.profile.rain.total else None,
            is_named_rain=True,
            stated=Stated(step_s, 60 * time.dry_up_to_min, time.special_reports, total_s),
        )
        if self.total_s is not None and not (0 < total_s <= DAY_S and total_s % 60 == 0):
            cause = notice("the length of this total is not from 1 minute to 24 hours")
            raise series.error(cause, notice("Correct or delete the row"), 0)
        if overruled:
            log.notes.append(
                notice(
                    "Some times of {stations} come twice, such as raw and checked. The profile "
                    "{name} says which rows win.",
                    name=self.format.name,
                )
            )
        report_summer_time(series, line)
        return self._with_flags(with_marks_read(series, unread, cells), cells)

    def _with_flags(self, series: Series, cells: np.ndarray) -> Series:
        if not self.flagged:
            return series
        is_read = (series.values >= 0) & ~np.isin(series.values, series.options.missing_values)
        rows = {meaning: flagged[cells] for meaning, flagged in self.flagged.items()}
        none, depth_mm = np.zeros(len(cells), bool), series.values * series.unit.mm
        removed = np.flatnonzero(rows.get("missing", none) & is_read)
        suspect = np.flatnonzero(rows.get("suspect", none) & is_read & (series.values > 0))
        series.report(removed, "publisher_flag", "removed", depth_mm[removed])
        series.report(suspect, "publisher_flag", "flagged", depth_mm[suspect])
        if len(removed):
            series = blanked(series, removed)
            series.log.warnings.append(
                notice("Values of {stations} that their publisher marks as wrong count as missing.")
            )
        if len(suspect):
            series.log.notes.append(
                notice(
                    "Values of {stations} that their publisher marks as estimated or suspect were "
                    "kept and flagged."
                )
            )
        series = with_accumulated(series, np.flatnonzero(rows.get("accumulated", none) & is_read))
        return replace(series, opens_no_gap=rows.get("ends_gap"))


def _preferred(
    cells: np.ndarray, seconds: np.ndarray, ranks: np.ndarray | None
) -> tuple[np.ndarray, bool]:
    """The cells that no better row overrules, even with a blank; and whether any was overruled."""
    if ranks is None or np.ptp(ranks[cells]) == 0:
        return cells, False
    _, time = np.unique(seconds[cells], return_inverse=True)
    best = np.full(time.max() + 1, np.inf)
    np.minimum.at(best, time, ranks[cells])
    wins = ranks[cells] == best[time]
    return cells[wins], not wins.all()


def _rank(cell: str, order: Sequence[str]) -> int:
    cell = loosely(cell.removesuffix(".0"))
    return next((n for n, one in enumerate(order) if matches(cell, [loosely(one)])), len(order))


def _hours(cell: str) -> float | None:
    """Hours, or HHMMSS."""
    number = number_or_none(cell)
    if number is None or not 0 < number < 1e7:
        return None
    if len(cell.partition(".")[0]) < 5:
        return number
    return number // 10_000 + number // 100 % 100 / 60 + number % 100 / 3600


def _listed(titles: list[str], station: str, parts: Sequence[str]) -> dict[str, str]:
    """The numbers after the station's id on a line of the titles."""
    for title in titles[:200] if parts else ():
        first, *numbers = title.replace(":", " ").lstrip("# \t").split() or [""]
        if first == station and all(map(is_number, numbers[: len(parts)])):
            return dict(zip(parts, numbers, strict=False))
    return {}
