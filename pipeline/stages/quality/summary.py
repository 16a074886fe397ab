"""What the user is told about quality control."""

import pandas as pd

from pipeline.notices import notice, some_of
from pipeline.quality.log import kept_spikes
from pipeline.quality.overrules import EVERY_STATION, Overrule
from pipeline.stages.job import Job

LARGE_SHARE = 0.05
"""Of a gauge's observed time. Removing more than this earns a warning."""


def summarise(job: Job, log: pd.DataFrame, gauges: pd.DataFrame) -> None:
    settings, total = job.config.quality, gauges.sum(numeric_only=True)
    if not settings.enabled:
        job.warn(notice("Quality control is turned off: impossible values stay in the records."))
    elif settings.skip:
        job.note(notice("These checks are turned off: {checks}.", checks=", ".join(settings.skip)))
    job.found(
        notice(
            "Findings: {count}. Removed: {rain:.2f} % of the rain and {time:.2f} % of the time.",
            count=len(log),
            rain=100 * total["removed_mm"] / (total["read_mm"] or 1),
            time=100 * (total["read_years"] - total["kept_years"]) / (total["read_years"] or 1),
        )
    )
    _warn_of_removals(job, log, gauges)
    _warn_of_doubts(job, log)
    if settings.enabled and (alone := _names(gauges[gauges["n_neighbours"] == 0])):
        job.note(
            notice(
                "With no neighbour within {km:g} km, false zeros, units and clocks are not "
                "checked at {stations}.",
                km=settings.neighbour_radius_km,
                stations=alone,
            )
        )


def report_overrules(job: Job, overrules: list[tuple[int, Overrule]], log: pd.DataFrame) -> None:
    """Name the overrules that did nothing, since their author believes that they did."""
    idle: list[str] = []
    unrestored: list[str] = []
    for line, rule in overrules:
        rows = log[(log["start_utc"] < rule.end_utc) & (log["end_utc"] > rule.start_utc)]
        rows = rows if rule.station == EVERY_STATION else rows[rows["station"] == rule.station]
        acted = rows["check"] == "user" if rule.action == "remove" else rows["action"] == "kept"
        if (acted & rows["overruled"]).any():
            continue
        as_read = rows["measure"].isna() & ~rows["overruled"] & (rows["action"] == "removed")
        (unrestored if as_read.any() else idle).append(str(line))
    if idle:
        said = notice(
            "These lines of the overrule file match no finding or record, and did nothing: "
            "{lines}. Check the station, and that the times are in UTC.",
            lines=some_of(idle),
        )
        job.warn(said)
    if unrestored:
        said = notice(
            "These lines of the overrule file keep what could not be read as rain: {lines}. "
            "Correct the gauge file, or the settings under [gauges].",
            lines=some_of(unrestored),
        )
        job.warn(said)


def _warn_of_removals(job: Job, log: pd.DataFrame, gauges: pd.DataFrame) -> None:
    """No large value goes in silence."""
    checked = log[log["measure"].notna() & ~log["check"].isin(["false_zeros", "silence"])]
    if stations := _names(checked[checked["action"].isin(["removed", "restricted"])]):
        said = notice(
            "Large values were removed, or kept out of short durations, at {stations}. "
            "See quality/findings.csv, and overrule any that are real.",
            stations=stations,
        )
        job.warn(said)
    if stations := _names(gauges[gauges["kept_years"] < (1 - LARGE_SHARE) * gauges["read_years"]]):
        said = notice(
            "Quality control made over {percent:g} % of the record missing at {stations}.",
            percent=100 * LARGE_SHARE,
            stations=stations,
        )
        job.warn(said)


def _warn_of_doubts(job: Job, log: pd.DataFrame) -> None:
    """Flagged faults stay in the results, so those that can bend them are named."""
    for said in kept_spikes(log):
        job.warn(said)
    flagged = log[log["action"] == "flagged"]
    gross = (flagged["check"] == "ratio") & ~flagged["measure"].between(0.2, 5)
    grave = flagged["check"].isin(["wrong_scale", "unshared", "clock_shift", "long_dry"]) | gross
    if stations := _names(flagged[grave]):
        said = notice(
            "Suspect data ({checks}) was flagged but kept at {stations}. "
            "See quality/findings.csv, and remove what is wrong.",
            checks=", ".join(sorted(set(flagged["check"][grave]))),
            stations=stations,
        )
        job.warn(said)


def _names(rows: pd.DataFrame) -> str:
    return some_of(sorted(set(rows["station"])))
