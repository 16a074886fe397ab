"""A place for each gauge that has a record."""

import math
from dataclasses import replace

from pipeline.errors import InputError
from pipeline.gauges.stations import Station
from pipeline.gauges.stations_checks import Stray, is_off_its_zone, strays
from pipeline.gauges.timezones import find_zone
from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.stages.records.shelf import Shelved


def placed_stations(
    pieces_of: dict[str, list[Shelved]],
    table: dict[str, Station],
    job: Job,
    timezone: str,
    failures: list[InputError],
) -> list[Station]:
    """The stations that can be used. Why the others cannot is added to `failures`."""
    listed = [table.get(name, Station(name, name)) for name in pieces_of]
    stations = [_or_as_stated(station, pieces_of[station.station]) for station in listed]
    failures += [_unplaced(s, job, pieces_of[s.station]) for s in stations if not s.is_placed]
    if stated := [s.station for s, own in zip(stations, listed, strict=True) if s is not own]:
        job.note(
            notice(
                "The coordinates of {stations} are those that their files state.",
                stations=some_of(stated),
            )
        )
    placed = [station for station in stations if station.is_placed]
    if not placed:
        raise failures[-len(stations)]
    kept = _without_misplaced(placed, job, failures)
    _warn_if_off_zone(job, kept, timezone)
    return kept


def _or_as_stated(station: Station, pieces: list[Shelved]) -> Station:
    places = (piece.origin.place for piece in pieces)
    place = next((p for p in places if abs(p[0]) <= 90 and abs(p[1]) <= 360), None)
    if station.is_placed or station.problem or place is None:
        return station
    lat, lon, altitude_m = map(float, place)
    altitude_m = altitude_m if math.isnan(station.altitude_m) else station.altitude_m
    return replace(station, lat=lat, lon=lon - 360 * (lon > 180), altitude_m=altitude_m)


def _unplaced(station: Station, job: Job, pieces: list[Shelved]) -> InputError:
    cause, table = f"{station.station} has no coordinates", job.config.gauges.stations
    if table:
        return station.problem or InputError(cause, "Add them", table, station.line)
    remedy = (
        "Set stations under [gauges] to a table of station, lat and lon; "
        "`tamia idf FILE` needs none"
    )
    return InputError(cause, remedy, pieces[0].origin.path)


def _without_misplaced(
    stations: list[Station], job: Job, failures: list[InputError]
) -> list[Station]:
    """A gauge on the wrong continent would stretch every grid and map to reach it."""
    wrong = set()
    for stray in strays(stations):
        if stray.is_surely_wrong and len(stations) > 2:
            wrong.add(stray.station.station)
            failures.append(_misplaced(stray, job))
        else:
            _warn_of_stray(job, stray)
    return [station for station in stations if station.station not in wrong]


def _misplaced(stray: Stray, job: Job) -> InputError:
    station, (lat, lon) = stray.station, stray.meant or (math.nan, math.nan)
    cause = (
        f"{station.station} lies {stray.distance_km:,.0f} km from the other gauges, "
        "as if its coordinates were swapped or had lost a sign"
    )
    remedy = f"Did you mean latitude {lat:g} and longitude {lon:g}?"
    return InputError(cause, remedy, job.config.gauges.stations, station.line)


def _warn_of_stray(job: Job, stray: Stray) -> None:
    where = {"station": stray.station.station, "km": stray.distance_km}
    if stray.meant:
        said = notice(
            "{station} lies {km:.0f} km from the other gauges, as if its coordinates were swapped "
            "or had lost a sign. Did you mean latitude {lat:g} and longitude {lon:g}?",
            **where,
            lat=stray.meant[0],
            lon=stray.meant[1],
        )
    else:
        said = notice(
            "{station} lies {km:.0f} km from the other gauges. Check its coordinates.", **where
        )
    job.warn(said)


def _warn_if_off_zone(job: Job, stations: list[Station], timezone: str) -> None:
    if is_off_its_zone(stations, find_zone(timezone)):
        said = notice(
            "The gauges lie at longitude {lon:.0f}, far from where the clocks are {zone}. Check "
            "that latitude and longitude are not swapped, and that south and west are negative.",
            lon=stations[0].lon,
            zone=timezone,
        )
        job.warn(said)
