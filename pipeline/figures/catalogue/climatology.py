"""The catalogue's figures of the whole network: types, zones and design rain."""

import json
from functools import partial

import pandas as pd

from clustering.naming import TYPES
from pipeline.figures import events, maps, trees
from pipeline.figures.catalogue.gauges import EVENTS, LEAVES, TREES, event_tree
from pipeline.figures.catalogue.source import Entry, Prepared, Source, bare
from pipeline.zones.outlines import read_outlines

_ZONES, _AREAS, _SUMMARY = "zones/zones.csv", "zones/zones.geojson", "zones/summary.csv"
_ZONE_TREE, _ZONE_LEAVES = "zones/tree.csv", "zones/leaves.csv"
_DESIGN_RAIN = "maps/design_rain.nc"


def _clustered(source: Source) -> pd.DataFrame:
    return source.table(EVENTS)[["event", "type", "pc1", "pc2"]].dropna()


def _components(source: Source) -> Prepared:
    variance_pct = source.results.facts("events")["variance_pct"]
    return partial(events.components, _clustered(source), variance_pct)


def _pooled_dendrogram(source: Source) -> Prepared:
    clustered = _clustered(source)
    named = clustered.assign(label=clustered["event"], group=clustered["type"])
    tree = event_tree(source.table(TREES), source.table(LEAVES), "pooled", named)
    return partial(trees.event_dendrograms, {source.speak(trees.CONSOLIDATED): tree})


def _types_by_month(source: Source) -> Prepared:
    counts = _counts(source.table(EVENTS), "peak_local_month", range(1, 13))
    across = source.speak("Month of the peak ({zone})", zone=source.timezone)
    counts.index = pd.Index(source.speak.months, name="month")
    return partial(events.type_bars, counts, across, source.speak("Number of events"))


def _with_hours(source: Source) -> pd.DataFrame:
    return source.table(EVENTS).dropna(subset="peak_local_hour")


def _types_by_hour(source: Source) -> Prepared:
    counts = _counts(_with_hours(source), "peak_local_hour", range(24))
    across = source.speak("Local hour of the peak ({zone})", zone=source.timezone)
    return partial(
        events.type_bars, counts, across, source.speak("Number of events"), as_hours=True
    )


def _counts(table: pd.DataFrame, column: str, values: range) -> pd.DataFrame:
    return pd.crosstab(table[column].astype(int), table["type"]).reindex(values, fill_value=0)


def _zones(source: Source) -> Prepared:
    path = source.results.path(_AREAS)
    zones = [feature["properties"]["zone"] for feature in json.loads(path.read_bytes())["features"]]
    areas = dict(zip(zones, read_outlines(path, source.crs) if zones else [], strict=True))
    members = source.table(_ZONES)[["station", "zone", "borrowed", "uncertain"]]
    return partial(maps.zone_map, source.backdrop, members, areas)


def _zone_dendrogram(source: Source) -> Prepared:
    zones = source.table(_ZONES)[["station", "zone"]]
    leaves = source.table(_ZONE_LEAVES).sort_values("leaf")[["station", "position"]].merge(zones)
    named = leaves.rename(columns={"station": "label", "zone": "group"})
    tree = trees.Dendrogram(source.table(_ZONE_TREE), named, source.table(_ZONES)["pc1"].count())
    return partial(trees.zone_dendrogram, tree)


def _typed_zones(source: Source) -> pd.DataFrame:
    return source.table(_SUMMARY).query("n_typed_events > 0")


def _zone_types(source: Source) -> Prepared:
    zones, speak = _typed_zones(source), source.speak
    labels = [
        f"{zone} ({count})" for zone, count in zones[["zone", "n_typed_events"]].to_numpy(int)
    ]
    shares = zones[[f"{name}_pct" for name in TYPES]].to_numpy(float)
    table = pd.DataFrame(shares, pd.Index(labels, name="zone"), TYPES)
    across, upward = speak("Zone (number of events)"), speak("Share of the events (%)")
    return partial(events.type_bars, table, across, upward)


def _mapped(source: Source) -> pd.DataFrame:
    with source.dataset(_DESIGN_RAIN) as file:
        has_values = file["intensity"].notnull().any(["y", "x"]).to_series()
    return has_values[has_values].index.to_frame(name=["duration_min", "return_period_yr"])


def _intensity_map(source: Source, duration_min: int, return_period_yr: float) -> Prepared:
    """The maps of one duration share their colours."""
    with source.dataset(_DESIGN_RAIN) as file:
        fields = bare(file["intensity"].sel(duration=duration_min))
    limits, field = (
        (float(fields.min()), float(fields.max())),
        fields.sel(return_period=return_period_yr),
    )
    return partial(maps.intensity_map, source.backdrop, field, limits)


ENTRIES = (
    Entry(
        "components", "Events on the principal components", _components, (EVENTS,), rows=_clustered
    ),
    Entry(
        "pooled-dendrogram",
        "Dendrogram of all events",
        _pooled_dendrogram,
        (TREES, LEAVES, EVENTS),
        rows=_clustered,
    ),
    Entry("types-by-month", "Event types by month", _types_by_month, (EVENTS,)),
    Entry(
        "types-by-hour", "Event types by local hour", _types_by_hour, (EVENTS,), rows=_with_hours
    ),
    Entry("zones", "Rain zones", _zones, (_ZONES, _AREAS)),
    Entry(
        "zone-dendrogram",
        "Dendrogram of the gauges",
        _zone_dendrogram,
        (_ZONE_TREE, _ZONE_LEAVES, _ZONES),
    ),
    Entry("zone-types", "Event types by zone", _zone_types, (_SUMMARY,), rows=_typed_zones),
    Entry(
        "intensity-map",
        "Design intensity: {duration_min} min, {return_period_yr:g} years",
        _intensity_map,
        (_DESIGN_RAIN,),
        ("duration_min", "return_period_yr"),
        _mapped,
    ),
)
