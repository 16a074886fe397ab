"""From the layers of many files to runs, and from such a run to its totals per period."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tamia_messages import Notice, notice, some_of, warning
from verify.errors import VerifyError
from verify.sources.layers import FieldReader, Layer, Opener
from verify.sources.members import labels_by_contrast
from verify.sources.native_grid import NativeGrid, Window, window_degrees
from verify.sources.open_windows import settle_windows
from verify.sources.periods import Periods
from verify.sources.protocol import Mapper, RainOptions, Remark, Scan, Totals, run_id, written
from verify.sources.tiling import UNKNOWN, Piece, Tiler, choose_periods

Lister = Callable[[Path, RainOptions], tuple[list[Layer], list[Remark]]]

_SAME_FIELD_MM = 0.25  # Two copies of a field differ by less, even if they were packed apart.
_LONE_WINDOW_S = 3600
_SURFACES = ("terrain", "land")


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
    with FieldReader(run.opener, run.files) as reader:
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


def find_windowed_runs(
    format_name: str,
    lister: Lister,
    opener: Opener,
    paths: Iterable[Path],
    options: RainOptions,
    mapper: Mapper,
) -> Scan:
    """Group files into runs by what they hold. One bad file or run never stops the rest."""
    search = _Search(format_name, FieldReader(opener, tuple(paths)), options)
    by_grid = search.list_layers(lister, mapper)
    with search.reader:
        for layers in by_grid.values():
            try:
                search.add_grid(layers)
            except VerifyError as error:
                search.remarks.append(error)
    if not search.runs and not any(getattr(each, "is_warning", True) for each in search.remarks):
        search.remarks += map(_no_rain, search.files[:1])
    remarks = dict.fromkeys(search.remarks)
    return Scan(list(search.runs), [(None, remark) for remark in remarks])


def _listed(
    lister: Lister, options: RainOptions, path: Path
) -> tuple[list[Layer], list[Remark]] | VerifyError:
    try:
        return lister(path, options)
    except VerifyError as error:
        return error


class _Search:
    def __init__(self, format_name: str, reader: FieldReader, options: RainOptions) -> None:
        self.format_name, self.reader, self.options = format_name, reader, options
        self.files = reader.files
        self.runs: list[WindowedRun] = []
        self.remarks: list[Remark] = []
        self.names: Counter[str] = Counter()

    def list_layers(self, lister: Lister, mapper: Mapper) -> dict[NativeGrid, list[Layer]]:
        by_grid, grids, rainless = defaultdict(list), dict[bytes, NativeGrid](), []
        listed = mapper(partial(_listed, lister, self.options), self.files)
        for (number, path), found in zip(enumerate(self.files), listed, strict=True):
            if isinstance(found, VerifyError):
                self.remarks.append(found)
                continue
            layers, remarks = found
            self.remarks += remarks
            for layer in layers:
                layer.fields["file"] = number
                grid = grids.setdefault(layer.grid.likeness, layer.grid)
                by_grid[grid].append(layer if grid is layer.grid else replace(layer, grid=grid))
            if not layers:
                rainless.append(path)
        has_rain = any(each.role not in _SURFACES for group in by_grid.values() for each in group)
        if has_rain and rainless:
            names = some_of([path.name for path in rainless], most=3)
            self.remarks.append(notice("Files that hold no rain: {files}.", files=names))
        elif not has_rain:
            refused = {each.path for each in self.remarks if isinstance(each, VerifyError)}
            self.remarks += [_no_rain(path) for path in self.files if path not in refused]
        return by_grid

    def add_grid(self, layers: list[Layer]) -> None:
        surfaces = tuple({each.role: each for each in layers if each.role in _SURFACES}.values())
        if not (rain := [each for each in layers if each.role not in _SURFACES]):
            return
        parts = []
        for variable in self._variables(rain):
            own = [each for each in rain if each.variable == variable]
            merged = self._by_member(own)
            settled, said = settle_windows(merged, self.options, self.reader)
            self.remarks += said
            parts.append(_merged(settled))
        for member in sorted(parts[0], key=_in_order):
            if all(member in part for part in parts):
                self._add_member([part[member] for part in parts], surfaces)

    def _variables(self, layers: list[Layer]) -> list[str]:
        """The best total or else its two parts. A part is never added to its whole."""
        if self.options.variable:
            chosen = [name.strip() for name in self.options.variable.split("+")]
        else:
            chosen = _best_variables(layers)
        used = {each.fields["file"][0] for each in layers if each.variable in chosen}
        if not chosen or not set(chosen) <= {each.variable for each in layers}:
            cause = notice(
                "the files hold only a part of the rain: {variables}",
                variables=some_of(sorted({each.variable for each in layers})),
            )
            remedy = notice("Add the total or the other parts, or set variable to use this alone")
            raise VerifyError(cause, remedy, self.files[layers[0].fields["file"][0]])
        # A forecast's first file has no total yet, which is no loss.
        others = [each for each in layers if (each.fields["end"] != each.fields["start"]).any()]
        others = [each for each in others or layers if each.fields["file"][0] not in used]
        if others := [each for each in others if each.role == "total"]:
            left_out = warning(
                "The rain is read from {variable}, so files that have only {other} are left out, "
                "such as {file}. The setting variable chooses.",
                variable=" + ".join(chosen),
                other=others[0].variable,
                file=self.files[others[0].fields["file"][0]].name,
            )
            self.remarks.append(left_out)
        return chosen

    def _by_member(self, layers: list[Layer]) -> list[Layer]:
        """Files that hold the same windows with other values are members, if their paths say so."""
        merged = _merged(layers)
        if None in merged and len(merged) > 1:  # A control run is often left without a number.
            name = "control" if "0" in merged else "0"
            said = notice("The rain that has no member's number is member {name}.", name=name)
            self.remarks.append(said)
            return [replace(each, member=each.member or name) for each in merged.values()]
        if None not in merged or self.options.analysis or self.options.members:
            return list(merged.values())
        clashes = _clashes(merged[None].fields)
        tried = [clashes[at] for at in {0, len(clashes) // 2, len(clashes) - 1}] if clashes else []
        if not any(self._differ(merged[None], fields) for fields in tried):
            return list(merged.values())
        rivals = {tuple(np.unique(fields["file"])) for fields in clashes}
        paths = [self.files[each.fields["file"][0]] for each in layers]
        labels = labels_by_contrast(([self.files[at] for at in group] for group in rivals), paths)
        if not labels:
            return list(merged.values())
        named = _merged(
            replace(each, member=each.member or labels[path])
            for each, path in zip(layers, paths, strict=True)
        )
        firsts = Counter(int(each.fields["end"].min()) for each in named.values())
        if (layers[0].fields["start"] == UNKNOWN).all() and max(firsts.values()) == 1:
            # Forecasts that overlap, and whose starts were lost. The mark keeps them apart.
            return [replace(each, member=f"\0{name}") for name, each in named.items()]
        ensemble = notice(
            "Files hold the same windows with other values, so they are read as the members of an "
            "ensemble: {members}. If they are set-ups to compare, give each its own experiment.",
            members=some_of(sorted(filter(None, named))),
        )
        self.remarks.append(ensemble)
        return list(named.values())

    def _differ(self, layer: Layer, fields: np.ndarray) -> bool:
        first = self.reader.values(layer, fields[0])
        apart = 1e-3 * np.fmax.reduce(first, axis=None)
        return any((abs(self.reader.values(layer, f) - first) > apart).any() for f in fields[1:])

    def _add_member(self, parts: list[Layer], surfaces: tuple[Layer, ...]) -> None:
        fields = parts[0].fields
        if self.options.analysis or parts[0].is_series or _are_lone_windows(fields):
            self._add_run(parts, surfaces, UNKNOWN, is_series=True)
            return
        by_start = [dict(_split(part.fields, "start")) for part in parts]
        for start in by_start[0]:
            if all(start in each for each in by_start):
                own = [replace(p, fields=f[start]) for p, f in zip(parts, by_start, strict=True)]
                self._add_run(own, surfaces, start, is_series=False)

    def _add_run(
        self, parts: list[Layer], surfaces: tuple[Layer, ...], start_s: int, *, is_series: bool
    ) -> None:
        windows = _shared_windows(parts)
        if not len(windows):
            empty = warning(
                "{file} has rain only at the start of its run, and a period needs a later time.",
                file=self.files[parts[0].fields["file"][0]].name,
            )
            self.remarks.append(empty)
            return
        inferred = start_s == UNKNOWN
        start = np.datetime64(int(windows[windows != UNKNOWN].min()) if inferred else start_s, "s")
        member = None if (parts[0].member or "\0").startswith("\0") else parts[0].member
        name = run_id(start, None, member)
        self.names[name] += 1
        name += f"-{self.names[name]}" if self.names[name] > 1 else ""
        if inferred and not is_series:
            said = notice(
                "Run {run} states no start, so its first time is taken: {start}.",
                run=name,
                start=written(start),
            )
            self.remarks.append(said)
        files, layers = _own_files([*parts, *surfaces], self.files)
        run = WindowedRun(
            id=name,
            format=self.format_name,
            member=member,
            start=start,
            start_inferred=inferred,
            is_series=is_series,
            files=files,
            parts=layers[: len(parts)],
            windows=windows,
            surfaces=layers[len(parts) :],
            opener=self.reader.opener,
            reading=self.options,
        )
        self.runs.append(run)


def _no_rain(path: Path) -> VerifyError:
    remedy = notice("Use the files that hold the precipitation, or name it with variable")
    return VerifyError(notice("no rain was recognised in this file"), remedy, path)


def _best_variables(layers: list[Layer]) -> list[str]:
    def best(role: str) -> Layer | None:
        found = (each for each in layers if each.role == role)
        return min(found, key=lambda each: (each.kind != "amount", each.rank), default=None)

    total, parts = best("total"), [best("large-scale"), best("convective")]
    is_exact = [each is not None and each.kind != "instant rate" for each in (total, *parts)]
    if total and (is_exact[0] or not all(is_exact[1:])):
        return [total.variable]
    return [each.variable for each in parts if each] if all(parts) else []


def _merged(layers: Iterable[Layer]) -> dict[str | None, Layer]:
    """One layer for each member, with its fields in order of time."""
    groups = defaultdict(list)
    for layer in layers:
        groups[layer.member].append(layer)
    merged = {}
    for member, group in groups.items():
        fields = np.concatenate([each.fields for each in group])
        order = np.lexsort((fields["start"], fields["begin"], fields["end"]))
        if len(fields):
            merged[member] = replace(group[0], fields=fields[order])
    return merged


def _clashes(fields: np.ndarray) -> list[np.ndarray]:
    """The groups of fields, in several files, that have the same start and window."""
    times = fields[["start", "begin", "end"]]
    edges = np.flatnonzero(np.r_[True, times[1:] != times[:-1], True])
    repeated = np.flatnonzero(np.diff(edges) > 1)
    groups = (fields[edges[at] : edges[at + 1]] for at in repeated)
    return [each for each in groups if np.ptp(each["file"]) and each["begin"][0] != each["end"][0]]


def _split(fields: np.ndarray, name: str) -> Iterator[tuple[int, np.ndarray]]:
    fields = fields[np.argsort(fields[name], kind="stable")]
    values, firsts = np.unique(fields[name], return_index=True)
    return zip(values.tolist(), np.split(fields, firsts[1:]), strict=True)


def _are_lone_windows(fields: np.ndarray) -> bool:
    """Whether each field is dated by its own window, as an analysis is and a forecast is not."""
    if (fields["end"] <= fields["start"]).all():
        return bool((fields["begin"] < fields["end"]).any())
    is_short = (fields["end"] - fields["begin"] <= _LONE_WINDOW_S).all()
    is_own = (fields["begin"] == fields["start"]).all()
    return bool(is_short and is_own and np.ptp(fields["start"]))


def _shared_windows(parts: list[Layer]) -> np.ndarray:
    each = [np.unique(np.column_stack([p.fields["begin"], p.fields["end"]]), axis=0) for p in parts]
    windows, counts = np.unique(np.concatenate(each), axis=0, return_counts=True)
    return windows[(counts == len(parts)) & (windows[:, 0] < windows[:, 1])]


def _own_files(
    layers: list[Layer], files: tuple[Path, ...]
) -> tuple[tuple[Path, ...], tuple[Layer, ...]]:
    """The files that these layers use, and the layers with their files numbered anew."""
    used = list(dict.fromkeys(np.concatenate([each.fields["file"] for each in layers]).tolist()))
    numbers = np.zeros(len(files), np.int32)
    numbers[used] = range(len(used))
    own = tuple(replace(each, fields=each.fields.copy()) for each in layers)
    for layer in own:
        layer.fields["file"] = numbers[layer.fields["file"]]
    return tuple(files[at] for at in used), own


def _in_order(member: str | None) -> tuple[int, str]:
    return (len(member), member) if member and member.isdigit() else (0, member or "")
