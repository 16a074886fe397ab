"""GRIB 1 and 2: which messages are rain, their windows and their grids. ecCodes decodes them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tamia_messages import notice, warning
from verify.errors import VerifyError
from verify.sources.grib_grids import grid_of, rows_and_columns
from verify.sources.grib_messages import (
    FIELDS_PER_MESSAGE,
    Code,
    Damaged,
    Frame,
    Frames,
    Message,
    check_packing,
    decoded,
)
from verify.sources.layers import (
    FIELD,
    UNPACKING_ERRORS,
    Decoder,
    Kind,
    Layer,
    Role,
    first_bytes,
    open_unpacked,
    rain_scale,
)
from verify.sources.protocol import Mapper, RainOptions, Remark, Scan
from verify.sources.tiling import UNKNOWN
from verify.sources.windowed_runs import period_ends, read_totals
from verify.sources.windowed_search import find_windowed_runs

__all__ = ["NAME", "find_runs", "period_ends", "read_totals", "recognises"]

NAME = "grib"


@dataclass(frozen=True)
class _Parameter:
    name: str
    units: str
    role: Role = "total"
    rank: int = 0
    scale: float = 1.0
    """Of terrain: to metres."""
    window_s: int = 0
    """Of a product whose messages are coded as instants, though they end a window."""


_MARK = re.compile(rb"GRIB...[\1\2]", re.DOTALL)
_AMOUNT, _RATE = "kg m-2", "kg m-2 s-1"
_HEIGHT, _LAND = _Parameter("orog", "m", "terrain"), _Parameter("lsm", "1", "land")
_GEOPOTENTIAL = _Parameter("orog", "m2 s-2", "terrain", scale=1 / 9.80665)
_WMO_GRIB1 = {
    61: _Parameter("tp", _AMOUNT),
    59: _Parameter("prate", _RATE, rank=2),
    62: _Parameter("lsp", _AMOUNT, "large-scale"),
    63: _Parameter("cp", _AMOUNT, "convective"),
    6: _GEOPOTENTIAL,
    7: _HEIGHT,
    8: _HEIGHT,
    81: _LAND,
}
# NSSL's table of MRMS: each family has totals of these hours, numbered in a row.
_MRMS_HOURS = (1, 3, 6, 12, 24, 48, 72)
_MRMS_FAMILIES = {"MultiSensor_Pass2": 37, "MultiSensor_Pass1": 30, "GaugeCorr": 9, "RadarOnly": 2}
_MRMS = 209
_PARAMETERS: dict[Code, _Parameter] = {
    # HARMONIE's table 253 keeps the WMO's numbers.
    **{(table, n): each for table in (0, 1, 2, 3, 253) for n, each in _WMO_GRIB1.items()},
    (128, 228): _Parameter("tp", "m"),
    (128, 142): _Parameter("lsp", "m", "large-scale"),
    (128, 143): _Parameter("cp", "m", "convective"),
    (128, 129): _GEOPOTENTIAL,
    (128, 172): _LAND,
    (228, 228): _Parameter("tp", _AMOUNT),
    (235, 55): _Parameter("avg_tprate", _RATE, rank=2),
    (0, 1, 8): _Parameter("tp", _AMOUNT),
    (0, 1, 193): _Parameter("tp", "m"),
    (0, 1, 52): _Parameter("tprate", _RATE, rank=1),
    (0, 1, 7): _Parameter("prate", _RATE, rank=2),
    (0, 1, 9): _Parameter("lsp", _AMOUNT, "large-scale"),
    (0, 1, 10): _Parameter("cp", _AMOUNT, "convective"),
    (0, 1, 54): _Parameter("lsprate", _RATE, "large-scale", 1),
    (0, 1, 37): _Parameter("cprat", _RATE, "convective", 1),
    (0, 3, 4): _GEOPOTENTIAL,
    (0, 3, 5): _HEIGHT,
    (0, 3, 6): _HEIGHT,
    (2, 0, 7): _HEIGHT,
    (2, 0, 0): _LAND,
    (_MRMS, 6, 1): _Parameter("PrecipRate", "mm/h", rank=9),
    (_MRMS, 6, 45): _Parameter("RadarOnly", "mm", rank=3, window_s=900),
    **{
        (_MRMS, 6, first + at): _Parameter(family, "mm", rank=rank, window_s=3600 * hours)
        for rank, (family, first) in enumerate(_MRMS_FAMILIES.items())
        for at, hours in enumerate(_MRMS_HOURS)
    },
}
_NCEP, _ECMWF = 7, 98
_STAGE_II_AND_IV = (152, 182)  # NCEP's numbers of the generating process.
_REANALYSES = ("ea", "e5", "l5", "ei", "e4", "rr")  # ECMWF's classes.
_MONTHLY_STREAMS = ("moda", "mnth", "edmo", "edmm", "mdfa", "msmm")
_UNITS_S = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200}
_GRIB1_UNITS_S = {**_UNITS_S, 13: 900, 14: 1800, 254: 1}
_GRIB2_UNITS_S = {**_UNITS_S, 13: 1}
_DATE_PARTS = ("year", "month", "day", "hour", "minute")
_LONGEST_S = 200 * 365 * 86400
_PLAIN, _MEMBER, _DERIVED = (0, 8), (1, 11, 60, 61), (2, 12)  # Templates of the product.


@dataclass(frozen=True)
class _Timing:
    start: int
    begin: int
    end: int
    statistic: str
    """ "sum", "mean" or "instant"."""


def recognises(path: Path) -> bool:
    """Some centres put a bulletin's header, or an index, before the first message."""
    head = first_bytes(path, 2**14)
    return not head.startswith((b"CDF", b"\x89HDF")) and bool(_MARK.search(head))


