"""Event types, rainfall zones and their homogeneity. Tables in, tables out."""

from clustering.errors import ClusteringError
from clustering.event_types import gauge_types, pooled_types
from clustering.homogeneity import discordancy, heterogeneity
from clustering.lmoments import site_lmoments
from clustering.measures import v_tests
from clustering.partition import hcpc
from clustering.regional import growth_curves
from clustering.zones import find_zones

__all__ = [
    "ClusteringError",
    "discordancy",
    "find_zones",
    "gauge_types",
    "growth_curves",
    "hcpc",
    "heterogeneity",
    "pooled_types",
    "site_lmoments",
    "v_tests",
]
