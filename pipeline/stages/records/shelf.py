"""Where what the files hold waits until each gauge's turn, so that memory stays bounded."""

import io
import pickle
from dataclasses import dataclass
from typing import IO

from pipeline.gauges.matching import Match
from pipeline.gauges.series import Origin, Series
from pipeline.gauges.steps.part import Part


@dataclass
class Shelved:
    """One gauge's rain from one table."""

    offset: int
    origin: Origin
    told: str | None
    understood: dict[str, str]
    match: Match | None = None


@dataclass(frozen=True)
class Shelf:
    scratch: IO[bytes]
    """A temporary file with no name, so nothing but this run's own pickles is ever loaded."""

    def put(self, piece: Part | Series) -> Shelved:
        offset = self.scratch.seek(0, io.SEEK_END)
        pickle.dump(piece, self.scratch, pickle.HIGHEST_PROTOCOL)
        return Shelved(offset, piece.origins[0], piece.options.station, piece.log.understood)

    def take(self, shelved: Shelved) -> Part | Series:
        self.scratch.seek(shelved.offset)
        return pickle.load(self.scratch)
