"""From files to runs. One bad file or run never stops the rest."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from tamia_messages import Notice, notice, warning
from verify.errors import VerifyError
from verify.sources.protocol import Mapper, RainOptions, Remark, Scan, or_error, run_id, written
from verify.sources.wrf.continuity import LONGEST_GAP, goes_on, split_simulations
from verify.sources.wrf.headers import Header, Place, moving_nest, no_rain, read_header
from verify.sources.wrf.patches import sets_of_patches, stitched
from verify.sources.wrf.runs import FRAME, Run

_MOST_OVERLAPPING = 100  # Forecasts that run at one time. Older ones are not tried as a beginning.


def find_runs(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    reading: RainOptions | None = None,
    mapper: Mapper = map,
) -> Scan:
    """Group WRF's files into runs by what they hold, whatever their names and their order.

    Parameters
    ----------
    paths : path or iterable of paths
        wrfout or auxiliary history files, whole or in patches.
    reading : RainOptions, optional
        How to read them.
    mapper : callable, optional
        A function like `map` that looks at the files, such as a process pool's.

    Returns
    -------
    Scan
        The `runs`, the `notes` on what was assumed, and the files that were `refused`.

    Examples
    --------
    >>> find_runs(["no-such-file"])
    <Scan: 0 runs, 0 notes, 1 refused>
    """
    search = _Search(reading or RainOptions())
    files = sorted(set(map(Path, [paths] if isinstance(paths, str | PathLike) else paths)))
    for header in mapper(partial(or_error, read_header, search.reading), files):
        search.take(header)
    search.stitch()
    for simulation in list(search.with_rain):
        search.add_simulation(search.with_rain.pop(simulation))
    search.add_dated()
    for simulation, headers in search.rainless.items():
        if simulation not in search.lent:
            search.say(headers[0], *(no_rain(header.path) for header in headers))
    search.runs.sort(key=lambda run: (run.start, run.domain or 0, run.id))
    return Scan([*search.runs], search.remarks)


@dataclass
class _Search:
    reading: RainOptions
    runs: list[Run] = field(default_factory=list)
    remarks: list[tuple[int | None, Remark]] = field(default_factory=list)
    with_rain: dict[Hashable, list[Header]] = field(default_factory=lambda: defaultdict(list))
    rainless: dict[Hashable, list[Header]] = field(default_factory=lambda: defaultdict(list))
    """No error where they go with auxiliary files that hold the rain."""
    lent: set[Hashable] = field(default_factory=set)
    patches: list[Header] = field(default_factory=list)
    dated: list["GridFiles"] = field(default_factory=list)
    """The files of each stated start and grid, of which some may continue others."""
    names: Counter[str] = field(default_factory=Counter)

    def say(self, about: Header, *remarks: Remark) -> None:
        self.remarks += [(about.domain, remark) for remark in remarks]

    def take(self, header: Header | VerifyError) -> None:
        if isinstance(header, VerifyError):
            self.remarks.append((None, header))
        elif header.patches and (len(header.times) or not header.recipe):
            self.patches.append(header)
        else:
            self._sort(header)

    def stitch(self) -> None:
        for patches in sets_of_patches(self.patches):
            try:
                self._sort(stitched(patches))
            except VerifyError as error:
                self.say(patches[0], error)

    def _sort(self, header: Header) -> None:
        if not header.recipe:
            self.rainless[_simulation(header)].append(header)
            return
        if len(header.times):
            self.with_rain[_simulation(header)].append(header)
        if header.n_lost or not len(header.times):
            self.say(header, _loss(header))

    def add_simulation(self, headers: list[Header]) -> None:
        try:
            grids = _sort_by_grid(headers, self._lender(headers[0]))
        except VerifyError as error:
            self.say(headers[0], error)
            return
        for grid in grids:
            self._add_grid(self._most_complete(grid.headers), grid.located)

    def _lender(self, header: Header) -> Header | None:
        """A file of the same simulation that has coordinates, or else the domain's geo_em file."""
        geogrid = (False, "NaT", header.domain, header.shape)
        keys = [key for key in (_simulation(header), geogrid) if key in self.rainless]
        self.lent.update(keys)
        return next((each for key in keys for each in self.rainless[key] if each.place), None)

    def _most_complete(self, headers: list[Header]) -> list[Header]:
        """Totals made of different variables cannot be differenced."""
        best = max(headers, key=lambda each: each.recipe.completeness if each.recipe else ())
        if others := [each for each in headers if each.recipe != best.recipe]:
            left_out = warning(
                "Files left out because their rain variables differ from those of {best}: {n}, "
                "such as {file}. To use those instead, list only them and a geo_em file.",
                best=best.path.name,
                n=len(others),
                file=others[0].path.name,
            )
            self.say(best, left_out)
        return [each for each in headers if each.recipe == best.recipe]

    def _add_grid(self, headers: list[Header], located: Header) -> None:
        start, recipe = headers[0].start, headers[0].recipe
        if headers[0].start_is_stated:
            self.dated.append(GridFiles(located, sorted(headers, key=lambda each: each.times[0])))
            return
        # Where a bucket may have emptied unseen, a drop is an error to raise, not a new simulation.
        max_drop_mm = np.inf if recipe and recipe.lacks_counters else self.reading.max_drop_mm
        simulations, refused = split_simulations(headers, max_drop_mm)
        self.say(headers[0], *refused)
        for number, parts in enumerate(simulations):
            first = parts[0].times[0]
            own = next((part for part in parts if part.place), located)
            self._add_run(start if number == 0 and start <= first else first, parts, own)

    def add_dated(self) -> None:
        """Make runs of the files with a stated start, joining those whose totals go on."""
        joined: list[GridFiles] = []
        alike: dict[Hashable, list[GridFiles]] = defaultdict(list)
        for later in sorted(self.dated, key=lambda each: each.headers[0].start):
            candidates = alike[later.located.domain, later.located.shape]
            recent = candidates[-_MOST_OVERLAPPING:]
            if earlier := next((e for e in reversed(recent) if self._continues(e, later)), None):
                earlier.headers += later.headers
            else:
                candidates.append(later)
                joined.append(later)
        for grid in joined:
            self._add_run(grid.headers[0].start, grid.headers, grid.located)

    def _continues(self, earlier: "GridFiles", later: "GridFiles") -> bool:
        first, here, there = later.headers[0], earlier.located.place, later.located.place
        if not (
            abs(first.times[0] - earlier.headers[-1].times[-1]) <= LONGEST_GAP and here and there
        ):
            return False
        last = max(earlier.headers, key=lambda each: each.times[-1])
        try:
            return here.is_at(there) and goes_on(last, first, self.reading.max_drop_mm)
        except VerifyError:  # It is raised again, with its run, when the rain is read.
            return False

    def _add_run(self, start: np.datetime64, headers: list[Header], located: Header) -> None:
        name = run_id(start, headers[0].domain)
        self.names[name] += 1
        name += f"-{self.names[name]}" if self.names[name] > 1 else ""
        run, notes = _assemble(name, start, headers, located, self.reading)
        self.runs.append(run)
        self.say(headers[0], *notes)


