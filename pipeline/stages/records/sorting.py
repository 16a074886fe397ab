"""Giving what the files hold to stations, and naming whatever is left on either side."""

from pipeline.errors import InputError
from pipeline.gauges.matching import Clues, Match, Matcher
from pipeline.gauges.stations import Station
from pipeline.notices import notice, some_of
from pipeline.stages.job import Job
from pipeline.stages.records.shelf import Shelved


def by_station(
    job: Job, pieces: list[Shelved], table: dict[str, Station], matcher: Matcher
) -> dict[str, list[Shelved]]:
    """Set each piece's match, and gather the pieces in the order of their stations' ids."""
    pieces_of: dict[str, list[Shelved]] = {}
    for piece, match in zip(pieces, _matches(pieces, table, matcher), strict=True):
        piece.match = match
        if match:
            pieces_of.setdefault(match.station, []).append(piece)
    unmatched = list(dict.fromkeys(_called(piece) for piece in pieces if not piece.match))
    if not pieces_of:
        cause = f"none of {some_of(unmatched, 4)} is among the stations {some_of(list(table), 4)}"
        remedy = "Name the files or columns after the ids, or set station under [[gauges.group]]"
        raise InputError(cause, remedy, job.config.gauges.stations)
    _name_the_rest(job, unmatched, [s for s in table if s not in pieces_of and table[s].is_placed])
    _name_rivals(job, pieces)
    return dict(sorted(pieces_of.items()))


def _matches(
    pieces: list[Shelved], table: dict[str, Station], matcher: Matcher
) -> list[Match | None]:
    if not table:
        return [
            Match(p.told or p.origin.name, "group" if p.told else p.origin.name) for p in pieces
        ]
    matches = matcher.match([Clues(p.told, p.origin.labels, p.origin.hints) for p in pieces])
    placed = [station for station in table.values() if station.is_placed]
    if len(placed) == len({piece.origin.name for piece in pieces}) == 1 and not any(matches):
        return [Match(placed[0].station, "the only station")] * len(pieces)
    return matches


def _called(piece: Shelved) -> str:
    origin = piece.origin
    is_file_name = origin.name in origin.file and not origin.labels
    return origin.file if is_file_name else f"{origin.name} ({origin.file})"


def _name_the_rest(job: Job, unmatched: list[str], without_file: list[str]) -> None:
    if unmatched:
        said = notice(
            "These match no station, and are left out: {names}. Add them to the station table, "
            "or set station under [[gauges.group]]. All are listed in records/files.csv.",
            names=some_of(unmatched, 20),
        )
        job.warn(said)
    if without_file:
        job.warn(notice("No record was found for {stations}.", stations=some_of(without_file, 20)))


def _name_rivals(job: Job, pieces: list[Shelved]) -> None:
    for piece in pieces:
        if piece.match and piece.match.rival:
            said = notice(
                "{file} is named after {other}, but its header says {station}, which was used. "
                "Set station under [[gauges.group]] to settle it.",
                file=piece.origin.file,
                other=piece.match.rival,
                station=piece.match.station,
            )
            job.warn(said)
