"""Where design rain comes from: a gauge, a zone, a point or a typed equation."""

import difflib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pipeline.cli.terminal import show, show_table, tell
from pipeline.config.loading import load_config
from pipeline.design.curve import depth_table, require_depths
from pipeline.design.equation import TypedEquation
from pipeline.errors import InputError
from pipeline.idf.given.table import DURATION_EXPONENT
from pipeline.notices import some_of
from pipeline.store.results import MANIFEST, Results, open_results
from pipeline.store.tables import read_table

_NEEDS_PERIOD = InputError("the return period is not given", "Add --return-period")
_KEYS = ["station", "duration_min", "return_period_yr"]
_NOT_MEASURED = {
    "ratio": "are fixed shares of the 24 h depth",
    "zone ratio": "are shares of the 24 h depth, from the zone's recording gauges",
    "extrapolated": "are extrapolated by the power law",
}
# Outside these, an hour's design rain is more often a slip in the units than a climate.
_USUAL_HOURLY_MM = (5, 400)


@dataclass(frozen=True)
class EquationRain:
    equation: TypedEquation
    minutes_per_unit: int
    name = "equation"
    shortest_min = 5
    synthetic = False

    def depths_mm(self, duration_min: ArrayLike, years: float | None) -> NDArray[np.float64]:
        if years is None and self.equation.uses_return_period:
            raise _NEEDS_PERIOD
        if years and not self.equation.uses_return_period:
            tell("warning: The equation has no T, so --return-period only labels the result.")
        intensity = self.equation.intensity(duration_min, years or 1)
        depth_mm = intensity * np.asarray(duration_min) / self.minutes_per_unit
        _warn_of_odd_size(depth_mm[-1], np.asarray(duration_min)[-1])
        return depth_mm


@dataclass(frozen=True)
class TabledRain:
    name: str
    rows: pd.DataFrame
    synthetic: bool = False

    @property
    def shortest_min(self) -> int:
        return int(self.rows["duration_min"].min())

    def depths_mm(self, duration_min: ArrayLike, years: float | None) -> NDArray[np.float64]:
        if years is None:
            raise _NEEDS_PERIOD
        depth_mm = require_depths(depth_table(self.rows), duration_min, years)
        used = self.rows[_around(self.rows["duration_min"], duration_min)]
        _warn_of_weak_rows(used[_around(used["return_period_yr"], years)])
        return depth_mm

    def show(self) -> None:
        table = depth_table(self.rows)
        show(f"Depth in mm, {self.name}{' (synthetic data)' if self.synthetic else ''}")
        rows = ([minutes, *(f"{mm:.1f}" for mm in row)] for minutes, row in table.iterrows())
        show_table(["minutes", *(f"T={years:g}" for years in table.columns)], rows)
        _warn_of_weak_rows(self.rows)


DesignRain = EquationRain | TabledRain


def design_rain(
    study: Path | None,
    gauge: str | None,
    zone: str | None,
    point: str | None,
    equation: str | None,
    units: str | None,
) -> DesignRain:
    if equation is None:
        return tabled_rain(study, gauge, zone, point)
    if study or gauge or zone or point:
        raise InputError("there are two sources of rain", "Give --equation or --from, not both")
    typed = TypedEquation(equation)
    tell(f"note: Read as I = {typed}, in {units or 'mm/h'}, with t in minutes and T in years.")
    return EquationRain(typed, 1 if units == "mm/min" else 60)


def tabled_rain(
    study: Path | None, gauge: str | None, zone: str | None, point: str | None
) -> TabledRain:
    if study is None:
        remedy = "Give --from with --gauge, --zone or --point, or give --equation"
        raise InputError("there is no source of rain", remedy)
    if sum(choice is not None for choice in (gauge, zone, point)) > 1:
        raise InputError("there are two sources of rain", "Give one of --gauge, --zone and --point")
    folder = load_config(study).output_folder() if study.suffix == ".toml" else study
    if study.suffix != ".toml" and not (folder / MANIFEST).exists():
        if zone or point:
            raise InputError(
                "zones and points need a study's results", "Give its configuration", study
            )
        return TabledRain(*_select(_read_depths(study), "station", gauge, "gauge"))
    results = open_results(folder)
    return TabledRain(
        *_stored(results, gauge, zone, point), results.manifest.settings["report"]["synthetic"]
    )