def find_runs(paths: Iterable[Path], *, reading: RainOptions, mapper: Mapper = map) -> Scan:
    return find_windowed_runs(NAME, list_layers, opened, paths, reading, mapper)


def list_layers(path: Path, options: RainOptions) -> tuple[list[Layer], list[Remark]]:
    """A file's rain and terrain. No values are decoded, and no other message is opened."""
    lister = _Lister(path, options)
    try:
        with open_unpacked(path) as file:
            frames = Frames(file, path, None if options.variable else _PARAMETERS)
            for frame in frames:
                try:
                    lister.add(frames, frame)
                except Damaged:
                    frames.n_lost += 1
    except UNPACKING_ERRORS as error:
        raise _unreadable(path, error) from None
    layers = [replace(lister.layers[k], fields=np.array(v, FIELD)) for k, v in lister.rows.items()]
    if frames.n_lost and not layers:
        cause = notice("this GRIB file is cut short or damaged, and none of its rain is left")
        raise VerifyError(cause, notice("Copy the file again"), path)
    if frames.n_lost:
        lost = warning(
            "{file} is cut short or damaged. Its good messages are used, and {n} or more are lost.",
            file=path.name,
            n=frames.n_lost,
        )
        lister.remarks.append(lost)
    return layers, lister.remarks


@contextmanager
def opened(path: Path) -> Iterator[Decoder]:
    def decode(variable: str, address: int) -> Callable[[slice, slice], np.ndarray]:
        offset, number = divmod(address, FIELDS_PER_MESSAGE)
        try:
            frame = frames.message_at(offset)[0][number]
            values = _values(frames.bytes_of(frame), frame.code)
        except (Damaged, IndexError, *UNPACKING_ERRORS):
            cause = notice("the GRIB message at byte {offset} is damaged", offset=offset)
            raise VerifyError(cause, notice("Copy the file again"), path) from None
        return lambda rows, columns: values[rows, columns]

    try:
        file = open_unpacked(path)
    except OSError as error:
        raise _unreadable(path, error) from None
    with file:
        frames = Frames(file, path)
        yield decode


def _unreadable(path: Path, error: Exception) -> VerifyError:
    reason = getattr(error, "strerror", None) or error
    cause = notice("this cannot be read as GRIB ({reason})", reason=reason)
    return VerifyError(cause, notice("Copy the file again"), path)


def _values(content: bytes, code: Code) -> np.ndarray:
    with decoded(content) as message:
        arrange = rows_and_columns(message)
        check_packing(message, content)
        message.set("missingValue", np.nan)
        values = message.array("values")
        if code[0] == _MRMS and len(code) == 3:  # -1 is missing and -3 out of the radars' reach.
            values[values < 0] = np.nan
        return arrange(values)


