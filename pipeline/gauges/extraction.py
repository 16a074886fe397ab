"""The general reader: each gauge's series in a table that no profile describes."""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from pipeline.gauges.columns import each, marks_inches, number_or_none
from pipeline.gauges.counter_detection import are_mostly_counters
from pipeline.gauges.gauge_series import SINCE_LAST_READING, Origin, Series
from pipeline.gauges.matrices import Matrix, find_matrix, unfold, unfold_months, with_day_order
from pipeline.gauges.options import Options
from pipeline.gauges.rain_columns import (
    RainColumns,
    find_rain,
    find_station_column,
    gauge_labels,
    is_named_rain,
    of_the_step,
    rain_rows,
    variable_columns,
)
from pipeline.gauges.reading_log import Log, joined_names
from pipeline.gauges.row_times import (
    as_interval_ends,
    checked_timestamps,
    timestamps_of_titles,
    zone_of,
)
from pipeline.gauges.table import Rows, Table
from pipeline.gauges.table_rows import (
    ACCUMULATED,
    cell_at,
    depths_across,
    labelled,
    origin_of_table,
    place_of,
    report_summer_time,
    rows_by_station,
    with_marks_read,
)
from pipeline.gauges.time_axis import Axis, Timeline, timeline
from pipeline.gauges.time_cells import NO_TIME, Timestamps, read_timestamps
from pipeline.gauges.time_columns import TimeColumns, find_time, no_time
from pipeline.gauges.timestamps import DAY_S
from pipeline.gauges.titles import NOWHERE, missing_codes
from pipeline.gauges.units import find_unit, sum_min
from pipeline.gauges.vocabulary import mentions, plain
from tamia_messages import notice

_SISTERS, _SISTERS_ROWS = 40, 400_000
"""So many gauges, or rows, show what kind of values their table holds."""
_DAYS = r"^dapr$|\b(period\w*|measured|ac+um\w*)\b.*\b(days|dias)\b|\b(days|dias)\b.*\bac+um"
_GAP_FLAGS = r"v|m|miss\w*|gap|vacio|falta\w*|falha|error|err"


def series_in(
    table: Table, file: str, options: Options, known: Collection[str]
) -> Iterator[Series]:
    """One gauge at a time, so that a wide file is never held whole. `known` are stations' keys."""
    if codes := missing_codes(table.titles + table.notes):
        options = replace(options, missing_values=(*options.missing_values, *codes))
    return _judged_together(_Extraction(table, file, options, known).series(), options)


def _judged_together(gauges: Iterator[Series], options: Options) -> Iterator[Series]:
    sisters: list[Series] = []
    for series in gauges:
        sisters.append(series)
        if len(sisters) == _SISTERS or sum(len(one.values) for one in sisters) > _SISTERS_ROWS:
            break
    if len(sisters) > 1 and options.counter is None and are_mostly_counters(sisters):
        yield from (replace(series, among_counters=True) for series in chain(sisters, gauges))
    else:
        yield from chain(sisters, gauges)


