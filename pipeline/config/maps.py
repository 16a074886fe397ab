"""The [maps] table."""

from pipeline.config.section import Section


class MapSettings(Section):
    """Maps of design depth and intensity."""
