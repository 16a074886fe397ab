"""Design depths between the gauges."""

from pipeline.maps.surface import DepthSurface

__all__ = ["DepthSurface"]
