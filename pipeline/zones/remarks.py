"""What a user should know before relying on the zones."""

from collections.abc import Iterator

import pandas as pd

from clustering.zones import MIN_GAUGES, Zones
from pipeline.notices import Notice, notice, some_of

_UNSURE_STABILITY = 0.5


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
            "With no typed event, {stations} take the zone of their nearest gauge.",
            stations=_stations(borrowed),
        )
    placed = ~borrowed & ~zones.gauges.index.isin(zones.features.index)
    if "altitude_m" not in zones.features:
        yield notice(
            "The zones leave out altitude, which the station table lacks for some or all gauges."
        )
    elif placed.any():
        yield notice(
            "With no altitude, {stations} take the zone that is most like them in the rest.",
            stations=_stations(placed),
        )


def zone_warnings(zones: Zones) -> Iterator[Notice]:
    if zones.hcpc and not any(name.endswith("_pct") for name in zones.features):
        yield notice(
            "No event has a type, so the zones rest on the gauges' places and not on rain."
        )
    unsure = zones.gauges["stability"] < _UNSURE_STABILITY
    if unsure.any():
        yield notice(
            "The zone of {stations} is uncertain: it changes more often than not when the events "
            "are resampled.",
            stations=_stations(unsure),
        )


def _stations(chosen: pd.Series) -> str:
    return some_of(list(chosen.index[chosen]))
