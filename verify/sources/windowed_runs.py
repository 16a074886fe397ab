"""A run of GRIB or CF fields, each the rain of a window, and its totals per period."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tamia_messages import Notice, notice, warning
from verify.errors import VerifyError
from verify.sources.layers import FieldReader, Layer, Opener
from verify.sources.native_grid import NativeGrid, Window, window_degrees
from verify.sources.periods import Periods
from verify.sources.protocol import RainOptions, Totals, written
from verify.sources.tiling import UNKNOWN, Piece, Tiler, choose_periods

_SAME_FIELD_MM = 0.25  # Two copies of a field differ by less, even if they were packed apart.
_SHORTER_THAN_A_ROW = 512


@dataclass(frozen=True, eq=False, repr=False)
class WindowedRun:
    """Where a run's fields are. It holds no rain, so it is cheap to keep and to send."""

    id: str
    format: str
    member: str | None
    start: np.datetime64
    start_inferred: bool
    is_series: bool
    """An analysis or a reanalysis, which has no spin-up."""
    files: tuple[Path, ...]
    parts: tuple[Layer, ...]
    """The variables to add, each with its fields in order of time. A window may repeat."""
    windows: np.ndarray
    """The beginning and the end of each window that all the parts have, in seconds."""
    surfaces: tuple[Layer, ...]
    opener: Opener
    reading: RainOptions
    domain: int | None = None

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Run {self.id}: {len(self.windows)} windows of {rows} by {columns} cells>"

    @property
    def grid(self) -> NativeGrid:
        return self.parts[0].grid

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @property
    def cell_km(self) -> float:
        return self.grid.cell_km

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(part.variable for part in self.parts)

    @property
    def is_observed(self) -> bool:
        """Whether the files show that this is radar or satellite, and no model."""
        rain = self.parts[0]
        return rain.is_observed or (self.start_inferred and rain.kind == "instant rate")

    @property
    def windows_utc(self) -> np.ndarray:
        """By their ends. The beginning of a bare running total is NaT."""
        windows = self.windows[np.lexsort(self.windows.T)]
        return np.where(windows == UNKNOWN, np.datetime64("NaT", "s"), windows.astype("M8[s]"))

    @property
    def times(self) -> np.ndarray:
        return np.unique(self.windows[self.windows != UNKNOWN]).astype("datetime64[s]")


def period_ends(run: WindowedRun, periods: Periods) -> tuple[np.ndarray, list[Notice]]:
    ends, notes = _periods_of(run, periods)
    return ends.astype("datetime64[s]"), list(notes)


def read_totals(
    run: WindowedRun,
    periods: Periods,
    *,
    near: tuple[ArrayLike, ArrayLike] | None = None,
    margin_km: float = 0.0,
    between: tuple[np.datetime64, np.datetime64] | None = None,
) -> Totals:
    ends = _periods_of(run, periods)[0] if between is None else _ends_between(run, periods, between)
    window = run.grid.whole if near is None else run.grid.window_near(*near, margin_km)
    if window is None:
        cause = notice("no gauge lies in the domain of run {run}", run=run.id)
        remedy = notice("Check the domain, and the gauges' coordinates")
        raise VerifyError(cause, remedy, run.files[0])
    with FieldReader(run.opener, run.files) as reader, np.errstate():
        # NumPy would copy reversed rows into its buffer before adding them. The block undoes this.
        np.setbufsize(_SHORTER_THAN_A_ROW)
        adder = _Adder(run, reader, window)
        depths_mm = adder.periods(ends, periods.length_s)
        surfaces = {
            each.role: reader.values(each, each.fields[0], window) * each.fields["scale"][0]
            for each in run.surfaces
        }
    notes = adder.notes() + _blank_boundary(run, depths_mm, window)
    return _labelled(run, depths_mm, ends, window, periods, surfaces, notes)


def _ends_between(run: WindowedRun, periods: Periods, between: tuple) -> np.ndarray:
    """The windows in that time are tried alone first, which spares tiling decades for a day."""
    first, last = np.array(between, "datetime64[s]").astype(np.int64)
    near = run.windows[(run.windows[:, 1] >= first) & (run.windows[:, 1] <= last)]
    ends = (
        _periods_of.__wrapped__(replace(run, windows=near), periods)[0] if len(near) else near[:, 1]
    )
    is_shifted = ((ends - round(3600 * periods.offset_hours)) % periods.length_s).any()
    if is_shifted or (len(near) and not len(ends) and not run.reading.analysis):
        ends = _periods_of(run, periods)[0]
    return ends[(ends - periods.length_s >= first) & (ends <= last)]


