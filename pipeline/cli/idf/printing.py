"""What `tamia idf` prints of one gauge."""

import math

import pandas as pd

from pipeline.cli.idf.inputs import Gauge
from pipeline.cli.terminal import show, show_table
from pipeline.config.idf import IdfSettings
from pipeline.idf.checks import overall_ratios
from pipeline.idf.daily_ratio import DailyRatio
from pipeline.idf.options import SPELL_METHODS
from pipeline.idf.result import Idf

_ROUTES = {
    "pareto": "generalized Pareto on the largest spell maxima",
    "gamma": "Gamma on all spell maxima",
    "gamma-density": "Gamma density on all spell maxima",
    "annual": "{distribution} on annual maxima",
    "daily": "{distribution} on annual daily maxima, then ratios to 24 h and a power law",
    "given": "equations fitted to the given quantiles",
}
_SOURCE_MARKS = {"ratio": "~", "extrapolated": "!"}
_LEGEND = {
    "*": "beyond three times the record",
    "~": "a share of the 24 h depth, not measured",
    "!": "extrapolated by the power law",
}


def show_gauge(gauge: Gauge, idf: Idf, ratio: DailyRatio | None, settings: IdfSettings) -> None:
    name = settings.distribution.replace("best", "the best distribution of each duration")
    route = _ROUTES[idf.method].format(distribution=name)
    show(f"{idf.station}: read as {gauge.read_as}.\nRoute: {route}.")
    if idf.method in SPELL_METHODS:
        show("T is the mean time between exceedances.")
    elif idf.method != "given":
        show(f"{_years(idf.annual_maxima)} 1/T is the yearly chance.")
    _show_depths(idf.depths, gauge.is_intensity, settings.confidence)
    _show_equations(idf, ratio)
    if "distributions" in idf.tables:
        _show_ranking(idf.tables["distributions"], idf.tables["trends"])
    if "exceedances" in idf.tables:
        period, times, _ = overall_ratios(idf.tables["exceedances"])
        show(f"\nThe {period:g}-year depths were reached {times:.2f} times as often as expected.")
    show()


def _years(maxima_mm: pd.DataFrame) -> str:
    complete = maxima_mm.notna().any(axis=1)
    left_out = ", ".join(str(year) for year in maxima_mm.index[~complete])
    return f"{complete.sum()} years" + (
        f"; left out as incomplete: {left_out}." if left_out else "."
    )


def _show_depths(depths: pd.DataFrame, is_intensity: bool, confidence: float) -> None:
    per_mm = 60 / depths["duration_min"] if is_intensity else 1
    marks = depths["beyond_record"].map({True: "*", False: " "})
    depths = depths.assign(
        cell=(depths["depth_mm"] * per_mm).map("{:.1f}".format) + marks,
        mark=depths["source"].map(lambda source: _SOURCE_MARKS.get(source, "")),
        low=depths["lower_mm"] * per_mm,
        high=depths["upper_mm"] * per_mm,
    )
    periods, bounded = depths["return_period_yr"].unique(), depths["low"].notna().all()
    header = ["min", *(f"T={period:g} " for period in periods)]
    header += [f"{100 * confidence:g} % at T={periods[-1]:g}"] * int(bounded)
    rows = [
        [f"{minutes}{last.mark}", *row["cell"], f"{last.low:.1f}-{last.high:.1f}"][: len(header)]
        for minutes, row in depths.groupby("duration_min")
        for last in row.tail(1).itertuples()
    ]
    show("\nIntensity, mm/h" if is_intensity else "\nDepth, mm")
    show_table(header, rows)
    for mark, meaning in _LEGEND.items():
        if mark in {*marks, *depths["mark"]}:
            show(f"{mark} {meaning}")


def _show_equations(idf: Idf, ratio: DailyRatio | None) -> None:
    if not idf.equations:
        show("\nThere are too few durations for an equation.")
        return
    show("\nEquations, with I in mm/h, t in min and T in years")
    for each in idf.equations:
        period = "" if math.isnan(each.return_period_yr) else f", T={each.return_period_yr:g}"
        span = f"{each.from_min:g}-{each.to_min:g} min{period}"
        show(f"{each.form}, {span}: {each}  (largest error {each.max_error_pct:.1f} %)")
    if ratio:
        laws = [f"{k:.5g} t^-{n:.3f} I24" for k, n in ratio.pieces]
        text = f" up to {ratio.break_min:.0f} min, then ".join(laws)
        show(
            f"ratio to the daily intensity: I = {text}  (largest error {ratio.max_error_pct:.1f} %)"
        )


def _show_ranking(ranking: pd.DataFrame, trends: pd.DataFrame) -> None:
    slopes = {
        row.duration_min: f"{row.slope_mm_per_yr:+.2f} (p={row.p_value:.2f})"
        for row in trends.itertuples()
    }
    best = ranking[ranking["rank"] == 1].set_index("duration_min")["distribution"]
    rows = [
        [
            row.duration_min,
            best[row.duration_min],
            f"{row.distribution} (rank {row.rank})",
            "fails" if row.kolmogorov_smirnov > row.ks_critical else "passes",
            slopes.get(row.duration_min, "-"),
        ]
        for row in ranking[ranking["used"]].itertuples()
    ]
    show("\nDistributions, ranked by Anderson-Darling")
    show_table(["min", "best", "used", "Kolmogorov-Smirnov", "trend, mm/yr"], rows)