def _simulation(header: Header) -> Hashable:
    return header.start_is_stated, str(header.start), header.domain, header.shape


def _loss(header: Header) -> Notice:
    if not header.n_lost:
        return warning("{file} holds no frame.", file=header.path.name)
    return warning(
        "{file} is cut short or damaged: {lost} of its {n} frames are lost and left out.",
        file=header.path.name,
        lost=header.n_lost,
        n=len(header.times) + header.n_lost,
    )


# One simulation's files, by the grid that they are on.


@dataclass
class GridFiles:
    located: Header
    """The file whose coordinates stand for all."""
    headers: list[Header]


def _sort_by_grid(headers: list[Header], lender: Header | None) -> list[GridFiles]:
    """Auxiliary files without coordinates take those of the others, or else of `lender`."""
    grids: dict[Place, GridFiles] = {}
    for header in headers:
        if header.place:
            place = next(filter(header.place.is_at, grids), header.place)
            grids.setdefault(place, GridFiles(header, [])).headers.append(header)
    found = list(grids.values()) or ([GridFiles(lender, [])] if lender else [])
    _refuse_moving_nest(headers, found)
    if unplaced := [header for header in headers if not header.place]:
        if len(found) != 1:
            cause = notice("there are no XLAT and XLONG to locate the cells")
            remedy = notice(
                "Keep them when thinning, or list a wrfout or geo_em file of this domain too"
            )
            raise VerifyError(cause, remedy, unplaced[0].path)
        found[0].headers += unplaced
    return found


