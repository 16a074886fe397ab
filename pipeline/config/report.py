"""The [report] table."""

from pipeline.config.section import Section


class ReportSettings(Section):
    """The report and its figures."""
