"""Maps of a verified case, for print. Each dataset is what one experiment's case file holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.report import case_fields
from pipeline.report.case_fields import PROBABILITY, RETURN_PERIODS, largest, on_map, scale_for
from pipeline.report.figures import basemap, canvas, style
from pipeline.report.figures.canvas import Margins, Target, fill_docstring, plain, styled
from pipeline.report.figures.geography import Backdrop
from pipeline.report.figures.style import ACCENT, ALERT, DRY, INK, Scale
from tamia_messages import ENGLISH, InputError, Language, notice

Cases = xr.Dataset | Mapping[str, xr.Dataset]

_MARGINS = Margins(left=0.55, right=0.12, bottom=1.15, top=0.6, across=0.08, down=0.26)
_MOST_CONTOURS = 4
_MOST_PANELS = 24
_MOST_DOTS = 300
"""More gauges than this would hide the field under them."""


def _documented(draw: Any) -> Any:
    """Fill in the parameter that all these maps share."""
    text = """backdrop
        Gauges, outlines and terrain in the case's projection. By default those of its file."""
    fill_docstring(draw, "{backdrop}", text)
    return draw


@styled
@_documented
def storm_totals(
    cases: Cases,
    *,
    scales: tuple[Scale, Scale] | None = None,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw a case's total in the model, the observed total and their difference.

    Parameters
    ----------
    cases
        A case's fields in mm, or those of several experiments by name, which get a row each and
        share their colours.
    scales
        The colours of rain and of the difference. By default they hold all that is shown.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> [axes.get_title("left") for axes in storm_totals(_example()).axes]
    ['Model', 'Gauge field', 'Difference']
    """
    shown = _by_name(cases, speak, "model_total", "observed_total")
    rain, error = scales or case_fields.scales(list(shown.values()), "_total")
    maps = _Maps(next(iter(shown.values())), backdrop, 3 * len(shown), 3, speak, ax)
    for row, (name, case) in enumerate(shown.items()):
        model, observed = case["model_total"], case["observed_total"]
        maps.add(3 * row, model, rain, name)
        maps.add(3 * row + 1, observed, rain, _observed_name(case, speak), case.get("gauge_total"))
        maps.add(3 * row + 2, model - observed, error, speak("Difference"))
    canvas.bar_below(maps.grid[-3:-1], rain, speak("Total (mm); white is dry"))
    _difference_bar(maps.grid[-1:], error, speak)
    return maps.finished()


@styled
@_documented
def rmse_maps(
    cases: Cases, *, backdrop: Backdrop | None = None, speak: Language = ENGLISH, ax: Target = None
) -> Figure:
    """Draw the RMSE over a case's periods in each cell, on one scale for all experiments.

    Parameters
    ----------
    cases
        A case's fields, with `rmse` in mm, or those of several experiments by name.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> rmse_maps({"fnl": _example()}).axes[0].get_title("left")
    'fnl'
    """
    shown = _by_name(cases, speak, "rmse")
    fields = {name: case["rmse"] for name, case in shown.items()}
    scale = scale_for(style.error_scale, *fields.values())
    maps = _Maps.of(fields, scale, next(iter(shown.values())), backdrop, speak, ax)
    return maps.finished(scale, speak("RMSE over the case's periods (mm)"))


@styled
@_documented
def period_maps(
    case: Cases,
    period_end_utc: str | pd.Timestamp,
    *,
    when: str = "",
    scales: tuple[Scale, Scale] | None = None,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw one period's model, observation and difference, and the model's contours over gauges.

    Parameters
    ----------
    case
        A case's fields in mm, alone or under its experiment's name.
    period_end_utc
        One of its times.
    when
        The period in words, written above the maps.
    scales
        The colours of rain and of the difference. By default they hold all the case's periods.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> period_maps(_example(), "2020-03-01 03:00").axes[2].get_title("left")
    'Difference'
    """
    name, case = next(iter(_by_name(case, speak, "model", "observed").items()))
    rain, error = scales or case_fields.scales([case])
    end = pd.to_datetime(period_end_utc, utc=True).tz_convert(None)
    period = _at(case, "time", end.to_datetime64())
    has_gauges = "gauge" in period
    maps = _Maps(case, backdrop, 3 + has_gauges, 2 if has_gauges else 3, speak, ax)
    maps.add(0, period["model"], rain, name)
    maps.add(1, period["observed"], rain, _observed_name(case, speak))
    maps.add(2, period["model"] - period["observed"], error, speak("Difference"))
    if has_gauges:
        title, blank = speak("Model contours over the gauges"), Scale((0, 1, 2), (DRY, DRY))
        maps.add(3, 0 * period["model"], blank, title, period["gauge"], rain)
        reached = [level for level in rain.levels[2:] if level < largest(period["model"])]
        levels = canvas.evenly(reached, _MOST_CONTOURS)
        basemap.add_labelled_contours(maps.grid[3], period["model"], levels, ACCENT)
    canvas.bar_below(maps.grid[3:] or maps.grid[:2], rain, speak("Rain (mm); white is dry"))
    above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    maps.grid[1 if has_gauges else 2].annotate(when, (1, 1), (0, 15), ha="right", size=8, **above)
    _difference_bar(maps.grid[2:3], error, speak)
    return maps.finished()


@styled
@_documented
def domain_map(
    domain: xr.Dataset,
    case: xr.Dataset | None = None,
    *,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw a case's total over the model's whole domain, with the verified area marked.

    Parameters
    ----------
    domain
        `total` in mm, with `lat` and `lon`, as in verify/domains.
    case
        The case's fields. Its area is where `rmse` has values.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> figure = domain_map(_example().rename(rmse="total"), _example())
    >>> figure.legends[0].texts[-1].get_text()
    'Verified area'
    """
    (domain,) = _by_name(domain, speak, "total").values()
    scale, maps = (
        scale_for(style.rain_scale, domain["total"]),
        _Maps(domain, backdrop, 1, 1, speak, ax),
    )
    maps.add(0, domain["total"], scale, "")
    for own in _by_name(case, speak, "rmse").values() if case is not None else ():
        if area := case_fields.verified_area(own, domain.attrs["map_crs"]):
            basemap.add_lines(maps.grid[0], area, "site", thinner=2 if len(area) > 5 else 1)
            maps.keys["area"] = canvas.line_key(speak("Verified area"), ALERT)
    return maps.finished(scale, speak("Total (mm); white is dry"))


@styled
@_documented
def member_maps(
    case: xr.Dataset,
    *,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw the observed total, an ensemble's mean and its first 22 members side by side.

    Parameters
    ----------
    case
        An ensemble's case, with `member_total` in mm and `member_name`.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> [axes.get_title("left") for axes in member_maps(_example()).axes]
    ['Gauge field', 'Mean', 'a', 'b']
    """
    (case,) = _by_name(case, speak, "member_total", "member_name", "model_total").values()
    names = [_observed_name(case, speak), speak("Mean"), *map(str, case["member_name"].to_numpy())]
    totals = [
        case["observed_total"],
        case["model_total"],
        *case["member_total"].transpose("member", ...),
    ]
    scale, count = scale_for(style.rain_scale, *totals), min(len(names), _MOST_PANELS)
    maps = _Maps(case, backdrop, count, _columns(count), speak, ax)
    for index in range(count):
        maps.add(index, totals[index], scale, names[index])
    return maps.finished(scale, speak("Total (mm); white is dry"))


@styled
@_documented
def probability_maps(
    case: xr.Dataset,
    *,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw the share of members whose total reaches each threshold, and where the observed did.

    Parameters
    ----------
    case
        An ensemble's case, with `total_probability` (0 to 1) by `threshold` in mm.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> probability_maps(_example()).axes[0].get_title("left")
    '≥ 5 mm'
    """
    (case,) = _by_name(case, speak, "total_probability", "observed_total").values()
    thresholds = canvas.evenly(case["threshold"].to_numpy(), 6)
    percent = 100 * case["total_probability"]
    fields = {f"≥ {canvas.number(mm)} mm": percent.sel(threshold=mm) for mm in thresholds}
    maps = _Maps.of(fields, PROBABILITY, case, backdrop, speak, ax)
    for axes, mm in zip(maps.grid, thresholds, strict=True):
        basemap.add_contours(axes, case["observed_total"], [mm], colors=ACCENT, linewidths=0.7)
    maps.keys["seen"] = canvas.line_key(speak("Observed total at the threshold"), ACCENT, lw=0.7)
    return maps.finished(PROBABILITY, speak("Members whose total reaches the threshold (%)"))


@styled
@_documented
def return_period_maps(
    case: xr.Dataset,
    pairs: pd.DataFrame | None = None,
    *,
    backdrop: Backdrop | None = None,
    speak: Language = ENGLISH,
    ax: Target = None,
) -> Figure:
    """Draw how rare the model's largest depth was in each cell, and the gauges' as dots.

    Parameters
    ----------
    case
        A case with `model_return_period` in years, by `duration` in minutes.
    pairs
        `station`, `duration_min` and `gauge_yr`, as in verify/return_periods.csv.
    {backdrop}
    {speak}
    {ax}

    Examples
    --------
    >>> return_period_maps(_example()).axes[0].get_title("left")
    '3 h'
    """
    (case,) = _by_name(case, speak, "model_return_period").values()
    durations = canvas.evenly(case["duration"].to_numpy(), 4)
    maps = _Maps(case, backdrop, len(durations), _columns(len(durations)), speak, ax)
    for index, minutes in enumerate(durations):
        years = None
        if pairs is not None and "station_name" in case.variables:
            own = canvas.require(pairs, "pairs", "station", "duration_min", "gauge_yr")
            own = own[own["duration_min"] == minutes].groupby("station")["gauge_yr"].max()
            years = own.reindex(case["station_name"].to_numpy())
        field = case["model_return_period"].sel(duration=minutes)
        maps.add(index, field, RETURN_PERIODS, canvas.duration_text(minutes), years)
    return maps.finished(RETURN_PERIODS, speak("Return period (years); the last class is open"))


class _Maps:
    """Panels of one case, and the keys to what has been drawn on them."""

    def __init__(
        self,
        case: xr.Dataset,
        backdrop: Backdrop | None,
        count: int,
        columns: int,
        speak: Language,
        ax: Target,
    ) -> None:
        self._case, self.speak, self._ax, self._columns = case, speak, ax, columns
        self._backdrop = backdrop or case_fields.own_backdrop(case)
        extent, margins = case_fields.extent_of(case), _MARGINS
        if count == 1:
            spare = max(5.7 - 4.6 * (extent[1] - extent[0]) / (extent[3] - extent[2]), 0) / 2
            margins = margins._replace(left=0.55 + min(spare, 1.2), right=0.15 + min(spare, 1.2))
        avoid = case_fields.wettest_places(case)
        self.figure, self.grid = basemap.map_panels(
            self._backdrop, extent, margins, speak, count=count, columns=columns, avoid=avoid, ax=ax
        )
        self.keys: dict[str, Artist] = {"missing": basemap.coverage_keys(speak)[-1]}

    @classmethod
    def of(
        cls,
        fields: Mapping[str, xr.DataArray],
        scale: Scale,
        case: xr.Dataset,
        backdrop: Backdrop | None,
        speak: Language,
        ax: Target,
    ) -> "_Maps":
        maps = cls(case, backdrop, len(fields), _columns(len(fields)), speak, ax)
        for index, (title, field) in enumerate(fields.items()):
            maps.add(index, field, scale, title)
        return maps

    def add(
        self,
        index: int,
        field: xr.DataArray,
        scale: Scale,
        title: str,
        at_gauges: Any = None,
        gauge_scale: Scale | None = None,
    ) -> None:
        """A field, under the gauges' places or, where given, their values."""
        axes, places = self.grid[index], self._backdrop.places
        basemap.add_field(axes, field, scale)
        axes.set_title(plain(title, 72 // self._columns))
        size = 12 / self._columns**0.7
        if at_gauges is not None and (gauge_scale or len(places) <= _MOST_DOTS):
            values = np.asarray(at_gauges, float)
            order = np.argsort(np.nan_to_num(values, nan=-1), kind="stable")
            places = np.c_[self._case["station_x"], self._case["station_y"]][order]
            look = canvas.colouring(gauge_scale or scale) | {"plotnonfinite": True}
            basemap.add_gauges(axes, places, 4 * size, c=values[order], edgecolors=INK, **look)
            label = self.speak("Gauge's value")
            self.keys["values"] = canvas.point_key(label, "white", mec=INK, mew=0.6)
        elif 0 < len(places) <= _MOST_DOTS:
            basemap.add_gauges(axes, places, size)
            self.keys["gauges"] = basemap.coverage_keys(self.speak)[0]

    def finished(self, scale: Scale | None = None, label: str = "") -> Figure:
        if scale:
            last_row = self.grid[(len(self.grid) - 1) // self._columns * self._columns :]
            canvas.bar_below([last_row[0], *self.grid[: self._columns]], scale, label)
        keys = [*basemap.backdrop_keys(self._backdrop, self.speak), *self.keys.values()]
        canvas.legend_below(self.figure, keys, 4, ax=self._ax)
        return self.figure


def _columns(count: int) -> int:
    return {1: 1, 2: 2, 4: 2, 3: 3, 5: 3, 6: 3, 9: 3}.get(count, 4)


def _difference_bar(grid: Sequence[Axes], scale: Scale, speak: Language) -> None:
    canvas.bar_below(grid, scale, speak("Too dry, too wet (mm)"))
    bar: Any = grid[0].child_axes[-1]
    if bar.bbox.width / bar.figure.dpi < 2.2:
        canvas.set_ticks(bar.xaxis, [*scale.levels[:3:2], 0, *scale.levels[-3::2]])


def _by_name(cases: Any, speak: Language, *needed: str) -> dict[str, xr.Dataset]:
    is_named = isinstance(cases, Mapping) and not isinstance(cases, xr.Dataset) and len(cases) > 0
    named = cases if is_named else {speak("Model"): cases}
    shown = {name: on_map(case) for name, case in named.items()}
    if lacking := [
        name for case in shown.values() for name in needed if name not in case.variables
    ]:
        cause = notice("these fields have no `{name}`", name=lacking[0])
        raise InputError(cause, notice("Pass the fields of a case that has it"))
    return shown


def _at(case: xr.Dataset, name: str, value: Any) -> xr.Dataset:
    if value not in case[name].to_numpy():
        cause = notice("this case has no period that ends at {time}", time=str(value)[:16])
        raise InputError(cause, notice("Pass one of its times, in UTC"))
    return case.sel({name: value})


def _observed_name(case: xr.Dataset, speak: Language) -> str:
    is_gauges = case.attrs.get("kind", "gauges") == "gauges"
    return speak("Gauge field") if is_gauges else str(case.attrs["observation"])


def _example() -> xr.Dataset:
    """A small synthetic case, for the examples."""
    rain = xr.DataArray(np.arange(9.0).reshape(3, 3), dims=("y", "x"))
    periods = rain.expand_dims(time=pd.to_datetime(["2020-03-01 03:00"]))
    return xr.Dataset(
        {
            "model": periods,
            "observed": 2 * periods,
            "rmse": rain,
            "member_total": rain * xr.DataArray([0.5, 1.5], dims="member"),
            "total_probability": (rain / 8).expand_dims(threshold=[5]),
            "model_return_period": rain.expand_dims(duration=[180]),
        },
        {"lat": ("y", [-0.3, -0.2, -0.1]), "lon": ("x", [-78.6, -78.5, -78.4])}
        | {"member_name": ("member", ["a", "b"])},
    )
