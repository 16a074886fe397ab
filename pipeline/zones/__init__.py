"""Zones on the map: their polygons, the user's outlines, and GeoJSON and KML."""
