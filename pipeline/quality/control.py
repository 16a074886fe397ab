"""Quality control of a network's records.

Each gauge is checked alone, so that it is fit to be a neighbour, and then among its neighbours.
A check sees what those before it have left.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, field
from difflib import get_close_matches
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.gauges import Reading as GaugeReading
from pipeline.gauges.record import Record, as_records
from pipeline.mapper import Mapper, in_turn
from pipeline.quality.findings import Finding, apply_findings, log_of, log_rows, merged_log
from pipeline.quality.neighbour_checks import (
    against_observer,
    clock_shifts,
    false_zeros,
    long_dry_periods,
    unit_ratios,
)
from pipeline.quality.neighbours import (
    Bins,
    Neighbour,
    nearest_gauges,
    neighbour_totals,
    positions_km,
)
from pipeline.quality.overrules import (
    EVERY_STATION,
    Overrule,
    overruled,
    refuse_unknown_checks,
    removals,
)
from pipeline.quality.spikes import accumulated_totals, lone_spikes, spikes, unshared_days
from pipeline.quality.value_checks import (
    above_sensor_range,
    above_world_record,
    scale_changes,
    stuck_values,
)
from tamia_messages import InputError, notice


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The thresholds of quality control: the keys of the same names under [quality].

    Parameters
    ----------
    skip : collection of str
        The checks to leave out, such as "spike".
    max_intensity_mm_per_h : float or mapping, optional
        The sensors' range in mm/h, for all or by station.
    observers : mapping
        Recording gauges, and the daily station beside each.
    neighbours : int
        How many of the nearest gauges each is compared with.
    neighbour_radius_km : float
        Gauges farther apart are not compared.
    spike_factor : float
        A spike is at least this many times the gauge's tenth largest step.
    stuck_hours : float
        A value is stuck when it repeats for this long.
    false_zeros_days : float
        The shortest dry period that wet neighbours can show to be an outage.

    Examples
    --------
    >>> Rules(skip=["accumulated"], max_intensity_mm_per_h={"P12": 500}).sensor_range("P12")
    500
    """

    skip: Collection[str] = ()
    max_intensity_mm_per_h: float | Mapping[str, float] | None = None
    observers: Mapping[str, str] = field(default_factory=dict)
    neighbours: int = 6
    neighbour_radius_km: float = 50.0
    spike_factor: float = 2.0
    stuck_hours: float = 3.0
    false_zeros_days: float = 14.0

    def __post_init__(self) -> None:
        if isinstance(self.skip, str):
            object.__setattr__(self, "skip", (self.skip,))
        refuse_unknown_checks(self.skip)
        for key in (
            "neighbours",
            "neighbour_radius_km",
            "spike_factor",
            "stuck_hours",
            "false_zeros_days",
        ):
            if not isinstance(value := getattr(self, key), Real) or not float(value) > 0:
                cause = notice("{key} is {value}", key=key, value=repr(value))
                raise InputError(cause, notice("Give a number above zero"))

    def refuse_unknown_stations(self, step_min: Mapping[str, float]) -> None:
        """`step_min` has the step of each gauge that has a record."""
        limits = self.max_intensity_mm_per_h
        named = dict.fromkeys(
            limits if isinstance(limits, Mapping) else [], "max_intensity_mm_per_h"
        )
        named |= dict.fromkeys([*self.observers, *self.observers.values()], "observers")
        for station in (station for station in named if station not in step_min):
            cause = notice(
                "[quality] {key} names {station}, which has no record",
                key=named[station],
                station=repr(station),
            )
            nearest = get_close_matches(station, step_min, 1, 0)[0]
            raise InputError(cause, notice("Did you mean {nearest}?", nearest=nearest))
        for station, observer in self.observers.items():
            if step_min[observer] < step_min[station] or observer == station:
                cause = notice(
                    "[quality] observers pairs {station} with {observer}, which is no daily gauge",
                    station=repr(station),
                    observer=repr(observer),
                )
                remedy = notice(
                    "Put the recording gauge on the left and the daily one on the right"
                )
                raise InputError(cause, remedy)

    def sensor_range(self, station: str) -> float | None:
        limit = self.max_intensity_mm_per_h
        return limit.get(station) if isinstance(limit, Mapping) else limit


