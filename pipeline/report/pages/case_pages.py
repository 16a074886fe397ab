"""A page for each case and observation, and the fields that its maps are drawn from."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.report import case_fields, page_tables, shown_study
from pipeline.report.browser_data import grid_of, listed, map_base, milliseconds, pack, script
from pipeline.report.case_fields import Surroundings, open_fields, scale_for
from pipeline.report.figures import style
from pipeline.report.page_tables import Cell, Column, Table, counts, numbers, texts
from pipeline.report.pages import verification_tables as columns
from pipeline.report.rendering import Page, neighbours
from pipeline.report.shown_study import Study
from pipeline.report.shown_verification import Verification, verifications
from tamia_messages import Language

MOST_CELLS = 120_000
"""A map on a page has no more pixels than this to show them with."""

_MOST_MEMBERS = 60


# The pages


def pages(study: Study, part: slice = slice(None)) -> Iterator[Page]:
    every = verifications(study)
    for own in every:
        links = [Cell(case, link=own.case_page(case)) for case in own.cases]
        for index, case in list(enumerate(own.cases))[part]:
            tabs = [(v.title, v.case_page(case), v is own) for v in every if case in v.cases]
            yield _page(own, case, {"neighbours": neighbours(links, index), "tabs": tabs})


def _page(own: Verification, case: str, links: dict[str, Any]) -> Page:
    study, rows, scores = own.study, own.case_rows(case), own.period_scores(case)
    ends, length = _period_ends(own, case), timedelta(hours=own.hours)
    series = f"data/{own.prefix}series-{case}.js"
    values = links | {
        "own": own,
        "case": case,
        "files": [bases_file(own), series, fields_file(own, case)],
        "experiments": rows,
        "storm": next(study.rows("events/storms.csv", storm=case).itertuples(), None),
        "span": own.span_text(ends[0] - length, ends[-1]),
        "n_periods": len(ends),
        "wettest": _wettest(own, case, scores, ends),
        "has_field": bool(rows["n_cells"].any()),
        "tables": {
            "scores": _scores(own, rows),
            "totals": _scores(own, own.rows("totals", case=case)),
            "peaks": _peaks(own, rows),
            "objects": _objects(own, own.rows("sal", case=case)),
            "return_periods": _return_periods(own, own.rows("return_periods", case=case)),
            "periods": _by_period(own, scores) if len(ends) > 1 else Table(),
        },
    }
    data = script(series=_series(own, rows["experiment"], scores, ends), words=_words(own))
    title = study.say("Case {case}", case=case)
    return Page(own.case_page(case), title, values, "case.html", "campaign.html", {series: data})


def _period_ends(own: Verification, case: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(own.rows("scores", case=case)["period_end_utc"].unique()).sort_values()


def _wettest(own: Verification, case: str, scores: pd.DataFrame, ends: pd.DatetimeIndex) -> int:
    rows, column = scores, "observed_mean_mm"
    if scores[column].isna().all() and len(pairs := own.rows("gauge_pairs", case=case)):
        rows, column = pairs, "gauge_mm"
    return int(rows.groupby("period_end_utc")[column].mean().reindex(ends).fillna(0).argmax())


def _series(
    own: Verification, names: pd.Series, scores: pd.DataFrame, ends: pd.DatetimeIndex
) -> dict[str, Any]:
    length = timedelta(hours=own.hours)
    local_ends = ends + own.study.utc_offset(ends[0] - length)
    shown = ["observed_mean_mm", "leave_one_out_rmse_mm", "model_mean_mm", "rmse_mm", "bias_mm"]
    scores = scores.set_index("period_end_utc").reindex(columns=["experiment", *shown])
    shared = scores[shown[:2]].groupby(level=0).mean().reindex(ends)
    by_name = {name: scores[scores["experiment"] == name].reindex(ends) for name in names}
    return {
        "labels": [own.span_text(end - length, end) for end in ends],
        "starts": milliseconds(local_ends - length),
        "ends": milliseconds(local_ends),
        "clock": own.say(
            "Local time ({offset})", offset=shown_study.offset_name(local_ends[0] - ends[0])
        ),
        "observed_mean_mm": listed(shared["observed_mean_mm"], 4),
        "floor_mm": listed(shared["leave_one_out_rmse_mm"], 4),
        "experiments": [
            {"name": name, "colour": own.colours[name], "summaries": _summaries(own, name, rows)}
            | {column: listed(rows[column], 4) for column in ("model_mean_mm", "rmse_mm")}
            for name, rows in by_name.items()
        ],
    }


def _summaries(own: Verification, name: str, rows: pd.DataFrame) -> list[str]:
    return [
        own.say("This experiment has no score on cells in this period.")
        if pd.isna(rmse)
        else own.say(
            "{name} in this period: RMSE {rmse:.2f} mm, bias {bias:+z.2f} mm.",
            name=name,
            rmse=rmse,
            bias=bias,
        )
        for rmse, bias in zip(rows["rmse_mm"], rows["bias_mm"], strict=True)
    ]


def _words(own: Verification) -> dict[str, str]:
    say = own.say
    return {
        "rain": say("Rain, mm in {hours} h", hours=own.hours),
        "rmse": say("RMSE, mm in {hours} h", hours=own.hours),
        "gauge": say("Gauge"),
        "model": own.model_name,
        "observed": own.observed_name,
        "floor": say("Gauge field's own error"),
        "years": say("years"),
    }


def _scores(own: Verification, rows: pd.DataFrame) -> Table:
    if rows.empty:
        return Table()
    return Table(columns.experiments(own, rows["experiment"]), *columns.scores(own, rows))


def _peaks(own: Verification, rows: pd.DataFrame) -> Table:
    say = own.say
    return Table(
        columns.experiments(own, rows["experiment"]),
        numbers(say("Its peak, mm"), rows["peak_model_mm"]),
        numbers(say("Observed peak, mm"), rows["peak_observed_mm"]),
        numbers(say("Distance between them, km"), rows["peak_distance_km"]),
        counts(say("Delay, h"), rows["peak_delay_hours"]),
    )


def _objects(own: Verification, rows: pd.DataFrame) -> Table:
    """SAL of the case's total, or of its one period."""
    if rows.empty:
        return Table()
    say, totals = own.say, rows[rows["of"] == "total"]
    rows = (totals if len(totals) else rows).dropna(subset="amplitude")
    other = rows["structure_other_rule"].where(rows["sign_depends_on_rule"].eq(True))
    return Table(
        columns.experiments(own, rows["experiment"]),
        texts(say("Member"), rows["member"]),
        numbers("S", rows["structure"], 2),
        numbers("A", rows["amplitude"], 2),
        numbers("L", rows["location"], 2),
        texts(say("Rule for objects"), rows["rule"]),
        numbers(say("S by the other rule, where its sign differs"), other, 2),
    )


