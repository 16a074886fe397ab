"""What one file says about itself: its simulation, its grid and its good frames."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verify.notes import VerifyError
from verify.wrf.classic import ClassicFile
from verify.wrf.netcdf import Dataset, Variable, coordinates, field, opened, positive, text
from verify.wrf.place import Place
from verify.wrf.rain import Recipe, find_recipe
from verify.wrf.reading import Reading
from verify.wrf.times import NO_TIME, TIME_VARIABLES, frame_times, parse_time, xtime_origin


@dataclass(frozen=True, slots=True, eq=False)
class Header:
    """Times that the file does not state are NaT."""

    path: Path
    domain: int | None
    start: np.datetime64
    start_is_stated: bool
    """Otherwise `start` is only what XTIME's description suggests."""
    restart: np.datetime64
    """START_DATE, which each restart sets anew."""
    shape: tuple[int, ...]
    whole_axes: tuple[bool, ...]
    """For y and x, whether the file spans the model's domain."""
    place: Place | None
    recipe: Recipe | None
    """None for a file without rain, which may still lend its coordinates."""
    frames: np.ndarray
    """The positions in the file of the good frames."""
    times: np.ndarray
    n_lost: int


def read_header(path: Path, reading: Reading) -> Header:
    """Read a file's description, but none of its rain."""
    with opened(path) as dataset:
        recipe = find_recipe(dataset, reading, path)
        start = parse_time(text(dataset, "SIMULATION_START_DATE"))
        shape = _shape(dataset, recipe, path)
        times = _times(dataset, recipe, start, path) if recipe else np.empty(0, "datetime64[s]")
        frames, place = _located(dataset, np.flatnonzero(~np.isnat(times)))
        sizes = [positive(dataset, f"{a}_GRID_DIMENSION") for a in ("SOUTH-NORTH", "WEST-EAST")]
        return Header(
            path=path,
            domain=int(positive(dataset, "GRID_ID") or positive(dataset, "grid_id")) or None,
            start=xtime_origin(dataset) if np.isnat(start) else start,
            start_is_stated=not np.isnat(start),
            restart=parse_time(text(dataset, "START_DATE")),
            shape=shape,
            whole_axes=tuple(n == size - 1 for n, size in zip(shape, sizes, strict=True)),
            place=place,
            recipe=recipe,
            frames=frames,
            times=times[frames],
            n_lost=len(times) - len(frames),
        )


def no_rain(path: Path) -> VerifyError:
    cause = "there is no rain in this file: it has neither RAINNC nor PREC_ACC_NC"
    return VerifyError(cause, "Use the files that hold RAINC and RAINNC", path)


def _shape(dataset: Dataset, recipe: Recipe | None, path: Path) -> tuple[int, ...]:
    maps = [dataset.variables[recipe.names[0]]] if recipe else []
    maps += coordinates(dataset) or ()
    if not maps:
        raise no_rain(path)
    axes = {each.dimensions[-2:] for each in maps}
    if len(axes) > 1 or maps[0].dimensions[-1] == "south_north" or 0 in maps[0].shape[-2:]:
        cause = "the rain, XLAT and XLONG do not share the dimensions (south_north, west_east)"
        raise VerifyError(cause, "Use the file as WRF wrote it", path)
    return maps[0].shape[-2:]


def _times(dataset: Dataset, recipe: Recipe, start: np.datetime64, path: Path) -> np.ndarray:
    """A time for each frame, NaT where the frame is lost."""
    rain = dataset.variables[recipe.names[0]]
    n_whole = n_frames = rain.shape[0] if rain.ndim == 3 else 1
    if isinstance(dataset, ClassicFile):
        needed = (*TIME_VARIABLES, *recipe.names, *(v.name for v in coordinates(dataset) or ()))
        variables = filter(None, map(dataset.variables.get, needed))
        n_whole = min(variable.whole_frames(n_frames) for variable in variables)
    times = frame_times(dataset, start) if n_whole else np.full(n_frames, NO_TIME)
    if times is None or len(times) != n_frames:
        raise VerifyError(
            "the frames have no times: neither Times nor XTIME gives one for each",
            "Thin the original again, keeping Times with ncks or XTIME with cdo",
            path,
        )
    times[n_whole:] = NO_TIME
    return times


def _located(dataset: Dataset, frames: np.ndarray) -> tuple[np.ndarray, Place | None]:
    """The frames up to the last whose coordinates were written, and where they lie."""
    variables = coordinates(dataset)
    if variables is None:
        return frames, None
    # Compressed coordinates cost as much as the rain, so only the two ends are compared.
    first = _corner(variables, frames[0] if len(frames) else 0)
    if first is None:
        return frames, None
    for stop in range(len(frames), 1, -1):
        if (last := _corner(variables, frames[stop - 1])) is not None:
            return frames[:stop], Place.of(*np.stack([first, last], axis=1))
    return frames[:1], Place.of(*first[:, None])


def _corner(variables: tuple[Variable, Variable], frame: int) -> np.ndarray | None:
    """The latitudes and longitudes of the first two cells, if they were written."""
    if not variables[0].shape[0]:
        return None
    corner = np.array([field(each, frame, np.s_[:1, :2])[0] for each in variables])
    return corner if np.isfinite(corner).all() and corner.any() else None
