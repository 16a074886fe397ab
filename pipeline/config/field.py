"""The [field] table."""

from typing import Annotated, Literal

from pydantic import Field

from pipeline.config.section import Section

_Km = Annotated[float, Field(ge=0.001, le=5000)]


class FieldSettings(Section):
    """The grid, and how gauge values are spread over it."""

    method: Literal["cressman", "kriging"] = "cressman"
    """How verification makes its gauge field. The design maps always use Cressman."""
    cell_km: _Km | None = None
    """The side of a cell. By default a quarter of the median distance between nearest gauges."""
    radii_km: list[_Km] | None = Field(None, min_length=1, max_length=30)
    """A radius for each Cressman pass; the third largest bounds the coverage.
    By default 5, 3.5, 2, 1 and 0.5 times the median distance between nearest gauges.
    The largest is also the range of kriging."""
