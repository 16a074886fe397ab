"""CF NetCDF: which variable is the rain, what its values mean, and reading one field of it."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BufferedReader, BytesIO
from math import prod
from pathlib import Path
from typing import BinaryIO

import netCDF4
import numpy as np

from tamia_messages import notice, some_of, warning
from verify.errors import VerifyError
from verify.sources.cf_grids import (
    Variable,
    grid_of,
    horizontal_dimensions,
    is_on_mesh,
    numbers,
    text,
)
from verify.sources.cf_times import coordinates_over, spread, times_of
from verify.sources.layers import (
    FIELD,
    MOST_FIELDS,
    UNPACKING_ERRORS,
    Convention,
    Decoder,
    Kind,
    Layer,
    Role,
    first_bytes,
    open_unpacked,
    rain_scale,
    too_many_fields,
    unit_scale,
)
from verify.sources.protocol import Mapper, RainOptions, Remark, Scan
from verify.sources.tiling import UNKNOWN
from verify.sources.windowed_runs import period_ends, read_totals
from verify.sources.windowed_search import find_windowed_runs
from verify.sources.wrf.netcdf3 import MARKS, read_layout

__all__ = ["NAME", "find_runs", "period_ends", "read_totals", "recognises"]

NAME = "cf"
MOST_UNPACKED_BYTES = 2**30  # A gzipped NetCDF file is unpacked in memory.

_LARGEST_OF_GAUGES_BYTES = 2**27  # Unpacked. A larger file is taken for a grid unseen.
_VALUES_AHEAD = 2_000_000
_TOTAL = re.compile(
    r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)", re.IGNORECASE
)
_PART = re.compile(rf"(lwe_)?(thickness_of_)?(convective|stratiform|large_scale)_{_TOTAL.pattern}")
_PART_NAMES: dict[str, Role] = {"cp": "convective", "lsp": "large-scale"}
_NAMES = re.compile(
    r"tp|pr|prate|mtpr|(avg_)?tprate|tot_prec|apcp(_\w+)?|total_precipitation\w*|"
    r"precip(itation)?(cal)?|precipitation_amount(_acc)?|rain(fall)?|prcp|rr|ppt",
    re.IGNORECASE,
)
_DESCRIBED = re.compile(r"precipitat|precipitaci|rain|lluvia|chuva", re.IGNORECASE)
_NOT_THE_TOTAL = re.compile(
    r"convect|large.scale|stratif|error|uncert|probab|snow|frozen|freez|solid|liquid|terrain|"
    r"drain|max|min(imum|\b)|anomal|column|quality|spread|deviation|climatolog",
    re.IGNORECASE,
)
_SURFACES: dict[str, tuple[Role, float]] = {
    **dict.fromkeys(("surface_altitude", "orog", "HGT_surface", "HSURF"), ("terrain", 1.0)),
    "surface_geopotential": ("terrain", 1 / 9.80665),
    **dict.fromkeys(("land_binary_mask", "land_area_fraction", "lsm"), ("land", 1.0)),
}
_MEMBERS = ("realization", "number", "member", "ensemble_member", "ens", "ensemble", "member_id")
_EXPERIMENT_VERSION = (
    "expver"  # ERA5's final and early releases, each blank where the other is not.
)
_LIBRARY_ERRORS = (*UNPACKING_ERRORS, RuntimeError, UnicodeError, IndexError, AttributeError)


def recognises(path: Path) -> bool:
    """Whether this is NetCDF with a map in it. NetCDF of gauges has none."""
    if not first_bytes(path, 4).startswith((*MARKS, b"\x89HDF")):
        return False
    try:
        with _dataset(path, _LARGEST_OF_GAUGES_BYTES) as dataset:
            return any(map(_is_map, _variables(dataset).values()))
    except _TooLarge:
        return True
    except VerifyError:
        return False


def find_runs(paths: Iterable[Path], *, reading: RainOptions, mapper: Mapper = map) -> Scan:
    return find_windowed_runs(NAME, list_layers, opened, paths, reading, mapper)


def list_layers(path: Path, options: RainOptions) -> tuple[list[Layer], list[Remark]]:
    """A file's rain and terrain, from its coordinates alone."""
    layers: list[Layer] = []
    remarks: list[Remark] = []
    with _dataset(path) as dataset:
        variables = _variables(dataset)
        for variable, role, rank in _rain_variables(variables, options, path):
            found, said = _rain_layers(variable, options, path)
            layers += [replace(layer, role=role, rank=rank) for layer in found]
            remarks += said
        for variable in variables.values():
            names = (text(variable, "standard_name"), variable.name)
            surface = next(filter(None, map(_SURFACES.get, names)), None)
            if surface and _is_surface(variable, path):
                role, scale = surface
                scale = 0.01 if text(variable, "units") == "%" else scale
                fields = np.array([(UNKNOWN, UNKNOWN, UNKNOWN, 0, 0, scale)], FIELD)
                grid, _ = grid_of(variable, options.earth_radius_km, path)
                layers.append(Layer(variable.name, grid, fields, role))
    return layers, remarks