def _refuse_moving_nest(headers: list[Header], grids: list[GridFiles]) -> None:
    """A nest moves within a file, or shows as several grids that never share a time."""
    for header in headers:
        if header.place and header.place.moves:
            raise moving_nest(header.path)
    if len(grids) > 1 and headers[0].start_is_stated:
        times = [np.unique(np.concatenate([h.times for h in grid.headers])) for grid in grids]
        if len(np.unique(np.concatenate(times))) == sum(map(len, times)):
            raise moving_nest(grids[1].located.path)


# The files of one simulation and one grid, as a run.


def _assemble(
    name: str, start: np.datetime64, headers: list[Header], located: Header, reading: RainOptions
) -> tuple[Run, list[Notice]]:
    """The run in files that hold the same rain variables, on the grid of `located`."""
    headers = sorted(headers, key=lambda each: (_restart(each), each.times[0], each.path))
    patches = {each.path: each.patches for each in (*headers, located) if each.patches}
    others = (patch.path for group in patches.values() for patch in group)
    files = tuple(dict.fromkeys([*(each.path for each in (*headers, located)), *others]))
    frames, n_replaced = _frames(
        headers, start, {path: number for number, path in enumerate(files)}
    )
    assert located.place and headers[0].recipe
    run = Run(
        id=name,
        domain=headers[0].domain,
        start=start,
        start_inferred=not headers[0].start_is_stated,
        shape=located.shape,
        cell_km=located.place.cell_km,
        files=files,
        frames=frames,
        coordinates=(files.index(located.path), int(located.frames[0]) if located.recipe else 0),
        whole_axes=headers[0].whole_axes,
        recipe=headers[0].recipe,
        reading=reading,
        patches=patches,
    )
    replaced = notice(
        "Frames of run {run} replaced by those of a restart from an earlier time: {n}.",
        run=name,
        n=n_replaced,
    )
    said = [*_assumed(run), *([replaced] if n_replaced else [])]
    if later := sorted({each.start for each in headers if each.start_is_stated} - {start}):
        changed = notice(
            "SIMULATION_START_DATE changes to {time} while the totals go on, so run {run} goes on "
            "too, with no new spin-up.",
            time=written(later[0]),
            run=name,
        )
        said.append(changed)
    return run, said


def _restart(header: Header) -> int:
    return int(header.restart.astype(np.int64))


def _frames(
    headers: list[Header], start: np.datetime64, numbers: dict[Path, int]
) -> tuple[np.ndarray, int]:
    """The frames by time. A restart replaces what came after it, which it need not reproduce."""
    segments = defaultdict(list)
    for header in headers:
        rows = np.empty(len(header.times), FRAME)
        rows["time"], rows["index"] = header.times, header.frames
        rows["file"] = numbers[header.path]
        rows["restart"] = np.where(header.restart <= header.times, header.restart, start)
        segments[_restart(header)].append(rows)
    kept, n_replaced, limit = [], 0, np.datetime64("9999-12-31", "s")
    for restart, parts in reversed(segments.items()):
        rows = np.concatenate(parts)
        kept.append(rows[rows["time"] <= limit])
        n_replaced += len(rows) - len(kept[-1])
        # The frame at the restart's own time is a repeat, and is checked against its copy.
        limit = min(limit, np.datetime64(max(restart, int(rows["time"].min().view("i8")) - 1), "s"))
    return np.sort(np.concatenate(kept), order=["time", "file", "index"]), n_replaced


def _assumed(run: Run) -> Iterator[Notice]:
    recipe = run.recipe
    if run.start_inferred:
        yield notice(
            "Run {run} has no SIMULATION_START_DATE, so its start was inferred: {start}.",
            run=run.id,
            start=written(run.start),
        )
    if recipe.lacks_convection:
        yield warning(
            "Run {run} used a cumulus scheme, but its files lack that rain (RAINC): it is too dry.",
            run=run.id,
        )
    elif {"RAINC", "PREC_ACC_C"}.isdisjoint(recipe.names):
        yield notice("Run {run} has no RAINC, so it is taken to have no cumulus rain.", run=run.id)
    if recipe.lacks_counters:
        yield warning(
            "Run {run} lacks its bucket counters, so {mm:g} mm or more in one frame is misread.",
            run=run.id,
            mm=recipe.bucket_mm,
        )
    if recipe.windowed and not recipe.window_s:
        yield warning(
            "Run {run} has no PREC_ACC_DT, so it was taken as the time between frames.", run=run.id
        )
