"""Coordinates that are valid, and yet plainly not where the gauge stands."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.gauges.stations import Station

FAR_KM, FAR_SPREADS = 50.0, 6.0
"""A gauge is far when it is this far from the network's middle, in km and in usual distances."""
ELSEWHERE_KM = 1000.0
_EARTH_KM = 6371.0


class Stray(NamedTuple):
    station: Station
    distance_km: float
    meant: tuple[float, float] | None
    """The latitude and longitude, swapped or with other signs, that put it among the others."""

    @property
    def is_surely_wrong(self) -> bool:
        return self.meant is not None and self.distance_km > ELSEWHERE_KM


def strays(stations: Sequence[Station]) -> Iterator[Stray]:
    """The gauges that lie far from the others. Of two gauges, neither is more likely right."""
    if len(stations) < 2:
        return
    lat, lon = np.array([(station.lat, station.lon) for station in stations]).T
    some = slice(None, None, 1 + len(lat) // 500)
    middle = _distance_km(lat[some, None], lon[some, None], lat, lon).sum(axis=0).argmin()
    distances_km = _distance_km(lat, lon, lat[middle], lon[middle])
    reach_km = max(FAR_KM, FAR_SPREADS * float(np.sort(distances_km)[(len(lat) - 1) // 2]))
    for index in np.flatnonzero(distances_km > reach_km).tolist():
        slips = _slips(lat[index], lon[index])
        slip_lat, slip_lon = np.array(slips).T
        away_km = _distance_km(slip_lat, slip_lon, lat[middle], lon[middle])
        mends = away_km.min() < min(
            max(reach_km, distances_km[index] / 20), distances_km[index] / 3
        )
        nearest_km = np.sort(_distance_km(lat, lon, lat[index], lon[index]))[1]
        # Networks often have a second cluster, which is no fault.
        if mends or (len(lat) > 2 and nearest_km > 2 * reach_km):
            meant = slips[away_km.argmin()] if mends else None
            yield Stray(stations[index], float(distances_km[index]), meant)


def is_off_its_zone(stations: Sequence[Station], zone: dt.tzinfo) -> bool:
    """Whether the whole network lies far from the meridian of its clocks, as a slip would explain.

    UTC is kept everywhere, and says nothing.
    """
    offset = zone.utcoffset(dt.datetime(2020, 1, 15))
    if not offset:
        return False
    lat, lon = np.median([(station.lat, station.lon) for station in stations], axis=0)
    meridian = 15 * offset / dt.timedelta(hours=1)
    apart = np.abs((np.array([lon, -lon, lat, -lat]) - meridian + 180) % 360 - 180)
    return bool(apart[0] > 50 and apart[1:].min() < 30)


def _slips(lat: float, lon: float) -> list[tuple[float, float]]:
    pairs = [(lat, lon), (lon, lat)] if abs(lon) <= 90 else [(lat, lon)]
    return [
        (float(a * north), float(b * east))
        for a, b in pairs
        for north in (1, -1)
        for east in (1, -1)
    ]


def _distance_km(
    lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike
) -> np.ndarray:
    a, b, across = np.radians(lat), np.radians(to_lat), np.radians(np.subtract(lon, to_lon))
    cosine = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(across)
    return _EARTH_KM * np.arccos(np.clip(cosine, -1, 1))