class _Lister:
    def __init__(self, path: Path, options: RainOptions) -> None:
        self.path, self.options = path, options
        self.wanted = [name.strip() for name in (options.variable or "").split("+") if name]
        self.layers: dict[tuple, Layer] = {}
        self.rows: dict[tuple, list[tuple]] = defaultdict(list)
        self.remarks: list[Remark] = []
        self.surfaces: set[Role] = set()

    def add(self, frames: Frames, frame: Frame) -> None:
        parameter = _PARAMETERS.get(frame.code)
        if parameter and parameter.role in ("terrain", "land"):
            if frame.at_surface and parameter.role not in self.surfaces:
                with decoded(frames.bytes_of(frame)) as message:
                    self._add_surface(message, frame, parameter)
        elif parameter or self.wanted:
            with decoded(frames.bytes_of(frame)) as message:
                if parameter and not _is_understood(message, frame.code):
                    parameter = None
                if parameter := self._chosen(message, frame.code, parameter):
                    self._add_rain(message, frame, parameter)

    def _chosen(self, message: Message, code: Code, known: _Parameter | None) -> _Parameter | None:
        """The setting may give our name for a parameter, ecCodes' name, or its numbers."""
        if not self.wanted:
            return known
        names = (known and known.name, message.text("shortName"), ".".join(map(str, code)))
        name = next((each for each in self.wanted if each in names), None)
        if name is None:
            return None
        return replace(known, name=name) if known else _Parameter(name, message.text("units"))

    def _add_surface(self, message: Message, frame: Frame, parameter: _Parameter) -> None:
        # At a height above the ground, only 0 m is the surface.
        if _is_understood(message, frame.code) and message["level"] == 0:
            grid = grid_of(message, self.options.earth_radius_km, self.path)
            self.surfaces.add(parameter.role)
            row = (UNKNOWN, UNKNOWN, UNKNOWN, 0, frame.address, parameter.scale)
            self._keep(Layer(parameter.name, grid, np.empty(0), parameter.role), row)

    def _add_rain(self, message: Message, frame: Frame, parameter: _Parameter) -> None:
        is_grib1, centre = len(frame.code) == 2, message["centre"]
        template = 0 if is_grib1 else message["productDefinitionTemplateNumber"]
        is_mean = template in _DERIVED and message["derivedForecast"] in (0, 1)
        # Probabilities, percentiles and spreads share the parameter, but are no rain.
        if template not in _PLAIN + _MEMBER and not is_mean:
            return
        mars = {
            key: message.text(f"mars{key}")
            for key in ("Class", "Stream", "Type")
            if centre == _ECMWF
        }
        timing = _grib1_timing(message) if is_grib1 else self._grib2_timing(message)
        if mars.get("Stream") in _MONTHLY_STREAMS:
            cause = notice("these are monthly means, which hold no single storm")
            raise VerifyError(cause, notice("Use the hourly product"), self.path)
        if timing is None or mars.get("Type") in ("es", "ep"):
            return
        if max(abs(timing.begin - timing.start), abs(timing.end)) > _LONGEST_S:
            raise Damaged
        scale, is_rate = rain_scale(parameter.name, parameter.units, self.options, self.path)
        # A unit that the user gives is that of the values as they are.
        is_told_rate = is_rate and self.options.units and timing.statistic == "sum"
        kind = _kind("mean" if is_told_rate else timing.statistic, is_rate)
        is_ours = centre == _ECMWF or frame.code[0] in (128, 228, 235)
        begin = _begin(timing, kind, parameter, mars, is_ours)
        is_mean |= mars.get("Type") == "em"
        name, is_observed = parameter.name, _is_observed(message, frame.code, centre)
        if not self.wanted:  # GFS has both a mean rate and an instant one under one name.
            name += " (instant)" * (kind == "instant rate") + " (ensemble mean)" * is_mean
        layer = Layer(
            variable=name,
            grid=grid_of(message, self.options.earth_radius_km, self.path),
            fields=np.empty(0),
            role=parameter.role,
            kind=kind,
            rank=parameter.rank + 10 * is_mean + 20 * (kind == "instant rate"),
            member=None if is_mean else _member(message, template, mars),
            is_series=is_observed or mars.get("Class") in _REANALYSES,
            is_observed=is_observed,
        )
        self._keep(layer, (timing.start, begin, timing.end, 0, frame.address, scale))

    def _keep(self, layer: Layer, row: tuple) -> None:
        key = layer.variable, layer.grid, layer.member, layer.kind
        self.layers.setdefault(key, layer)
        self.rows[key].append(row)

    def _grib2_timing(self, message: Message) -> _Timing | None:
        start = _start(message)
        unit_s = _GRIB2_UNITS_S.get(message["indicatorOfUnitOfTimeRange"])
        if unit_s is None:
            return None
        begin = start + unit_s * message["forecastTime"]
        if "lengthOfTimeRange" not in message:
            return _Timing(start, begin, begin, "instant")
        if message["numberOfTimeRange"] != 1:
            return None
        statistic = {0: "mean", 1: "sum"}.get(message["typeOfStatisticalProcessing"])
        unit_s = _GRIB2_UNITS_S.get(message["indicatorOfUnitForTimeRange"])
        if statistic is None or unit_s is None:
            return None
        length = message["lengthOfTimeRange"]
        length_s = unit_s * (length if length < 2**31 else 2**32 - length)  # Some count backwards.
        end = _seconds(*(message[f"{part}OfEndOfOverallTimeInterval"] for part in _DATE_PARTS))
        if end is not None and abs(end - begin - length_s) >= 60:
            doubtful = warning(
                "In {file}, a window's stated end is not its beginning plus its length. The end "
                "and the length are used.",
                file=self.path.name,
            )
            self.remarks.append(doubtful)
            begin = end - length_s
        return _Timing(start, begin, begin + length_s, statistic)


