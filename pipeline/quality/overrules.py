"""The user's last word on a span."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from pipeline.gauges.record import Record
from pipeline.quality.findings import Finding

EVERY_STATION = "*"


@dataclass(frozen=True)
class Overrule:
    """Keep or remove the steps that touch a span of UTC time."""

    station: str
    """A station, or "*" for all."""
    start_utc: np.datetime64 | str
    end_utc: np.datetime64 | str
    action: Literal["keep", "remove"]
    check: str = ""
    """With `keep`, the one check that is overruled. Blank overrules them all."""

    def __post_init__(self) -> None:
        if self.action not in ("keep", "remove"):
            raise ValueError(f"An overrule's action is 'keep' or 'remove', not {self.action!r}.")

    def steps_in(self, record: Record) -> tuple[int, int]:
        """Its (start, stop) in the record's steps: empty where it is not about this record."""
        if self.station not in (record.station, EVERY_STATION):
            return 0, 0
        times = np.array([self.start_utc, self.end_utc], dtype="datetime64[s]")
        start, end = np.clip(record.position_of(times), 0, record.n_steps)
        return int(np.floor(start)), int(np.ceil(end))

    def keeps(self, finding: Finding, record: Record) -> bool:
        """Whether it overrules some of the finding."""
        start, stop = self.steps_in(record)
        # A value kept from one check must not fall to the next.
        in_scope = self.check in ("", finding.check) or (start, stop) == (
            finding.start,
            finding.stop,
        )
        overlaps = max(start, finding.start) < min(stop, finding.stop)
        return self.action == "keep" and in_scope and overlaps


def removals(record: Record, overrules: Sequence[Overrule]) -> list[Finding]:
    """The spans that the user removes, as findings."""
    spans = {rule.steps_in(record) for rule in overrules if rule.action == "remove"}
    return [Finding("user", a, b, "removed", overruled=True) for a, b in sorted(spans) if a < b]


def overruled(finding: Finding, record: Record, overrules: Sequence[Overrule]) -> Iterator[Finding]:
    """The finding, cut into the parts that the user keeps and those that stand."""
    kept = [rule.steps_in(record) for rule in overrules if rule.keeps(finding, record)]
    cuts = {step for span in kept for step in span if finding.start < step < finding.stop}
    for start, stop in pairwise([finding.start, *sorted(cuts), finding.stop]):
        part = replace(finding, start=start, stop=stop)
        is_kept = any(first <= start < last for first, last in kept)
        yield replace(part, action="kept", overruled=True) if is_kept else part
