"""Putting the files of one simulation and one grid together as a run."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from verify.notes import Note, note, warning
from verify.wrf.header import Header
from verify.wrf.reading import Reading
from verify.wrf.run import FRAME, Run
from verify.wrf.times import written


def assemble(
    name: str, start: np.datetime64, headers: list[Header], located: Header, reading: Reading
) -> tuple[Run, list[Note]]:
    """The run in files that hold the same rain variables, on the grid of `located`."""
    headers = sorted(headers, key=lambda each: (_restart(each), each.times[0], each.path))
    files = tuple(dict.fromkeys(each.path for each in (*headers, located)))
    frames, n_replaced = _frames(headers, {path: number for number, path in enumerate(files)})
    assert located.place and headers[0].recipe
    run = Run(
        id=name,
        domain=headers[0].domain,
        start=start,
        start_inferred=not headers[0].start_is_stated,
        shape=located.shape,
        cell_km=located.place.cell_km,
        files=files,
        frames=frames,
        coordinates=(files.index(located.path), int(located.frames[0]) if located.recipe else 0),
        whole_axes=headers[0].whole_axes,
        recipe=headers[0].recipe,
        reading=reading,
    )
    replaced = note(
        "Frames of run {run} replaced by those of a restart from an earlier time: {n}.",
        run=name,
        n=n_replaced,
    )
    return run, [*_assumed(run), *([replaced] if n_replaced else [])]


def _restart(header: Header) -> int:
    return int(header.restart.astype(np.int64))


def _frames(headers: list[Header], numbers: dict[Path, int]) -> tuple[np.ndarray, int]:
    """The frames by time. A restart replaces what came after it, which it need not reproduce."""
    segments = defaultdict(list)
    for header in headers:
        rows = np.empty(len(header.times), FRAME)
        rows["time"], rows["index"] = header.times, header.frames
        rows["file"] = numbers[header.path]
        segments[_restart(header)].append(rows)
    kept, n_replaced, limit = [], 0, np.datetime64("9999-12-31", "s")
    for restart, parts in reversed(segments.items()):
        rows = np.concatenate(parts)
        kept.append(rows[rows["time"] <= limit])
        n_replaced += len(rows) - len(kept[-1])
        # The frame at the restart's own time is a repeat, and is checked against its copy.
        limit = min(limit, np.datetime64(max(restart, int(rows["time"].min().view("i8")) - 1), "s"))
    return np.sort(np.concatenate(kept), order=["time", "file", "index"]), n_replaced


def _assumed(run: Run) -> Iterator[Note]:
    recipe = run.recipe
    if run.start_inferred:
        yield note(
            "Run {run} has no SIMULATION_START_DATE, so its start was inferred: {start}.",
            run=run.id,
            start=written(run.start),
        )
    if recipe.lacks_convection:
        yield warning(
            "Run {run} used a cumulus scheme, but its files lack that rain (RAINC): it is too dry.",
            run=run.id,
        )
    elif {"RAINC", "PREC_ACC_C"}.isdisjoint(recipe.names):
        yield note("Run {run} has no RAINC, so it is taken to have no cumulus rain.", run=run.id)
    if recipe.lacks_counters:
        yield warning(
            "Run {run} lacks its bucket counters, so {mm:g} mm or more in one frame is misread.",
            run=run.id,
            mm=recipe.bucket_mm,
        )
    if recipe.windowed and not recipe.window_s:
        yield warning(
            "Run {run} has no PREC_ACC_DT, so it was taken as the time between frames.", run=run.id
        )
