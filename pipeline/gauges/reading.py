"""Gauge files to records."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.gauges.files import Contents, GaugeFile, read_file
from pipeline.gauges.log import Finding, grouped
from pipeline.gauges.options import Options
from pipeline.gauges.plausibility import check_record
from pipeline.gauges.record import Record
from pipeline.gauges.series import Origin, Series
from pipeline.gauges.steps.joining import join
from pipeline.gauges.steps.part import Part
from pipeline.notices import Notice, notice, some_of

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass
class Reading:
    """What some gauge files hold."""

    failures: list[InputError] = field(default_factory=list)
    """The files, or gauges, that could not be read."""
    notes: list[Notice] = field(default_factory=list)
    """What was assumed."""
    warnings: list[Notice] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict, repr=False)

    @property
    def records(self) -> dict[str, Record]:
        """By station, in the order of their ids."""
        return {station: part.record for station, part in self.parts.items()}

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each repeated stamp, missing code, counter reset and the like."""
        rows = [(s, *finding) for s, part in self.parts.items() for finding in part.log.findings]
        table = pd.DataFrame(
            rows, columns=["station", "start_utc", "end_utc", *Finding._fields[2:]]
        )
        for name in ("start_utc", "end_utc"):
            table[name] = table[name].to_numpy(np.int64).astype("datetime64[s]")
        table = table.astype({"value_mm": float, "line": "Int64"})
        return table.sort_values(["station", "start_utc"], kind="stable", ignore_index=True)


def read_gauges(paths: Paths, **options: Any) -> Reading:
    """Read gauge files of any usual layout. A file that fails is listed, unless all of them do.

    The options are the keys of [gauges] that steer reading: `timezone`, `units`, `tip_mm`,
    `column`, `day_first` and so on. Without a time zone, the stamps stay as they are written.

    >>> path = getfixture("tmp_path") / "P12.csv"
    >>> _ = path.write_bytes(b"fecha;lluvia\\n31/01/2020 23:00;0,2\\n31/01/2020 24:00;1,4\\n")
    >>> record = read_gauges(path, timezone="America/Guayaquil").records["P12"]
    >>> record.step_min, round(record.total_mm, 1), str(record.start)
    (60, 1.6, '2020-02-01T03:00:00')
    """
    listed = [paths] if isinstance(paths, str | PathLike) else paths
    reading = read_paths(map(Path, listed), Options(**options))
    if not reading.parts:
        raise (
            reading.failures[0] if reading.failures else InputError("no file was given", "Name one")
        )
    return reading


def read_paths(paths: Iterable[Path], options: Options) -> Reading:
    """Without a station table, each gauge has the name that its file gives it."""
    files = [GaugeFile(path, path.name, options) for path in dict.fromkeys(paths)]

    def station_of(origin: Origin) -> str:
        # A folder's name serves to join files such as 2020.csv, but says little of a lone file.
        lone = len(files) == 1 and origin.hints[-1:] == (origin.name,)
        return origin.hints[-2] if lone else origin.name

    return gather(map(read_file, files), station_of)


def gather(contents: Iterable[Contents], station_of: Callable[[Origin], str]) -> Reading:
    """Join what the files hold, gauge by gauge."""
    reading, passed_over = Reading(), []
    pieces: dict[str, list[Part | Series]] = {}
    for content in contents:
        reading.failures += content.failures
        passed_over += content.passed_over
        for piece in content.pieces:
            pieces.setdefault(piece.options.station or station_of(piece.origins[0]), []).append(
                piece
            )
    for station in sorted(pieces):
        try:
            check_record(part := join(station, pieces.pop(station)))
            reading.parts[station] = part
        except InputError as error:
            reading.failures.append(error)
    reading.notes = grouped({station: part.log.notes for station, part in reading.parts.items()})
    reading.warnings = grouped(
        {station: part.log.warnings for station, part in reading.parts.items()}
    )
    if passed_over:
        reading.warnings.append(
            notice("No rain through time was found in {names}.", names=some_of(passed_over))
        )
    return reading
