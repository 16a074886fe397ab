"""The [idf] table."""

from pipeline.config.section import Section


class IdfSettings(Section):
    """Depths for each duration and return period."""
