"""Quality control of gauge records."""

from pipeline.quality.checks import Rules
from pipeline.quality.network import check_records
from pipeline.quality.overrules import Overrule

__all__ = ["Overrule", "Rules", "check_records"]