@dataclass
class _Extraction:
    table: Table
    file: str
    options: Options
    known: Collection[str]
    log: Log = field(default_factory=Log)

    def series(self) -> Iterator[Series]:
        is_bare_list = len(self.table.names) == 1 and not self.time.of
        if not (self.time.has_date or self.matrix or is_bare_list):
            raise no_time(self.table)
        timestamps, zone = self.timestamps, self.zone
        columns: list[int | None] = list(self._rain_columns()) or [None]
        if self.rain.are_gauges and self.options.time_columns is None:
            refuse_tables_side_by_side(self.table, self.rain.columns, self.time)
        held = None if self.rain.are_gauges else self._values(columns[0])
        for names, rows in self._stations():
            line = timeline(timestamps.seconds if rows is None else timestamps.seconds[rows], zone)
            rows = rows if line.rows is None else line.rows if rows is None else rows[line.rows]
            only_wet = self._only_wet_rows(line.axis, columns)
            for column in columns:
                series = self._series(names, column, line, rows, held or self._values(column))
                yield replace(series, only_wet_rows=True) if only_wet else series

    @cached_property
    def time(self) -> TimeColumns:
        return find_time(self.table, self.options)

    @cached_property
    def matrix(self) -> Matrix | None:
        return find_matrix(self.table, self.time, self.known)

    @property
    def cells_in_a_row(self) -> int:
        return len(self.matrix.columns) if self.matrix else 1

    @property
    def starts(self) -> bool:
        if self.options.stamp:
            return self.options.stamp == "start"
        return self.time.starts or bool(self.matrix and self.matrix.starts)

    @cached_property
    def station_column(self) -> int | None:
        return find_station_column(self.table, self.time, self.options, self.known)

    @cached_property
    def rain(self) -> RainColumns:
        if self.matrix:
            return RainColumns(
                self.matrix.columns, f"a column for each of the {self.matrix.across}"
            )
        taken, has_station = (
            {*self.time.of.values(), self.station_column},
            self.station_column is not None,
        )
        options = self.options
        if self.table.with_role("variable") and self.table.find(str(options.column)) is None:
            options = replace(options, column=None)  # It names a variable among the rows.
        return find_rain(self.table, taken, has_station, options, self.known)

    @cached_property
    def flag_column(self) -> int | None:
        flags = [c for c in self.table.with_role("flag") if self.table.shapes[c] != "number"]
        return None if self.matrix else next(iter(flags), None)

    @cached_property
    def rows(self) -> Rows:
        texts = [
            self.station_column,
            self.flag_column,
            self.days_column,
            *variable_columns(self.table),
        ]
        if self.station_column is not None:
            texts += self.table.with_role("lat", "lon", "altitude", "station_name", "station")
        wanted = {column: "text" for column in texts if column is not None}
        wanted |= dict.fromkeys(self.rain.columns, "number") | dict(self.time.wanted)
        return self.table.load(wanted)  # type: ignore[arg-type]

    @cached_property
    def lines(self) -> np.ndarray:
        return (
            np.repeat(self.rows.lines, len(self.matrix.columns)) if self.matrix else self.rows.lines
        )

    @cached_property
    def timestamps(self) -> Timestamps:
        table, matrix = self.table, self.matrix
        if matrix and matrix.across == "months":
            timestamps = unfold_months(matrix, table, self.rows, self.time)
        elif not self.time.of:
            timestamps = timestamps_of_titles(table, self.rows, self.options, self.log)
        else:
            options = with_day_order(self.options, matrix, table, self.time)
            timestamps = read_timestamps(table, self.rows, self.time, options, self.log)
            timestamps = checked_timestamps(
                table, self.rows, self.time, self.rain.columns, timestamps, self.file, self.log
            )
            timestamps = unfold(matrix, timestamps) if matrix else timestamps
        named = table.labels(sorted(self.time.of.values())) or "the titles"
        self.log.understood |= {
            "format": table.format,
            "profile": "none; the general reader",
            "time": f"from {named}",
        }
        starts = replace(self.options, stamp="start") if self.starts else self.options
        return as_interval_ends(timestamps, starts, self.log)

    @cached_property
    def zone(self) -> dt.tzinfo | None:
        return zone_of(self.table, self.time, self.timestamps, self.options, self.log)

    @cached_property
    def variable(self) -> tuple[np.ndarray | None, str]:
        kept, said = rain_rows(self.table, self.rows, self.options)
        return None if kept is None else np.repeat(kept, self.cells_in_a_row), said

    @cached_property
    def opens_no_gap(self) -> np.ndarray | None:
        if self.flag_column is None:
            return None
        flags = self.rows.column(self.flag_column)
        return each(
            flags, lambda x: bool(x) and x not in "[{" and not mentions(x, _GAP_FLAGS)
        ).astype(bool)

    @cached_property
    def days_column(self) -> int | None:
        """Such as "Period over which rainfall was measured (days)"."""
        names = [] if self.matrix or self.rain.are_gauges else self.table.names
        return next((c for c, name in enumerate(names) if re.search(_DAYS, plain(name))), None)

    @cached_property
    def covers_s(self) -> np.ndarray | None:
        """The rows that are totals over several days, by a column of days or by their flag."""
        if self.days_column is not None:
            days = each(self.rows.column(self.days_column), number_or_none)
            return np.where((days > 1) & (days <= 366), days * DAY_S, 0).astype(int)
        if self.flag_column is None or len(self.rain.columns) != 1:
            return None
        flags = self.rows.column(self.flag_column)
        worded = each(flags, lambda flag: bool(ACCUMULATED.fullmatch(flag))) > 0
        lettered = each(flags, lambda flag: flag == "A") > 0
        if 0 < lettered.mean() < 0.2:  # On most rows, A is for approved.
            worded |= lettered & np.r_[False, np.isnan(self._values(self.rain.columns[0])[0][:-1])]
        return worded * SINCE_LAST_READING if worded.any() else None

    @cached_property
    def origin(self) -> Origin:
        return origin_of_table(self.table, self.file)

    @cached_property
    def is_named_rain(self) -> bool:
        return is_named_rain(self.table, self.rain, self.variable[1], self.options)

    @cached_property
    def describing(self) -> tuple[list[int], list[int | None]]:
        """The columns of the stations' names, and those of their places."""
        places = [[None, *self.table.with_role(role)][-1] for role in ("lat", "lon", "altitude")]
        return self.table.with_role("station_name", "station"), places

    def _origin(self, names: list[str], column: int | None, row: int) -> Origin:
        if names and names[0]:
            others, place = ([cell_at(self.rows, c, row) for c in cs] for cs in self.describing)
            return labelled(self.origin, [names[0], *others], place_of(*place))
        if self.rain.are_gauges and column is not None:
            labels = gauge_labels(self.table, column, self.rain.columns)
            return labelled(self.origin, labels, self.table.places.get(column, NOWHERE))
        return self.origin

    def _rain_columns(self) -> list[int]:
        if not self.rain.by_step:
            return self.rain.columns[: 1 if self.matrix else None]
        step_s = Axis(np.sort(self.timestamps.seconds[self.timestamps.seconds != NO_TIME])).usual_s
        column, is_counter = of_the_step(self.table, self.rain.columns, step_s / 60)
        if is_counter:
            self.rain = RainColumns([column], "the running total that restarts least often")
            self.options = replace(self.options, counter=self.options.counter is not False)
        return [column]

    def _stations(self) -> Iterator[tuple[list[str], np.ndarray | None]]:
        """Each station's names and its rows; None for all the rows."""
        usable, kept = self.timestamps.seconds != NO_TIME, self.variable[0]
        usable = usable if kept is None else usable & kept
        if not usable.any():
            raise no_time(self.table)
        if self.station_column is None:
            yield [], None if usable.all() else np.flatnonzero(usable)
            return
        column = self.rows.column(self.station_column)
        yield from rows_by_station(column, usable, self.timestamps.seconds)

    def _values(self, column: int | None) -> tuple[np.ndarray, dict[int, str]]:
        if column is None:
            return np.ones(len(self.lines)), {}
        columns = self.matrix.columns if self.matrix else [column]
        return depths_across(self.rows, columns, self.table.decimal)

    def _only_wet_rows(self, axis: Axis, columns: list[int | None]) -> bool:
        if len(columns) < 2 or axis.counts.get(axis.usual_s, 0) > 0.97 * len(axis.seconds):
            return False
        wet = np.zeros(len(self.lines), dtype=bool)
        for column in columns:
            wet |= self._values(column)[0] > 0
        return bool(wet.mean() > 0.97)

    def _series(
        self,
        names: list[str],
        column: int | None,
        line: Timeline,
        rows: np.ndarray | None,
        parsed: tuple[np.ndarray, dict[int, str]],
    ) -> Series:
        def taken(array: np.ndarray) -> np.ndarray:
            return array if rows is None else array[rows]

        table, log = self.table, Log().add(self.log)
        heading = "" if column is None else f"{table.heading(column)} {self.variable[1]}".strip()
        heading += " (in)" if column is not None and marks_inches(table.sample[column]) else ""
        named = "each row" if column is None else table.label(column)
        log.understood["rain"] = (
            self.rain.reason
            if self.matrix or self.rain.are_gauges
            else f"{named}; {self.rain.reason}"
        )
        first_row = int(0 if rows is None else rows[0]) // self.cells_in_a_row
        origin = self._origin(names, column, first_row)
        log.notes += [joined_names(sorted(names))] if len(names) > 1 else []
        starts = self.starts
        log.understood.setdefault("stamps", f"each {'starts' if starts else 'ends'} its interval")
        series = Series(
            (replace(origin, heading=heading),),
            line.axis,
            taken(parsed[0]),
            taken(self.lines),
            find_unit(table, heading, self.options, log),
            self.options,
            log,
            starts=starts and not self.timestamps.dates_only,
            sum_min=sum_min(heading) if self.rain.is_named_by_file and not self.matrix else None,
            positions=line.rows,
            opens_no_gap=None if self.opens_no_gap is None else taken(self.opens_no_gap),
            covers_s=None if self.covers_s is None else taken(self.covers_s),
            is_named_rain=self.is_named_rain,
        )
        series = with_marks_read(series, parsed[1], rows)
        report_summer_time(series, line)
        return series


def refuse_tables_side_by_side(table: Table, gauges: list[int], time: TimeColumns) -> None:
    """Each gauge may have its own column of dates, and then the first does not hold for all."""
    dated = [column for column, shape in enumerate(table.shapes) if shape == "date"]
    between = [column for column in dated if gauges[0] < column < gauges[-1]]
    if between and "timestamp" in time.of and len({tuple(table.sample[c]) for c in dated}) > 1:
        remedy = notice(
            "Give each gauge its own file, or set time_columns and column to those of one"
        )
        raise table.error(notice("several tables with their own dates stand side by side"), remedy)
