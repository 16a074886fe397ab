"""From files to runs. Only headers are read, and one bad file or run never stops the rest."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from verify.notes import Note, VerifyError, note, warning
from verify.wrf.assembly import assemble
from verify.wrf.header import Header, no_rain, read_header
from verify.wrf.inference import split_simulations
from verify.wrf.place import moving_nest
from verify.wrf.reading import Reading
from verify.wrf.run import Run, run_id

Remark = Note | VerifyError


@dataclass
class Scan:
    """The runs in some files, by start and domain."""

    runs: list[Run] = field(default_factory=list)
    remarks: list[tuple[int | None, Remark]] = field(default_factory=list)
    """Each note and error, with the domain that it concerns where that is known."""

    @property
    def refused(self) -> list[VerifyError]:
        return [remark for _, remark in self.remarks if isinstance(remark, VerifyError)]

    @property
    def notes(self) -> list[Note]:
        return [remark for _, remark in self.remarks if isinstance(remark, Note)]

    def one_domain(self, domain: int | None = None) -> "Scan":
        """Only one domain, by default the finest: a nest and its parent are not independent."""
        if not self.runs:
            return self
        finest = min(self.runs, key=lambda run: run.cell_km)
        chosen = domain or finest.domain
        runs = [run for run in self.runs if run.domain == chosen]
        if chosen is None:
            runs = [run for run in runs if run.cell_km < 1.5 * finest.cell_km]
        remarks = [pair for pair in self.remarks if pair[0] in (chosen, None)]
        if not runs:
            found = ", ".join(sorted({str(run.domain or "unknown") for run in self.runs}))
            cause = f"no run is on domain {domain}; the files' GRID_ID is {found}"
            remarks.append((None, VerifyError(cause, "Change or remove the setting domain")))
        elif domain is None and len(runs) < len(self.runs):
            remarks.append(
                (
                    None,
                    note(
                        "The files hold several domains. The finest is used, as in run {run}; the "
                        "setting domain chooses another.",
                        run=runs[0].id,
                    ),
                )
            )
        return Scan(runs, remarks)


def find_runs(paths: Iterable[str | PathLike[str]], *, reading: Reading | None = None) -> Scan:
    """Group files into runs by what they hold, whatever their names and their order."""
    search = _Search(reading or Reading())
    headers = search.read(sorted(set(map(Path, paths))))
    search.lenders = _by(_simulation, (h for h in headers if h.place and not h.recipe))
    for files in _by(_simulation, (h for h in headers if len(h.times))).values():
        search.add_simulation(files)
    for header in headers:
        if not header.recipe and _simulation(header) not in search.lent:
            search.say(header, no_rain(header.path))
    search.scan.runs.sort(key=lambda run: (run.start, run.domain or 0, run.id))
    return search.scan


@dataclass
class _Search:
    reading: Reading
    scan: Scan = field(default_factory=Scan)
    lenders: dict[Hashable, list[Header]] = field(default_factory=dict)
    """Files without rain, whose coordinates may serve auxiliary files that have none."""
    lent: set[Hashable] = field(default_factory=set)
    names: Counter[str] = field(default_factory=Counter)

    def say(self, about: Header, *remarks: Remark) -> None:
        self.scan.remarks += [(about.domain, remark) for remark in remarks]

    def read(self, paths: list[Path]) -> list[Header]:
        headers = []
        for path in paths:
            try:
                headers.append(read_header(path, self.reading))
            except VerifyError as error:
                self.scan.remarks.append((None, error))
            else:
                self.say(headers[-1], *_losses(headers[-1]))
        return headers

    def add_simulation(self, files: list[Header]) -> None:
        """Files that share a start, a domain and a size."""
        lenders = self._lenders(files[0])
        try:
            grids = _grids(files, lenders)
        except VerifyError as error:
            self.say(files[0], error)
            return
        for located, headers in grids:
            self._add_grid(self._most_complete(headers), located)

    def _lenders(self, header: Header) -> list[Header]:
        geogrid = (False, "NaT", header.domain, header.shape)
        keys = [key for key in (_simulation(header), geogrid) if key in self.lenders]
        self.lent.update(keys)
        return self.lenders[keys[0]][:1] if keys else []

    def _most_complete(self, headers: list[Header]) -> list[Header]:
        """Totals made of different variables cannot be differenced."""
        best = max(headers, key=lambda each: each.recipe.completeness if each.recipe else ())
        others = [each for each in headers if each.recipe != best.recipe]
        if others:
            self.say(
                best,
                warning(
                    "Files left out because their rain variables differ from those of {best}: {n}, "
                    "such as {file}.",
                    best=best.path.name,
                    n=len(others),
                    file=others[0].path.name,
                ),
            )
        return [each for each in headers if each.recipe == best.recipe]

    def _add_grid(self, headers: list[Header], located: Header) -> None:
        start = headers[0].start
        if headers[0].start_is_stated:
            self._add_run(start, headers, located)
            return
        simulations, refused = split_simulations(headers, self.reading.max_drop_mm)
        self.say(headers[0], *refused)
        for number, parts in enumerate(simulations):
            first = parts[0].times[0]
            own = next((part for part in parts if part.place), located)
            self._add_run(start if number == 0 and start <= first else first, parts, own)

    def _add_run(self, start: np.datetime64, headers: list[Header], located: Header) -> None:
        name = run_id(start, headers[0].domain)
        self.names[name] += 1
        name += f"-{self.names[name]}" if self.names[name] > 1 else ""
        run, notes = assemble(name, start, headers, located, self.reading)
        self.scan.runs.append(run)
        self.say(headers[0], *notes)


def _simulation(header: Header) -> Hashable:
    return header.start_is_stated, str(header.start), header.domain, header.shape


def _by(
    key: Callable[[Header], Hashable], headers: Iterable[Header]
) -> dict[Hashable, list[Header]]:
    groups = defaultdict(list)
    for header in headers:
        groups[key(header)].append(header)
    return dict(groups)


def _losses(header: Header) -> list[Note]:
    file, n_frames = header.path.name, len(header.times) + header.n_lost
    if header.n_lost:
        return [
            warning(
                "{file} is cut short or damaged: {lost} of its {n} frames are lost and left out.",
                file=file,
                lost=header.n_lost,
                n=n_frames,
            )
        ]
    return [warning("{file} holds no frame.", file=file)] if header.recipe and not n_frames else []


def _grids(files: list[Header], lenders: list[Header]) -> list[tuple[Header, list[Header]]]:
    """The files on each grid, after the one whose coordinates stand for them."""
    grids: list[tuple[Header, list[Header]]] = []
    for header in files:
        if header.place:
            same = (
                group for first, group in grids if first.place and header.place.is_at(first.place)
            )
            if (group := next(same, None)) is not None:
                group.append(header)
            else:
                grids.append((header, [header]))
    _refuse_moving_nest(files, [group for _, group in grids])
    grids = grids or [(lender, []) for lender in lenders]
    if unplaced := [header for header in files if not header.place]:
        if len(grids) != 1:
            remedy = "Keep them when thinning, or list a wrfout or geo_em file of this domain too"
            raise VerifyError(
                "there are no XLAT and XLONG to locate the cells", remedy, unplaced[0].path
            )
        grids[0][1].extend(unplaced)
    return grids


def _refuse_moving_nest(files: list[Header], grids: list[list[Header]]) -> None:
    """A nest moves within a file, or else shows as grids that follow each other in time."""
    moving = [header.path for header in files if header.place and header.place.moves]
    spans = sorted(
        (min(h.times.min() for h in group), max(h.times.max() for h in group), group[0].path)
        for group in grids
    )
    if files[0].start_is_stated and all(a[1] <= b[0] for a, b in pairwise(spans)):
        moving += [path for _, _, path in spans[1:]]
    if moving:
        raise moving_nest(moving[0])