def _blank_boundary(run: WindowedRun, depths_mm: np.ndarray, window: Window) -> list[Notice]:
    width = run.reading.boundary_cells
    if not width or run.grid.circles_globe:
        return []
    rows, columns = (
        (np.minimum(np.arange(size), np.arange(size)[::-1]) < width)[part]
        for size, part in zip(run.shape, window, strict=True)
    )
    depths_mm[:, rows] = depths_mm[:, :, columns] = np.nan
    return [notice("The outer {n} cells of run {run} are left out.", run=run.id, n=width)]


def _labelled(
    run: WindowedRun,
    depths_mm: np.ndarray,
    ends: np.ndarray,
    window: Window,
    periods: Periods,
    surfaces: dict,
    notes: list[Notice],
) -> Totals:
    lat, lon = window_degrees(run.grid, window)
    cells = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    attrs = {"run": run.id, "start_utc": f"{run.start}Z", "period_hours": periods.hours}
    variables = {role: (("y", "x"), values) for role, values in surfaces.items()}
    variables["rain"] = (("time", "y", "x"), depths_mm, {"units": "mm", **attrs})  # type: ignore[assignment]
    # Unlike a DataArray, a Dataset does not copy its coordinates, which may be large.
    labelled = xr.Dataset(variables, {"time": ends.astype("datetime64[s]"), **cells})
    land = labelled["land"].round() + 0.0 if "land" in surfaces else None
    y, x = run.grid.axes(window) if run.grid.crs else (None, None)
    return Totals(labelled["rain"], notes, labelled.get("terrain"), land, run.grid.crs, y, x)


@lru_cache(maxsize=16)
def _periods_of(run: WindowedRun, periods: Periods) -> tuple[np.ndarray, list[Notice]]:
    """Remembered, because a long series is read a few periods at a time."""
    begins, ends = run.windows.T
    ends, notes = choose_periods(run.id, begins, ends, periods, is_analysis=run.reading.analysis)
    age_s = ends - periods.length_s - run.start.astype(np.int64)
    spun_up = run.is_series | (age_s >= periods.spin_up_hours * 3600)
    if n_early := int((~spun_up).sum()):
        early = notice(
            "Periods left out of run {run} because they begin in the {hours:g} h spin-up: {n}.",
            run=run.id,
            hours=periods.spin_up_hours,
            n=n_early,
        )
        notes.append(early)
    return ends[spun_up], notes


