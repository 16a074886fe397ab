"""What a folder holds: a station table, gauge files, WRF output and the rest."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path

from pipeline.cli.inspect_wrf import is_wrf
from pipeline.errors import InputError
from pipeline.gauges.files import GaugeFile, read_file
from pipeline.gauges.layout.table import NoTable
from pipeline.gauges.matching import Clues, Matcher
from pipeline.gauges.options import Options
from pipeline.gauges.reading import gather
from pipeline.gauges.series import Series
from pipeline.gauges.stations import Station, is_station_table, read_stations
from pipeline.gauges.steps.part import Part
from pipeline.names import WORK_FOLDER

_NO_DATA = re.compile(
    r"(\.|~\$|readme|leeme|licen[cs]e|namelist\.|rsl\.|met_em|geo_em|wrf(input|bdy|rst|low|fdda)).*"
    r"|.*\.(toml|md|pdf|docx?|pptx?|html?|png|jpe?g|tiff?|svg|shp|shx|dbf|prj|cpg|km[lz]|(geo)?json"
    r"|ya?ml|xml|py|r|m|sh|ipynb|exe|tbl|grib2?|grb2?|ctl|ini|db|bak)",
    re.IGNORECASE,
)
_NAMED_AS_TABLE = re.compile(r"station|estac|coord|sites|postos", re.IGNORECASE)


@dataclass
class Looked:
    """A file that holds rain through time, or seems to."""

    path: Path
    series: list[Clues]
    names: list[str]
    is_placed: bool
    """Whether it states the coordinates of all its gauges."""
    needs_timezone: bool
    is_list: bool
    """Whether it has rows at irregular times for several gauges."""
    years: set[int]
    failures: list[InputError]
    stations: list[str | None] = field(default_factory=list)


@dataclass
class Survey:
    table: Path | None = None
    stations: dict[str, Station] = field(default_factory=dict)
    gauges: list[Looked] = field(default_factory=list)
    wrf: list[Path] = field(default_factory=list)
    other_tables: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)
    """Files with no rain through time."""
    event_lists: list[Path] = field(default_factory=list)

    @property
    def matcher(self) -> Matcher:
        return Matcher({name: station.aliases for name, station in self.stations.items()})


def survey(folder: Path, options: Options, crs: str | None) -> Survey:
    kinds = {path: _kinds(path, options) for path in _files(folder)}
    wrf, tables, rest = ([p for p in kinds if k in kinds[p]] for k in ("wrf", "table", "other"))
    found = Survey(wrf=wrf)
    if tables:
        read = {path: read_stations(path, crs) for path in tables}
        found.table = max(
            tables, key=lambda p: (bool(_NAMED_AS_TABLE.search(p.name)), len(read[p]))
        )
        found.stations, found.other_tables = (
            read[found.table],
            [p for p in tables if p != found.table],
        )
    known = frozenset(found.matcher.keys)
    for path in rest:
        if looked := _look(GaugeFile(path, path.name, options, known)):
            found.gauges.append(looked)
        else:
            found.passed_over.append(path)
    return _without_event_lists(found)


def _without_event_lists(found: Survey) -> Survey:
    """A list of storms or of service visits reads like a log of tips, beside the true records."""
    matches = iter(found.matcher.match([clues for file in found.gauges for clues in file.series]))
    for file in found.gauges:
        file.stations = [
            match.station if match else None for match in islice(matches, len(file.series))
        ]
    recorded = {pair for file in found.gauges if not file.is_list for pair in _station_years(file)}
    for file in found.gauges:
        own = _station_years(file)
        if file.is_list and 2 * len(own & recorded) > len(own):
            found.event_lists.append(file.path)
    found.gauges = [file for file in found.gauges if file.path not in found.event_lists]
    return found


def _station_years(file: Looked) -> set[tuple[str, int]]:
    return set(product(filter(None, file.stations), file.years))


def _files(folder: Path) -> Iterator[Path]:
    """Linked folders are followed once each. Results and hidden folders are not entered."""
    seen = set()
    for top, folders, names in os.walk(folder, followlinks=True):
        here = Path(top)
        skipped = here.resolve() in seen or (WORK_FOLDER in folders and here != folder)
        seen.add(here.resolve())
        folders[:] = [] if skipped else sorted(f for f in folders if not f.startswith((".", "__")))
        if not skipped:
            paths = (here / name for name in sorted(names) if not _NO_DATA.fullmatch(name))
            yield from filter(Path.is_file, paths)


def _kinds(path: Path, options: Options) -> set[str]:
    """A workbook or an archive may hold both the station table and the records."""
    if is_wrf(path):
        return {"wrf"}
    if not is_station_table(path):
        return {"other"}
    contents = read_file(GaugeFile(path, path.name, options))
    if not any(_count_stamps(piece) > 2 for piece in contents.pieces):
        return {"table"}
    return {"table", "other"} if contents.passed_over else {"other"}


def _count_stamps(piece: Part | Series) -> int:
    return len(set(piece.axis.seconds)) if isinstance(piece, Series) else piece.record.n_steps


def _years(piece: Part | Series) -> range:
    if isinstance(piece, Series):
        ends = piece.axis.seconds[[0, -1]].astype("datetime64[s]")
    else:
        ends = piece.record.time_at([0, piece.record.n_steps])
    first, last = ends.astype("datetime64[Y]").astype(int)
    return range(first, last + 1)


def _look(file: GaugeFile) -> Looked | None:
    contents = read_file(file)
    if not contents.pieces and all(isinstance(error, NoTable) for error in contents.failures):
        return None
    origins = [piece.origins[0] for piece in contents.pieces]
    zones = [piece.log.understood.get("time_zone", "") for piece in contents.pieces]
    return Looked(
        file.path,
        [Clues(file.options.station, origin.labels, origin.hints) for origin in origins],
        [origin.name for origin in origins],
        all(abs(origin.place[0]) <= 90 for origin in origins),
        any(zone.startswith("not known") for zone in zones),
        len(origins) > 1 and all(isinstance(piece, Series) for piece in contents.pieces),
        {year for piece in contents.pieces for year in _years(piece)},
        gather([contents], lambda origin: origin.name).failures,
    )
