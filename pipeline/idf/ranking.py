"""How well each distribution fits one duration's annual maxima."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from pipeline.idf.distributions import DISTRIBUTIONS
from pipeline.idf.maxima import Floats


def rank_distributions(maxima_mm: Floats) -> pd.DataFrame:
    """The tests of fit, best first by Anderson-Darling, which weighs the tails most.

    The parameters come from the same maxima, so the 5 % critical value of Kolmogorov-Smirnov is
    lenient: a distribution that fails it is clearly wrong, and one that passes may still be.
    """
    ordered = np.sort(maxima_mm)
    rows = [
        {"distribution": name, **_tests(each.probabilities(ordered), each.n_parameters)}
        for name, each in DISTRIBUTIONS.items()
        if each.suits(ordered)
    ]
    table = pd.DataFrame(rows).sort_values("anderson_darling", kind="stable", ignore_index=True)
    return table.assign(rank=table.index + 1, ks_critical=_ks_critical(len(ordered)))


@cache
def _ks_critical(n: int) -> float:
    return float(stats.kstwo.isf(0.05, n))


def probability_points(maxima_mm: Floats) -> pd.DataFrame:
    """Each maximum at its Weibull return period (n + 1)/rank, beside every distribution's depth."""
    ordered = np.sort(maxima_mm)[::-1]
    periods = (len(ordered) + 1) / np.arange(1, len(ordered) + 1)
    names = [name for name, each in DISTRIBUTIONS.items() if each.suits(ordered)]
    fitted_mm = [DISTRIBUTIONS[name].depths_mm(ordered, periods) for name in names]
    return pd.DataFrame(
        {
            "distribution": np.repeat(names, len(ordered)),
            "return_period_yr": np.tile(periods, len(names)),
            "observed_mm": np.tile(ordered, len(names)),
            "fitted_mm": np.concatenate(fitted_mm),
        }
    )


def _tests(chances: Floats, n_parameters: int) -> dict[str, float]:
    """From the ascending fitted probabilities. Chi-square has equally likely classes."""
    n, rank = len(chances), np.arange(1, len(chances) + 1)
    inside = np.clip(chances, 1e-9, 1 - 1e-9)
    n_classes = max(min(n // 5, round(1 + 3.32 * np.log10(n))), 2)
    counts = np.histogram(chances, n_classes, (0, 1))[0]
    chi_square = np.square(counts - n / n_classes).sum() / (n / n_classes)
    freedom = n_classes - 1 - n_parameters
    return {
        "anderson_darling": -n - np.mean((2 * rank - 1) * np.log(inside * (1 - inside[::-1]))),
        "kolmogorov_smirnov": np.maximum(rank / n - chances, chances - (rank - 1) / n).max(),
        "chi_square": chi_square,
        "chi_square_p": special.chdtrc(freedom, chi_square) if freedom > 0 else np.nan,
    }
