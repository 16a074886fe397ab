"""A record from some of a gauge's files, with how it was read."""

from dataclasses import dataclass

from pipeline.gauges.layout.units import Unit
from pipeline.gauges.log import Log
from pipeline.gauges.options import Options
from pipeline.gauges.record import Record
from pipeline.gauges.series import Origin


@dataclass(frozen=True)
class Part:
    record: Record
    origins: tuple[Origin, ...]
    log: Log
    options: Options
    unit: Unit
    absent: str
    """Whether a silence of any length counted as dry, or as missing."""
    is_counter: bool
