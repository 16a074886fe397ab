"""Gauge records and station tables."""

from pipeline.gauges.record import Record

__all__ = ["Record"]
