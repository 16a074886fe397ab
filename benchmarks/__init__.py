"""Measurements of tamia beside its peers, and of its methods on real data."""
