"""Stored results as pages read them: tables, the stages' sentences, and local time."""

from datetime import timedelta
from functools import cached_property
from typing import Any

import pandas as pd

from pipeline.config.report import ReportSettings
from pipeline.language import Language
from pipeline.names import safe_name
from pipeline.store.results import Results


class Study:
    def __init__(self, results: Results, settings: ReportSettings) -> None:
        self.results = results
        self.settings = settings
        self.say = Language(settings.language)
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        """A stored table, or an empty one where there is none."""
        if name not in self._tables:
            is_stored = self.results.has(name)
            self._tables[name] = self.results.table(name) if is_stored else pd.DataFrame()
        return self._tables[name]

    def rows(self, name: str, **wanted: object) -> pd.DataFrame:
        """The rows of a stored table whose columns have the wanted values."""
        table = self.table(name)
        for column, value in wanted.items():
            table = table[table[column] == value] if len(table) else table
        return table

    def setting(self, table: str) -> dict[str, Any]:
        return dict(self.results.manifest.settings[table])

    @property
    def depths_file(self) -> str:
        """The depths to design from. There, a daily gauge may have taken its zone's ratios."""
        carried = "maps/gauge_depths.csv"
        return (
            carried
            if "zone ratio" in set(self.table(carried).get("source", []))
            else "idf/depths.csv"
        )

    @property
    def stages(self) -> list[str]:
        return [stage for stage in self.results.manifest.stages if stage != "report"]

    @cached_property
    def gauge_names(self) -> dict[str, str]:
        """Each station's identifier, followed by its name where that says more."""
        stations = self.table("records/stations.csv")
        return {
            station: station if pd.isna(name) or name == station else f"{station} · {name}"
            for station, name in zip(stations["station"], stations["name"], strict=True)
        }

    @cached_property
    def months(self) -> pd.DataFrame:
        """Completeness from each gauge's first month with data to its last, as in 2010-04."""
        table = self.table("quality/completeness_by_month.csv")
        month = table["year"].astype(str) + table["month"].map("-{:02}".format)
        count = (table["read_share"] > 0).groupby(table["station"])
        begun, still_to_come = count.cumsum() > 0, count.transform("sum") > count.cumsum()
        inside = (table["read_share"] > 0) | (begun & still_to_come)
        return table.assign(month=month)[inside | (not inside.any())]

    @cached_property
    def cases(self) -> list[str]:
        """The verified cases in order of time."""
        cases = self.table("verify/cases.csv")
        return list(cases.sort_values(["start_utc", "case"])["case"].unique()) if len(cases) else []

    @property
    def has_field(self) -> bool:
        """Whether any run was scored against a gauge field, and not at the gauges alone."""
        return bool(self.cases) and bool(self.table("verify/cases.csv")["n_cells"].any())

    @property
    def timezone(self) -> str:
        return str(self.results.facts("records")["local_timezone"])

    def utc_offset(self, time_utc: pd.Timestamp) -> timedelta:
        return time_utc.tz_localize("UTC").tz_convert(self.timezone).utcoffset() or timedelta()

    def local_date(self, time_utc: pd.Timestamp) -> str:
        return f"{time_utc + self.utc_offset(time_utc):%Y-%m-%d}"


def gauge_page(station: str) -> str:
    return f"gauge-{safe_name(station)}.html"


def case_page(case: str) -> str:
    return f"case-{safe_name(case)}.html"