def _stored(
    results: Results, gauge: str | None, zone: str | None, point: str | None
) -> tuple[str, pd.DataFrame]:
    if zone is not None:
        return _select(results.table("zones/depths.csv"), "zone", zone, "zone")
    depths = results.table("maps/gauge_depths.csv")
    if point is not None:
        return _at_point(results, depths, point)
    return _select(depths, "station", gauge, "gauge")


def _select(
    depths: pd.DataFrame, column: str, wanted: str | None, word: str
) -> tuple[str, pd.DataFrame]:
    labels = depths[column].astype(str)
    names = list(labels.unique())
    wanted = names[0] if wanted is None and len(names) == 1 else wanted
    if wanted not in names:
        close = difflib.get_close_matches(wanted or "", names, n=1)
        cause = f"there are no depths for {word} {wanted}" if wanted else "no place is chosen"
        remedy = f"Did you mean {close[0]}?" if close else f"Give --{word} one of {some_of(names)}"
        raise InputError(cause, remedy)
    return f"{word} {wanted}", depths[labels == wanted]


def _at_point(results: Results, depths: pd.DataFrame, point: str) -> tuple[str, pd.DataFrame]:
    from pipeline.maps.surface import DepthSurface, point_warnings, with_gauge_marks

    lat, lon = _degrees(point)
    grid = {key: results.manifest.settings["field"][key] for key in ("cell_km", "radii_km")}
    stations, crs = results.table("records/stations.csv"), results.facts("records")["crs"]
    rows = DepthSurface(stations, depths, crs=crs, **grid).at_point(lat=lat, lon=lon)
    nearest = rows.loc[rows["distance_km"].idxmin()]
    show(f"Nearest gauge: {nearest['nearest_station']}, {nearest['distance_km']:.1f} km away")
    for warning in point_warnings("The point", rows):
        tell(f"warning: {warning}")
    rows = with_gauge_marks(rows, depths)
    return f"point {lat:g}, {lon:g}", rows.assign(source=rows["gauge_source"])


def _degrees(point: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, point.split(","))
    except ValueError:
        lat = lon = np.nan
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        remedy = "Give latitude and longitude in degrees, as in --point=-0.21,-78.5"
        raise InputError(f"'{point}' is not a place", remedy)
    return lat, lon


def _read_depths(path: Path) -> pd.DataFrame:
    path = path / "depths.csv" if path.is_dir() else path
    remedy = "Run `tamia idf` on a record or a table first, and give its output folder"
    try:
        depths = read_table(path, ["station"])
        numbers = depths[[*_KEYS[1:], "depth_mm"]].astype(float)
        usable = (numbers > 0).all(axis=None) and not depths.duplicated(_KEYS).any()
    except (ValueError, KeyError):
        usable = False
    if not usable or depths.empty:
        raise InputError("this is not a table of design depths", remedy, path)
    return depths


def _around(listed: pd.Series, wanted: ArrayLike) -> pd.Series:
    """The entries that an interpolation to the wanted values uses."""
    return listed.between(
        listed[listed <= np.min(wanted)].max(), listed[listed >= np.max(wanted)].min()
    )


def _warn_of_odd_size(depth_mm: float, duration_min: float) -> None:
    least_mm, most_mm = _USUAL_HOURLY_MM
    if not least_mm <= depth_mm / (duration_min / 60) ** DURATION_EXPONENT <= most_mm:
        tell(
            f"warning: The equation gives {depth_mm:.3g} mm in {duration_min:.0f} min, which is "
            "unusual for design rain. Check --equation-units, and that its t is in minutes."
        )


def _warn_of_weak_rows(rows: pd.DataFrame) -> None:
    if "beyond_record" in rows and len(beyond := rows[rows["beyond_record"].eq(True)]):
        years = beyond["return_period_yr"].min()
        tell(f"warning: T = {years:g} years and more is beyond three times the record.")
    for source, part in rows.groupby("source") if "source" in rows else ():
        if source in _NOT_MEASURED:
            ends = part["duration_min"].agg(["min", "max"]).unique()
            span = " to ".join(f"{minutes:g}" for minutes in ends)
            tell(f"warning: Depths for {span} min were not measured, but {_NOT_MEASURED[source]}.")
