"""From files to runs. Only headers are read, and one bad file or run never stops the rest."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from verify.notes import Note, VerifyError, warning
from verify.wrf.assembly import assemble
from verify.wrf.grids import sort_by_grid
from verify.wrf.header import Header, no_rain, read_header
from verify.wrf.inference import split_simulations
from verify.wrf.reading import Reading
from verify.wrf.run import Run, run_id
from verify.wrf.scan import Remark, Scan


def find_runs(paths: Iterable[str | PathLike[str]], *, reading: Reading | None = None) -> Scan:
    """Group files into runs by what they hold, whatever their names and their order."""
    search = _Search(reading or Reading())
    for path in sorted(set(map(Path, paths))):
        search.read(path)
    for simulation in list(search.with_rain):
        search.add_simulation(search.with_rain.pop(simulation))
    for simulation, headers in search.rainless.items():
        if simulation not in search.lent:
            search.say(headers[0], *(no_rain(header.path) for header in headers))
    search.runs.sort(key=lambda run: (run.start, run.domain or 0, run.id))
    return Scan(search.runs, search.remarks)


@dataclass
class _Search:
    reading: Reading
    runs: list[Run] = field(default_factory=list)
    remarks: list[tuple[int | None, Remark]] = field(default_factory=list)
    with_rain: dict[Hashable, list[Header]] = field(default_factory=lambda: defaultdict(list))
    rainless: dict[Hashable, list[Header]] = field(default_factory=lambda: defaultdict(list))
    """No error where they go with auxiliary files that hold the rain."""
    lent: set[Hashable] = field(default_factory=set)
    names: Counter[str] = field(default_factory=Counter)

    def say(self, about: Header, *remarks: Remark) -> None:
        self.remarks += [(about.domain, remark) for remark in remarks]

    def read(self, path: Path) -> None:
        try:
            header = read_header(path, self.reading)
        except VerifyError as error:
            self.remarks.append((None, error))
            return
        if not header.recipe:
            self.rainless[_simulation(header)].append(header)
            return
        if len(header.times):
            self.with_rain[_simulation(header)].append(header)
        if header.n_lost or not len(header.times):
            self.say(header, _loss(header))

    def add_simulation(self, headers: list[Header]) -> None:
        try:
            grids = sort_by_grid(headers, self._lender(headers[0]))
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
            self._add_run(start, headers, located)
            return
        # Where a bucket may have emptied unseen, a drop is an error to raise, not a new simulation.
        max_drop_mm = np.inf if recipe and recipe.lacks_counters else self.reading.max_drop_mm
        simulations, refused = split_simulations(headers, max_drop_mm)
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
        self.runs.append(run)
        self.say(headers[0], *notes)


def _simulation(header: Header) -> Hashable:
    return header.start_is_stated, str(header.start), header.domain, header.shape


def _loss(header: Header) -> Note:
    if not header.n_lost:
        return warning("{file} holds no frame.", file=header.path.name)
    return warning(
        "{file} is cut short or damaged: {lost} of its {n} frames are lost and left out.",
        file=header.path.name,
        lost=header.n_lost,
        n=len(header.times) + header.n_lost,
    )
