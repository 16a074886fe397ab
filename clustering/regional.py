"""A zone's IDF by the index-flood method: one growth curve, times each site's mean."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clustering.components import Matrix
from clustering.homogeneity import regional_ratios
from clustering.lmoments import fit_gev


def growth_curve(sites: pd.DataFrame, non_exceedance: ArrayLike) -> Matrix:
    """Depth over mean annual maximum: the GEV with the sites' pooled L-CV and L-skewness.

    `sites` is a table of `site_lmoments`, and `non_exceedance` the chance of a year's maximum
    staying below the depth.
    """
    l_cv, l_skewness, _ = regional_ratios(sites)
    return fit_gev(l_cv, l_skewness).quantile(non_exceedance)


def zone_means(sites_by_duration: Mapping[int, pd.DataFrame]) -> pd.Series:
    """The zone's mean annual maximum at each duration, weighted by the sites' years.

    Gauges with other steps have other durations, and a plain mean would jump where a wet one
    joins. So start from the duration with most years, and step to each neighbouring duration by
    the ratio at the sites that have both.

    >>> hour = pd.DataFrame({"years": [10], "mean": [30.0]}, ["A"])
    >>> day = pd.DataFrame({"years": [10, 10], "mean": [60.0, 100.0]}, ["A", "B"])
    >>> zone_means({60: hour, 1440: day}).round(1).to_dict()
    {60: 40.0, 1440: 80.0}
    """
    durations = sorted(sites_by_duration)
    tables = [sites_by_duration[duration] for duration in durations]
    relative = np.cumprod([1.0, *(_ratio(*pair) for pair in pairwise(tables))])
    anchor = int(np.argmax([sites["years"].sum() for sites in tables]))
    return pd.Series(relative / relative[anchor] * _mean(tables[anchor]), durations)


def _ratio(shorter: pd.DataFrame, longer: pd.DataFrame) -> float:
    both = shorter.index.intersection(longer.index)
    if both.empty:
        return _mean(longer) / _mean(shorter)
    years = np.minimum(shorter["years"][both], longer["years"][both])
    return float(years @ longer["mean"][both] / (years @ shorter["mean"][both]))


def _mean(sites: pd.DataFrame) -> float:
    return float(np.average(sites["mean"], weights=sites["years"]))
