"""From files of any format to runs, and from a run to its totals. A new format is one line here."""

import glob
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tamia_messages import Notice, notice, warning
from verify.errors import VerifyError
from verify.sources import cf_netcdf, grib, wrf
from verify.sources.members import labels_by_rule
from verify.sources.periods import Periods
from verify.sources.protocol import Mapper, RainOptions, Run, Scan, Source, Totals, run_id

SOURCES: list[Source] = [
    wrf,
    grib,
    cf_netcdf,
]
"""In the order in which they are asked whether a file is theirs."""

_INDEX_FILES = (".idx", ".index", ".gbx9", ".ncx4", ".md5")
_ONLY_WRFOUT = {"add_rainsh", "bucket_mm"}
_NOT_WRFOUT = {
    *("variable", "units", "earth_radius_km", "keep_negatives"),
    *("accumulation", "reset_hours", "window_min", "timestamp"),
}


def format_of(path: str | PathLike[str]) -> str | None:
    """The format of a file of gridded rain, by what it holds.

    Parameters
    ----------
    path
        Any file.

    Returns
    -------
    str or None
        "wrf", "grib" or "cf", or None for another kind of file.

    Examples
    --------
    >>> format_of(__file__) is None
    True
    """
    return next((source.NAME for source in SOURCES if source.recognises(Path(path))), None)


def find_runs(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    reading: RainOptions | None = None,
    mapper: Mapper = map,
) -> Scan:
    """Group wrfout, GRIB and CF NetCDF files into runs, by what they hold.

    Parameters
    ----------
    paths
        A file or a glob, or several in any order.
    reading
        What the files do not say.
    mapper
        A function like `map` that looks at the files, such as a process pool's.

    Returns
    -------
    Scan
        The runs, with notes and refusals. One bad file or run never stops the rest.

    References
    ----------
    WMO Manual on Codes, FM 92 (GRIB); the CF conventions; the WRF Users' Guide.

    Examples
    --------
    >>> import tempfile, xarray as xr
    >>> folder = tempfile.TemporaryDirectory()
    >>> hours = np.arange("2021-03-01T01", "2021-03-01T07", dtype="datetime64[h]")
    >>> rate = xr.DataArray(np.full((6, 2, 2), 1.5), {"time": hours, "lat": [0, 1], "lon": [5, 6]})
    >>> rate.rename("rain").assign_attrs(units="mm/h").to_netcdf(f"{folder.name}/radar.nc")
    >>> find_runs(f"{folder.name}/radar.nc").runs
    [<Run 2021-03-01T00: 6 windows of 2 by 2 cells>]
    >>> folder.cleanup()
    """
    reading = reading or RainOptions()
    if not isinstance(reading, RainOptions):
        cause = notice("{name} must be {kind}", name="reading", kind="RainOptions")
        raise VerifyError(cause, notice("Give one such as {example}", example="RainOptions()"))
    files = sorted(path for path in _paths(paths) if path.suffix not in _INDEX_FILES)
    formats = dict(zip(files, mapper(format_of, files), strict=True))
    # Among wrfout files, their reader says best what is wrong with a damaged one.
    if set(formats.values()) == {wrf.NAME, None}:
        formats = dict.fromkeys(files, wrf.NAME)
    scan = Scan([], [(None, _unknown(path)) for path in files if not formats[path]])
    for source in SOURCES:
        if own := [path for path in files if formats[path] == source.NAME]:
            scan += _runs_of(source, own, reading, mapper)
    return scan


def period_ends(run: Run, periods: Periods | None = None) -> tuple[np.ndarray, list[Notice]]:
    """The periods that a run can fill. No file is read.

    Parameters
    ----------
    run
        One of the runs of `find_runs`.
    periods
        Their length, offset and spin-up. By default, 3 h from 00 UTC.

    Returns
    -------
    ends : numpy.ndarray
        The periods' ends in UTC.
    notes : list of Notice
        Why others are left out.

    Examples
    --------
    >>> import tempfile, xarray as xr
    >>> folder = tempfile.TemporaryDirectory()
    >>> hours = np.arange("2021-03-01T01", "2021-03-01T07", dtype="datetime64[h]")
    >>> rate = xr.DataArray(np.full((6, 2, 2), 1.5), {"time": hours, "lat": [0, 1], "lon": [5, 6]})
    >>> rate.rename("rain").assign_attrs(units="mm/h").to_netcdf(f"{folder.name}/radar.nc")
    >>> (run,) = find_runs(f"{folder.name}/radar.nc").runs
    >>> period_ends(run, Periods(spin_up_hours=3))[0].astype(str).tolist()
    ['2021-03-01T06:00:00']
    >>> folder.cleanup()
    """
    return _source_of(run).period_ends(run, _periods(periods))


