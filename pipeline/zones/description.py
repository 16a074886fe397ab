"""What each zone is like, and what sets it apart."""

from collections.abc import Mapping

import pandas as pd
import shapely

from clustering import v_tests
from clustering.zones import UNSURE_STABILITY, Zones


def gauge_table(zones: Zones, type_counts: pd.DataFrame) -> pd.DataFrame:
    """A row per gauge: its zone, how sure that is, its share of each type and its scores."""
    gauges = zones.gauges.round(3)
    gauges.insert(1, "borrowed", gauges["borrowed_from"].notna())
    gauges["uncertain"] = zones.gauges["stability"] < UNSURE_STABILITY
    scores = zones.hcpc.scores.round(4) if zones.hcpc else pd.DataFrame()
    scores = scores.reindex(index=gauges.index, columns=["pc1", "pc2"])
    return gauges.join(_percentages(type_counts)).join(scores).reset_index()


def zone_summary(
    zones: Zones, type_counts: pd.DataFrame, areas: Mapping[int, shapely.Geometry]
) -> pd.DataFrame:
    """A row per zone. The percentages are of all its typed events; `areas` are in metres."""
    groups = zones.gauges.groupby("zone")
    summary = groups.agg(n_gauges=("zone", "size"), stability=("stability", "mean")).round(3)
    area_km2 = {zone: round(area.area / 1e6, 2) for zone, area in areas.items()}
    summary["area_km2"] = pd.Series(area_km2, dtype=float).reindex(summary.index, fill_value=0)
    counts = type_counts.groupby(zones.gauges["zone"]).sum()
    return summary.join(_percentages(counts)).reset_index()


def trait_table(zones: Zones) -> pd.DataFrame:
    """Each zone's mean of each variable beside the network's, the most telling first."""
    features, members = zones.features, zones.gauges.loc[zones.features.index, "zone"]
    columns = {
        "zone_mean": features.groupby(members).mean().stack(),
        "v": v_tests(features, members).stack(),
    }
    table = pd.DataFrame(columns).rename_axis(["zone", "variable"]).reset_index()
    table.insert(3, "network_mean", table["variable"].map(features.mean()))
    table = table.round(2).sort_values("v", key=abs, ascending=False, kind="stable")
    return table.sort_values("zone", kind="stable")


def _percentages(counts: pd.DataFrame) -> pd.DataFrame:
    totals = counts.sum(axis="columns")
    shares = (100 * counts.div(totals, axis="index")).round(1).add_suffix("_pct")
    return shares.assign(n_typed_events=totals)
