"""What every source of gridded rain takes and gives: options, runs, a scan of files, totals."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

import numpy as np
import xarray as xr

from tamia_messages import Notice, notice, warning
from verify.errors import VerifyError
from verify.sources.periods import Periods

_VALUES_AT_ONCE = 20_000_000
_WRF_BOUNDARY_CELLS = 5


@dataclass(frozen=True, kw_only=True)
class RainOptions:
    """How to read files of gridded rain, where they do not say or the default does not suit.

    Parameters
    ----------
    add_rainsh
        wrfout: add shallow-cumulus rain, which is no part of WRF's own total.
    boundary_cells
        The outer cells to leave out. By default 5 of a wrfout, where the file's edge is the
        domain's, and none of other formats.
    time_tolerance_s
        How far a wrfout's frame, or a radar's scan, may lie from the time that it stands for.
    max_drop_mm
        The largest fall of a running total that counts as dry.
    bucket_mm
        wrfout: the bucket's size, for files that have its counters but have lost BUCKET_MM.
    analysis
        The files are observations: all their windows form one series, with no spin-up.
    members
        What tells the members of an ensemble apart: "folder", "name", or a regular expression
        whose group is the member's part of the path.
    variable
        GRIB and CF: the rain, or several parts joined by "+".
    units
        GRIB and CF: the unit in place of the file's, such as "mm", "m" or "mm/h".
    accumulation
        GRIB and CF: "step" if each value is one step's rain, "running" for a running total.
    reset_hours
        How often a running total restarts, counted from the run's start or else from 00 UTC.
    window_min
        The minutes that a value without time bounds covers. By default, the step.
    timestamp
        Where in its window the timestamp of such a value lies: "start", "middle" or "end".
    earth_radius_km
        GRIB and CF: the sphere of the projection, in place of the earth that the file states.
    keep_negatives
        GRIB and CF: keep the small negative totals that packing leaves, which otherwise are zero.

    Examples
    --------
    >>> RainOptions(accumulation="running", reset_hours=24)
    RainOptions(accumulation='running', reset_hours=24)
    """

    add_rainsh: bool = False
    boundary_cells: int | None = None
    time_tolerance_s: float = 180
    max_drop_mm: float = 1.0
    bucket_mm: float | None = None
    analysis: bool = False
    members: str | None = None
    variable: str | None = None
    units: str | None = None
    accumulation: Literal["step", "running"] | None = None
    reset_hours: float | None = None
    window_min: float | None = None
    timestamp: Literal["start", "middle", "end"] | None = None
    earth_radius_km: float | None = None
    keep_negatives: bool = False

    def __post_init__(self) -> None:
        choices = {"accumulation": ("step", "running"), "timestamp": ("start", "middle", "end")}
        for name, allowed in choices.items():
            if getattr(self, name) not in (None, *allowed):
                cause = notice("{name} cannot be {value}", name=name, value=getattr(self, name))
                raise VerifyError(cause, notice("Use one of: {names}", names=", ".join(allowed)))
        limits = {"reset_hours": (0.1, 8784), "window_min": (1, 527040)}
        for name, (least, most) in {**limits, "earth_radius_km": (6300, 6450)}.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                cause = notice("{name} cannot be {value}", name=name, value=value)
                raise VerifyError(cause, notice("Give {least} to {most}", least=least, most=most))
        is_running = self.accumulation == "running"
        if (self.window_min or self.timestamp) if is_running else self.reset_hours:
            cause = notice(
                'reset_hours goes only with accumulation = "running", and window_min and '
                "timestamp only without it"
            )
            raise VerifyError(cause, notice("Remove the one that does not apply"))
        try:
            re.compile(self.members or "")
        except re.error as error:
            cause = notice("members is no regular expression ({reason})", reason=error)
            raise VerifyError(cause, notice('Correct it, or use "folder" or "name"')) from None

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self.given().items())
        return f"RainOptions({given})"

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {name: v for name, v in vars(self).items() if v != getattr(RainOptions, name)}

    @property
    def wrf_boundary_cells(self) -> int:
        return _WRF_BOUNDARY_CELLS if self.boundary_cells is None else self.boundary_cells


class Run(Protocol):
    """One simulation on one grid, one member of an ensemble, or an analysis.

    It knows where its rain is and holds none, so it is cheap to keep and to send.

    Attributes
    ----------
    id : str
        From its start, domain and member. It is valid as a file's name.
    format : str
        "wrf", "grib" or "cf".
    member : str or None
        Its label in an ensemble.
    start : numpy.datetime64
        In UTC. `start_inferred` is true where the files do not state it.
    domain : int or None
        WRF's GRID_ID.
    shape, cell_km
        The rows and columns, and the size of a cell.
    files, variables, times
        Where the rain is, and the times in UTC at which its frames or windows begin or end.

    Examples
    --------
    >>> def starts_by_member(runs: list[Run]) -> dict:
    ...     return {run.member: run.start for run in runs}
    """

    @property
    def id(self) -> str: ...
    @property
    def format(self) -> str: ...
    @property
    def member(self) -> str | None: ...
    @property
    def start(self) -> np.datetime64: ...
    @property
    def start_inferred(self) -> bool: ...
    @property
    def domain(self) -> int | None: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def cell_km(self) -> float: ...
    @property
    def files(self) -> tuple[Path, ...]: ...
    @property
    def variables(self) -> tuple[str, ...]: ...
    @property
    def times(self) -> np.ndarray: ...


@dataclass(frozen=True, repr=False)
class Totals:
    """A run's rain per period, as `read_totals` gives it.

    Attributes
    ----------
    rain : xarray.DataArray
        In mm by (time, y, x), with 2-D `lat` and `lon`. The time is the period's end in UTC, and
        NaN is missing.
    notes : list of Notice
        What reading it showed.
    terrain_m, land : xarray.DataArray or None
        The model's height, and 1 on land and 0 on water, where a file has them.
    crs, y, x
        The projection as pyproj takes it and the axes in it, where the files state one.

    Examples
    --------
    >>> Totals(xr.DataArray(np.zeros((8, 20, 24)), dims=("time", "y", "x")), notes=[])
    <Totals: 8 periods of 20 by 24 cells, 0 notes>
    """

    rain: xr.DataArray
    notes: list[Notice]
    terrain_m: xr.DataArray | None = None
    land: xr.DataArray | None = None
    crs: str | None = None
    y: np.ndarray | None = None
    x: np.ndarray | None = None

    def __repr__(self) -> str:
        periods, rows, columns = self.rain.shape
        return f"<Totals: {periods} periods of {rows} by {columns} cells, {len(self.notes)} notes>"


Remark = Notice | VerifyError
_SAME_RESOLUTION = 1.5  # A nest's cells are at least twice as fine as its parent's.


@dataclass(repr=False)
class Scan:
    """What `find_runs` found in some files.

    Attributes
    ----------
    runs : list of Run
        By start, domain and member.
    notes : list of Notice
        What was assumed or left out.
    refused : list of VerifyError
        The files and runs that cannot be used, each with its cause and remedy.

    Examples
    --------
    >>> Scan()
    <Scan: 0 runs, 0 notes, 0 refused>
    """

    runs: list[Run] = field(default_factory=list)
    _remarks: list[tuple[int | None, Remark]] = field(default_factory=list)
    """Each note and error, with the domain that it concerns where that is known."""

    def __repr__(self) -> str:
        return (
            f"<Scan: {len(self.runs)} runs, {len(self.notes)} notes, {len(self.refused)} refused>"
        )

    def __add__(self, other: "Scan") -> "Scan":
        runs = sorted(self.runs + other.runs, key=lambda run: (run.start, run.domain or 0))
        return Scan(runs, self._remarks + other._remarks)

    @property
    def refused(self) -> list[VerifyError]:
        return [remark for _, remark in self._remarks if isinstance(remark, VerifyError)]

    @property
    def notes(self) -> list[Notice]:
        return [remark for _, remark in self._remarks if isinstance(remark, Notice)]

    def one_domain(self, domain: int | None = None) -> "Scan":
        """Only one domain, by default the finest: a nest and its parent are not independent."""
        if not self.runs:
            return self
        chosen = self._numbered(domain) if domain else self._finest()
        if chosen.runs:
            said = (*_lost_simulations(self.runs, chosen.runs), *_mixed_cells(chosen.runs))
            chosen._remarks += [(None, each) for each in said]
        return chosen

    def _numbered(self, domain: int) -> "Scan":
        runs = [run for run in self.runs if run.domain == domain]
        remarks = [pair for pair in self._remarks if pair[0] in (domain, None)]
        if not runs:
            found = ", ".join(sorted({str(run.domain or "unknown") for run in self.runs}))
            cause = notice(
                "no usable run is on domain {domain}; the others' GRID_ID is {found}",
                domain=domain,
                found=found,
            )
            remarks.append(
                (None, VerifyError(cause, notice("Change or remove the setting domain")))
            )
        return Scan(runs, remarks)

    def _finest(self) -> "Scan":
        fine = _as_fine_as_any(self.runs)
        # The cells of sibling nests differ only by the map factor, which must not decide.
        finest = max(fine, key=lambda run: run.domain or 0)
        runs = [run for run in self.runs if run.domain == finest.domain] if finest.domain else fine
        # A domain that was refused whole may be the one the user meant, so its errors stay.
        others = {run.domain for run in self.runs} - {finest.domain, None}
        remarks = [pair for pair in self._remarks if pair[0] not in others]
        if len(runs) < len(self.runs):
            several = notice(
                "The files hold several domains. The finest is used, as in run {run}; the "
                "setting domain chooses another.",
                run=runs[0].id,
            )
            remarks.append((None, several))
        return Scan(runs, remarks)


def _as_fine_as_any(runs: list[Run]) -> list[Run]:
    finest_km = min(run.cell_km for run in runs)
    return [run for run in runs if run.cell_km <= _SAME_RESOLUTION * finest_km]


def _lost_simulations(found: list[Run], chosen: list[Run]) -> Iterator[Notice]:
    """The simulations that have only other domains."""
    starts = {run.start for run in chosen}
    # A nest that starts after its parent has a start of its own.
    late = starts - {run.start for run in set(found) - set(chosen)}
    for run in {run.start: run for run in found if run.start not in starts}.values():
        last = run.times[-1]
        if not any(run.start < start < last for start in late):
            yield warning(
                "Run {run} is left out, because its simulation lacks the domain that is verified.",
                run=run.id,
            )


def _mixed_cells(runs: list[Run]) -> Iterator[Notice]:
    if len(_as_fine_as_any(runs)) < len(runs):
        finest, *_, coarsest = sorted(runs, key=lambda run: run.cell_km)
        yield warning(
            "Run {run} has cells of {km:.2g} km and run {other} of {other_km:.2g} km, yet they are "
            "pooled. If they are two set-ups, give each an experiment of its own.",
            run=finest.id,
            km=finest.cell_km,
            other=coarsest.id,
            other_km=coarsest.cell_km,
        )


Mapper = Callable[[Callable[[Path], Any], Sequence[Path]], Iterable[Any]]
"""Does what `map` does, perhaps in other processes."""
_Found = TypeVar("_Found")


def or_error(
    read: Callable[[Path, RainOptions], _Found], reading: RainOptions, path: Path
) -> _Found | VerifyError:
    """A task for a `Mapper`, in which one bad file does not stop the rest."""
    try:
        return read(path, reading)
    except VerifyError as error:
        return error


class Source(Protocol):
    """A module that reads one format. Its runs are dataclasses that meet `Run`."""

    NAME: str

    def recognises(self, path: Path) -> bool: ...
    def find_runs(self, paths: Iterable[Path], *, reading: RainOptions, mapper: Mapper) -> Scan: ...
    def period_ends(self, run: Any, periods: Periods) -> tuple[np.ndarray, list[Notice]]: ...
    def read_totals(
        self, run: Any, periods: Periods, *, near: Any, margin_km: float, between: Any
    ) -> Totals: ...


def spans_that_fit(
    run: Run, periods: Periods, ends: np.ndarray
) -> Iterator[tuple[np.datetime64, np.datetime64]]:
    """Values of `between` for `read_totals` that read a large run a few periods at a time.

    Parameters
    ----------
    run, periods
        As for `read_totals`.
    ends
        The ends of the periods to read, from `period_ends`.

    Returns
    -------
    iterator of (numpy.datetime64, numpy.datetime64)
        Spans in UTC of at most 20 million values, or of one period.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> ends = np.arange("2021-03-01T03", "2021-03-02", 3, dtype="datetime64[h]")
    >>> len(list(spans_that_fit(SimpleNamespace(shape=(2000, 2000)), Periods(), ends)))
    2
    """
    n_periods = max(1, _VALUES_AT_ONCE // prod(run.shape))
    for first in range(0, len(ends), n_periods):
        part = ends[first : first + n_periods]
        yield part[0] - np.timedelta64(periods.length_s, "s"), part[-1]


def run_id(start: np.datetime64, domain: int | None, member: str | None = None) -> str:
    """A name that stays the same as a campaign grows, and is valid as a file's.

    >>> start = np.datetime64("2017-12-09T18:00")
    >>> run_id(start, 1), run_id(start, None, "a:b")
    ('2017-12-09T18_d01', '2017-12-09T18_a-b')
    """
    time = np.datetime_as_string(start, unit="m").removesuffix(":00").replace(":", "")
    label = member and re.sub(r"[^\w.-]", "-", member)[:60]
    return "_".join(filter(None, [time, f"d{domain:02d}" if domain else None, label]))


def written(time: np.datetime64) -> str:
    """A time as messages give it."""
    return f"{np.datetime_as_string(time, unit='m').replace('T', ' ')} UTC"