@dataclass
class Review:
    """One gauge's record as it stands, and the findings that made it so."""

    record: Record
    rules: Rules
    overrules: Sequence[Overrule]
    findings: list[Finding] = field(default_factory=list)

    def add(self, found: list[Finding]) -> None:
        if not found:
            return
        found = [finding for finding in found if finding.check not in self.rules.skip]
        parts = [part for each in found for part in overruled(each, self.record, self.overrules)]
        self.record = apply_findings(self.record, parts)
        self.findings += parts

    def without_kept(self) -> Record:
        """The record without what the user keeps from a named check, lest a wider one take it."""
        kept = [r for r in self.overrules if r.action == "keep" and r.check not in ("", "unshared")]
        return self.record.without([rule.steps_in(self.record) for rule in kept])


def check_alone(review: Review) -> list[Finding]:
    """The checks that need no neighbour. They come first, so that neighbours are fit to ask."""
    rules = review.rules
    review.add(removals(review.record, review.overrules))
    review.add(above_world_record(review.record))
    review.add(scale_changes(review.record))
    if limit := rules.sensor_range(review.record.station):
        review.add(above_sensor_range(review.record, max_intensity_mm_per_h=limit))
    review.add(stuck_values(review.record, hours=rules.stuck_hours))
    return review.findings


@dataclass(frozen=True)
class Surroundings:
    neighbours: Sequence[Neighbour]
    observer: Record | None
    absent_is_dry: bool


def check_among(review: Review, around: Surroundings) -> list[Finding]:
    """The checks that ask the neighbours."""
    rules, neighbours = review.rules, around.neighbours

    def by_day() -> Bins:
        return Bins.lasting(review.record, 1440)

    # Zeros and ratios need days of rain to compare, which a snapshot of one storm lacks.
    daily_mm = neighbour_totals(by_day(), neighbours) if neighbours and by_day().count > 1 else None
    if daily_mm is not None:
        review.add(false_zeros(by_day(), daily_mm, days=rules.false_zeros_days))
        if around.absent_is_dry:
            review.add(false_zeros(by_day(), daily_mm, days=2, wet_days=2, check="silence"))
    review.add(long_dry_periods(review.record))
    review.add(accumulated_totals(review.record, neighbours))
    _check_spikes(review, neighbours)
    review.add(unshared_days(Bins.lasting(review.without_kept(), 1440), neighbours))
    if daily_mm is not None:
        review.add(unit_ratios(by_day(), daily_mm))
    review.add(clock_shifts(review.record, neighbours))
    if around.observer:
        review.add(against_observer(review.record, around.observer))
    return review.findings


def _check_spikes(review: Review, neighbours: Sequence[Neighbour]) -> None:
    """Both checks see all the spikes, and each gets one finding: the first that removes it."""
    record, factor = review.record, review.rules.spike_factor
    skipped = review.rules.skip
    found = [] if "spike" in skipped else spikes(record, neighbours, factor=factor)
    # Whoever turns spikes off means all of them.
    off = "spike" in skipped or "lone_spike" in skipped
    lone = [] if off else lone_spikes(record, neighbours, factor=factor)
    denied = {spike.start for spike in found if spike.action == "removed"}
    lone = [spike for spike in lone if spike.start not in denied]
    taken = {step for spike in lone for step in range(spike.start, spike.stop)}
    review.add([*(spike for spike in found if spike.start not in taken), *lone])


@dataclass(frozen=True)
class Checked:
    """What quality control made of one gauge."""

    read: Record
    kept: Record
    findings: list[Finding]
    neighbours: list[tuple[int, float]]
    """The place of each among the network's records, and its distance in km."""


class CheckedRecords(NamedTuple):
    """What `check_records` gives: `records, findings = check_records(...)`."""

    records: Any
    """The records as kept: a list where a list of records was given, else a dict by station."""
    findings: pd.DataFrame

    def __repr__(self) -> str:
        removed = int((self.findings["action"] == "removed").sum())
        return (
            f"<CheckedRecords: {len(self.records)} gauges, {len(self.findings)} findings, "
            f"{removed} of them removed>"
        )


