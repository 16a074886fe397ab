"""Which of a study's tables the workbook holds, and in what shape."""

from collections.abc import Iterator

import pandas as pd

from pipeline.language import Language
from pipeline.store.results import Results
from pipeline.version import VERSION
from pipeline.workbook.headings import worded
from pipeline.workbook.sheets import Sheet

_AS_STORED = {
    "maps/daily_ratios.csv": (
        "Daily ratios",
        "For daily gauges, I = k t^-n I24, with t in minutes and I24 the gauge's 24 h intensity.",
    ),
    "idf/distributions.csv": ("Distributions", "Fits to the annual maxima, ranked."),
    "idf/trends.csv": ("Trends", "Slope and Mann-Kendall test of the annual maxima."),
    "zones/zones.csv": ("Zones", "Each gauge's zone."),
    "zones/homogeneity.csv": (
        "Homogeneity",
        "H1 under 1 is homogeneous; 2 and over is not. It ignores that gauges share storms.",
    ),
    "zones/discordancy.csv": ("Discordancy", "How far each gauge lies from the rest of its zone."),
    "events/storms.csv": ("Storms", "Extreme events that belong together in time. Times are UTC."),
    "quality/gauges.csv": ("Quality", "Rain and years as read, and what quality control removed."),
}


def study_sheets(results: Results, say: Language) -> list[Sheet]:
    """The depths are those of the maps and of `tamia design`."""
    depths = results.table("maps/gauge_depths.csv")
    sheets = [
        *_gauge_depths(results, depths, say),
        *_other_depths(results, say),
        _equations(results, depths, say),
        *_records(results, say),
        *_as_stored(results, say),
        _notes(results, say),
    ]
    return [worded(sheet, say) for sheet in sheets]


def _gauge_depths(results: Results, depths: pd.DataFrame, say: Language) -> Iterator[Sheet]:
    rows, meaning = ["station", "duration_min", "source"], _meaning_of_t(results, say)
    in_mm = _by_period(depths, rows, "depth_mm", say)
    yield Sheet(say("Depths"), f"{say('In mm.')} {meaning}", in_mm, 2)
    per_hour = _by_period(depths, rows, "intensity_mm_per_h", say)
    yield Sheet(say("Intensities"), f"{say('In mm/h.')} {meaning}", per_hour, 2)
    if depths["lower_mm"].notna().any():
        about = say(
            "{percent:g} % bootstrap interval of each depth, in mm. Ratios to 24 h count as exact.",
            percent=100 * results.facts("idf")["confidence"],
        )
        yield Sheet(say("Intervals"), about, _intervals(depths, say), 2)


def _other_depths(results: Results, say: Language) -> Iterator[Sheet]:
    about = f"{say('In mm.')} {_meaning_of_t(results, say)}"
    if results.has("zones/depths.csv"):
        zones = results.table("zones/depths.csv")
        table = _by_period(zones, ["zone", "duration_min"], "depth_mm", say)
        yield Sheet(say("Zone depths"), about, table, 2)
    if results.has("maps/points.csv"):
        rows = ["point", "duration_min", "lat", "lon", "nearest_station", "distance_km"]
        points = results.table("maps/points.csv")
        table = _by_period(points, [*rows, "source", "gauge_source"], "depth_mm", say)
        yield Sheet(say("Points"), about, table, 2)


def _meaning_of_t(results: Results, say: Language) -> str:
    if results.facts("idf")["annual"]:
        return say("1/T is the yearly chance.")
    return say("T is the mean time between exceedances.")


def _by_period(depths: pd.DataFrame, rows: list[str], value: str, say: Language) -> pd.DataFrame:
    table = depths.pivot_table(value, rows, "return_period_yr", "first")
    table = table.rename(columns=lambda years: say("T = {years:g} yr", years=years))
    if "beyond_record" in depths:
        beyond = depths[depths["beyond_record"]].groupby(rows)["return_period_yr"].min()
        table["beyond_from_yr"] = beyond
    return table.reset_index()


def _intervals(depths: pd.DataFrame, say: Language) -> pd.DataFrame:
    bounds = {"lower_mm": "T = {years:g} lower", "upper_mm": "T = {years:g} upper"}
    rows = ["station", "duration_min"]
    table = depths.pivot(index=rows, columns="return_period_yr", values=list(bounds))
    table = table.swaplevel(axis="columns").sort_index(axis="columns")
    table.columns = [say(bounds[bound], years=years) for years, bound in table.columns]
    return table.reset_index()


def _equations(results: Results, depths: pd.DataFrame, say: Language) -> Sheet:
    """A gauge that took its zone's ratios has none: its own were fitted to the fixed ratios."""
    table = results.table("idf/equations.csv")
    carried = depths.loc[depths["source"] == "zone ratio", "station"]
    table = table[~table["station"].isin(carried)].dropna(axis="columns", how="all")
    return Sheet(say("Equations"), say("I in mm/h, t in minutes, T in years."), table)


def _records(results: Results, say: Language) -> Iterator[Sheet]:
    place = results.table("records/stations.csv")[["station", "name", "lat", "lon", "altitude_m"]]
    gauges = place.merge(results.table("idf/gauges.csv"), on="station")
    about = say("Where each gauge is, how long its record is, and its method.")
    yield Sheet(say("Gauges"), about, gauges)
    maxima = results.table("idf/annual_maxima.csv")
    wide = maxima.pivot(index=["station", "year"], columns="duration_min", values="depth_mm")
    about = say("In mm, for complete years, and with no factor for a fixed reading hour.")
    yield Sheet(say("Annual maxima"), about, wide.rename(columns="{} min".format).reset_index(), 2)


def _as_stored(results: Results, say: Language) -> Iterator[Sheet]:
    for name, (title, about) in _AS_STORED.items():
        if results.has(name):
            table = results.table(name).drop(columns=["pc1", "pc2"], errors="ignore")
            if "discordancy" in table:  # Zones with too few gauges were not tested.
                table = table.dropna(subset="discordancy")
            yield Sheet(say(title), say(about), table.dropna(axis="columns", how="all"))


def _notes(results: Results, say: Language) -> Sheet:
    said = [message for stage in results.manifest.stages for message in results.messages(stage)]
    said.sort(key=lambda message: message.level not in ("failure", "warning"))
    rows = [(message.level, say(message.template, **message.values)) for message in said]
    about = say("What tamia {version} found, assumed and warned of.", version=VERSION)
    return Sheet(say("Notes"), about, pd.DataFrame(rows, columns=["level", "text"]))
