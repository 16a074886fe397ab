"""The catalogue's figures of the data and of single gauges."""

from functools import partial

import pandas as pd

from pipeline.events.columns import depths_by_duration
from pipeline.figures import completeness, events, frequency, idf, maps, series, trees
from pipeline.figures.catalogue.source import Entry, Prepared, Source

_DEPTHS, _OBSERVED, _CHECK = "idf/depths.csv", "idf/observed.csv", "idf/exceedances.csv"
_PROBABILITY, _DISTRIBUTIONS = "idf/probability.csv", "idf/distributions.csv"
_MONTHS, _CONTEXT = "quality/completeness_by_month.csv", "quality/context.csv"
_FINDINGS, _CORRELATIONS = "quality/findings.csv", "events/correlations.csv"
_THRESHOLDS, _DESIGN_DEPTHS = "events/thresholds.csv", "maps/gauge_depths.csv"
EVENTS, TREES, LEAVES = "events/events.csv", "events/trees.csv", "events/leaves.csv"

_USUAL_CHECK_YR = 5


def _network(source: Source) -> Prepared:
    return partial(maps.network_map, source.backdrop)


def _completeness(source: Source) -> Prepared:
    return partial(completeness.completeness, source.table(_MONTHS), source.timezone)


def _finding(source: Source, finding: int) -> Prepared:
    row = source.rows(_FINDINGS, finding=finding).iloc[0]
    context = source.rows(_CONTEXT, finding=finding)
    span = row["start_utc"], row["end_utc"]
    return partial(series.finding_with_neighbours, context, span, source.timezone)


def _idf(source: Source, station: str) -> Prepared:
    # In the maps' table a daily gauge has its zone's ratios, and those are the depths for design.
    depths = _DESIGN_DEPTHS if source.results.has(_DESIGN_DEPTHS) else _DEPTHS
    tables = (source.rows(name, station=station) for name in (depths, _OBSERVED))
    return partial(idf.idf_curves, *tables, confidence=source.results.facts("idf")["confidence"])


def _return_levels(source: Source, station: str) -> Prepared:
    curves = _idf(source, station)
    return partial(frequency.return_levels, *curves.args, **curves.keywords)


def _probability(source: Source, station: str, duration_min: int) -> Prepared:
    tables = (source.rows(name, station=station) for name in (_PROBABILITY, _DISTRIBUTIONS))
    chosen = (table[table["duration_min"] == duration_min] for table in tables)
    return partial(frequency.probability_plot, *chosen)


def _exceedances(source: Source, station: str) -> Prepared:
    rows = source.rows(_CHECK, station=station)
    years = min(rows["return_period_yr"], key=lambda years: abs(years - _USUAL_CHECK_YR))
    return partial(frequency.exceedance_check, rows[rows["return_period_yr"] == years])


def _correlation(source: Source, station: str) -> Prepared:
    rows = source.rows(_CORRELATIONS, station=station)
    matrix = rows.pivot(index="duration_min", columns="other_duration_min", values="correlation")
    return partial(events.correlation_map, matrix)


def _dendrograms(source: Source, station: str) -> Prepared:
    merges, leaves = (source.rows(name, station=station) for name in (TREES, LEAVES))
    own = source.rows(EVENTS, station=station).dropna(subset="type_ward")
    # An event's identifier is its UTC date and its station.
    labels = own["event"].str.removesuffix(f"_{station}")
    found = {
        source.speak("{method} (dates in UTC)", method=method): event_tree(
            merges, leaves, tree, own.assign(label=labels, group=own[f"type_{tree}"])
        )
        for method, tree in (("Ward", "ward"), ("UPGMA", "upgma"))
    }
    return partial(trees.event_dendrograms, found)


def event_tree(
    merges: pd.DataFrame, leaves: pd.DataFrame, tree: str, named: pd.DataFrame
) -> trees.Dendrogram:
    """One stored tree, with the `label` and `group` that `named` gives each event."""
    leaves = leaves[leaves["tree"] == tree].sort_values("leaf")
    described = leaves[["event", "position"]].merge(named[["event", "label", "group"]])
    return trees.Dendrogram(merges[merges["tree"] == tree], described, len(named))


def _depth_duration(source: Source, station: str) -> Prepared:
    own = source.rows(EVENTS, station=station).reset_index()
    threshold_mm = source.rows(_THRESHOLDS, station=station).set_index("duration_min")["depth_mm"]
    years = source.results.facts("events")["return_period_yr"]
    return partial(events.depth_duration, depths_by_duration(own), own["type"], threshold_mm, years)


def _gauge_trees(source: Source) -> pd.DataFrame:
    return source.rows(TREES, tree="ward")


def _events_by_station(source: Source) -> pd.DataFrame:
    return source.table(EVENTS).sort_values("station")


_STATION = ("station",)
ENTRIES = (
    Entry("network", "The gauge network", _network, ("records/stations.csv",)),
    Entry("completeness", "Completeness by gauge and month", _completeness, (_MONTHS,)),
    Entry(
        "finding",
        "Quality finding {finding} and the neighbours' rain",
        _finding,
        (_CONTEXT, _FINDINGS),
        ("finding",),
    ),
    Entry("idf", "IDF curves at {station}", _idf, (_DEPTHS, _OBSERVED), _STATION),
    Entry(
        "return-levels",
        "Depth by return period at {station}",
        _return_levels,
        (_DEPTHS, _OBSERVED),
        _STATION,
    ),
    Entry(
        "probability",
        "Probability plot at {station}",
        _probability,
        (_PROBABILITY, _DISTRIBUTIONS),
        ("station", "duration_min"),
    ),
    Entry(
        "exceedances",
        "Observed and expected exceedances at {station}",
        _exceedances,
        (_CHECK,),
        _STATION,
    ),
    Entry(
        "correlation",
        "Correlation between durations at {station}",
        _correlation,
        (_CORRELATIONS,),
        _STATION,
    ),
    Entry(
        "dendrograms",
        "Dendrograms of the events at {station}",
        _dendrograms,
        (TREES, LEAVES, EVENTS),
        _STATION,
        _gauge_trees,
    ),
    Entry(
        "depth-duration",
        "Depth and duration of the events at {station}",
        _depth_duration,
        (EVENTS, _THRESHOLDS),
        _STATION,
        _events_by_station,
    ),
)
