"""Event types and rainfall zones. Tables in, tables out."""

from clustering.errors import ClusteringError
from clustering.event_types import gauge_types, pooled_types
from clustering.measures import v_tests
from clustering.partition import hcpc
from clustering.zones import find_zones

__all__ = ["ClusteringError", "find_zones", "gauge_types", "hcpc", "pooled_types", "v_tests"]
