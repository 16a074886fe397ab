"""A zone's IDF by the index-flood method: one growth curve, times each site's mean."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clustering.components import Matrix
from clustering.homogeneity import regional_ratios
from clustering.lmoments import fit_gev


def growth_curves(sites: Mapping[int, pd.DataFrame], non_exceedance: ArrayLike) -> Matrix:
    """Depth over mean annual maximum at each duration: a GEV with the sites' pooled ratios.

    `sites` has a table of `site_lmoments` for each duration in minutes, and `non_exceedance` is
    the chance of a year's maximum staying below the depth.

    A duration's own L-skewness follows its largest storm or two. So the pooled L-CV and
    L-skewness are each read from a line in ln(duration), weighted by the station-years.
    """
    ratios = np.array([regional_ratios(each)[:2] for each in sites.values()])
    if len(sites) > 2:
        logs, years = np.log(list(sites)), [each["years"].sum() for each in sites.values()]
        slopes, intercepts = np.polyfit(logs, ratios, 1, w=np.sqrt(years))
        ratios = (np.outer(logs, slopes) + intercepts).clip(ratios.min(axis=0), ratios.max(axis=0))
    return np.array([fit_gev(*pair).quantile(non_exceedance) for pair in ratios])


def zone_means(means: pd.DataFrame, years: pd.DataFrame) -> pd.Series:
    """The zone's mean annual maximum at each duration, weighted by the sites' years.

    Rows are sites and columns ascending durations. Gauges with other steps have other durations,
    and a plain mean would jump where a wet one joins. So start from the duration with most years,
    and step to each neighbouring duration by the ratio at the sites that have both.

    >>> means = pd.DataFrame({60: [30, None], 1440: [60, 100]})
    >>> zone_means(means, 10 * means.notna()).round(1).to_dict()
    {60: 40.0, 1440: 80.0}
    """
    values, weights = (np.nan_to_num(table.to_numpy(float)) for table in (means, years))
    plain = np.average(values, axis=0, weights=weights)
    in_both = np.minimum(weights[:, :-1], weights[:, 1:])
    shorter, longer = ((in_both * part).sum(axis=0) for part in (values[:, :-1], values[:, 1:]))
    ratios = np.divide(longer, shorter, out=plain[1:] / plain[:-1], where=shorter > 0)
    relative, anchor = np.cumprod(np.r_[1.0, ratios]), weights.sum(axis=0).argmax()
    return pd.Series(relative / relative[anchor] * plain[anchor], means.columns)
