"""Hosking and Wallis's tests and the regional growth curve."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from clustering import discordancy, growth_curves, heterogeneity, site_lmoments
from clustering.homogeneity import critical_discordancy
from clustering.lmoments import fit_kappa
from tests.support import shared


def region(scales, seed=0, years=30):
    maxima = 50 + np.random.default_rng(seed).gumbel(size=(years, len(scales))) * scales
    return site_lmoments(pd.DataFrame(maxima))


def test_the_cascades():
    sites = pd.read_csv(shared("reference/hosking/cascades.csv"))
    np.testing.assert_allclose(discordancy(sites), sites["discordancy"], atol=0.01)
    found = heterogeneity(sites)
    assert found.v == pytest.approx(0.0104, abs=5e-5)
    assert found.h1 == pytest.approx(0.62, abs=0.2)
    assert found.verdict == "homogeneous"


def test_critical_discordancy_follows_the_f_distribution():
    z = stats.f.isf(0.10 / 10, 3, 6)
    assert critical_discordancy(10) == pytest.approx(9 * z / (6 + 3 * z))


def test_lmoments_equal_scipy_and_skip_missing_years():
    values = np.random.default_rng(1).gamma(3, 10, 23)
    mean, scale, skewness, kurtosis = stats.lmoment(values)
    table = pd.DataFrame(
        {"a": pd.Series([*values, np.nan]), "flat": 1.0, "short": pd.Series([1, 2, 3])}
    )
    found = site_lmoments(table)
    assert found.index.tolist() == ["a"]
    assert found.loc["a"].tolist() == pytest.approx([23, mean, scale / mean, skewness, kurtosis])


@pytest.mark.parametrize("skewness", [-0.2, 0.0, 0.1699, 0.3, 0.45])
@pytest.mark.parametrize("under_logistic", [0.005, 0.04, 0.1, 0.15])
def test_the_kappa_has_the_ratios_asked_for(skewness, under_logistic):
    kurtosis = (1 + 5 * skewness**2) / 6 - under_logistic
    kappa = fit_kappa(0.2, skewness, kurtosis)
    weights = [np.polynomial.Legendre.basis(order, domain=[0, 1]) for order in range(4)]
    l1, l2, l3, l4 = (
        integrate.quad(lambda f, w=w: kappa.quantile(f) * w(f), 0, 1)[0] for w in weights
    )
    assert [l1, l2, l3 / l2, l4 / l2] == pytest.approx([1, 0.2, skewness, kurtosis], abs=1e-4)


def test_above_the_logistic_line_the_parent_is_the_generalized_logistic():
    kappa = fit_kappa(0.2, 0.1, 0.4)
    assert (kappa.k, kappa.h) == (-0.1, -1)


def test_h1_is_standard_in_homogeneous_regions_and_large_in_a_mixed_one():
    h1 = [heterogeneity(region([12] * 10, seed), simulations=200).h1 for seed in range(60)]
    assert abs(np.mean(h1)) < 0.4  # three standard errors
    assert 0.7 < np.std(h1) < 1.3
    assert heterogeneity(region([6] * 5 + [18] * 5)).verdict == "heterogeneous"


def test_an_odd_site_is_discordant():
    found = discordancy(region([12] * 15 + [1.5]))
    assert found.idxmax() == 15
    assert found[15] > critical_discordancy(16)


def test_too_few_sites_or_copies_of_one_give_no_statistic():
    assert discordancy(region([12] * 4)).isna().all()
    assert discordancy(pd.concat([region([12])] * 6)).isna().all()
    assert heterogeneity(region([12])).verdict == "too few"


def test_the_growth_curve_recovers_a_known_gev():
    parent = stats.genextreme(-0.1, 40, 12)
    maxima = parent.rvs((400, 50), random_state=0) * np.linspace(1, 3, 50)
    (found,) = growth_curves({60: site_lmoments(pd.DataFrame(maxima))}, [0.5, 0.9, 0.99])
    np.testing.assert_allclose(found, parent.ppf([0.5, 0.9, 0.99]) / parent.mean(), rtol=0.015)
