"""Naming three clusters of events. Columns are durations in minutes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clustering.components import Labels, Matrix, centroids, standardise

TYPES = ("convective", "mixed", "synoptic")
UNTYPED = "untyped"
SHORT_MAX_MIN = 60
LONG_MIN_MIN = 360


def can_be_typed(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each event has a short and a long duration, without which a name means nothing."""
    short, long = _short_and_long(table.columns)
    present = ~np.isnan(table.to_numpy(float))
    return present[:, short].any(axis=1) & present[:, long].any(axis=1)


def balanced(table: pd.DataFrame) -> pd.DataFrame:
    """Repeat the short durations, or the long, until they weigh about half as much as the others.

    An hourly gauge has one short duration to ten long ones. Unweighted, its clusters differ in
    the size of the long depths and not in kind. Steps of 15 min or less need no repeat.

    >>> balanced(pd.DataFrame(columns=[60, 120, 360, 720, 1080, 1440])).columns.tolist()
    [60, 60, 120, 360, 720, 1080, 1440]
    """
    fewer, more = sorted(_short_and_long(table.columns), key=np.count_nonzero)
    repeats = max(1, (more.sum() + fewer.sum()) // (2 * fewer.sum()))
    return table.iloc[:, np.repeat(np.arange(table.shape[1]), np.where(fewer, repeats, 1))]


def name_clusters(values: Matrix, durations_min: pd.Index, labels: Labels) -> NDArray[np.str_]:
    """Each row's type. A cluster's score is its mean standardised value at short durations less
    that at long ones: the highest is convective and the lowest synoptic.

    >>> name_clusters(np.array([[5, 90], [40, 40], [30, 80]]), pd.Index([60, 1440]), np.arange(3))
    array(['synoptic', 'convective', 'mixed'], dtype='<U10')
    """
    short, long = _short_and_long(durations_min)
    means = centroids(standardise(values), labels)
    scores = means[:, short].mean(axis=1) - means[:, long].mean(axis=1)
    return np.array(TYPES)[(-scores).argsort(kind="stable").argsort()][labels]


def _short_and_long(durations_min: pd.Index) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    minutes = durations_min.to_numpy().astype(float)
    return minutes <= SHORT_MAX_MIN, minutes >= LONG_MIN_MIN
