"""The first page: what was found, and what should not be trusted, in plain sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clustering import TYPES
from pipeline.design.depth_tables import MEASURED
from pipeline.report import shown_study
from pipeline.report.browser_data import Chart
from pipeline.report.figures import style
from pipeline.report.page_tables import Cell, typical_depths
from pipeline.report.pages.zones_page import traits
from pipeline.report.rendering import Page
from pipeline.report.shown_study import Sentence, Study, gauge_page, said
from pipeline.report.shown_verification import Score, Verification, of_score, verifications
from pipeline.report.verification_charts import ranking

_MOST_WARNINGS_A_STAGE = 2
_NEAR = 0.5
"""The gauge field's own error is worth a word from this share of the model's."""


@dataclass(frozen=True)
class _Finding:
    link: str
    topic: str
    headline: str
    detail: str = ""
    parts: Sequence[Cell] = ()
    """A line for each type or zone, with its colour."""

    @property
    def shares(self) -> list[Cell]:
        """The parts that have a size, for a bar."""
        return [part for part in self.parts if part.order]


def pages(study: Study) -> Iterator[Page]:
    of_gauges = _design_rain, _events, _types, _zones
    topics = (*of_gauges, _experiments, _ensembles, _observations, _quality)
    values = {
        "records": _records(study),
        "findings": [finding for topic in topics for finding in topic(study)],
        "cautions": list(_cautions(study)),
        "warnings": _warnings(study),
        "ranking": None if study.gauge_names else _ranking(verifications(study)[0]),
        "tiles": _tiles(study),
    }
    yield Page("index.html", study.say("Summary"), values)


def _tiles(study: Study) -> list[tuple[str, int]]:
    say = study.say
    counts = [
        (say("Gauges"), len(study.gauge_names)),
        (say("Extreme events"), len(study.table("events/events.csv"))),
        (say("Storms"), len(study.table("events/storms.csv"))),
        (say("Zones"), len(study.table("zones/summary.csv"))),
        (say("Cases verified"), len(study.cases)),
    ]
    shown = [(label, count) for label, count in counts if count > 1]
    return shown if len(shown) > 1 else []


def _records(study: Study) -> str:
    say, count, months = study.say, len(study.gauge_names), study.months["month"]
    if not count:
        name = verifications(study)[0].observation
        return say("From the gridded observations of “{name}”, with no rain gauges.", name=name)
    if months.empty:
        years = study.table("idf/annual_maxima.csv").get("year", pd.Series()).dropna()
        span = f"{years.min():.0f} – {years.max():.0f}" if len(years) else shown_study.ABSENT
        return say("From tables of annual maxima, {span}. Gauges: {count}.", count=count, span=span)
    first, last = (f"{say.months[int(m[-2:]) - 1]} {m[:-3]}" for m in (months.min(), months.max()))
    span = first if first == last else f"{first} – {last}"
    if count == 1:
        return say("From the record of one rain gauge, {span}.", span=span)
    return say("From the records of {count} rain gauges, {span}.", count=count, span=span)


def _quality(study: Study) -> Iterator[_Finding]:
    if not study.gauge_names:
        return
    say, gauges = study.say, study.table("quality/gauges.csv")
    count = sum(len(study.table(f"quality/{n}.csv")) for n in ("findings", "maxima_findings"))
    detail = say("Findings to look over: {count}.", count=count)
    if not study.setting("quality").get("enabled", True):
        yield _Finding("data.html", say("Data"), say("The quality checks were switched off."))
    elif not count:
        yield _Finding("data.html", say("Data"), say("The checks found nothing wrong."))
    elif study.months.empty:
        headline = say("The quality checks found annual maxima that may be wrong.")
        yield _Finding("data.html#findings", say("Data"), headline, detail)
    else:
        removed = 100 * gauges["removed_mm"].sum() / (gauges["read_mm"].sum() or 1)
        percent = "< " * bool(removed < 0.01) + say.number(max(removed, 0.01), ".2f")
        headline = say("The quality checks removed {percent} % of the rain.", percent=percent)
        headline = headline if removed else say("The quality checks removed no rain.")
        yield _Finding("data.html#findings", say("Data"), headline, detail)


def _design_rain(study: Study) -> Iterator[_Finding]:
    if (rows := typical_depths(study.table(study.depths_file))).empty:
        return
    say, names = study.say, study.gauge_names
    low, high = rows.loc[rows["depth_mm"].idxmin()], rows.loc[rows["depth_mm"].idxmax()]
    headline = say(
        "About once in {years:g} years, {depth} mm falls in {duration}.",
        years=high["return_period_yr"],
        depth="–".join(dict.fromkeys(f"{row['depth_mm']:.0f}" for row in (low, high))),
        duration=shown_study.duration(high["duration_min"]),
    )
    ends = {"driest": names[low["station"]], "wettest": names[high["station"]]}
    detail = say("It depends on the place: least at {driest}, and most at {wettest}.", **ends)
    if low["station"] == high["station"]:
        detail = say("That is at {gauge}.", gauge=ends["wettest"])
    link = "design.html" if study.has_page("design.html") else "gauges.html"
    link = gauge_page(high["station"]) if len(names) == 1 else link
    yield _Finding(link, say("Design rain"), headline, detail)


def _events(study: Study) -> Iterator[_Finding]:
    if not study.results.has("events/events.csv"):
        return
    say, storms = study.say, study.table("events/storms.csv")
    years = study.setting("events")["return_period_yr"]
    if storms.empty:
        headline = say("No rain reached a return period of {years:g} years.", years=years)
        yield _Finding("events.html", say("Events"), headline)
        return
    headline = say("There was one extreme storm.")
    if len(storms) > 1:
        counts = {"events": storms["n_events"].sum(), "storms": len(storms)}
        headline = say("There were {events} extreme events, in {storms} storms.", **counts)
    meaning = say("Extreme means a return period of {years:g} years or more.", years=years)
    detail = f"{meaning} {_greatest_storm(study, storms)}"
    yield _Finding("events.html#events", say("Events"), headline, detail)


def _greatest_storm(study: Study, storms: pd.DataFrame) -> str:
    """The first in the events page's table of storms."""
    ordered = storms.sort_values(["n_gauges", "return_period_yr"], ascending=False, kind="stable")
    date, count = study.local_date(ordered["start_utc"].iloc[0]), ordered["n_gauges"].iloc[0]
    if count == 1:
        return ""
    return study.say(
        "The widest storm began on {date} and was extreme at {count} gauges.",
        date=date,
        count=count,
    )


