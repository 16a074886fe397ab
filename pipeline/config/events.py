"""The [events] table."""

from pipeline.config.section import Section


class EventSettings(Section):
    """Extreme events, storms and their types."""

    return_period_yr: float = 5
    """Rain that reaches this return period, at any duration, is an event."""
