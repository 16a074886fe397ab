"""The alternating-block design storm."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError

_MOST_BLOCKS = 100_000


def block_ends_min(duration_min: int, block_min: int) -> NDArray[np.int64]:
    """The minute at which each block ends."""
    if duration_min % block_min:
        cause = f"{duration_min} min is not a whole number of {block_min}-minute blocks"
        raise InputError(cause, "Change --duration-min or --block-min")
    if duration_min // block_min > _MOST_BLOCKS:
        raise InputError(f"the storm has over {_MOST_BLOCKS} blocks", "Raise --block-min")
    return np.arange(block_min, duration_min + 1, block_min)


def alternating_blocks(depth_mm: ArrayLike) -> NDArray[np.float64]:
    """Each block's depth in time order, from the design depths over 1, 2, ... n blocks.

    The largest increment goes in the middle (block n/2 of an even n), the next to its right,
    then left, and so on. A depth below that of a shorter duration is raised to it.

    >>> alternating_blocks([10, 16, 19, 20]).tolist()
    [3.0, 10.0, 6.0, 1.0]
    """
    increments_mm = np.diff(np.maximum.accumulate(np.asarray(depth_mm, dtype=float)), prepend=0)
    rank = np.arange(len(increments_mm))
    offset = np.where(rank % 2, (rank + 1) // 2, -(rank // 2))
    blocks_mm = np.empty(len(rank))
    blocks_mm[(len(rank) - 1) // 2 + offset] = np.sort(increments_mm)[::-1]
    return blocks_mm