def _types(study: Study) -> Iterator[_Finding]:
    say = study.say
    counts = {name: len(study.rows("events/events.csv", type=name)) for name in TYPES}
    if not (most := max(counts.values())):
        return
    meanings = {
        "convective": say("short and intense"),
        "mixed": say("in between"),
        "synoptic": say("long and steady"),
    }
    parts = [
        Cell(
            f"{say(name).capitalize()}: {n}", n, f"({meanings[name]})", "", style.TYPE_COLOURS[name]
        )
        for name, n in counts.items()
    ]
    first, *tied = (name for name in TYPES if counts[name] == most)
    headline = say("The commonest type of event is {type}.", type=say(first))
    headline = say("No one type of event is the commonest.") if tied else headline
    yield _Finding("events.html#types", say("Types"), headline, parts=parts)


def _zones(study: Study) -> Iterator[_Finding]:
    say, zones = study.say, study.table("zones/summary.csv")
    if len(zones) == 1 and len(study.gauge_names) > 1:
        yield _Finding("zones.html", say("Zones"), say("All gauges were taken as one zone."))
    if len(zones) > 1:
        headline = say("The gauges form {count} zones of similar extreme rain.", count=len(zones))
        parts = [_zone(study, row.zone, row.n_gauges) for row in zones.itertuples()]
        yield _Finding("zones.html", say("Zones"), headline, parts=parts)


def _zone(study: Study, zone: int, n_gauges: int) -> Cell:
    say = study.say
    size = say("one gauge") if n_gauges == 1 else say("{count} gauges", count=n_gauges)
    words = f"({size}): {traits(study, zone)}".removesuffix(": ")
    words = study.zone_descriptions.get(zone, words)
    return Cell(
        style.zone_label(zone, study.zone_names, say), aside=words, colour=style.zone_colour(zone)
    )


# The verification


