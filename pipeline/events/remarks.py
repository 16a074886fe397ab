"""What a user should know before relying on the events and their types."""

from collections.abc import Iterator

import pandas as pd

from clustering.event_types import MIN_EVENTS
from clustering.naming import UNTYPED, can_be_typed
from pipeline.events.columns import depths_by_duration
from pipeline.notices import Notice, notice, some_of

_FEW_EVENTS = 30
# Clusters cut from pure noise keep about half to 0.8 of their labels, with a silhouette to 0.2.
_WEAK_STABILITY = 0.8
_WEAK_SILHOUETTE = 0.25
_ALIKE_RATIOS = 1.5


def event_count(events: int, storms: int, years: float) -> Notice:
    """
    >>> str(event_count(1, 1, 5)), str(event_count(2, 1, 5))
    ('One event of 5 years or more.', '2 events of 5 years or more, in one storm.')
    """
    if events == 1:
        return notice("One event of {years:g} years or more.", years=years)
    return notice(
        "{events} events of {years:g} years or more, in one storm."
        if storms == 1
        else "{events} events of {years:g} years or more, in {storms} storms.",
        events=events,
        years=years,
        storms=storms,
    )


def type_notes(events: pd.DataFrame) -> Iterator[Notice]:
    """What was left out or done another way."""
    if events["has_gap"].any():
        yield notice(
            "Steps are missing in or beside {count} of the events (has_gap in "
            "events/events.csv), so the depths there may be too low and the types wrong.",
            count=events["has_gap"].sum(),
        )
    typeable = can_be_typed(depths_by_duration(events))
    if not typeable.all():
        yield notice(
            "A type needs depths at 1 h or less and at 6 h or more, so events at {stations} "
            "are untyped.",
            stations=_stations(events[~typeable]),
        )
    if events["type_borrowed"].any():
        yield notice(
            "Events at {stations} lack some of the network's durations, and take the nearest type "
            "on those they have.",
            stations=_stations(events[events["type_borrowed"]]),
        )
    typed = events[events["type"] != UNTYPED]
    few = typed[~typed["station"].isin(events.loc[events["type_ward"].notna(), "station"])]
    if len(few):
        yield notice(
            "Ward and UPGMA need {least} events at a gauge, so there are only the network's "
            "types at {stations}.",
            least=MIN_EVENTS,
            stations=_stations(few),
        )


def type_warnings(events: pd.DataFrame) -> Iterator[Notice]:
    """Three clusters always come out, so say when they may not be three kinds of rain."""
    clustered = events[events["silhouette"].notna()]
    if clustered.empty:
        if can_be_typed(depths_by_duration(events)).any():
            yield notice(
                "Types need {least} comparable events, so all are untyped.", least=MIN_EVENTS
            )
        return
    if len(clustered) < _FEW_EVENTS:
        yield notice("The types rest on only {count} events.", count=len(clustered))
    stability, silhouette = clustered["stability"].mean(), clustered["silhouette"].mean()
    if stability < _WEAK_STABILITY:
        yield notice(
            "The types are weak: events keep theirs only {share:.0%} of the time when a fifth of "
            "the events is left out.",
            share=stability,
        )
    if silhouette < _WEAK_SILHOUETTE:
        yield notice("The types overlap: their silhouette is only {value:.2f}.", value=silhouette)
    yield from _shape_warnings(clustered.groupby("type")["ratio_1h_24h"].median())


def _shape_warnings(ratios: pd.Series) -> Iterator[Notice]:
    convective, mixed, synoptic = ratios["convective"], ratios["mixed"], ratios["synoptic"]
    if convective < _ALIKE_RATIOS * synoptic or mixed < synoptic or mixed > convective:
        yield notice(
            "The types may sort events by size and not by kind: the median 1 h / 24 h ratio is "
            "{convective:.2f} for convective, {mixed:.2f} for mixed and {synoptic:.2f} for "
            "synoptic.",
            convective=convective,
            mixed=mixed,
            synoptic=synoptic,
        )


def _stations(events: pd.DataFrame) -> str:
    return some_of(sorted(set(events["station"])))
