"""The [field] table."""

from pipeline.config.section import Section


class FieldSettings(Section):
    """The grid, and how gauge values are spread over it."""