def _experiments(study: Study) -> Iterator[_Finding]:
    if not (own := verifications(study)[0]).cases:
        return
    if not own.has_field or own.is_of_analyses:
        yield from _at_the_gauges(own)
        return
    say, ranked = study.say, own.known("experiments", "rmse_mm")
    best = ranked.iloc[0]
    error = say(
        "{against}, “{name}” has a typical error (RMSE) of {rmse:.2f} mm in {hours} h. "
        "Forecasting no rain at all would have {dry:.2f} mm.",
        against=own.title,
        name=best["experiment"],
        rmse=best["rmse_mm"],
        hours=own.hours,
        dry=best["dry_rmse_mm"],
    )
    headline, sureness = _lead(own, ranked) if len(ranked) > 1 else _alone(study, best)
    yield _Finding(own.page, say("Verification"), headline, f"{sureness} {error}")


def _ranking(own: Verification) -> Chart | None:
    """The page's picture, where there is no map of gauges."""
    if not own.cases or (rows := own.ranking()).empty:
        return None
    return ranking(rows, own.name_of(own.ranked_by, unit=True), own.colours, own.say)


def _at_the_gauges(own: Verification) -> Iterator[_Finding]:
    say = own.say
    errors = [
        say(
            "“{name}” has a typical error (RMSE) of {rmse:.2f} mm in {hours} h, "
            "and a bias of {bias:+z.2f} mm, over {count} pairs.",
            name=row.experiment,
            rmse=row.gauge_rmse_mm,
            bias=row.gauge_bias_mm,
            count=row.n_pairs,
            hours=own.hours,
        )
        for row in own.table("experiments").itertuples()
        if row.n_pairs
    ]
    headline = say("The weather model was checked at the gauges alone.")
    if own.is_of_analyses:
        headline = say("Rain estimated on a grid was checked against the gauges.")
    if errors:
        yield _Finding(own.page, say("Verification"), headline, " ".join(errors))


def _alone(study: Study, only: pd.Series) -> tuple[str, str]:
    say = study.say
    headline = say("By RMSE, the weather model did no better than a forecast of no rain.")
    if only["rmse_mm"] < only["dry_rmse_mm"]:
        headline = say("The weather model did better than a forecast of no rain.")
    sizes = {"cases": only["n_cases"], "periods": only["n_periods"]}
    return headline, say("Cases checked: {cases}; periods: {periods}.", **sizes)


def _between(own: Verification, first: str, second: str) -> pd.DataFrame:
    """The scorecard's rows for that pair over all storms."""
    rows = own.rows("scorecard", type="all")
    return rows[rows[["first", "second"]].isin([first, second]).all(axis=1)] if len(rows) else rows


def _lead(own: Verification, ranked: pd.DataFrame) -> tuple[str, str]:
    """Whether the first in the ranking beats the second, and how sure that is."""
    say, names = own.say, dict(zip(("first", "second"), ranked["experiment"], strict=False))
    rows, score = of_score(_between(own, **names), own.ranked_by), own.name_of(own.ranked_by)
    verdict, count, better = (
        rows[["verdict", "n_cases", "better"]].iloc[0] if len(rows) else [""] * 3
    )
    if verdict == "different":
        # The two may share only some of their cases, and on those the second may be the better.
        names = names if better == names["first"] else {"first": better, "second": names["first"]}
        return (
            say("The weather model's experiment “{first}” is better than “{second}”.", **names),
            say(
                "Over {count} cases, its lead in {score} is more than chance (95 % confidence).",
                count=count,
                score=score,
            ),
        )
    reasons = {
        "not_different": say(
            "Over {count} cases, its lead in {score} could be chance.", count=count, score=score
        ),
        "too_few_cases": say("There are too few cases to tell them apart."),
    }
    headline = say(
        "There is no verdict: “{first}” ranks first, but was not shown to beat “{second}”.", **names
    )
    return headline, reasons.get(verdict, "")


def _ensembles(study: Study) -> Iterator[_Finding]:
    own, say = verifications(study)[0], study.say
    for row in own.known("experiments", "crps_mm", "spread_mm").head(1).itertuples():
        values: dict[str, Any] = {"name": row.experiment, "count": row.n_members}
        detail = say(
            "Its members spread by {spread:.2f} mm, while their mean errs by {rmse:.2f} mm. "
            "In a reliable ensemble the two are about equal.",
            spread=row.spread_mm,
            rmse=row.rmse_mm,
        )
        headline = say(
            "The {count} members of “{name}” have a CRPS of {crps:.2f} mm.",
            crps=row.crps_mm,
            **values,
        )
        yield _Finding(f"{own.page}#ensembles", say("Ensembles"), headline, detail)


