"""What a user should know before relying on the zones."""

from collections.abc import Iterator

import pandas as pd

from clustering.zones import MIN_GAUGES, UNSURE_STABILITY, Zones
from pipeline.notices import Notice, notice, some_of

# Zones cut from gauges that all have one climate keep 0.5 to 0.7 of their members.
_WEAK_STABILITY = 0.75
_MANY_DURATIONS = 1 / 3
_FEW_STATION_YEARS = 50


def zone_notes(zones: Zones, *, chosen: bool) -> Iterator[Notice]:
    """What was left out or done another way. `chosen` says that the user set the count."""
    if zones.hcpc is None:
        if not chosen:
            yield notice(
                "Under {least} gauges have typed events, so they make one zone. "
                "Set `count` under [zones] for more.",
                least=MIN_GAUGES,
            )
        return
    borrowed = zones.gauges["borrowed_from"].notna()
    if borrowed.any():
        yield notice(
            "A gauge with no typed event takes the zone of its nearest gauge: {stations}.",
            stations=_stations(borrowed),
        )
    placed = ~borrowed & ~zones.gauges.index.isin(zones.features.index)
    if "altitude_m" not in zones.features:
        yield notice(
            "The zones leave out altitude, which the station table lacks for some or all gauges."
        )
    elif placed.any():
        yield notice(
            "A gauge with no altitude takes the zone that is most like it in the rest: {stations}.",
            stations=_stations(placed),
        )


def zone_warnings(zones: Zones) -> Iterator[Notice]:
    if zones.hcpc and not any(name.endswith("_pct") for name in zones.features):
        yield notice(
            "No event has a type, so the zones rest on the gauges' places and not on rain."
        )
    alone = ~zones.gauges["zone"].duplicated(keep=False)
    if zones.hcpc and alone.any():
        yield notice(
            "Some zones have one gauge only: {stations}. For larger zones, set a lower `count` "
            "under [zones].",
            stations=_stations(alone),
        )
    yield from _stability_warnings(zones.gauges["stability"])


def _stability_warnings(stability: pd.Series) -> Iterator[Notice]:
    if stability.mean() < _WEAK_STABILITY:
        yield notice(
            "The zones are weak: gauges keep theirs only {share:.0%} of the time when the events "
            "are resampled. They are one possible division, which one more year may redraw.",
            share=stability.mean(),
        )
    unsure = stability < UNSURE_STABILITY
    if unsure.any():
        yield notice(
            "The zone of {stations} is uncertain: it changes more often than not when the events "
            "are resampled.",
            stations=_stations(unsure),
        )


def homogeneity_notes(homogeneity: pd.DataFrame, discordancy: pd.DataFrame) -> Iterator[Notice]:
    if homogeneity["h1"].notna().any():
        yield notice(
            "H1 treats gauges as independent. Those of one city share storms, so their zone "
            "looks more homogeneous than it is."
        )
    discordant = discordancy.groupby("station")["discordant"].mean() > _MANY_DURATIONS
    if discordant.any():
        yield notice(
            "The annual maxima of {stations} are unlike the rest of their zone at over a third of "
            "the durations. Check those records.",
            stations=_stations(discordant),
        )


def homogeneity_warnings(homogeneity: pd.DataFrame) -> Iterator[Notice]:
    zones = homogeneity.loc[homogeneity["verdict"] == "heterogeneous", "zone"].unique()
    if len(zones):
        yield notice(
            "Some zones are not homogeneous at every duration (H1 of 2 or more): {zones}. "
            "There, prefer each gauge's own depths to the regional IDF.",
            zones=some_of([str(zone) for zone in zones]),
        )


def short_record_warnings(homogeneity: pd.DataFrame) -> Iterator[Notice]:
    zones = homogeneity.loc[homogeneity["station_years"] < _FEW_STATION_YEARS, "zone"].unique()
    if len(zones):
        yield notice(
            "The regional IDF rests on under {least} station-years at some or all durations, so "
            "its 100-year depths can be 20 % or more off. This concerns zone no. {zones}.",
            least=_FEW_STATION_YEARS,
            zones=some_of([str(zone) for zone in zones]),
        )


def _stations(chosen: pd.Series) -> str:
    return some_of(list(chosen.index[chosen]))