def _return_periods(own: Verification, rows: pd.DataFrame) -> Table:
    """Where the gauge or the model reached two years, the rarest first."""
    if rows.empty:
        return Table()
    say, rows = own.say, rows.assign(rarer=rows[["gauge_yr", "model_yr"]].max(axis=1))
    rows = rows[rows["rarer"] >= 2].sort_values("rarer", ascending=False, kind="stable")

    def years(heading: str, column: str) -> Column:
        cells = map(_years_cell, rows[column], rows["limit_yr"])
        return Column(heading, list(cells), "number")

    return Table(
        page_tables.gauges(own.study, rows["station"]).as_filter(),
        columns.experiments(own, rows["experiment"]),
        page_tables.durations(say("Duration"), rows["duration_min"]).as_filter(),
        numbers(say("Gauge, mm"), rows["gauge_mm"]),
        numbers(say("Model, mm"), rows["model_mm"]),
        years(say("At the gauge (years)"), "gauge_yr"),
        years(say("In the model (years)"), "model_yr"),
        years(say("In the model nearby (years)"), "model_nearby_yr"),
        source=own.file("return_periods"),
    )


def _years_cell(years: float, limit_yr: float) -> Cell:
    cell = page_tables.number_cell(years)
    if years >= limit_yr:
        return replace(cell, text=f"> {limit_yr:.0f}")
    return replace(cell, text="< 1") if years < 1 else cell


def _by_period(own: Verification, scores: pd.DataFrame) -> Table:
    scores = scores.sort_values(["period_end_utc", "experiment"])
    return Table(
        page_tables.times(own.study, own.say("End of the period"), scores["period_end_utc"]),
        columns.experiments(own, scores["experiment"]),
        *columns.scores(own, scores),
        source=own.file("scores"),
    )


