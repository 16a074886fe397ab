"""The [verify] table."""

from pipeline.config.section import Section


class VerifySettings(Section):
    """How WRF runs are compared with the gauges."""
