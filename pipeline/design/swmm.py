"""A design storm as SWMM's user-prepared rain file."""

from collections.abc import Iterable
from datetime import datetime, timedelta

_STATION = "DESIGN"


def rain_file_text(blocks_mm: Iterable[float], *, block_min: int, start: datetime) -> str:
    """SWMM stamps a depth at the start of its interval.

    >>> print(rain_file_text([1.5, 4], block_min=5, start=datetime(2000, 1, 1)), end="")
    DESIGN 2000 01 01 00 00 1.500
    DESIGN 2000 01 01 00 05 4.000
    """
    return "".join(
        f"{_STATION} {start + index * timedelta(minutes=block_min):%Y %m %d %H %M} {depth:.3f}\n"
        for index, depth in enumerate(blocks_mm)
    )


def raingage_line(file_name: str, *, block_min: int) -> str:
    """The line for [RAINGAGES] that reads the file with the right interval and unit."""
    interval = f"{block_min // 60}:{block_min % 60:02}"
    return f'{_STATION} VOLUME {interval} 1.0 FILE "{file_name}" {_STATION} MM'