# The fields, as script files


def fields_file(own: Verification, case: str) -> str:
    return f"data/{own.prefix}fields-{case}.js"


def bases_file(own: Verification) -> str:
    return f"data/{own.prefix}backdrop.js"


@dataclass(frozen=True)
class CaseFields:
    """Makes a case's script. It holds paths and names, so it may run on another machine."""

    files: list[tuple[Path, Path | None]]
    """Each experiment's case and whole domain."""
    period_ends: np.ndarray
    gauge_years: pd.DataFrame
    """The rows of return_periods.csv."""
    surroundings: Surroundings
    say: Language
    shared: frozenset[str] = frozenset()
    """The grids whose geography all the cases' pages have already."""

    def bases(self) -> dict[str, Any]:
        """The geography of each of its grids."""
        files = (file for pair in self.files for file in pair if file)
        return self._bases([open_fields(file, MOST_CELLS) for file in files])

    def script(self) -> bytes:
        cases = [open_fields(file, MOST_CELLS) for file, _ in self.files]
        domains = [open_fields(file, MOST_CELLS) if file else None for _, file in self.files]
        known = [domain for domain in domains if domain is not None]
        fields = {
            "bases": self._bases([*cases, *known]),
            "scales": _scales(cases, known),
            "is_thinned": any(case.attrs["stride"] > 1 for case in cases),
            "gauges": self._by_period(cases, "gauge"),
            "gauge_years": self._gauge_years(),
            "experiments": list(map(self._experiment, cases, domains)),
        }
        return script(fields=fields)

    def _bases(self, datasets: list[xr.Dataset]) -> dict[str, Any]:
        grids = {_grid_name(fields): fields for fields in reversed(datasets)}
        return {
            name: map_base(
                self.surroundings.backdrop(fields), case_fields.extent_of(fields), self.say
            )
            for name, fields in grids.items()
            if name not in self.shared
        }

    def _experiment(self, case: xr.Dataset, domain: Any) -> dict[str, Any]:
        names = ("model", "observed", "model_total", "observed_total", "rmse", "member_total")
        arrays: dict[str, Any] = {
            name: case[name][:_MOST_MEMBERS] if "member" in name else case[name]
            for name in names
            if name in case
        }
        if "total_probability" in case:
            arrays["probability"] = 100 * case["total_probability"]
        if "model_return_period" in case:
            # Rounded down, so that no cell passes into the next class.
            arrays["years"] = np.floor(10 * case["model_return_period"]) / 10
        labels = {"member_name": "members", "threshold": "thresholds", "duration": "durations"}
        return _placed(case, arrays) | {
            "periods": np.searchsorted(self.period_ends, case["time"]),
            "at_gauges": self._by_period([case], "gauge_model"),
            "gauge_totals": [listed(self._at_gauges(case, n)) for n in _GAUGE_TOTALS if n in case],
            "domain": None if domain is None else _domain(domain, case),
            **{new: case[old].to_numpy() for old, new in labels.items() if old in case.variables},
        }

    def _at_gauges(self, case: xr.Dataset, name: str) -> np.ndarray:
        """With the study's gauges, in their order, as the last axis."""
        values = case[name].transpose(..., "station").to_numpy()
        places = pd.Index(case["station_name"]).get_indexer(self.surroundings.stations["station"])
        return np.insert(values, values.shape[-1], np.nan, axis=-1)[..., places]

    def _by_period(self, cases: list[xr.Dataset], name: str) -> list[Any] | None:
        """Values by period and gauge, from whichever experiment holds the period."""
        values = np.full((len(self.period_ends), len(self.surroundings.stations)), np.nan)
        for case in (cases := [case for case in cases if name in case]):
            values[np.searchsorted(self.period_ends, case["time"])] = self._at_gauges(case, name)
        return listed(values) if cases else None

    def _gauge_years(self) -> dict[str, Any]:
        if self.gauge_years.empty:
            return {}
        years = self.gauge_years.pivot_table("gauge_yr", "station", "duration_min", "max")
        years = np.floor(10 * years.reindex(self.surroundings.stations["station"])) / 10
        return {f"{minutes:g}": listed(years[minutes]) for minutes in years}


