"""Spans of steps: what is outside them, and depths spread over them."""

import numpy as np

from pipeline.gauges.spans import Steps, merge_spans


def outside(spans: Steps, n_steps: int) -> Steps:
    """The rest of 0 to `n_steps`.

    >>> outside(np.array([[2, 4]]), 6).tolist()
    [[0, 2], [4, 6]]
    """
    edges = np.r_[0, np.clip(merge_spans(spans).ravel(), 0, n_steps), n_steps]
    return merge_spans(edges.reshape(-1, 2))


def subtract(spans: Steps, taken: Steps, n_steps: int) -> Steps:
    return outside(np.vstack([outside(spans, n_steps), taken]), n_steps)


def spread(starts: Steps, stops: Steps, depth_mm: np.ndarray) -> tuple[Steps, np.ndarray]:
    """Each depth evenly over its span, as ascending wet steps. What shares a step is added.

    >>> [a.tolist() for a in spread(np.array([0, 1]), np.array([2, 2]), np.array([1.0, 2.0]))]
    [[0, 1], [0.5, 2.5]]
    """
    steps, lengths = starts, stops - starts
    if (lengths > 1).any():
        within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        steps, depth_mm = (
            np.repeat(starts, lengths) + within,
            np.repeat(depth_mm / lengths, lengths),
        )
    if (np.diff(steps) <= 0).any():
        steps, index = np.unique(steps, return_inverse=True)
        depth_mm = np.bincount(index, depth_mm).round(12)
    return steps[depth_mm > 0], depth_mm[depth_mm > 0]
