"""A network's events, with their storms, return periods and types."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clustering import GaugeTypes, PooledTypes, can_be_typed
from pipeline.events import classification
from pipeline.events.detection import (
    any_duration_return_periods,
    depth_column,
    depths_by_duration,
    event_columns,
    hour_to_day_ratio,
    peak_local_time,
    return_periods,
    thresholds_of,
)
from pipeline.events.storms import assign_storms, storm_table
from pipeline.gauges import Record
from pipeline.idf import Curves, Idf, NetworkIdf, NoFit
from pipeline.idf.analysis import records_in
from pipeline.idf.curves import RECORD_LENGTHS_TRUSTED
from pipeline.idf.equations import tabulated
from pipeline.idf.fit_options import check_choice, check_range, check_timezone
from pipeline.idf.samples import seasons_observed, within_season
from pipeline.mapper import Mapper, in_turn
from tamia_messages import InputError, Notice, notice, some_of, warning

_ANY_DURATION = "any_duration_return_period_yr"


@dataclass(frozen=True, eq=False, repr=False)
class EventCatalogue:
    """What `catalogue_events` found.

    Attributes
    ----------
    events, storms : pandas.DataFrame
        As in the files of those names under `events/`.
    tables : dict of pandas.DataFrame
        Those two and the others, by name: thresholds, gauges, types, profiles, trees and so on.
    facts : dict
        Single values, such as `events_per_gauge_year` and the types' mean `silhouette`.
    notes, warnings : list of Notice

    Examples
    --------
    >>> EventCatalogue({"events": pd.DataFrame(), "storms": pd.DataFrame()}, {}, [], [])
    <EventCatalogue: 0 events in 0 storms; warnings: 0>
    """

    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]
    notes: list[Notice]
    warnings: list[Notice]

    @property
    def events(self) -> pd.DataFrame:
        return self.tables["events"]

    @property
    def storms(self) -> pd.DataFrame:
        return self.tables["storms"]

    def __repr__(self) -> str:
        counts = f"{len(self.events)} events in {len(self.storms)} storms"
        return f"<EventCatalogue: {counts}; warnings: {len(self.warnings)}>"


class _Search(NamedTuple):
    """What one gauge gave."""

    station: str
    thresholds_mm: dict[int, float]
    columns: dict[str, Any]
    years: float
    limit_yr: float
    """The longest return period that it can tell."""


def catalogue_events(
    rain: Any,
    idf: NetworkIdf | Idf | Mapping[str, Curves],
    *,
    return_period_yr: float = 5,
    thresholds: str = "depths",
    storm_gap_hours: float = 6,
    pooled_feature: str = "relative",
    resamples: int = 50,
    season_months: Sequence[int] | None = None,
    timezone: str = "UTC",
    mapper: Mapper = in_turn,
) -> EventCatalogue:
    """Find a network's extreme events, group them into storms and type them, as `tamia run` does.

    Parameters
    ----------
    rain
        The series that were fitted, in any form that `fit_network` takes.
    idf
        What `fit_network` or `fit_idf` gave, or each station's curves as read.
    return_period_yr
        Rain that reaches this return period, in years, at any duration, is an event.
    thresholds
        Take the depths to reach from each gauge's fitted "depths", or from its "equation".
    storm_gap_hours
        Events less than this many hours apart, at any gauges, are one storm.
    pooled_feature
        What the network's events are typed on: "relative", which is ln(depth / the gauge's
        threshold), or the "depth".
    resamples
        How often the types are found again without a fifth of the events, to see which hold.
    season_months
        The months to search, from 1 to 12. By default those that a `NetworkIdf` stands for.
    timezone
        Of the local month and hour of each peak: a study's `local_timezone`.
    mapper
        As in `fit_network`.

    Returns
    -------
    EventCatalogue

    References
    ----------
    Zambrano and Escobar (2013); Husson, Josse and Pagès (2010) for the typing.

    Examples
    --------
    >>> hours = pd.date_range("2020-01-01 01:00", periods=48, freq="h")
    >>> rain = pd.DataFrame({"A": 0.0, "B": 0.0}, hours)
    >>> rain.iloc[3, 0], rain.iloc[5, 1], rain.iloc[40, 1] = 30, 40, 10
    >>> curves = Curves(np.array([60]), np.array([1.0, 100.0]), np.array([[20.0, 40.0]]), 40)
    >>> catalogue_events(rain, {"A": curves, "B": curves}).events[["event", "return_period_yr"]]
              event  return_period_yr
    0  2020-01-01_A              10.0
    1  2020-01-01_B             100.0
    """
    check_choice("thresholds", thresholds, ("depths", "equation"))
    check_choice("pooled_feature", pooled_feature, ("relative", "depth"))
    check_range("return_period_yr", return_period_yr, 1e-3, 1e4)
    check_range("storm_gap_hours", storm_gap_hours, 0, 1e4)
    check_range("resamples", resamples, 0, 1e4)
    check_timezone(timezone)
    curves, said = _curves_as_read(idf, thresholds)
    check_range("season_months", season_months, 1, 12)
    if season_months is None and isinstance(idf, NetworkIdf):
        season_months = idf.facts["season_months"]
    stations: list[str] = []

    def gauges() -> Iterator[tuple[Record, Curves]]:
        for record in records_in(rain):
            stations.append(record.station)
            if record.station in curves:
                yield within_season(record, list(season_months or ())), curves[record.station]

    task = partial(_search, return_period_yr=return_period_yr)
    searches = [each for each in mapper(task, gauges(), notice("Events")) if each.thresholds_mm]
    if curves and not curves.keys() & set(stations):
        names = some_of(sorted(curves))
        raise NoFit(notice("None of the series is of a fitted gauge: {stations}.", stations=names))
    if not searches:
        years = return_period_yr
        raise NoFit(notice("No gauge has a {years:g}-year depth to find events by.", years=years))
    thresholds_mm = {each.station: each.thresholds_mm for each in searches}
    if left_out := [name for name in {*stations, *curves} if name not in thresholds_mm]:
        said.append(
            notice(
                "No events were looked for at {stations}, for want of a series or a "
                "{years:g}-year depth.",
                stations=some_of(sorted(left_out)),
                years=return_period_yr,
            )
        )
    events = assign_storms(_joined(searches), gap_hours=storm_gap_hours).set_index("event")

    features = depths_by_duration(events)
    by_gauge = _type_each_gauge(features, events["station"], mapper)
    if pooled_feature == "relative":
        features = classification.relative_depths(events, thresholds_mm)
    type_all = partial(classification.try_pooled_types, resamples=resamples)
    (pooled,) = mapper(type_all, [features], notice("Types"))
    events = _described(
        events, classification.type_columns(events.index, pooled, by_gauge), timezone
    )

    rows = [(name, *pair) for name, depths in thresholds_mm.items() for pair in depths.items()]
    tables = {
        "events": events.reset_index(),
        "storms": storm_table(events.reset_index()),
        "thresholds": pd.DataFrame(rows, columns=["station", "duration_min", "depth_mm"]).round(3),
        "gauges": classification.gauge_summary(events, list(thresholds_mm), by_gauge),
        **_type_tables(events, features, pooled, by_gauge),
    }
    rate = len(events) / sum(each.years for each in searches)
    facts = {"return_period_yr": return_period_yr, "events_per_gauge_year": round(rate, 4)}
    said += [*classification.type_notes(events), *classification.type_warnings(events)]
    notes, warnings = ([each for each in said if each.is_warning == kind] for kind in (False, True))
    return EventCatalogue(tables, facts | _type_facts(events, pooled), notes, warnings)


def _curves_as_read(idf: Any, thresholds: str) -> tuple[dict[str, Curves], list[Notice]]:
    """Events compare readings with thresholds made from readings, so they take no design factor."""
    if isinstance(idf, Idf):
        design, read = {idf.station: idf.curves}, {idf.station: idf.curves_as_read or idf.curves}
        equations = {idf.station: idf.equations}
    elif isinstance(idf, NetworkIdf):
        design, read, equations = idf.curves, dict(idf.curves_as_read), idf.equations
    else:
        are_curves = isinstance(idf, Mapping) and all(isinstance(c, Curves) for c in idf.values())
        if not are_curves or thresholds != "depths":
            cause = notice("the IDF curves are not understood")
            raise InputError(cause, notice("Give what fit_network or fit_idf returns"))
        return dict(idf), []
    if thresholds == "depths":
        return read, []
    general = {s: e[0] for s, e in equations.items() if e and np.isnan(e[0].return_period_yr)}
    read |= {name: tabulated(each, design[name], read[name]) for name, each in general.items()}
    return read, [*without_equation(sorted(set(read) - set(general)))]


def without_equation(stations: list[str]) -> Iterator[Notice]:
    if stations:
        yield warning(
            "There is no equation for all return periods at {stations}, so their thresholds "
            "are the fitted depths.",
            stations=some_of(stations),
        )


def _search(gauge: tuple[Record, Curves], return_period_yr: float) -> _Search:
    """It may run in another process."""
    record, curves = gauge
    thresholds_mm, columns = thresholds_of(record, curves, return_period_yr), {}
    if thresholds_mm:
        columns = event_columns(record, thresholds_mm)
        depths_mm = np.column_stack([columns[depth_column(minutes)] for minutes in thresholds_mm])
        columns |= return_periods(np.array(list(thresholds_mm)), depths_mm, curves)
    limit_yr = min(RECORD_LENGTHS_TRUSTED * curves.observed_years, curves.return_periods_yr[-1])
    years = seasons_observed(record)
    return _Search(record.station, thresholds_mm, columns, years, limit_yr)


def _joined(searches: list[_Search]) -> pd.DataFrame:
    """The more durations a gauge is searched at, the oftener it reaches a level at any of them.

    So that rate is counted among the gauges that have the same durations.
    """
    alike: dict[tuple[int, ...], list[_Search]] = {}
    for search in searches:
        alike.setdefault(tuple(search.thresholds_mm), []).append(search)
    tables = []
    for group in alike.values():
        columns = {n: np.concatenate([each.columns[n] for each in group]) for n in group[0].columns}
        counts = [len(each.columns["start_utc"]) for each in group]
        names = pd.Series([each.station for each in group], dtype=str).repeat(counts).array
        years, limits_yr = np.transpose([(each.years, each.limit_yr) for each in group])
        overall_yr = any_duration_return_periods(columns["return_period_yr"], years, limits_yr)
        tables.append(pd.DataFrame({"station": names, **columns, _ANY_DURATION: overall_yr}))
    return pd.concat(tables, ignore_index=True)


def _type_each_gauge(
    depths: pd.DataFrame, stations: pd.Series, mapper: Mapper
) -> dict[str, GaugeTypes]:
    typeable = stations.isin(stations[can_be_typed(depths)])
    tables = dict(iter(depths[typeable].groupby(stations[typeable])))
    found = list(mapper(classification.try_gauge_types, list(tables.values()), notice("Types")))
    return {station: each for station, each in zip(tables, found, strict=True) if each}


def _described(events: pd.DataFrame, type_columns: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """The columns in the order in which they are stored, with the depths last."""
    first = events[["storm", "station", "start_utc", "end_utc", "return_period_yr"]]
    depths = depths_by_duration(events).round(3).rename(columns=depth_column)
    others = events.drop(columns=[*first, *depths])
    local = peak_local_time(events, timezone)
    parts = [first, type_columns, hour_to_day_ratio(events), local, others, depths]
    return pd.concat(parts, axis="columns").rename_axis("event")


def _type_tables(
    events: pd.DataFrame,
    features: pd.DataFrame,
    pooled: PooledTypes | None,
    by_gauge: dict[str, GaugeTypes],
) -> dict[str, pd.DataFrame]:
    tables = {"types": classification.type_summary(events)}
    if pooled or by_gauge:
        tables["trees"], tables["leaves"] = classification.tree_tables(pooled, by_gauge)
    if by_gauge:
        tables["correlations"] = classification.correlation_table(by_gauge)
    if pooled:
        clustered = features.loc[pooled.hcpc.scores.index, pooled.durations_min]
        tables["profiles"] = classification.type_profiles(events, clustered)
    return tables


def _type_facts(events: pd.DataFrame, pooled: PooledTypes | None) -> dict[str, Any]:
    if not pooled:
        return {}
    stability = events["stability"].mean()
    return {
        "durations_min": pooled.durations_min,
        "variance_pct": pooled.hcpc.variance_pct,
        "silhouette": round(float(events["silhouette"].mean()), 3),
        "stability": None if pd.isna(stability) else round(float(stability), 3),
    }
