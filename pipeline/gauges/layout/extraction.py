"""The series in a table."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipeline.gauges.layout import row_checks
from pipeline.gauges.layout.columns import depths, each, marks_inches
from pipeline.gauges.layout.matrices import Matrix, day_first_of, find_matrix, unfold, unfold_months
from pipeline.gauges.layout.naming import origin_of
from pipeline.gauges.layout.rain_columns import (
    RainColumns,
    find_rain,
    find_station_column,
    of_the_step,
)
from pipeline.gauges.layout.stamping import as_interval_ends, stamps_of_titles, zone_of
from pipeline.gauges.layout.table import Rows, Table
from pipeline.gauges.layout.time_columns import TimeColumns, find_time, no_time
from pipeline.gauges.layout.times import NO_TIME, Stamps, read_stamps
from pipeline.gauges.layout.titles import missing_codes
from pipeline.gauges.layout.units import find_unit, sum_min
from pipeline.gauges.layout.variables import rain_rows, variable_columns
from pipeline.gauges.layout.vocabulary import mentions
from pipeline.gauges.log import Log
from pipeline.gauges.options import Options
from pipeline.gauges.series import Series
from pipeline.gauges.steps.axis import Axis
from pipeline.gauges.steps.clock import Timeline, timeline
from pipeline.notices import notice

_GAP_FLAGS = r"v|m|miss\w*|gap|vacio|falta\w*|falha|error|err"


def series_in(
    table: Table, file: str, options: Options, known: Collection[str]
) -> Iterator[Series]:
    """One gauge at a time, so that a wide file is never held whole. `known` are stations' keys."""
    if codes := missing_codes(table.titles + table.notes):
        options = replace(options, missing_values=(*options.missing_values, *codes))
    return _Extraction(table, file, options, known).series()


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
        stamps, zone = self.stamps, self.zone
        columns: list[int | None] = list(self._rain_columns()) or [None]
        if self.rain.are_gauges and self.options.time_columns is None:
            row_checks.refuse_tables_side_by_side(self.table, self.rain.columns, self.time)
        held = None if self.rain.are_gauges else self._values(columns[0])
        for station, rows in self._stations():
            line = timeline(stamps.seconds if rows is None else stamps.seconds[rows], zone)
            rows = rows if line.rows is None else line.rows if rows is None else rows[line.rows]
            only_wet = self._only_wet_rows(line.axis, columns)
            for column in columns:
                series = self._series(station, column, line, rows, held or self._values(column))
                yield replace(series, only_wet_rows=only_wet)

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
        texts = [self.station_column, self.flag_column, *variable_columns(self.table)]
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
    def stamps(self) -> Stamps:
        table, matrix = self.table, self.matrix
        if matrix and matrix.across == "months":
            stamps = unfold_months(matrix, table, self.rows, self.time)
        elif not self.time.of:
            stamps = stamps_of_titles(table, self.rows, self.options, self.log)
        else:
            order = day_first_of(matrix, table, self.time)
            options = self.options if order is None else replace(self.options, day_first=order)
            stamps = read_stamps(table, self.rows, self.time, options, self.log)
            row_checks.check_stamps(
                table, self.rows, self.time, self.rain.columns, stamps, self.file, self.log
            )
            stamps = unfold(matrix, stamps) if matrix else stamps
        named = table.labels(sorted(self.time.of.values())) or "the titles"
        self.log.understood |= {"format": table.format, "time": f"from {named}"}
        return as_interval_ends(stamps, self.options, self.log)

    @cached_property
    def zone(self) -> dt.tzinfo | None:
        return zone_of(self.table, self.time, self.stamps, self.options, self.log)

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

    def _rain_columns(self) -> list[int]:
        if not self.rain.by_step:
            return self.rain.columns[: 1 if self.matrix else None]
        step_s = Axis(np.sort(self.stamps.seconds[self.stamps.seconds != NO_TIME])).usual_s
        return [of_the_step(self.table, self.rain.columns, step_s / 60)]

    def _stations(self) -> Iterator[tuple[str | None, np.ndarray | None]]:
        """Each station and its rows; None for all the rows."""
        usable, kept = self.stamps.seconds != NO_TIME, self.variable[0]
        usable = usable if kept is None else usable & kept
        if not usable.any():
            raise no_time(self.table)
        if self.station_column is None:
            yield None, None if usable.all() else np.flatnonzero(usable)
            return
        yield from row_checks.rows_by_station(self.rows.column(self.station_column), usable)

    def _values(self, column: int | None) -> tuple[np.ndarray, dict[int, str]]:
        if column is None:
            return np.ones(len(self.lines)), {}
        if not self.matrix:
            return depths(self.rows.column(column), self.table.decimal)
        parts = [depths(self.rows.column(c), self.table.decimal) for c in self.matrix.columns]
        unread = {
            row * len(parts) + i: x for i, part in enumerate(parts) for row, x in part[1].items()
        }
        return np.column_stack([values for values, _ in parts]).ravel(), unread

    def _only_wet_rows(self, axis: Axis, columns: list[int | None]) -> bool:
        if len(columns) < 2 or axis.counts.get(axis.usual_s, 0) > 0.97 * len(axis.seconds):
            return False
        wet = np.zeros(len(self.lines), dtype=bool)
        for column in columns:
            wet |= self._values(column)[0] > 0
        return bool(wet.mean() > 0.97)

    def _series(
        self,
        station: str | None,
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
        origin = origin_of(table, self.rows, self.file, (station, first_row), column, self.rain)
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
            starts=starts and not self.stamps.dates_only,
            sum_min=sum_min(heading) if self.rain.is_named_by_file and not self.matrix else None,
            positions=line.rows,
            opens_no_gap=None if self.opens_no_gap is None else taken(self.opens_no_gap),
        )
        row_checks.check_values(series, parsed[1], rows)
        _report_summer_time(series, line)
        return series


def _report_summer_time(series: Series, line: Timeline) -> None:
    depth_mm = series.values[line.repeated_hour] * series.unit.mm
    series.report(line.repeated_hour, "repeated_hour", "kept", depth_mm)
    skipped = line.skipped_hour[series.values[line.skipped_hour] >= 0]
    series.report(skipped, "skipped_hour", "flagged", series.values[skipped] * series.unit.mm)
    if len(skipped):
        series.log.warnings.append(
            notice(
                "{stations} have stamps in an hour that summer time skips in {zone}. If their "
                "clocks keep standard time all year, set timezone to a fixed offset such as UTC-3.",
                zone=series.options.timezone,
            )
        )
