"""The [zones] table."""

from pipeline.config.section import Section


class ZoneSettings(Section):
    """Homogeneous rainfall zones."""
