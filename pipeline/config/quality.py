"""The [quality] table."""

from pipeline.config.section import Section


class QualitySettings(Section):
    """Quality control of the records."""
