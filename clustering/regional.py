"""A zone's IDF by the index-flood method: one growth curve, times each site's mean."""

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
