"""A study's stored results as pages and figures read them, and what its stages said."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.names import safe_name
from pipeline.report.figures import geography
from pipeline.report.figures.geography import Backdrop, Line
from pipeline.workflow.config.report_settings import ReportSettings
from pipeline.workflow.results import Level, Message, Results
from pipeline.zones import wording
from tamia_messages import Language

ABSENT = "–"

Rows = dict[str, list]
"""Some rows of a table, as a list for each column."""

_LEAST_OUTLINE_REACH_M = 50_000


def number(value: float | None, decimals: int = 1) -> str:
    """
    >>> number(4.204, 2), number(-0.01), number(float("nan"))
    ('4.20', '0.0', '–')
    """
    is_absent = value is None or value is pd.NA or value != value
    return ABSENT if is_absent else f"{value:z.{decimals}f}"


def short_number(value: float | None) -> str:
    """Three significant figures, but never an exponent.

    >>> short_number(5.0), short_number(0.71349), short_number(12345.6)
    ('5', '0.713', '12346')
    """
    return number(value, 0) if value is None or not abs(value) < 100 else f"{value:z.3g}"


@cache
def duration(minutes: float) -> str:
    """
    >>> duration(75), duration(1440)
    ('75 min', '24 h')
    """
    return f"{minutes:g} min" if minutes % 60 else f"{minutes / 60:g} h"


def clock(time: pd.Timestamp) -> str:
    return time.strftime("%Y-%m-%d %H:%M")


@cache
def offset_name(offset: timedelta) -> str:
    """
    >>> [offset_name(timedelta(hours=hours)) for hours in (-5, 5.5, 0)]
    ['UTC−5', 'UTC+5:30', 'UTC']
    """
    hours, minutes = divmod(round(abs(offset) / timedelta(minutes=1)), 60)
    sign = "−" if offset < timedelta() else "+"
    return f"UTC{sign}{hours}" + (f":{minutes:02}" if minutes else "") if offset else "UTC"


class Study:
    """Each file is read once. `folder` is where the path of the user's outline starts."""

    def __init__(self, results: Results, settings: ReportSettings, folder: Path = Path()) -> None:
        self.results, self.settings, self._folder = results, settings, folder
        self.say = self.speak = Language(settings.language)
        self.phrase: Callable[..., str] = cache(self.say)
        """As `say`, for words that each of thousands of pages repeats."""
        self.observation: str | None = None
        """The one that figures of the verification are drawn against, if not the main one."""
        self.facts = cache(lambda stage: results.facts(stage))
        self._tables: dict[str, pd.DataFrame] = {}
        self._indices: dict[tuple[str, str], Mapping] = {}

    def __reduce__(self) -> tuple[type, tuple]:
        """Another process reads for itself what it needs."""
        return Study, (self.results, self.settings, self._folder)

    def table(self, name: str) -> pd.DataFrame:
        """A stored table, or an empty one where there is none."""
        if name not in self._tables:
            is_stored = self.results.has(name)
            self._tables[name] = self.results.table(name) if is_stored else pd.DataFrame()
        return self._tables[name]

    def rows(self, name: str, **wanted: object) -> pd.DataFrame:
        """The rows of a stored table whose columns have the wanted values."""
        table = self.table(name)
        if table.empty or not wanted:
            return table
        (first, value), *others = wanted.items()
        if (name, first) not in self._indices:
            self._indices[name, first] = table.groupby(first).indices
        table = table.iloc[self._indices[name, first].get(value, [])]
        for column, value in others:
            table = table[table[column] == value]
        return table

    def dataset(self, name: str) -> xr.Dataset:
        """Opened lazily, for use in a `with` block."""
        return xr.open_dataset(self.results.path(name), engine="netcdf4", decode_timedelta=False)

    def setting(self, table: str) -> dict[str, Any]:
        return dict(self.results.manifest.settings.get(table) or {})

    def has_page(self, name: str) -> bool:
        """Pages of gauges need gauges, and the design page needs depths between them."""
        if name == "design.html":
            return self._has_maps
        return bool(self.gauge_names) or name in ("index.html", "campaign.html", "method.html")

    @cached_property
    def _has_maps(self) -> bool:
        return self.results.has("maps/design_rain.nc")

    @cached_property
    def depths_file(self) -> str:
        """The depths to design from. There, a daily gauge may have taken its zone's ratios."""
        carried = "maps/gauge_depths.csv"
        is_carried = self.results.has("maps/daily_ratios.csv") and len(
            self.rows(carried, source="zone ratio")
        )
        return carried if is_carried else "idf/depths.csv"

    @cached_property
    def climate_factor(self) -> float:
        return self.results.facts("idf").get("climate_factor") or 1

    def design_terms(self, season: str | None = None) -> list[str]:
        """What changes the meaning of every design depth. `season` is one gauge's, as "4 5 6"."""
        say, facts, terms = self.phrase, self.facts("idf"), []
        if self.climate_factor != 1:
            terms.append(
                say(
                    "The design depths include a climate factor of {factor:.3g}.",
                    factor=self.climate_factor,
                )
            )
        months = facts.get("season_months") if season is None else str(season).split()
        if months:
            names = ", ".join(self.say.months[int(float(month)) - 1] for month in months)
            terms.append(
                say(
                    "The records cover only these months: {months}. "
                    "Rain in the rest of the year is not counted.",
                    months=names,
                )
            )
        return terms

    @cached_property
    def gauge_warnings(self) -> list[tuple[str, "Sentence"]]:
        """Each with the gauges that it names, between commas, or with none if it is about all."""
        return [
            (f", {named}, " if named else "", _sentence(self, stage, message))
            for stage in self.stages
            for message in self.results.messages(stage)
            if message.level == "warning"
            if (named := message.values.get("stations")) or stage == "idf"
        ]

    @cached_property
    def stages(self) -> list[str]:
        return [stage for stage in self.results.manifest.stages if stage != "report"]

    @cached_property
    def gauge_names(self) -> dict[str, str]:
        """Each station's identifier, followed by its name where that says more."""
        stations = self.table("records/stations.csv").reindex(columns=["station", "name"])
        return {
            station: station if pd.isna(name) or name == station else f"{station} · {name}"
            for station, name in zip(stations["station"], stations["name"], strict=True)
        }

    @cached_property
    def months(self) -> pd.DataFrame:
        """Completeness from each gauge's first month with data to its last.

        `month` is as in 2010-04, and `number` counts months from the year 0.
        """
        table = self.table("quality/completeness_by_month.csv")
        if table.empty:
            return pd.DataFrame(columns=["station", "month", "kept_share"])
        number = 12 * table["year"] + table["month"] - 1
        read = number.where(table["read_share"] > 0).groupby(pd.factorize(table["station"])[0])
        inside = number.between(read.transform("min"), read.transform("max"))
        codes, numbers = pd.factorize(number, sort=True)
        names = [f"{each // 12}-{each % 12 + 1:02}" for each in numbers]
        month = pd.Categorical.from_codes(codes, pd.Index(names), ordered=True)
        return table.assign(month=month, number=number)[inside | (not inside.any())]

    @cached_property
    def cases(self) -> list[str]:
        """The verified cases in order of time."""
        cases = self.table("verify/cases.csv")
        return list(cases.sort_values(["start_utc", "case"])["case"].unique()) if len(cases) else []

    @property
    def has_field(self) -> bool:
        """Whether any run was scored against a gauge field, and not at the gauges alone."""
        return bool(self.cases) and bool(self.table("verify/cases.csv")["n_cells"].any())

    @cached_property
    def timezone(self) -> str:
        return self._fact("local_timezone") or "UTC"

    def utc_offset(self, time_utc: pd.Timestamp) -> timedelta:
        return time_utc.tz_localize("UTC").tz_convert(self.timezone).utcoffset() or timedelta()

    def local_date(self, time_utc: pd.Timestamp) -> str:
        return self.say.date(time_utc + self.utc_offset(time_utc))

    @property
    def crs(self) -> str:
        return self._fact("crs")

    def _fact(self, name: str) -> str:
        """That of the gauges, or in a study with none that of the verification."""
        return self.results.facts("records").get(name) or self.results.facts("verify").get(name, "")

    @cached_property
    def backdrop(self) -> Backdrop:
        columns = ["station", "easting_m", "northing_m", "altitude_m"]
        stations = self.table("records/stations.csv").reindex(columns=columns)
        stations["label"] = list(self.gauge_names.values())
        return Backdrop(self.crs, stations, self.outlines, self._terrain_m())

    @cached_property
    def outlines(self) -> tuple[Line, ...]:
        """The user's lines in the region of the gauges."""
        stations = self.table("records/stations.csv")
        if stations.empty:
            return ()
        west, east, south, north = extent = geography.extent_of(
            stations["easting_m"], stations["northing_m"]
        )
        reach = max(min(geography.span_m(extent), 1e6), _LEAST_OUTLINE_REACH_M)
        return self.outlines_in(
            self.crs, (west - reach, east + reach, south - reach, north + reach)
        )

    def outlines_in(self, crs: str, extent: geography.Extent) -> tuple[Line, ...]:
        """The user's lines on any map."""
        return geography.outline_lines(self.outline_file, crs, extent) if self.outline_file else ()

    @property
    def outline_file(self) -> Path | None:
        outline = self.settings.outline
        return None if outline is None else self._folder / Path(outline).expanduser()

    def _terrain_m(self) -> xr.DataArray | None:
        """The user's terrain model, or else that of the first experiment that has one."""
        if self.results.has("maps/terrain.nc"):
            with self.dataset("maps/terrain.nc") as file:
                return bare(file["altitude"])
        if self.cases and self.results.facts("verify").get("crs", self.crs) == self.crs:
            for name in self.table("verify/cases.csv").groupby("experiment")["file"].first():
                with self.dataset(name) as case:
                    if "terrain" in case:
                        return bare(case["terrain"])
        return None

    @cached_property
    def zone_names(self) -> dict[int, str]:
        """Empty where the zones have numbers only."""
        return {row["zone"]: self.say(wording.zone_name(row)) for row in self._named_zones}

    @cached_property
    def zone_descriptions(self) -> dict[int, str]:
        return {row["zone"]: self.say(wording.zone_description(row)) for row in self._named_zones}

    @property
    def _named_zones(self) -> list[Any]:
        zones = self.table("zones/summary.csv")
        return zones.to_dict("records") if "wetness" in zones else []

    @cached_property
    def zone_areas(self) -> dict[int, Any]:
        """Each zone's polygons, in the study's coordinate system."""
        from pipeline.zones.outlines import read_outlines

        if not self.results.has("zones/zones.geojson"):
            return {}
        path = self.results.path("zones/zones.geojson")
        zones = [each["properties"]["zone"] for each in json.loads(path.read_bytes())["features"]]
        return dict(zip(zones, read_outlines(path, self.crs) if zones else [], strict=True))


