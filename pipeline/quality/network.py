"""Quality control of a whole network, with only a few records in memory at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.gauges.record import Record
from pipeline.quality.checks import Review, Rules, Surroundings, check_alone, check_among
from pipeline.quality.findings import Finding, apply_findings
from pipeline.quality.log import log_of, log_rows
from pipeline.quality.neighbours import Neighbour, nearest_gauges
from pipeline.quality.overrules import EVERY_STATION, Overrule

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Checked:
    """What quality control made of one gauge."""

    read: Record
    kept: Record
    findings: list[Finding]
    neighbours: list[tuple[int, float]]
    """The place of each among the network's records, and its distance in km."""


def check_records(
    records: Iterable[Record],
    stations: pd.DataFrame | None = None,
    *,
    rules: Rules | None = None,
    overrules: Sequence[Overrule] = (),
) -> tuple[list[Record], pd.DataFrame]:
    """The cleaned records and the log of findings.

    `stations` has the columns station, easting_m and northing_m, and perhaps `absent`. Without
    it no gauge has neighbours.

    >>> stamps = pd.date_range("2020-01-01 01:00", periods=4, freq="h")
    >>> record = Record.from_series(pd.Series([0, 2.5, 999, 1], stamps), station="P12")
    >>> (cleaned,), log = check_records([record])
    >>> cleaned.total_mm, log.loc[0, "check"], log.loc[0, "action"]
    (3.5, 'world_record', 'removed')
    """
    checked = list(check_network(list(records), stations, rules or Rules(), overrules))
    log = log_of([row for gauge in checked for row in log_rows(gauge.read, gauge.findings)])
    return [gauge.kept for gauge in checked], log


def check_network(
    records: Sequence[Record],
    stations: pd.DataFrame | None,
    rules: Rules,
    overrules: Sequence[Overrule],
    mapper: Mapper = map,
) -> Iterator[Checked]:
    """Check each gauge alone, then each among its neighbours."""

    def review(record: Record) -> Review:
        own = [rule for rule in overrules if rule.station in (record.station, EVERY_STATION)]
        return Review(record, rules, own)

    def screened(index: int) -> Record:
        return apply_findings(records[index], alone[index])

    def task(index: int) -> tuple[Review, Surroundings]:
        neighbours = [Neighbour(screened(other), km) for other, km in nearest[index]]
        observer = rules.observers.get(names[index])
        paired = screened(names.index(observer)) if observer else None
        return review(screened(index)), Surroundings(neighbours, paired, names[index] in dry)

    if not len(records):
        return
    names, periods, alone = zip(*mapper(_alone, map(review, records)), strict=True)
    nearest = _nearest(stations, names, np.array(periods), rules)
    dry = _absent_is_dry(stations)
    for index, among in enumerate(mapper(_among, map(task, range(len(records))))):
        read, findings = records[index], alone[index] + among
        yield Checked(read, apply_findings(read, findings), findings, nearest[index])


def _alone(review: Review) -> tuple[str, np.ndarray, list[Finding]]:
    record = review.record
    return record.station, record.time_at([0, record.n_steps]), check_alone(review)


def _among(task: tuple[Review, Surroundings]) -> list[Finding]:
    return check_among(*task)


def _nearest(
    stations: pd.DataFrame | None, names: Sequence[str], periods: np.ndarray, rules: Rules
) -> list[list[tuple[int, float]]]:
    if stations is None or len(names) == 1:
        return [[] for _ in names]
    positions_m = stations.set_index("station").loc[list(names), ["easting_m", "northing_m"]]
    return nearest_gauges(
        positions_m, periods, count=rules.neighbours, radius_km=rules.neighbour_radius_km
    )


def _absent_is_dry(stations: pd.DataFrame | None) -> set[str]:
    if stations is None or "absent" not in stations:
        return set()
    return set(stations["station"][stations["absent"] == "dry"])
