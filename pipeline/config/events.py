"""The [events] table."""

from typing import Literal

from pydantic import Field

from pipeline.config.section import Section


class EventSettings(Section):
    """Extreme events, storms and their types."""

    return_period_yr: float = Field(5, gt=0, le=1000)
    """Rain that reaches this return period, at any duration, is an event."""
    thresholds: Literal["depths", "equation"] = "depths"
    """Take the depths to reach from each gauge's fit, or from its general IDF equation."""
    storm_gap_hours: float = Field(6, gt=0, le=720)
    """Events less than this far apart, at any gauges, are one storm."""
    pooled_feature: Literal["relative", "depth"] = "relative"
    """What the network's events are typed on: ln(depth / the gauge's threshold), or the depth,
    which sorts events by size where gauges differ."""
    resamples: int = Field(50, ge=0, le=1000)
    """How often the types are found again without a fifth of the events, to see which hold."""
