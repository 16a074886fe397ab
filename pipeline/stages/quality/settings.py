"""The settings that name stations or a file."""

from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from pipeline.config.quality import QualitySettings
from pipeline.errors import InputError
from pipeline.quality.overrules import Overrule
from pipeline.stages.job import Job


def refuse_unknown_stations(settings: QualitySettings, stations: pd.DataFrame) -> None:
    step_min = dict(zip(stations["station"], stations["step_min"], strict=True))
    limits, observers = settings.max_intensity_mm_per_h, settings.observers
    named = dict.fromkeys(limits if isinstance(limits, dict) else [], "max_intensity_mm_per_h")
    named |= dict.fromkeys([*observers, *observers.values()], "observers")
    for station, key in named.items():
        if station not in step_min:
            cause = f"[quality] {key} names {station!r}, which has no record"
            raise InputError(
                cause, f"Did you mean {get_close_matches(station, step_min, 1, 0)[0]}?"
            )
    for station, observer in observers.items():
        if step_min[observer] < step_min[station] or observer == station:
            cause = (
                f"[quality] observers pairs {station!r} with {observer!r}, which is no daily gauge"
            )
            raise InputError(
                cause, "Put the recording gauge on the left and the daily one on the right"
            )


def overrules_of(job: Job, stations: pd.DataFrame) -> list[tuple[int, Overrule]]:
    name = job.config.quality.overrules
    if name is None:
        return []
    from pipeline.quality.overrule_file import read_overrules

    path = job.config.folder / Path(name).expanduser()
    _refuse_if_read_as_rain(job, path)
    return read_overrules(path, set(stations["station"]))


def _refuse_if_read_as_rain(job: Job, path: Path) -> None:
    """Rows copied from the log have a station, a time and a depth, as a gauge file has."""
    names = set(job.results.table("records/files.csv")["file"])
    if any((job.config.folder / name).resolve() == path.resolve() for name in names):
        cause = "the overrule file also matches `files` under [gauges], and was read as rain"
        raise InputError(cause, "Move it to another folder, or narrow `files`", path)