class _Adder:
    """Adds a run's windows up into periods, and counts the values that it had to change."""

    def __init__(self, run: WindowedRun, reader: FieldReader, window: Window) -> None:
        self.run, self.reader, self.window = run, reader, window
        self.n_impossible = self.n_dropped = self.n_negative = 0
        self.lowest_mm, self._may_be_negative = 0.0, False
        self._ends = [np.ascontiguousarray(part.fields["end"]) for part in run.parts]
        self._last: dict[tuple[int, int], np.ndarray] = {}

    def periods(self, ends: np.ndarray, length_s: int) -> np.ndarray:
        depths_mm = np.empty((len(ends), *(part.stop - part.start for part in self.window)))
        if len(ends):
            last = self.run.windows[:, 1]
            windows = self.run.windows[(last >= ends[0] - length_s) & (last <= ends[-1])]
            tiler = Tiler(*windows.T)
            for depth_mm, end in zip(depths_mm, ends.tolist(), strict=True):
                self._add(depth_mm, tiler.pieces(end - length_s, end) or [], windows)
        return depths_mm

    def _add(self, total_mm: np.ndarray, pieces: list[Piece], windows: np.ndarray) -> None:
        so_far, lowest_mm = None, 0.0
        for number, taken in pieces:
            if taken is None:
                depth_mm = self._window_mm(*windows[number].tolist())
            else:
                earlier_mm = self._window_mm(*windows[taken].tolist())
                later_mm = self._window_mm(*windows[number].tolist())
                depth_mm = np.subtract(
                    later_mm, earlier_mm, out=total_mm if so_far is None else None
                )
                lowest_mm = min(lowest_mm, self._blank_drops(depth_mm))
            so_far = depth_mm if so_far is None else np.add(so_far, depth_mm, out=total_mm)
        if so_far is not total_mm:
            total_mm[...] = so_far
        if (lowest_mm < 0 or self._may_be_negative) and not self.run.reading.keep_negatives:
            self.n_negative += int(np.count_nonzero(total_mm < 0))
            if len(pieces) > 1 or self.n_dropped or self._may_be_negative:
                lowest_mm = float(np.fmin.reduce(total_mm, axis=None, initial=0))
            self.lowest_mm = min(self.lowest_mm, lowest_mm)
            np.maximum(total_mm, 0.0, out=total_mm)

    def _blank_drops(self, depth_mm: np.ndarray) -> float:
        """Gives the lowest value that there was."""
        lowest_mm = float(np.fmin.reduce(depth_mm, axis=None))
        if lowest_mm < -self.run.reading.max_drop_mm:
            dropped = depth_mm < -self.run.reading.max_drop_mm
            self.n_dropped += int(np.count_nonzero(dropped))
            depth_mm[dropped] = np.nan
        return lowest_mm

    def _window_mm(self, begin: int, end: int) -> np.ndarray:
        """The last one is kept, since a running total ends one period and begins the next."""
        if (begin, end) not in self._last:
            first, *others = (self._part_mm(at, begin, end) for at in range(len(self._ends)))
            self._last = {(begin, end): sum(others, first)}
        return self._last[begin, end]

    def _part_mm(self, number: int, begin: int, end: int) -> np.ndarray:
        part, ends = self.run.parts[number], self._ends[number]
        fields = part.fields[ends.searchsorted(end) : ends.searchsorted(end, "right")]
        first, *copies = fields[fields["begin"] == begin]
        depth_mm = self._field_mm(part, first, end - begin)
        for copy in copies:
            if (np.abs(self._field_mm(part, copy, end - begin) - depth_mm) > _SAME_FIELD_MM).any():
                one, other = (self.run.files[each["file"]] for each in (first, copy))
                raise _two_values(end, one, other, self.run.reading)
        return depth_mm

    def _field_mm(self, part: Layer, field: np.void, length_s: int) -> np.ndarray:
        values = self.reader.values(part, field, self.window)
        to_mm = float(field["scale"]) * (1 if part.kind == "amount" else length_s)
        # Undeclared codes for missing. The ceiling is twice the envelope of the world's records.
        ceiling = 850 * (length_s / 3600) ** 0.475 / to_mm
        floor = max(-0.999, -0.999 / to_mm)
        # As whole numbers, negatives and NaN lie above all depths: one pass clears most fields.
        as_stored = values[::-1] if values.strides[0] < 0 else values
        is_plain = as_stored.view(np.uint64).max() <= np.float64(ceiling).view(np.uint64)
        self._may_be_negative |= not is_plain
        if not is_plain and (
            np.fmin.reduce(values, None) < floor or np.fmax.reduce(values, None) > ceiling
        ):
            impossible = (values < floor) | (values > ceiling)
            self.n_impossible += int(np.count_nonzero(impossible))
            values = np.where(impossible, np.nan, values)
        return values if to_mm == 1 else values * to_mm

    def notes(self) -> list[Notice]:
        run = self.run.id
        said = [
            warning(
                "Values of run {run} left out because no rain can be so large or so far below "
                "zero: {n}. Check the unit, and the file's code for missing values.",
                run=run,
                n=self.n_impossible,
            ),
            warning(
                "Totals of run {run} left out because its running total falls by more than "
                "{mm:g} mm: {n}. If it restarts, set accumulation and reset_hours; if the fall is "
                "harmless, raise max_drop_mm.",
                run=run,
                mm=self.run.reading.max_drop_mm,
                n=self.n_dropped,
            ),
            notice(
                "Small negative totals of run {run} set to zero: {n}, down to {mm:.2g} mm.",
                run=run,
                n=self.n_negative,
                mm=self.lowest_mm,
            ),
        ]
        return [each for each in said if each.values["n"]]


def _two_values(end: int, first: Path, second: Path, options: RainOptions) -> VerifyError:
    cause = notice(
        "the rain to {time} differs from that of the same window in {other}",
        time=written(np.datetime64(end, "s")),
        other=f"{first.parent.name}/{first.name}",
    )
    if options.analysis:
        return VerifyError(cause, notice("Give each product an [analysis.NAME] of its own"), second)
    remedy = notice(
        'If these are members of an ensemble, set members to "folder" or "name"; otherwise give '
        "each an experiment of its own"
    )
    return VerifyError(cause, remedy, second)
