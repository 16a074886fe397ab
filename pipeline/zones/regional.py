"""A zone's homogeneity and regional IDF, from its gauges' annual maxima."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from clustering import discordancy, growth_curves, heterogeneity, site_lmoments
from clustering.homogeneity import RATIOS, critical_discordancy, regional_ratios
from clustering.regional import zone_means
from pipeline.idf.curves import RECORD_LENGTHS_TRUSTED, never_falling

SitesByDuration = dict[int, pd.DataFrame]


class ZoneTables(NamedTuple):
    homogeneity: pd.DataFrame
    discordancy: pd.DataFrame
    depths: pd.DataFrame
    gauge_depths: pd.DataFrame


def analyse_zone(
    maxima: pd.DataFrame, *, return_periods_yr: Sequence[float], annual: bool
) -> ZoneTables | None:
    """Test and fit one zone; None where no gauge has five annual maxima.

    `maxima` has `station`, `year`, `duration_min` and `depth_mm`. With `annual`, 1/T is the
    yearly chance. Otherwise T is the mean time between exceedances, and a year passes without
    one with the chance exp(-1/T).
    """
    wide = maxima.pivot(index="year", columns=["duration_min", "station"], values="depth_mm")
    every = site_lmoments(wide.sort_index(axis="columns"))
    if every.empty:
        return None
    sites = dict(iter(every.reset_index("duration_min").groupby("duration_min")))
    means, years = (every[name].unstack("duration_min") for name in ("mean", "years"))
    growth = _growth(sites, return_periods_yr, annual)
    by_gauge = _discordancy_table(every, sites)
    depths = _depths(means, years, growth), _gauge_depths(means, growth)
    return ZoneTables(_homogeneity_table(sites, by_gauge), by_gauge, *depths)


def _growth(sites: SitesByDuration, periods_yr: Sequence[float], annual: bool) -> pd.DataFrame:
    periods = np.unique([period for period in periods_yr if period > 1 or not annual])
    chances = 1 - 1 / periods if annual else np.exp(-1 / periods)
    growth = pd.DataFrame(growth_curves(sites, chances), list(sites), periods)
    return growth.rename_axis(index="duration_min", columns="return_period_yr")


def _discordancy_table(every: pd.DataFrame, sites: SitesByDuration) -> pd.DataFrame:
    table = every.rename(columns={"mean": "mean_mm"}).reset_index()
    table["discordancy"] = np.concatenate([discordancy(each) for each in sites.values()])
    critical = {duration: critical_discordancy(len(each)) for duration, each in sites.items()}
    table["critical"] = table["duration_min"].map(critical)
    table["discordant"] = table["discordancy"] > table["critical"]
    return table.round(4)


def _homogeneity_table(sites: SitesByDuration, by_gauge: pd.DataFrame) -> pd.DataFrame:
    groups = by_gauge.groupby("duration_min")
    table = groups.agg(n_gauges=("years", "size"), station_years=("years", "sum"))
    table[RATIOS] = [regional_ratios(each) for each in sites.values()]
    table["n_discordant"] = groups["discordant"].sum().where(groups["discordancy"].count() > 0)
    tests = [heterogeneity(each) for each in sites.values()]
    table["v"] = [test.v for test in tests]
    table["h1"] = [round(test.h1, 2) for test in tests]
    table["verdict"] = [test.verdict for test in tests]
    return table.round(4).reset_index()


def _depths(means: pd.DataFrame, years: pd.DataFrame, growth: pd.DataFrame) -> pd.DataFrame:
    table = growth.stack().reset_index(name="growth")
    duration = table["duration_min"]
    depths_mm = _scaled(growth, zone_means(means, years).to_numpy()).ravel()
    table.insert(2, "depth_mm", depths_mm.round(2))
    table.insert(3, "intensity_mm_per_h", (60 * depths_mm / duration).round(2))
    table["n_gauges"] = duration.map(years.count())
    # Gauges of one zone see the same storms, so their years do not add up to a longer record.
    trusted_yr = RECORD_LENGTHS_TRUSTED * duration.map(years.max())
    return table.assign(beyond_record=table["return_period_yr"] > trusted_yr).round({"growth": 4})


def _gauge_depths(means: pd.DataFrame, growth: pd.DataFrame) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([means.index, growth.index, growth.columns])
    table = pd.DataFrame({"depth_mm": _scaled(growth, means.fillna(0).to_numpy()).ravel()}, index)
    measured = np.repeat(means.notna().to_numpy().ravel(), growth.shape[1])
    return table[measured].round(2).reset_index()


def _scaled(growth: pd.DataFrame, means_mm: np.ndarray) -> np.ndarray:
    return never_falling(means_mm[..., None] * growth.to_numpy())