def read_totals(
    run: Run,
    periods: Periods | None = None,
    *,
    near: tuple[ArrayLike, ArrayLike] | None = None,
    margin_km: float = 0.0,
    between: tuple[np.datetime64, np.datetime64] | None = None,
) -> Totals:
    """Read a run's rain per period.

    Parameters
    ----------
    run
        One of the runs of `find_runs`.
    periods
        Their length, offset and spin-up. By default, 3 h from 00 UTC.
    near, margin_km
        Latitudes and longitudes in degrees. Only the cells within `margin_km` of them are read.
    between
        Two times in UTC. Only the periods that lie wholly within them are read.

    Returns
    -------
    Totals
        The rain in mm. A cell is NaN where any part of its period is missing.

    References
    ----------
    The CF conventions, section 7: a value belongs to the window that its bounds give.

    Examples
    --------
    >>> import tempfile, xarray as xr
    >>> folder = tempfile.TemporaryDirectory()
    >>> hours = np.arange("2021-03-01T01", "2021-03-01T07", dtype="datetime64[h]")
    >>> rate = xr.DataArray(np.full((6, 2, 2), 1.5), {"time": hours, "lat": [0, 1], "lon": [5, 6]})
    >>> rate.rename("rain").assign_attrs(units="mm/h").to_netcdf(f"{folder.name}/radar.nc")
    >>> (run,) = find_runs(f"{folder.name}/radar.nc").runs
    >>> read_totals(run).rain[:, 0, 0].values.tolist()
    [4.5, 4.5]
    >>> folder.cleanup()
    """
    source, periods = _source_of(run), _periods(periods)
    return source.read_totals(run, periods, near=near, margin_km=margin_km, between=between)


def _paths(given: Any) -> set[Path]:
    try:
        paths = set(map(Path, [given] if isinstance(given, str | PathLike) else given))
    except TypeError:
        cause = notice("paths were expected, not a {kind}", kind=type(given).__name__)
        raise VerifyError(cause, notice("Give a file, a glob, or a list of them")) from None
    patterns = {path for path in paths if "*" in str(path) and not path.exists()}
    # Path.glob takes no absolute pattern. One that matches nothing stays, to be reported.
    found = (glob.glob(str(each), recursive=True) or [str(each)] for each in patterns)  # noqa: PTH207
    return paths - patterns | {Path(n) for names in found for n in names if not Path(n).is_dir()}


def _periods(given: Any) -> Periods:
    if given is None or isinstance(given, Periods):
        return given or Periods()
    cause = notice("{name} must be {kind}", name="periods", kind="Periods")
    raise VerifyError(cause, notice("Give one such as {example}", example="Periods(hours=24)"))


def _source_of(run: Run) -> Source:
    for source in SOURCES:
        if getattr(run, "format", None) == source.NAME:
            return source
    cause = notice("a run was expected, not a {kind}", kind=type(run).__name__)
    raise VerifyError(cause, notice("Give one of find_runs(paths).runs"))


def _runs_of(source: Source, paths: list[Path], reading: RainOptions, mapper: Mapper) -> Scan:
    scan = _unused_options(source, reading)
    if not reading.members:
        return scan + source.find_runs(paths, reading=reading, mapper=mapper)
    try:
        labels = labels_by_rule(paths, reading.members)
    except VerifyError as error:
        return Scan([], [(None, error)])
    by_member = defaultdict(list)
    for path in paths:
        by_member[labels[path]].append(path)
    for member in sorted(by_member):
        found = source.find_runs(by_member[member], reading=reading, mapper=mapper)
        found.runs = [_as_member(run, member) for run in found.runs]
        scan += found
    return scan


def _as_member(run: Any, label: str) -> Run:
    member = f"{label}_{run.member}" if run.member else label
    twin = run.id.removeprefix(run_id(run.start, run.domain, run.member))
    return replace(run, member=member, id=run_id(run.start, run.domain, member) + twin)


def _unused_options(source: Source, reading: RainOptions) -> Scan:
    names = sorted(reading.given().keys() & (_NOT_WRFOUT if source is wrf else _ONLY_WRFOUT))
    unused = warning(
        "These settings do not apply to files of the format {format}: {names}.",
        format=source.NAME,
        names=", ".join(names),
    )
    return Scan([], [(None, unused)] if names else [])


def _unknown(path: Path) -> VerifyError:
    if not path.is_file():
        return VerifyError(notice("there is no such file"), notice("Check the path"), path)
    cause = notice("this is not wrfout, GRIB or CF NetCDF with a grid, or it is damaged")
    return VerifyError(cause, notice("Copy it again, or leave it out of files"), path)
