"""Sorting one simulation's files by the grid that they are on."""

from dataclasses import dataclass

import numpy as np

from verify.notes import VerifyError
from verify.wrf.header import Header
from verify.wrf.place import Place, moving_nest


@dataclass
class GridFiles:
    located: Header
    """The file whose coordinates stand for all."""
    headers: list[Header]


def sort_by_grid(headers: list[Header], lender: Header | None) -> list[GridFiles]:
    """Auxiliary files without coordinates take those of the others, or else of `lender`."""
    grids: dict[Place, GridFiles] = {}
    for header in headers:
        if header.place:
            place = next(filter(header.place.is_at, grids), header.place)
            grids.setdefault(place, GridFiles(header, [])).headers.append(header)
    found = list(grids.values()) or ([GridFiles(lender, [])] if lender else [])
    _refuse_moving_nest(headers, found)
    if unplaced := [header for header in headers if not header.place]:
        if len(found) != 1:
            cause = "there are no XLAT and XLONG to locate the cells"
            remedy = "Keep them when thinning, or list a wrfout or geo_em file of this domain too"
            raise VerifyError(cause, remedy, unplaced[0].path)
        found[0].headers += unplaced
    return found


def _refuse_moving_nest(headers: list[Header], grids: list[GridFiles]) -> None:
    """A nest moves within a file, or shows as several grids that never share a time."""
    for header in headers:
        if header.place and header.place.moves:
            raise moving_nest(header.path)
    if len(grids) > 1 and headers[0].start_is_stated:
        times = [np.unique(np.concatenate([h.times for h in grid.headers])) for grid in grids]
        if len(np.unique(np.concatenate(times))) == sum(map(len, times)):
            raise moving_nest(grids[1].located.path)