def check_records(
    records: Any,
    stations: pd.DataFrame | None = None,
    *,
    rules: Rules | None = None,
    overrules: Sequence[Overrule] = (),
) -> CheckedRecords:
    """Check gauge records, remove what cannot be true, and flag what is merely suspect.

    Parameters
    ----------
    records
        What `read_gauges` gives, or its `records`; a list of records; or rain in mm as a Series or
        a frame with a column for each gauge, indexed by the end of each step.
    stations : pandas.DataFrame, optional
        `station`, with `lat` and `lon` in degrees or `easting_m` and `northing_m`, and perhaps
        `absent`. By default those that `read_gauges` was given. Without places, no gauge has
        neighbours.
    rules : Rules, optional
        The thresholds. The defaults are those of `tamia run`.
    overrules : sequence of Overrule
        Spans to keep or remove, whatever the checks find.

    Returns
    -------
    records : dict or list of Record
        As kept: by station, or a list if a list of records was given.
    findings : pandas.DataFrame
        A row for each finding, with its `station`, span, `check` and `action`. For what
        `read_gauges` gives, the findings made while reading are included, as in `findings.csv`.

    References
    ----------
    The checks are tamia's own. The manual's page on quality control states each rule.

    Examples
    --------
    >>> hours = pd.date_range("2020-01-01 01:00", periods=4, freq="h")
    >>> records, findings = check_records(pd.Series([0, 2.5, 999, 1], hours, name="P12"))
    >>> records["P12"].total_mm, findings.loc[0, "check"], findings.loc[0, "action"]
    (3.5, 'world_record', 'removed')
    """
    reading = records if isinstance(records, GaugeReading) else None
    if stations is None and reading is not None:
        stations = _placed(getattr(reading, "stations", None))
    records = list(records) if isinstance(records, Iterator | ValuesView) else records
    listed = isinstance(records, list | tuple) and all(isinstance(r, Record) for r in records)
    given = list(records if listed else as_records(records).values())
    checked = list(check_network(given, stations, *valid_options(rules, overrules)))
    log = log_of([row for gauge in checked for row in log_rows(gauge.read, gauge.findings)])
    kept = [gauge.kept for gauge in checked]
    return CheckedRecords(
        kept if listed else {record.station: record for record in kept},
        log if reading is None else merged_log(log, reading.findings),
    )


def _placed(stations: pd.DataFrame | None) -> pd.DataFrame | None:
    """A reading without a station table has no places, but still tells which rows are absent."""
    if stations is None or "easting_m" in stations:
        return stations
    return stations.assign(easting_m=np.nan, northing_m=np.nan)


def valid_options(
    rules: Rules | None, overrules: Sequence[Overrule]
) -> tuple[Rules, list[Overrule]]:
    listed = list(overrules) if isinstance(overrules, Iterable) else [overrules]
    if not isinstance(rules, Rules | None) or not all(isinstance(r, Overrule) for r in listed):
        raise InputError(
            notice("the rules or the overrules are of another kind"),
            notice("Give rules=Rules(...) and overrules=[Overrule(...)]"),
        )
    return rules or Rules(), listed


def check_network(
    records: Sequence[Record],
    stations: pd.DataFrame | None,
    rules: Rules,
    overrules: Sequence[Overrule],
    mapper: Mapper = in_turn,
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
    label = notice("Checking gauges")
    names, steps, periods, alone = zip(*mapper(_alone, map(review, records), label), strict=True)
    rules.refuse_unknown_stations(dict(zip(names, steps, strict=True)))
    nearest = nearest_gauges(
        positions_km(stations, names),
        np.array(periods),
        count=rules.neighbours,
        radius_km=rules.neighbour_radius_km,
    )
    dry = _absent_is_dry(stations)
    for index, among in enumerate(mapper(_among, map(task, range(len(records))), label)):
        read, findings = records[index], alone[index] + among
        yield Checked(read, apply_findings(read, findings), findings, nearest[index])


def _alone(review: Review) -> tuple[str, int, np.ndarray, list[Finding]]:
    record = review.record
    return record.station, record.step_min, record.time_at([0, record.n_steps]), check_alone(review)


def _among(task: tuple[Review, Surroundings]) -> list[Finding]:
    return check_among(*task)


def _absent_is_dry(stations: pd.DataFrame | None) -> set[str]:
    if stations is None or "absent" not in stations or "station" not in stations:
        return set()
    return set(stations["station"][stations["absent"] == "dry"])
