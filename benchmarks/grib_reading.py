"""From GRIB files that hold other fields too, to 3 h totals."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.inputs import Inputs
from benchmarks.measuring import Row, best_of, in_turns
from tests.gridded_files import grib2, message, write
from verify.sources import find_runs, read_totals
from verify.sources.grib_messages import eccodes

_OTHER_MESSAGES = 100
_SAME_MESSAGES = "ecCodes, the rain's messages alone"


def grib(inputs: Inputs) -> Iterator[Row]:
    for label, shape, packing, hours, is_running in [
        ("running totals, JPEG 2000", (428, 614), "grid_jpeg", range(3, 49, 3), True),
        ("running totals, CCSDS", (721, 1440), "grid_ccsds", range(3, 49, 3), True),
        (
            "hours, complex packing",
            (881, 1121),
            "grid_complex_spatial_differencing",
            range(1, 25),
            False,
        ),
        ("running totals, simple packing", (129, 185), "grid_simple", range(3, 49, 3), True),
    ]:
        paths, places = _write_run(inputs.scratch / packing, shape, packing, hours, is_running)
        (ours, rain), (theirs, fields) = in_turns(
            15,
            lambda p=paths: read_totals(find_runs(p).runs[0]).rain.values,
            lambda p=paths, at=places: list(map(_decoded, p, at)),
        )
        fields = np.reshape(fields, (-1, *shape))[:, ::-1]
        expected = (
            np.diff(fields, axis=0, prepend=0)
            if is_running
            else fields.reshape(-1, 3, *shape).sum(1)
        )
        np.testing.assert_allclose(rain, expected.clip(0), atol=1e-9)
        work = f"Synthetic GRIB to 3 h totals; {shape[0]} by {shape[1]} cells, {label}"
        yield Row(work, _SAME_MESSAGES, ours, theirs, "equal to 1e-9 mm")
        theirs, _ = best_of(1, lambda p=paths: list(map(_found_and_decoded, p)))
        yield Row(work, "ecCodes, finding them among the others too", ours, theirs)
        for path in paths:
            path.unlink()


def _decoded(path: Path, place: tuple[int, int]) -> np.ndarray:
    """The peer is told where the rain lies, so it looks at no other message and reads no key."""
    codes = eccodes()
    with path.open("rb") as file:
        file.seek(place[0])
        handle = codes.codes_new_from_message(file.read(place[1]))
    values = codes.codes_get_values(handle)
    codes.codes_release(handle)
    return values


def _found_and_decoded(path: Path) -> list[np.ndarray]:
    codes, found = eccodes(), []
    with path.open("rb") as file:
        while handle := codes.codes_grib_new_from_file(file):
            if codes.codes_get_long(handle, "parameterNumber") == 8:
                found.append(codes.codes_get_values(handle))
            codes.codes_release(handle)
    return found


def _write_run(
    folder: Path, shape: tuple[int, int], packing: str, hours: range, is_running: bool
) -> tuple[list[Path], list[tuple[int, int]]]:
    """A file a step, with showers on a fifth of the cells."""
    rng, grid = np.random.default_rng(0), {"Nj": shape[0], "Ni": shape[1]}
    grid |= {"latitudeOfFirstGridPointInDegrees": 10, "latitudeOfLastGridPointInDegrees": -20}
    grid |= {"longitudeOfFirstGridPointInDegrees": 275, "longitudeOfLastGridPointInDegrees": 315}
    other, total_mm, paths, places = message(280, {}) * (_OTHER_MESSAGES // 2), 0.0, [], []
    noise = gaussian_filter(rng.normal(size=shape), 4)
    for hour in hours:
        shower_mm = (8 * (np.roll(noise, 7 * hour, axis=1) / noise.std() - 0.85)).clip(0).round(2)
        total_mm = total_mm + shower_mm if is_running else shower_mm
        window = (0 if is_running else hour - 1, hour)
        rain = grib2(total_mm, window, grid=grid, packingType=packing, bitsPerValue=16)
        paths.append(write(folder / f"f{hour:03}", other, rain, other))
        places.append((len(other), len(rain)))
    return paths, places