@contextmanager
def opened(path: Path) -> Iterator[Decoder]:
    def decode(name: str, address: int) -> Callable[[slice, slice], np.ndarray]:
        if name not in known:
            known[name] = _Fields(_variables(dataset)[name])
        return partial(known[name].read, address)

    known: dict[str, _Fields] = {}
    with _dataset(path) as dataset:
        yield decode


class _Fields:
    """Reads ever further ahead while fields are asked for in a row, since each read is slow."""

    def __init__(self, variable: Variable) -> None:
        self.variable, self.sizes = variable, _leading_sizes(variable)
        self.horizontal = horizontal_dimensions(variable) or ()
        self._ahead: dict[tuple, dict[tuple[int, ...], np.ndarray]] = {}

    def read(self, address: int, rows: slice, columns: slice) -> np.ndarray:
        place = tuple(map(int, np.unravel_index(address, tuple(self.sizes.values()))))
        window = rows.start, rows.stop, columns.start, columns.stop
        held = self._ahead.get(window, {})
        if place not in held:
            axes = (axis for axis in range(len(place)) if _shifted(place, axis, -1) in held)
            axis, n_cells = next(axes, None), (window[1] - window[0]) * (window[3] - window[2])
            n_fields = 1 if axis is None else max(1, min(2 * len(held), _VALUES_AHEAD // n_cells))
            block = self._block(place, axis, n_fields, (rows, columns))
            held = {_shifted(place, axis, n): each for n, each in enumerate(block)}
            self._ahead[window] = held
        return held[place]

    def _block(self, place: tuple, axis: int | None, n_fields: int, window: tuple) -> np.ndarray:
        names = self.variable.dimensions
        where = dict.fromkeys(names, slice(None)) | dict(zip(self.horizontal, window, strict=True))
        for number, (name, at) in enumerate(zip(self.sizes, place, strict=True)):
            where[name] = slice(at, at + (n_fields if number == axis else 1))
        values = numbers(self.variable, tuple(where.values()))
        if _EXPERIMENT_VERSION in names:
            values = np.fmax.reduce(values, names.index(_EXPERIMENT_VERSION), keepdims=True)
        values = np.moveaxis(values, [names.index(name) for name in self.horizontal], [-2, -1])
        return values.reshape(-1, *values.shape[-2:])


def _shifted(place: tuple[int, ...], axis: int | None, by: int) -> tuple[int, ...]:
    return tuple(at + by * (number == axis) for number, at in enumerate(place))


class _TooLarge(VerifyError):
    pass


@contextmanager
def _dataset(path: Path, most_bytes: int | None = None) -> Iterator[netCDF4.Dataset]:
    """Open a file. Any failure to read it, now or inside the block, names it."""
    try:
        content = _unpacked(path, most_bytes)
        with path.open("rb") if content is None else BytesIO(content) as file:
            if file.read(4) in MARKS:
                read_layout(file)  # The library trusts a damaged header's sizes.
        # It warns of a valid_range of the wrong type, which it then rightly ignores.
        with (
            warnings.catch_warnings(action="ignore"),
            netCDF4.Dataset(path, memory=content) as data,
        ):
            yield data
    except VerifyError:
        raise
    except (*_LIBRARY_ERRORS, KeyError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        cause = notice("this cannot be read as NetCDF ({reason})", reason=reason)
        raise VerifyError(cause, notice("Copy the file again"), path) from None


def _unpacked(path: Path, most_bytes: int | None = None) -> bytes | None:
    most_bytes = most_bytes or MOST_UNPACKED_BYTES
    with open_unpacked(path) as file:
        if isinstance(file, BufferedReader):
            return None
        # Counting first keeps a file that unpacks without end out of the memory.
        if file.seek(most_bytes + 1) > most_bytes:
            cause = notice("this unpacks to more than {gb} GB", gb=MOST_UNPACKED_BYTES // 2**30)
            raise _TooLarge(cause, notice("Unpack it first"), path)
        file.seek(0)
        return file.read()


def _variables(dataset: netCDF4.Dataset) -> dict[str, Variable]:
    """With those of its groups, as IMERG has."""
    groups = (*dataset.groups.values(), dataset)
    return {name: each for group in groups for name, each in group.variables.items()}


def _is_map(variable: Variable) -> bool:
    is_numeric = getattr(variable.dtype, "kind", "") in ("f", "i", "u")
    return is_numeric and (
        is_on_mesh(variable) or (variable.ndim >= 2 and bool(horizontal_dimensions(variable)))
    )


def _is_surface(variable: Variable, path: Path) -> bool:
    is_whole = _whole_fields(variable, path, 1) > 0
    return is_whole and _is_map(variable) and not is_on_mesh(variable)


def _rain_variables(
    variables: dict[str, Variable], options: RainOptions, path: Path
) -> list[tuple[Variable, Role, int]]:
    """The variables that the setting names, or else the best total, or else its parts."""
    if options.variable:
        names = [name.strip() for name in options.variable.split("+")]
        return [(variables[name], "total", 0) for name in names if name in variables]
    found = [(v, *role) for v in variables.values() if (role := _role(v)) and _is_map(v)]
    best = min((rank for _, role, rank in found if role == "total"), default=None)
    if best is None:
        return found
    totals = [each for each in found if each[1:] == ("total", best)]
    if len(totals) > 1:
        names = [variable.name for variable, *_ in totals]
        cause = notice("several variables may be the rain: {names}", names=some_of(names))
        raise VerifyError(
            cause, notice('Choose one, as in variable = "{name}"', name=names[0]), path
        )
    return totals


def _role(variable: Variable) -> tuple[Role, int] | None:
    """What part of the rain a variable is, and a rank: an amount goes before a rate."""
    standard_name, name = text(variable, "standard_name"), variable.name
    scale = unit_scale(text(variable, "units"))
    is_rate = bool(scale and scale[1])
    if part := _PART.fullmatch(standard_name):
        return "convective" if part[3] == "convective" else "large-scale", is_rate
    if name in _PART_NAMES and scale:
        return _PART_NAMES[name], is_rate
    if _NAMES.fullmatch(name):
        return "total", is_rate
    if _TOTAL.fullmatch(standard_name):
        return "total", 2 + is_rate + 2 * ("rainfall" in standard_name)
    described = f"{name} {text(variable, 'long_name')} {text(variable, 'description')}"
    if scale and _DESCRIBED.search(described) and not _NOT_THE_TOTAL.search(described):
        return "total", 6 + is_rate
    return None


def _leading_sizes(variable: Variable) -> dict[str, int]:
    """The dimensions along which a variable holds one field after another."""
    within = {*(horizontal_dimensions(variable) or ()), _EXPERIMENT_VERSION}
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    return {name: size for name, size in sizes if name not in within}


def _rain_layers(
    variable: Variable, options: RainOptions, path: Path
) -> tuple[list[Layer], list[Remark]]:
    grid, notes = grid_of(variable, options.earth_radius_km, path)
    sizes = _leading_sizes(variable)
    if (n_fields := prod(sizes.values())) > MOST_FIELDS:
        raise too_many_fields(path)
    scale, is_rate = rain_scale(variable.name, text(variable, "units"), options, path)
    _check_statistic(variable, is_rate, options, path)
    times = times_of(variable, sizes, path)
    members, along = _members(variable, sizes)
    for name in sizes.keys() - times.dimensions - along:
        if sizes[name] > 1:
            cause = notice(
                "{variable} has a dimension {name} that is neither time nor members",
                variable=variable.name,
                name=name,
            )
            raise VerifyError(cause, notice("Cut one level out, as ncks -d does"), path)
    fields = np.zeros(n_fields, FIELD)
    fields["start"], fields["begin"], fields["end"] = times.start, times.begin, times.end
    fields["address"], fields["scale"] = np.arange(n_fields), scale
    is_bounded = bool((times.begin != UNKNOWN).any())
    convention = _convention(variable, len(set(members)) > 1)
    kind = _kind(variable, is_rate, is_bounded or convention is not None)
    good = (times.end != UNKNOWN) & (fields["address"] < _whole_fields(variable, path, n_fields))
    remarks: list[Remark] = [*notes]
    if not good.any():
        cause = notice("this file holds no whole field of {variable}", variable=variable.name)
        raise VerifyError(cause, notice("Copy the file again"), path)
    if not good.all():
        lost = warning(
            "{file} is cut short or damaged: {lost} of its {n} frames are lost and left out.",
            file=path.name,
            lost=int((~good).sum()),
            n=n_fields,
        )
        remarks.append(lost)
    product = convention.product if convention else None
    layer = Layer(
        variable.name,
        grid,
        fields,
        kind=kind,
        is_series=product not in (None, "CORDEX") and bool((times.start == UNKNOWN).all()),
        is_observed=product in ("IMERG", "CHIRPS"),
        convention=convention,
    )
    labels = dict.fromkeys(members[good].tolist())
    return [replace(layer, member=m, fields=fields[good & (members == m)]) for m in labels], remarks


def _members(variable: Variable, sizes: dict[str, int]) -> tuple[np.ndarray, set[str]]:
    """Each field's member, or None, and the dimensions along which that changes."""
    for each in coordinates_over(variable, tuple(sizes)):
        # ECMWF's tools give every field a number, which is 0 where there is no ensemble.
        is_member = each.name in _MEMBERS or text(each, "standard_name") == "realization"
        if is_member and (each.size > 1 or np.ravel(each[...])[0] != 0):
            labels = [v if isinstance(v, str) else f"{v:g}" for v in np.ravel(each[...]).tolist()]
            return spread(np.array(labels, object), each.dimensions, sizes), set(each.dimensions)
    for name in sizes.keys() & set(_MEMBERS):
        if sizes[name] > 1:
            return spread(np.arange(sizes[name]).astype(str).astype(object), (name,), sizes), {name}
    return np.full(prod(sizes.values()), None), set()


def _time_method(variable: Variable) -> str:
    found = re.search(r"time\w*:\s*(?:\w+:\s*)*(\w+)", text(variable, "cell_methods"))
    return found[1] if found else ""


def _check_statistic(variable: Variable, is_rate: bool, options: RainOptions, path: Path) -> None:
    """A day's mean of hourly depths is in mm too, and is a 24th of the day's rain."""
    method = _time_method(variable)
    cause = notice("{variable} is a {method} over time", variable=variable.name, method=method)
    if method == "mean" and not is_rate and not options.units:
        remedy = notice(
            'Set units to "{units}/h" for a mean of hourly depths, or to "{units}" for a total',
            units=text(variable, "units"),
        )
        raise VerifyError(cause, remedy, path)
    if method not in ("", "mean", "sum", "point", "accumulation") and not options.variable:
        remedy = notice("Use the totals, or name it with variable if it is one")
        raise VerifyError(cause, remedy, path)


def _kind(variable: Variable, is_rate: bool, has_window: bool) -> Kind:
    if not is_rate:
        return "amount"
    method = _time_method(variable)
    is_mean = method != "point" if method else has_window
    return "mean rate" if is_mean or text(variable, "GRIB_stepType") == "avg" else "instant rate"


def _convention(variable: Variable, is_ensemble: bool) -> Convention | None:
    """The product that a variable belongs to, where that tells its windows."""
    group = variable.group()
    owners = (variable, group, group.parent or group)
    said = " ".join(text(owner, name) for owner in owners for name in owner.ncattrs())
    units, ecmwf_s = text(variable, "units"), 10800 if is_ensemble else 3600
    is_daily = "d" in units.lower()
    if variable.name in ("tp", "cp", "lsp") and units == "m":
        return Convention("ERA5", "end", ecmwf_s, may_accumulate=True)
    if variable.name in ("mtpr", "avg_tprate"):
        return Convention("ERA5", "end", ecmwf_s)
    if "IMERG" in said and not re.search("3IMERGM|TimeInterval=MONTH", said):
        return Convention("IMERG", "start", 86400 if is_daily or units == "mm" else 1800)
    if (
        re.search("CHIRPS|InfraRed Precipitation with Stations", said)
        and is_daily
        and "/d" in units
    ):
        return Convention("CHIRPS", "start", 86400)
    if "CORDEX" in said and "mean" in text(variable, "cell_methods"):
        return Convention("CORDEX", "middle")
    return None


def _whole_fields(variable: Variable, path: Path, n_fields: int) -> int:
    """How many fields a file has all of. The library reads zeros past the end of NetCDF-3."""
    if not variable.group().data_model.startswith("NETCDF3"):
        return n_fields
    content = _unpacked(path)
    file: BinaryIO
    with path.open("rb") if content is None else BytesIO(content) as file:
        layouts, size = read_layout(file)[1], file.seek(0, 2)

    def whole(name: str) -> int:
        """Along the variable's first dimension."""
        layout = layouts[name]
        each = layout.dtype.itemsize * prod(layout.shape[1:])
        n_whole = (size - layout.begin - each) // max(1, layout.record_size or each) + 1
        return int(np.clip(n_whole, 0, (*layout.shape, 1)[0]))

    first, n_first = variable.dimensions[0], variable.shape[0]
    kept = whole(variable.name)
    for name, layout in layouts.items():
        is_coordinate = len(layout.shape) < 3 and whole(name) < (*layout.shape, 1)[0]
        if is_coordinate:
            kept = min(kept, whole(name)) if layout.dimensions[:1] == (first,) else 0
    if first not in _leading_sizes(variable):
        return n_fields * (kept == n_first)
    return kept * prod(_leading_sizes(variable).values()) // max(1, n_first)
