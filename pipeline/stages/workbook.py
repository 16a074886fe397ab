"""The stage that gathers an engineer's tables in one workbook."""

from collections.abc import Iterator

import pandas as pd

from pipeline.notices import notice
from pipeline.stages.job import CannotRun, Job
from pipeline.store.results import Results
from pipeline.version import VERSION
from pipeline.workbook.sheets import MOST_ROWS, Sheet, workbook_bytes

_NAME = "workbook/rainfall.xlsx"
_AS_STORED = {
    "idf/equations.csv": ("Equations", "I in mm/h, t in minutes, T in years."),
    "idf/distributions.csv": ("Distributions", "Fits to the annual maxima, ranked."),
    "idf/trends.csv": ("Trends", "Slope and Mann-Kendall test of the annual maxima."),
    "zones/zones.csv": ("Zones", "Each gauge's zone."),
    "zones/homogeneity.csv": ("Homogeneity", "H1 under 1 is homogeneous; 2 and over is not."),
    "maps/daily_ratios.csv": ("Daily ratios", "I = k t^-n I24, from each zone's recording gauges."),
    "maps/points.csv": ("Points", "Design rain at the named places."),
    "events/storms.csv": ("Storms", "Extreme events that belong together in time. Times are UTC."),
    "quality/gauges.csv": ("Quality", "Rain and years as read, and what quality control removed."),
}


def run(job: Job) -> None:
    results = job.results
    if not results.has("idf/depths.csv") or (depths := results.table("idf/depths.csv")).empty:
        raise CannotRun(notice("No gauge has design depths."))
    sheets = [*_depth_sheets(results, depths), *_supporting_sheets(results), _notes(results)]
    for sheet in sheets:
        if len(sheet.table) > MOST_ROWS:
            job.warn(notice("The table {name} is too long for a workbook.", name=sheet.name))
    sheets = [sheet for sheet in sheets if 0 < len(sheet.table) <= MOST_ROWS]
    job.path(_NAME).write_bytes(workbook_bytes(_title(job), sheets))
    job.found(notice("{count} tables for design work in rainfall.xlsx.", count=len(sheets)))


def _title(job: Job) -> str:
    title = job.config.report.title or "Design rain"
    return f"{title} (synthetic data)" if job.config.report.synthetic else title


def _depth_sheets(results: Results, depths: pd.DataFrame) -> Iterator[Sheet]:
    annual = results.facts("idf")["annual"]
    meaning = "1/T is the yearly chance." if annual else "T is the mean time between exceedances."
    by_gauge = ["station", "duration_min", "source"]
    about = f"{meaning} A T beyond three times the record is named in the last column."
    yield Sheet("Depths", f"In mm. {about}", _by_period(depths, by_gauge, "depth_mm"), 2)
    intensities = _by_period(depths, by_gauge, "intensity_mm_per_h")
    yield Sheet("Intensities", f"In mm/h. {about}", intensities, 2)
    if depths["lower_mm"].notna().any():
        about = f"{results.facts('idf')['confidence']:.0%} bootstrap interval of each depth, in mm."
        yield Sheet("Intervals", about, _intervals(depths), 2)
    if results.has("zones/depths.csv"):
        regional = _by_period(
            results.table("zones/depths.csv"), ["zone", "duration_min"], "depth_mm"
        )
        yield Sheet("Zone depths", f"Regional depths in mm. {meaning}", regional, 2)


def _by_period(depths: pd.DataFrame, rows: list[str], value: str) -> pd.DataFrame:
    table = depths.pivot(index=rows, columns="return_period_yr", values=value)
    table = table.rename(columns="T = {:g} yr".format)
    if "beyond_record" in depths:
        beyond = depths[depths["beyond_record"]].groupby(rows)["return_period_yr"].min()
        table["extrapolated_from_yr"] = beyond
    return table.reset_index()


def _intervals(depths: pd.DataFrame) -> pd.DataFrame:
    rows, bounds = ["station", "duration_min"], ["lower_mm", "upper_mm"]
    table = depths.pivot(index=rows, columns="return_period_yr", values=bounds)
    table = table.swaplevel(axis="columns").sort_index(axis="columns")
    table.columns = [f"T = {years:g} {bound.removesuffix('_mm')}" for years, bound in table.columns]
    return table.reset_index()


def _supporting_sheets(results: Results) -> Iterator[Sheet]:
    stations = results.table("records/stations.csv")
    place = stations[["station", "name", "lat", "lon", "altitude_m"]]
    gauges = place.merge(results.table("idf/gauges.csv"), on="station")
    yield Sheet("Gauges", "Where each gauge is, how long its record is, and its method.", gauges)
    maxima = results.table("idf/annual_maxima.csv")
    wide = maxima.pivot(index=["station", "year"], columns="duration_min", values="depth_mm")
    wide = wide.rename(columns="{} min".format).reset_index()
    yield Sheet("Annual maxima", "In mm, for the years that are complete enough.", wide, 2)
    for name, (title, about) in _AS_STORED.items():
        if results.has(name):
            yield Sheet(title, about, results.table(name).dropna(axis="columns", how="all"))


def _notes(results: Results) -> Sheet:
    said = [(stage, m) for stage in results.manifest.stages for m in results.messages(stage)]
    table = pd.DataFrame([{"stage": stage, "kind": m.level, "text": m.text} for stage, m in said])
    return Sheet("Notes", f"What tamia {VERSION} found, assumed and warned of.", table)
