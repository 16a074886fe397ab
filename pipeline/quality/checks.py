"""The checks of one gauge, in their order. Each sees what those before it have left."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.gauges.record import Record
from pipeline.quality.clock import clock_shifts
from pipeline.quality.findings import Finding, apply_findings
from pipeline.quality.limits import above_sensor_range, above_world_record
from pipeline.quality.neighbours import Bins, Neighbour, neighbour_totals
from pipeline.quality.overrules import Overrule, overruled, removals
from pipeline.quality.ratios import against_observer, unit_ratios
from pipeline.quality.scale import scale_changes
from pipeline.quality.spikes import accumulated_totals, spikes, unshared_days
from pipeline.quality.stuck import stuck_values
from pipeline.quality.zeros import false_zeros, long_dry_spells


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The thresholds. They mean what the keys of the same name under [quality] mean."""

    skip: Collection[str] = ()
    max_intensity_mm_per_h: float | Mapping[str, float] | None = None
    observers: Mapping[str, str] = field(default_factory=dict)
    neighbours: int = 6
    neighbour_radius_km: float = 50.0
    spike_factor: float = 2.0
    stuck_hours: float = 3.0
    false_zeros_days: float = 14.0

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
        found = [finding for finding in found if finding.check not in self.rules.skip]
        parts = [part for each in found for part in overruled(each, self.record, self.overrules)]
        self.record = apply_findings(self.record, parts)
        self.findings += parts

    def unvouched(self) -> Record:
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

    daily_mm = neighbour_totals(by_day(), neighbours)
    review.add(false_zeros(by_day(), daily_mm, days=rules.false_zeros_days))
    if around.absent_is_dry:
        review.add(false_zeros(by_day(), daily_mm, days=2, wet_days=2, check="silence"))
    review.add(long_dry_spells(review.record))
    review.add(accumulated_totals(review.record, neighbours))
    review.add(spikes(review.record, neighbours, factor=rules.spike_factor))
    review.add(unshared_days(Bins.lasting(review.unvouched(), 1440), neighbours))
    review.add(unit_ratios(by_day(), daily_mm))
    review.add(clock_shifts(review.record, neighbours))
    if around.observer:
        review.add(against_observer(review.record, around.observer))
    return review.findings
