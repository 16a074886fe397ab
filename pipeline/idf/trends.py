"""Trends in annual maxima."""

import math

import numpy as np
import pandas as pd

from pipeline.idf.maxima import Floats

_FEWEST_YEARS = 5


def trend_table(maxima_mm: pd.DataFrame) -> pd.DataFrame:
    """Per duration (a column; the index is the year): least-squares slope and Mann-Kendall."""
    years, rows = maxima_mm.index.to_numpy(float), []
    for duration, depths in zip(maxima_mm.columns, maxima_mm.to_numpy(float).T, strict=True):
        known = ~np.isnan(depths)
        if known.sum() >= _FEWEST_YEARS:
            centred = years[known] - years[known].mean()
            slope = centred @ depths[known] / (centred @ centred)
            z = mann_kendall(depths[known])
            rows.append((duration, known.sum(), slope, z, math.erfc(abs(z) / math.sqrt(2))))
    columns = ["duration_min", "years", "slope_mm_per_yr", "mann_kendall_z", "p_value"]
    return pd.DataFrame(rows, columns=columns)


def mann_kendall(values: Floats) -> float:
    """The standard normal Z of values in order of time, corrected for ties and continuity.

    >>> round(mann_kendall(np.array([1.0, 2, 3, 4, 5])), 3)  # (10 - 1) / sqrt(50/3)
    2.205
    """
    signs = np.sign(values - values[:, None])
    score, n, tied = np.triu(signs).sum(), len(values), (signs == 0).sum(axis=1)
    variance = (n * (n - 1) * (2 * n + 5) - ((tied - 1) * (2 * tied + 5)).sum()) / 18
    return float((score - np.sign(score)) / np.sqrt(variance)) if variance else 0.0
