"""Half-open spans of steps, held as the rows (start, stop) of an integer array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Steps = NDArray[np.int64]


def spans_where(mask: NDArray[np.bool_]) -> Steps:
    """The unbroken stretches in which `mask` is true.

    >>> spans_where(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merge_spans(spans: ArrayLike) -> Steps:
    """Sort spans, drop the empty ones, and join those that overlap or touch.

    >>> merge_spans([[5, 7], [0, 2], [2, 3]]).tolist()
    [[0, 3], [5, 7]]
    """
    rows = np.asarray(spans, dtype=np.int64).reshape(-1, 2)
    rows = rows[rows[:, 1] > rows[:, 0]]
    if not len(rows):
        return rows
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    reach = np.maximum.accumulate(rows[:, 1])
    opens = np.r_[True, rows[1:, 0] > reach[:-1]]
    return np.column_stack([rows[opens, 0], reach[np.r_[opens[1:], True]]])


def inside_spans(steps: Steps, spans: Steps) -> NDArray[np.bool_]:
    """Whether each step lies in one of the merged `spans`."""
    return np.searchsorted(spans.ravel(), steps, side="right") % 2 == 1


def covered_before(positions: ArrayLike, spans: Steps) -> NDArray[np.float64]:
    """How many steps of the merged `spans` lie before each position, which may be fractional."""
    positions = np.asarray(positions, dtype=float)
    if not len(spans):
        return np.zeros(positions.shape)
    covered = np.r_[0, np.cumsum(spans[:, 1] - spans[:, 0])]
    return np.interp(positions, spans.ravel(), np.repeat(covered, 2)[1:-1])
