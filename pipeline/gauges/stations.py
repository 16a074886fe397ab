"""Station tables as people write them."""

import math
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path, PureWindowsPath

from pipeline.errors import InputError
from pipeline.gauges.cells import Cells, read_cells
from pipeline.gauges.coordinates import parse_altitude, parse_degrees, parse_metres
from pipeline.gauges.numbers import is_number
from pipeline.gauges.projection import to_degrees
from pipeline.gauges.stations_header import Header, find_header

_FOOT_M = 0.3048
_SAME_DEGREES = 1e-4
_LARGEST_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Station:
    """A row of the table. Its `problem` matters only if the station has a record."""

    station: str
    name: str = ""
    lat: float = math.nan
    lon: float = math.nan
    altitude_m: float = math.nan
    aliases: tuple[str, ...] = ()
    """Its name, its other codes and the name of its file."""
    line: int | None = None
    problem: InputError | None = None

    @property
    def is_placed(self) -> bool:
        return math.isfinite(self.lat + self.lon) and not self.problem


def read_stations(path: str | PathLike[str], crs: str | None = None) -> dict[str, Station]:
    """The stations by id, in WGS 84 degrees. `crs` is that of eastings and northings."""
    path = Path(path)
    stations: dict[str, Station] = {}
    for cells in read_cells(path):
        if header := find_header(cells):
            for station in _Sheet(path, cells, header, crs).stations():
                stations[station.station] = _settled(stations.get(station.station), station, path)
    if not stations:
        cause = "no stations were found under a header that names their coordinates"
        remedy = "Begin it with station,lat,lon or with station,easting,northing"
        raise InputError(cause, remedy, path)
    return stations


def is_station_table(path: Path) -> bool:
    """Gauge files may have coordinates too, but there a station has many rows."""
    if path.stat().st_size > _LARGEST_BYTES:
        return False
    try:
        rows = sum(len(cells.rows) for cells in read_cells(path) if find_header(cells))
        return rows > 0 and rows <= 5 * len(read_stations(path)) + 10
    except (InputError, OSError):
        return False


def _settled(first: Station | None, again: Station, path: Path) -> Station:
    """An id may repeat, once for each sensor say, but not at another place."""
    if first is None or not (first.is_placed or first.problem):
        return again
    apart = abs(first.lat - again.lat) + abs(first.lon - again.lon) > _SAME_DEGREES
    if first.problem or not (apart or again.problem):
        return first
    cause = f"{first.station} is also on line {first.line}, with other coordinates"
    remedy = "Delete one row, or give the two sites different ids"
    return replace(first, problem=InputError(cause, remedy, path, again.line))


@dataclass
class _Sheet:
    path: Path
    cells: Cells
    header: Header
    crs: str | None

    def __post_init__(self) -> None:
        below = slice(self.header.row + 1, None)
        self.rows = list(zip(self.cells.lines[below], self.cells.rows[below], strict=True))
        self.projected = self._is_projected()
        self.decimal = self._decimal()

    def stations(self) -> Iterator[Station]:
        for line, row in self.rows:
            labels = [_cell(row, column) for column in self.header.labels]
            if labels[0]:
                name = _cell(row, self.header.name) or labels[0]
                file = PureWindowsPath(_cell(row, self.header.file)).name.partition(".")[0]
                aliases = (*labels[1:], file) if file else tuple(labels[1:])
                station = Station(labels[0], name, aliases=aliases, line=line)
                yield self._placed(station, row)

    def _placed(self, station: Station, row: list[str]) -> Station:
        if self.projected and not self.crs:
            cause = "the coordinates are not degrees, and their system is not known"
            remedy = 'Set crs under [gauges], such as "EPSG:32717" for UTM zone 17 south'
            return replace(station, problem=InputError(cause, remedy, self.path))
        try:
            lat, lon = self._place(row)
        except ValueError as error:
            cause = f"{station.station} has no usable place: {error}"
            problem = InputError(cause, "Correct the row", self.path, station.line)
            return replace(station, problem=problem)
        return replace(station, lat=lat, lon=lon, altitude_m=self._altitude_m(row))

    def _place(self, row: list[str]) -> tuple[float, float]:
        texts = [_joined(row, columns) for columns in (self.header.north, self.header.east)]
        if any(map(is_number, row[self.header.width :])) and not any(map(_has_mark, texts)):
            raise ValueError("its row is longer than the header, as with unquoted decimal commas")
        if self.projected:
            northing, easting = (parse_metres(text, self.decimal) for text in texts)
            return to_degrees(northing, easting, self.crs or "")
        lat, lon = map(parse_degrees, texts, self.header.sides)
        if abs(lat) > 90 or not (-180 <= lon <= 360 or math.isnan(lon)):
            hint = ", so they may be swapped" if abs(lon) <= 90 and abs(lat) <= 180 else ""
            raise ValueError(f"there is no latitude {lat:g} with longitude {lon:g}{hint}")
        if lat == lon == 0:  # What a database writes for no place.
            return math.nan, math.nan
        return lat, lon - 360 * (lon > 180)

    def _altitude_m(self, row: list[str]) -> float:
        try:
            altitude = parse_altitude(_cell(row, self.header.altitude), self.decimal, self.unit_m)
        except ValueError:
            return math.nan
        return round(altitude, 2)

    @property
    def unit_m(self) -> float:
        return _FOOT_M if self.header.in_feet else 1.0

    def _coordinates(self) -> list[str]:
        columns = self.header.north[0], self.header.east[0]
        return [_cell(row, column) for _, row in self.rows for column in columns]

    def _is_projected(self) -> bool:
        """The values decide: X and Y often hold degrees, and Latitud sometimes metres."""
        numbers = []
        for text in filter(None, self._coordinates()):
            with suppress(ValueError):
                numbers.append(parse_metres(text))
        large = sum(abs(number) > 360 for number in numbers)
        return 2 * large >= len(numbers) and large > (not self.header.in_metres)

    def _decimal(self) -> str:
        """Beside a northing of 9.978.500, the easting 778.500 is no fraction."""
        texts = self._coordinates()
        if any(text.count(".") > 1 and is_number(text) for text in texts):
            return ","
        if any(text.count(",") > 1 and is_number(text) for text in texts):
            return "."
        return self.cells.decimal


def _cell(row: list[str], column: int | None) -> str:
    text = row[column] if column is not None and column < len(row) else ""
    return unicodedata.normalize("NFC", text)


def _joined(row: list[str], columns: list[int]) -> str:
    return " ".join(_cell(row, column) for column in columns).strip()


def _has_mark(text: str) -> bool:
    return not text.lstrip("+-").isdigit()


def table_problem(stations: dict[str, Station]) -> InputError | None:
    """Why the table places no station at all."""
    if any(station.is_placed for station in stations.values()):
        return None
    return next((station.problem for station in stations.values() if station.problem), None)