_GAUGE_TOTALS = ("gauge_total", "gauge_model_total")


def _grid_name(fields: xr.Dataset) -> str:
    place = fields.attrs["map_crs"], np.round(case_fields.extent_of(fields)).tolist()
    return hashlib.sha256(repr(place).encode()).hexdigest()[:12]


def _placed(fields: xr.Dataset, arrays: dict[str, Any]) -> dict[str, Any]:
    frames = {name: array.transpose(..., "y", "x").to_numpy() for name, array in arrays.items()}
    return {
        "base": _grid_name(fields),
        "grid": grid_of(fields["x"], fields["y"]),
        "packed": {name: pack(each.reshape(-1, *each.shape[-2:])) for name, each in frames.items()},
    }


def _domain(domain: xr.Dataset, case: xr.Dataset) -> dict[str, Any]:
    gap, lines = np.full((1, 2), np.nan), case_fields.verified_area(case, domain.attrs["map_crs"])
    x, y = np.vstack([gap, *(part for line in lines for part in (line, gap))]).T
    area = {
        "x": listed(x, 0),
        "y": listed(y, 0),
        "colour": style.ALERT,
        "width": 0.7 if len(lines) > 5 else 1.6,
    }
    return _placed(domain, {"total": domain["total"]}) | {"area": area}


def _scales(cases: list[xr.Dataset], domains: list[xr.Dataset]) -> dict[str, dict[str, Any]]:
    """One scale of each kind for all periods and experiments, so that any two maps compare."""
    rain, difference = case_fields.scales(cases)
    total, total_difference = case_fields.scales(cases, "_total")
    totals = [c[n] for c in cases for n in ("member_total", "observed_total") if n in c]
    scales = {
        "rain": rain,
        "difference": difference,
        "total": total,
        "total_difference": total_difference,
        "rmse": scale_for(style.error_scale, *(case["rmse"] for case in cases)),
        "members": scale_for(style.rain_scale, *totals),
        "domain": scale_for(style.rain_scale, *(d["total"] for d in domains)) if domains else total,
        "probability": case_fields.PROBABILITY,
        "years": case_fields.RETURN_PERIODS,
    }
    return {name: scale._asdict() for name, scale in scales.items()}


def field_files(study: Study) -> Iterator[tuple[str, object, Callable[[], bytes]]]:
    """Each script's name, what it is made from, and a picklable maker of its bytes."""
    around = Surroundings.of(study)
    outline = around.outline and hashlib.sha256(around.outline.read_bytes()).hexdigest()
    terrain = around.terrain_m is not None and study.results.fingerprint("maps/terrain.nc")
    setting = [study.settings.language, outline, terrain, around.stations.to_csv()]
    for own in (each for each in verifications(study) if each.cases):
        first = _maker(own, own.cases[0], around)
        shared = frozenset(
            _grid_name(open_fields(f, MOST_CELLS)) for p in first.files for f in p if f
        )
        yield bases_file(own), [setting, _stored(own, own.cases[0])], partial(_bases_script, first)
        for case in own.cases:
            made_from = [setting, sorted(shared), _stored(own, case)]
            yield (
                fields_file(own, case),
                made_from,
                replace(_maker(own, case, around), shared=shared).script,
            )


def _bases_script(first: CaseFields) -> bytes:
    return script(bases=first.bases())


def _files(own: Verification, case: str) -> list[tuple[str, str | None]]:
    rows = own.case_rows(case).reindex(columns=["file", "domain_file"])
    return [(file, domain if isinstance(domain, str) else None) for file, domain in rows.to_numpy()]


def _stored(own: Verification, case: str) -> list[object]:
    fingerprints = [
        own.study.results.fingerprint(f) for pair in _files(own, case) for f in pair if f
    ]
    return [*fingerprints, own.rows("return_periods", case=case).to_csv(index=False)]


def _maker(own: Verification, case: str, around: Surroundings) -> CaseFields:
    path = own.study.results.path
    files = [(path(file), path(domain) if domain else None) for file, domain in _files(own, case)]
    ends, years = _period_ends(own, case).to_numpy(), own.rows("return_periods", case=case)
    return CaseFields(files, ends, years, around, own.say)
