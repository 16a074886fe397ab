"""Gauges, IDF, events and design storms, and the workflow that joins them to WRF verification."""
