"""The choices in reading WRF rain."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read an experiment's files."""

    add_rainsh: bool = False
    """Add shallow-cumulus rain, which is no part of WRF's own total."""
    boundary_cells: int = 5
    """The outer cells to leave out, where the file's edge is the domain's."""
    time_tolerance_s: float = 180
    """How far a frame may lie from the end of the period that it closes."""
    max_drop_mm: float = 1.0
    """A total that falls by more than this is an error."""
    bucket_mm: float | None = None
    """The bucket's size, for files that have its counters but have lost BUCKET_MM."""
