"""The scores of a campaign, for print. The tables are those of the verify stage."""

import pandas as pd
from matplotlib.figure import Figure

from pipeline.report import verification_charts as charts
from pipeline.report.figures.canvas import Target, require, styled
from pipeline.report.figures.printed_charts import draw_charts
from pipeline.report.figures.style import experiment_colours
from pipeline.report.verification_charts import Colours
from tamia_messages import ENGLISH, InputError, Language, notice


@styled
def ranking(
    values: pd.DataFrame,
    *,
    label: str = "RMSE (mm)",
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw one score of each experiment, with its interval.

    Parameters
    ----------
    values
        `experiment` and `value`, best first. `low` and `high` give the interval, and `dry_rmse_mm`
        and `leave_one_out_rmse_mm` the baselines of an RMSE in mm.
    label
        The score's name and unit.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> values = pd.DataFrame({"experiment": ["fnl", "era"], "value": [2.1, 3.4]})
    >>> [text.get_text() for text in ranking(values).axes[0].texts]
    ['2.10', '3.40']
    """
    require(values, "values", "experiment", "value")
    return draw_charts([charts.ranking(values, label, _colours(values, colours), speak)], ax)


@styled
def all_scores(
    intervals: pd.DataFrame,
    scores: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw every score that has no threshold, a panel for each.

    Parameters
    ----------
    intervals
        `experiment`, `score` and `value`, with `low` and `high` where known, as in
        verify/intervals.csv.
    scores
        The table of scores, verify/score_table.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> scores = pd.DataFrame({"score": ["correlation"], "label": "r", "unit": "", "by": "whole"})
    >>> rows = pd.DataFrame({"experiment": ["fnl"], "score": "correlation", "value": 0.6})
    >>> all_scores(rows, scores.assign(direction="high")).axes[0].get_xlabel()
    'r'
    """
    require(intervals, "intervals", "experiment", "score", "value")
    require(scores, "scores", "score", "label", "unit", "by", "direction")
    return draw_charts(
        charts.whole_scores(intervals, scores, _colours(intervals, colours), speak), ax, columns=2
    )


@styled
def threshold_scores(
    intervals: pd.DataFrame,
    scores: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw every score that has a threshold against it, a panel for each.

    Parameters
    ----------
    intervals
        `experiment`, `score`, `threshold_mm` and `value`, with `low` and `high` where known, as in
        verify/intervals.csv.
    scores
        The table of scores, verify/score_table.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> scores = pd.DataFrame({"score": ["csi"], "label": "CSI", "unit": "", "by": "threshold"})
    >>> rows = {"experiment": "fnl", "score": "csi", "threshold_mm": [1, 5], "value": [0.6, 0.3]}
    >>> threshold_scores(pd.DataFrame(rows), scores).axes[0].get_title("left")
    'CSI'
    """
    require(intervals, "intervals", "experiment", "score", "threshold_mm", "value")
    require(scores, "scores", "score", "label", "unit", "by")
    return draw_charts(
        charts.by_threshold(intervals, scores, _colours(intervals, colours), speak), ax, columns=2
    )


@styled
def scorecard(
    comparisons: pd.DataFrame,
    scores: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw two experiments by score, threshold and storm type. Only real differences have colour.

    Parameters
    ----------
    comparisons
        `first`, `second`, `type`, `score`, `threshold_mm`, `scale_km`, `first_value`,
        `second_value`, `verdict` and `better`, of one pair of experiments, as in
        verify/scorecard.csv.
    scores
        The table of scores, verify/score_table.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> scores = pd.DataFrame({"score": ["csi"], "label": "CSI", "unit": "", "by": "threshold"})
    >>> row = {"first": ["fnl"], "second": "era", "type": "all", "score": "csi", "threshold_mm": 5}
    >>> row |= {"scale_km": None, "first_value": 0.5, "second_value": 0.2}
    >>> rows = pd.DataFrame(row).assign(verdict="different", better="fnl")
    >>> scorecard(rows, scores).legends[0].texts[0].get_text()
    'fnl is better'
    """
    require(
        comparisons,
        "comparisons",
        "first",
        "second",
        "type",
        "score",
        "threshold_mm",
        "scale_km",
        "first_value",
        "second_value",
        "verdict",
        "better",
    )
    require(scores, "scores", "score", "label", "unit")
    if len(pairs := comparisons[["first", "second"]].drop_duplicates()) > 1:
        cause = notice("a scorecard compares two experiments, but these rows hold more")
        raise InputError(cause, notice("Pass the rows of one `first` and one `second`"))
    shades = {**experiment_colours(pairs.iloc[0]), **(colours or {})}
    return draw_charts([charts.scorecard(comparisons, scores, shades, speak)], ax)


@styled
def taylor_diagram(
    scores: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw correlation, variability and unbiased error at once, relative to the observed.

    Parameters
    ----------
    scores
        `experiment`, `correlation`, `model_sd_mm` and `observed_sd_mm`, as in
        verify/experiments.csv. Rows with a `member` are drawn fainter.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    References
    ----------
    Taylor (2001).

    Examples
    --------
    >>> row = {"experiment": ["fnl"], "correlation": 0.6, "model_sd_mm": 4, "observed_sd_mm": 2}
    >>> taylor_diagram(pd.DataFrame(row)).axes[0].collections[-1].get_offsets().round(2).tolist()
    [[1.2, 1.6]]
    """
    require(scores, "scores", "experiment", "correlation", "model_sd_mm", "observed_sd_mm")
    return draw_charts([charts.taylor(scores, _colours(scores, colours), speak)], ax)


@styled
def performance_diagram(
    scores: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw detection against success ratio by threshold. The top right corner is perfect.

    Parameters
    ----------
    scores
        `experiment`, `threshold_mm`, `pod` and `far`, as in verify/thresholds.csv. Rows with a
        `member` are drawn fainter.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    References
    ----------
    Roebber (2009).

    Examples
    --------
    >>> row = pd.DataFrame({"experiment": ["fnl"], "threshold_mm": 5, "pod": 0.6, "far": 0.25})
    >>> performance_diagram(row).axes[0].collections[-1].get_offsets().tolist()
    [[0.75, 0.6]]
    """
    require(scores, "scores", "experiment", "threshold_mm", "pod", "far")
    return draw_charts([charts.performance(scores, _colours(scores, colours), speak)], ax)


@styled
def fss_by_scale(
    fractions: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw the fractions skill score against the neighbourhood's size, a panel per threshold.

    Parameters
    ----------
    fractions
        `experiment`, `threshold_mm`, `scale_km`, `fss` and `useful_fss`, with `fss_low` and
        `fss_high` where known, as in verify/fractions.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    References
    ----------
    Roberts and Lean (2008).

    Examples
    --------
    >>> rows = {"experiment": "fnl", "threshold_mm": 5, "scale_km": [2, 10], "fss": [0.3, 0.6]}
    >>> fss_by_scale(pd.DataFrame(rows).assign(useful_fss=0.52)).axes[0].get_title("left")
    '≥ 5 mm'
    """
    require(fractions, "fractions", "experiment", "threshold_mm", "scale_km", "fss", "useful_fss")
    return draw_charts(
        charts.fractions_skill(fractions, _colours(fractions, colours), speak), ax, columns=3
    )


@styled
def rmse_by_period(
    scores: pd.DataFrame,
    *,
    hours: float = 3,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw every period's RMSE, with the cases end to end.

    Parameters
    ----------
    scores
        `experiment`, `case`, `period_end_utc` and `rmse_mm`, as in verify/scores.csv.
    hours
        The length of a period.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> ends = pd.date_range("2020-03-01", periods=2, freq="3h")
    >>> rows = {"experiment": "fnl", "case": "a", "period_end_utc": ends, "rmse_mm": [1.5, 4]}
    >>> rmse_by_period(pd.DataFrame(rows)).axes[0].lines[0].get_ydata().tolist()
    [1.5, 4.0]
    """
    require(scores, "scores", "experiment", "case", "period_end_utc", "rmse_mm")
    return draw_charts([charts.rmse_by_period(scores, hours, _colours(scores, colours), speak)], ax)


@styled
def error_by_group(
    rows: pd.DataFrame,
    *,
    label: str = "",
    hours: float = 3,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw RMSE and bias by group: lines where the groups are numbers, and otherwise bars.

    Parameters
    ----------
    rows
        `experiment`, `group`, `rmse_mm` and `bias_mm`, as in verify/breakdown.csv for one `by`.
    label
        What the groups are.
    hours
        The length of a period.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"experiment": "fnl", "group": [3, 6], "rmse_mm": [1, 2], "bias_mm": [0.5, -1]}
    >>> error_by_group(pd.DataFrame(rows)).axes[1].lines[0].get_ydata().tolist()
    [0.5, -1.0]
    """
    require(rows, "rows", "experiment", "group", "rmse_mm", "bias_mm")
    return draw_charts(
        charts.error_by_group(rows, label, hours, _colours(rows, colours), speak), ax
    )


@styled
def gauge_scatter(
    pairs: pd.DataFrame,
    *,
    name: str = "",
    hours: float = 3,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw each gauge's depths against those of its cell. Of very many pairs, the wettest.

    Parameters
    ----------
    pairs
        `experiment`, `station`, `gauge_mm` and `model_mm`, as in verify/gauge_pairs.csv.
    name
        What gave `model_mm`, if not a model.
    hours
        The length of a period.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> pair = pd.DataFrame({"experiment": ["fnl"], "station": "A", "gauge_mm": 8, "model_mm": 5})
    >>> gauge_scatter(pair).axes[0].collections[0].get_offsets().tolist()
    [[8.0, 5.0]]
    """
    require(pairs, "pairs", "experiment", "station", "gauge_mm", "model_mm")
    return draw_charts(
        [
            charts.at_the_gauges(
                pairs, name or speak("Model"), hours, _colours(pairs, colours), speak
            )
        ],
        ax,
    )


@styled
def rmse_by_observation(
    rows: pd.DataFrame,
    *,
    hours: float = 3,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw each experiment's RMSE against each observation, beside the observations' own.

    Parameters
    ----------
    rows
        `observation`, `experiment`, `rmse_mm` and `bias_mm`, as in verify/by_observation.csv.
    hours
        The length of a period.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"observation": ["gauges", "radar"], "experiment": "fnl", "rmse_mm": [3, 4]}
    >>> axes = rmse_by_observation(pd.DataFrame(rows).assign(bias_mm=0)).axes[0]
    >>> [label.get_text() for label in axes.get_xticklabels()]
    ['Gauge field', 'radar']
    """
    require(rows, "rows", "observation", "experiment", "rmse_mm", "bias_mm")
    return draw_charts([charts.observations(rows, hours, _colours(rows, colours), speak)], ax)


@styled
def sal_diagram(sal: pd.DataFrame, *, speak: Language = ENGLISH, ax: Target = None) -> Figure:
    """Draw structure against amplitude, coloured by location, a panel per experiment.

    Parameters
    ----------
    sal
        `experiment`, `case`, `structure`, `amplitude`, `location`, `rule` and
        `sign_depends_on_rule`, as in verify/sal.csv.
    {speak}
    {ax}

    References
    ----------
    Wernli and others (2008).

    Examples
    --------
    >>> row = {"experiment": ["fnl"], "case": "a", "structure": 1, "amplitude": 0.5, "location": 0}
    >>> rows = pd.DataFrame(row).assign(rule="R95/15", sign_depends_on_rule=False)
    >>> sal_diagram(rows).axes[0].get_xlabel()
    'Structure S (objects by R95/15)'
    """
    require(
        sal,
        "sal",
        "experiment",
        "case",
        "structure",
        "amplitude",
        "location",
        "rule",
        "sign_depends_on_rule",
    )
    return draw_charts(charts.sal(sal, speak), ax, columns=2)


@styled
def rank_histogram(
    ranks: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw where the observation falls among an ensemble's members. Flat is reliable.

    Parameters
    ----------
    ranks
        `experiment`, `at`, `rank` and `count`, as in verify/rank_histogram.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    References
    ----------
    Hamill (2001).

    Examples
    --------
    >>> ranks = pd.DataFrame({"experiment": "eps", "at": "cells", "rank": [1, 2], "count": [3, 1]})
    >>> float(rank_histogram(ranks).axes[0].dataLim.y1)
    75.0
    """
    require(ranks, "ranks", "experiment", "at", "rank", "count")
    return draw_charts(charts.rank_histogram(ranks, _colours(ranks, colours), speak), ax, columns=2)


@styled
def reliability_diagram(
    classes: pd.DataFrame, *, speak: Language = ENGLISH, ax: Target = None
) -> Figure:
    """Draw how often rain came against the probability that an ensemble gave it.

    Parameters
    ----------
    classes
        `experiment`, `at`, `threshold_mm`, `probability`, `observed_share` and `n`, as in
        verify/reliability.csv.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"experiment": "eps", "at": "cells", "threshold_mm": 5, "probability": [0, 1]}
    >>> classes = pd.DataFrame(rows).assign(observed_share=[0.1, 0.8], n=50)
    >>> reliability_diagram(classes).axes[0].lines[-1].get_ydata().tolist()
    [0.1, 0.8]
    """
    require(
        classes, "classes", "experiment", "at", "threshold_mm", "probability", "observed_share", "n"
    )
    return draw_charts(charts.reliability(classes, speak), ax, columns=2)


@styled
def spread_and_error(
    classes: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw the RMSE of an ensemble's mean in classes of its spread.

    Parameters
    ----------
    classes
        `experiment`, `at`, `spread_mm` and `rmse_mm`, as in verify/spread.csv.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> rows = {"experiment": "eps", "at": "cells", "spread_mm": [1, 4], "rmse_mm": [2, 6]}
    >>> spread_and_error(pd.DataFrame(rows)).axes[0].lines[-1].get_ydata().tolist()
    [2.0, 6.0]
    """
    require(classes, "classes", "experiment", "at", "spread_mm", "rmse_mm")
    return draw_charts(
        charts.spread_and_error(classes, _colours(classes, colours), speak), ax, columns=2
    )


@styled
def return_period_scatter(
    pairs: pd.DataFrame,
    *,
    colours: Colours | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw the model's return periods against the gauges', a panel per duration.

    Parameters
    ----------
    pairs
        `experiment`, `case`, `station`, `duration_min`, `gauge_yr`, `model_yr` and `limit_yr`, as
        in verify/return_periods.csv. Pairs that are both under a year are left out.
    colours
        Each experiment's, by its name.
    {speak}
    {ax}

    Examples
    --------
    >>> row = {"experiment": ["fnl"], "case": "a", "station": "A", "duration_min": 180}
    >>> pair = pd.DataFrame(row).assign(gauge_yr=12, model_yr=0, limit_yr=100)
    >>> return_period_scatter(pair).axes[0].collections[0].get_offsets().tolist()
    [[12.0, 1.0]]
    """
    require(
        pairs,
        "pairs",
        "experiment",
        "case",
        "station",
        "duration_min",
        "gauge_yr",
        "model_yr",
        "limit_yr",
    )
    return draw_charts(charts.return_periods(pairs, _colours(pairs, colours), speak), ax, columns=2)


def _colours(table: pd.DataFrame, given: Colours | None) -> Colours:
    return {**experiment_colours(table["experiment"]), **(given or {})}
