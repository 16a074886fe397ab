"""The [maps] table."""

from typing import Annotated

from pydantic import Field

from pipeline.config.section import Section


class PointSettings(Section):
    """A place that gets its own IDF table."""

    name: str
    """What to call the place."""
    lat: float = Field(ge=-90, le=90)
    """Degrees north; south is negative."""
    lon: float = Field(ge=-180, le=180)
    """Degrees east; west is negative."""


class MapSettings(Section):
    """Maps of design depth and intensity."""

    durations_min: list[Annotated[int, Field(ge=1)]] = Field([15, 60, 360, 1440], max_length=50)
    """The durations to map. One between those fitted is interpolated. An empty list maps none."""
    return_periods_yr: list[Annotated[float, Field(gt=0)]] = Field([5, 10, 25, 50], max_length=20)
    """The return periods to map. One between those fitted is interpolated."""
    point: list[PointSettings] = Field([])