def _is_understood(message: Message, code: Code) -> bool:
    """A local number means what its centre says. ecCodes knows the centres' tables."""
    if code == (0, 1, 193):
        return message["centre"] == _ECMWF
    if len(code) == 2 and code[0] in (128, 228, 235):
        return message["centre"] != _NCEP and message.text("shortName") != "unknown"
    return True


def _start(message: Message) -> int:
    start = _seconds(*(message[part] for part in _DATE_PARTS))
    if start is None:
        raise Damaged
    return start


def _seconds(year: int, month: int, day: int, hour: int, minute: int) -> int | None:
    try:
        return int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    except (ValueError, OverflowError):
        return None


def _grib1_timing(message: Message) -> _Timing | None:
    start, unit_s = _start(message), _GRIB1_UNITS_S.get(message["unitOfTimeRange"])
    indicator, first, second = message["timeRangeIndicator"], message["P1"], message["P2"]
    if unit_s is None:
        return None
    if indicator in (0, 1, 10):
        time = start + unit_s * (256 * first + second if indicator == 10 else first)
        return _Timing(start, time, time, "instant")
    statistic = {2: "mean", 3: "mean", 4: "sum", 5: "sum"}.get(indicator)
    if statistic is None or second < first:
        return None
    return _Timing(start, start + unit_s * first, start + unit_s * second, statistic)


def _kind(statistic: str, is_rate: bool) -> Kind:
    """A rate that is summed over time is an amount."""
    if not is_rate or statistic == "sum":
        return "amount"
    return "mean rate" if statistic == "mean" else "instant rate"


def _begin(
    timing: _Timing, kind: Kind, parameter: _Parameter, mars: dict[str, str], is_ecmwf: bool
) -> int:
    """When a message's window began, by its product's convention where it is coded otherwise."""
    if parameter.window_s:
        return timing.end - parameter.window_s
    if kind == "amount" and mars.get("Class") == "l5":  # ERA5-Land, whatever its steps say.
        return timing.start
    if timing.statistic != "instant":
        return timing.begin
    if kind != "amount" or not is_ecmwf:
        return UNKNOWN
    # ERA5's forecasts start at 06 and 18 UTC, and unlike ECMWF's others do not accumulate.
    if mars.get("Class") in ("ea", "e5") and timing.start % 86400:
        return timing.end - (10800 if mars["Stream"] == "enda" else 3600)
    return timing.start


def _member(message: Message, template: int, mars: dict[str, str]) -> str | None:
    if template in _MEMBER:
        # NCEP numbers the two halves of a pair of perturbations alike.
        is_negative = message["centre"] == _NCEP and message["typeOfEnsembleForecast"] == 2
        return f"{'n' * is_negative}{message['perturbationNumber']}"
    is_member = mars.get("Type") in ("cf", "pf") or mars.get("Stream") == "enda"
    if is_member or (not mars and message["edition"] == 1 and "perturbationNumber" in message):
        return str(message["perturbationNumber"])
    return None


def _is_observed(message: Message, code: Code, centre: int) -> bool:
    if centre == _NCEP:
        return message["generatingProcessIdentifier"] in _STAGE_II_AND_IV
    return len(code) == 3 and code[0] == _MRMS