def bare(field: xr.DataArray) -> xr.DataArray:
    """Read into memory, without the latitudes and longitudes, which no map uses."""
    return field.drop_vars(["lat", "lon"], errors="ignore").load()


def split(table: pd.DataFrame, key: str | list[str] = "station") -> dict[Any, Rows]:
    """The rows of each value of a column. Selecting them one by one takes far longer."""
    if table.empty:
        return {}
    groups = table.groupby(key, sort=False).indices
    order = np.concatenate([np.empty(0, int), *groups.values()])
    columns = {str(n): column.to_numpy()[order].tolist() for n, column in table.items() if n != key}
    ends = np.cumsum([len(indices) for indices in groups.values()]).tolist()
    return {
        value: {name: column[start:end] for name, column in columns.items()}
        for value, start, end in zip(groups, [0, *ends], ends, strict=False)
    }


@cache
def gauge_page(station: str) -> str:
    return f"gauge-{safe_name(station)}.html"


def case_page(case: str) -> str:
    return f"case-{safe_name(case)}.html"


_MARKED = re.compile(r"(`[^`]+`|\b(?:[a-z]+/)?[a-z_]+\.csv\b)")


class Piece(NamedTuple):
    kind: Literal["text", "code", "result"]
    text: str


Sentence = tuple[Piece, ...]


def said(study: Study, stages: Iterable[str], *levels: Level) -> list[Sentence]:
    """The messages of each level in turn. One that two stages gave is shown once."""
    sentences = (
        _sentence(study, stage, message)
        for level in levels
        for stage in stages
        for message in study.results.messages(stage)
        if message.level == level
    )
    return list(dict.fromkeys(sentences))


def warnings_about(study: Study, station: str) -> list[Sentence]:
    """The warnings that name the gauge, and those on every gauge's curves.

    One about many gauges names only the first few.
    """
    return [said for named, said in study.gauge_warnings if not named or f", {station}, " in named]


def _sentence(study: Study, stage: str, message: Message) -> Sentence:
    """The template is cut up before it is filled in, so a user's text is never taken as a mark."""
    template = study.say.translate(message.template)
    pieces = (_piece(study, stage, part) for part in _MARKED.split(template))
    return tuple(Piece(kind, study.say.fill(text, **message.said.values)) for kind, text in pieces)


def _piece(study: Study, stage: str, part: str) -> Piece:
    if not _MARKED.fullmatch(part):
        return Piece("text", part)
    result = part if "/" in part else f"{stage}/{part}"
    return Piece("result", result) if study.results.has(result) else Piece("code", part.strip("`"))