def _observations(study: Study) -> Iterator[_Finding]:
    """How far the first analysis is from the gauges, where runs were scored against both."""
    say, main, *others = study.say, *verifications(study)
    for own in (each for each in others if each.is_of_analyses):
        for row in own.known("experiments", "gauge_rmse_mm").head(1).itertuples():
            headline = say(
                "“{name}” and the gauges differ by {rmse:.2f} mm in {hours} h (RMSE).",
                name=row.experiment,
                rmse=row.gauge_rmse_mm,
                hours=own.hours,
            )
            detail = say(
                "An error that is no larger than the difference between the observations "
                "cannot be laid on the model."
            )
            yield _Finding(f"{main.page}#observations", say("Observations"), headline, detail)


# What should not be trusted. The stages' own warnings follow these on the page.


def _warnings(study: Study) -> tuple[list[Sentence], list[Sentence]]:
    """Those that are shown at once and the rest. No stage may crowd out the others."""
    by_stage = [said(study, [stage], "warning") for stage in study.stages]
    first = [each for own in by_stage for each in own[:_MOST_WARNINGS_A_STAGE]]
    rest = [each for each in said(study, study.stages, "warning") if each not in first]
    return list(dict.fromkeys(first)), rest


def _cautions(study: Study) -> Iterator[str]:
    say, depths = study.say, study.table(study.depths_file)
    if study.settings.synthetic:
        yield say("None of these numbers holds for a real place: the rain is synthetic.")
    if len(depths) and len(beyond := depths[depths["beyond_record"].eq(True)]):
        yield say(
            "Depths for {years:g} years or more are extrapolations at {count} of the gauges, "
            "whose records are under a third as long. Use their intervals.",
            years=(years := beyond["return_period_yr"].min()),
            count=beyond.loc[beyond["return_period_yr"] == years, "station"].nunique(),
        )
    if len(depths) and len(derived := depths[~depths["source"].isin(MEASURED)]):
        yield say(
            "At {count} of the gauges, the depths of some durations were derived, not measured.",
            count=derived["station"].nunique(),
        )
    if (own := verifications(study)[0]).has_field and not own.is_of_analyses:
        yield from _disagreements(own)
        yield from _verification_cautions(own)


def _disagreements(own: Verification) -> Iterator[str]:
    """Other scores, and other observations, that put another experiment first."""
    say, (first, *others) = own.say, own.known("experiments", "rmse_mm")["experiment"]
    if others and len(rows := _between(own, first, others[0])):
        # Beside a real lead, only another real difference is worth a word.
        is_settled = (of_score(rows, own.ranked_by)["better"] == first).any()
        share = (
            rows["better" if is_settled else "prefers"].eq(others[0]).groupby(rows["score"]).mean()
        )
        if rivals := [s for s in own.scores["score"] if share.get(s, 0) > 0.5 * (not is_settled)]:
            yield say(
                "The scores disagree: “{first}” ranks first by {score}, but these prefer "
                "“{second}”: {rivals}.",
                first=first,
                second=others[0],
                score=own.name_of(own.ranked_by),
                rivals=", ".join(own.name_of(Score(name)) for name in rivals),
            )
    for other in verifications(own.study)[1:]:
        best = other.known("experiments", "rmse_mm").get("experiment", pd.Series())[:1]
        if not other.is_of_analyses and best.isin(others).any():
            yield say(
                "The ranking depends on the observation. {against}, “{name}” comes first.",
                against=other.title,
                name=best.item(),
            )


def _verification_cautions(own: Verification) -> Iterator[str]:
    say, best = own.say, own.known("experiments", "rmse_mm").iloc[0]
    if pd.isna(best["rmse_low_mm"]):
        yield say(
            "The model's scores rest on too few cases ({count}) to give an interval. "
            "Other storms may score very differently.",
            count=best["n_cases"],
        )
    if own.is_against_gauges and best["leave_one_out_rmse_mm"] > _NEAR * best["rmse_mm"]:
        yield say(
            "Between the gauges, the observed rain is itself uncertain by {own:.2f} mm, against "
            "the model's error of {rmse:.2f} mm. Do not read much into the detail of its maps.",
            own=best["leave_one_out_rmse_mm"],
            rmse=best["rmse_mm"],
        )
