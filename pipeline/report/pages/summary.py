"""The first page: the findings in plain sentences."""

from collections.abc import Iterator

from clustering.naming import TYPES
from pipeline.report import formats
from pipeline.report.rendering import Page
from pipeline.report.study import Study


def pages(study: Study) -> Iterator[Page]:
    say = study.say
    findings = [
        ("data.html", say("Data"), _records(study)),
        ("gauges.html", say("Design rain"), _design_rain(study)),
        ("events.html", say("Events"), _events(study)),
        ("events.html#types", say("Types"), _types(study)),
        ("zones.html", say("Zones"), _zones(study)),
        ("campaign.html", say("Verification"), _experiments(study)),
    ]
    values = {"findings": [each for each in findings if each[2]], "tiles": _tiles(study)}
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
    shown = [(label, count) for label, count in counts if count]
    return shown if len(shown) > 1 else []


def _records(study: Study) -> str:
    count, months = len(study.gauge_names), study.months["month"]
    span = {"first": months.min(), "last": months.max()}
    if count == 1:
        return study.say("The record of one gauge runs from {first} to {last}.", **span)
    return study.say("The records of {count} gauges span {first} to {last}.", count=count, **span)


def _design_rain(study: Study) -> str:
    if (depths := study.table("idf/depths.csv")).empty:
        return ""
    minutes = min(depths["duration_min"].unique(), key=lambda each: abs(each - 60))
    years = min(depths["return_period_yr"].unique(), key=lambda each: abs(each - 10))
    rows = study.rows("idf/depths.csv", duration_min=minutes, return_period_yr=years)
    ends = rows.dropna(subset="depth_mm").sort_values("depth_mm", kind="stable")
    if ends.empty:
        return ""
    low, high = ends.iloc[0], ends.iloc[-1]
    which = {"years": years, "duration": formats.duration(minutes), "high": high["depth_mm"]}
    if len(ends) == 1:
        return study.say(
            "About once in {years:g} years, {high:.0f} mm falls in {duration} at {gauge}.",
            gauge=study.gauge_names[high["station"]],
            **which,
        )
    return study.say(
        "The rain that falls in {duration} about once in {years:g} years ranges from "
        "{low:.0f} mm at {driest} to {high:.0f} mm at {wettest}.",
        low=low["depth_mm"],
        driest=study.gauge_names[low["station"]],
        wettest=study.gauge_names[high["station"]],
        **which,
    )


def _events(study: Study) -> str:
    if not study.results.has("events/events.csv"):
        return ""
    storms, years = study.table("events/storms.csv"), study.setting("events")["return_period_yr"]
    if storms.empty:
        return study.say("No rain reached a return period of {years:g} years.", years=years)
    found = study.say(
        "Rain with a return period of {years:g} years or more fell at some gauge {events} times, "
        "in {storms} storms.",
        years=years,
        events=storms["n_events"].sum(),
        storms=len(storms),
    )
    if len(storms) == 1:
        found = study.say("One storm reached a return period of {years:g} years.", years=years)
    widest = storms.loc[storms["n_gauges"].idxmax()]
    reach = study.say(
        "The widest began on {date} and was extreme at {count} gauges.",
        date=study.local_date(widest["start_utc"]),
        count=widest["n_gauges"],
    )
    return f"{found} {reach}" if widest["n_gauges"] > 1 else found


def _types(study: Study) -> str:
    counts = {name: len(study.rows("events/events.csv", type=name)) for name in TYPES}
    said = study.say(
        "Of the events, {convective} were convective (short and intense), "
        "{synoptic} synoptic (long and steady) and {mixed} mixed.",
        **counts,
    )
    return said if any(counts.values()) else ""


def _zones(study: Study) -> str:
    zones = study.table("zones/summary.csv")
    if len(zones) < 2:
        return " ".join(study.said(["zones"], "finding")[:1])
    sizes = ", ".join(map(str, zones["n_gauges"]))
    found = study.say(
        "The gauges form {count} zones of similar extreme rain (gauges in each: {sizes}).",
        count=len(zones),
        sizes=sizes,
    )
    if zones["convective_pct"].isna().all():
        return found
    convective, synoptic = (zones.loc[zones[f"{kind}_pct"].idxmax()] for kind in TYPES[::2])
    contrast = study.say(
        "Convective events are commonest in zone {first:g} ({convective:.0f} % of its events), "
        "and synoptic ones in zone {second:g} ({synoptic:.0f} %).",
        first=convective["zone"],
        convective=convective["convective_pct"],
        second=synoptic["zone"],
        synoptic=synoptic["synoptic_pct"],
    )
    return f"{found} {contrast}"


def _experiments(study: Study) -> str:
    ranked = study.table("verify/experiments.csv")
    if ranked.empty or (ranked := ranked[ranked["n_cells"] > 0]).empty:
        return ""
    best = ranked.iloc[0]
    error = study.say(
        "Against the gauges, the weather model's experiment “{name}” has a typical error (RMSE) "
        "of {rmse:.2f} mm in {hours} h. Forecasting no rain at all would have {dry:.2f} mm.",
        name=best["experiment"],
        rmse=best["rmse_mm"],
        hours=study.setting("verify")["period_hours"],
        dry=best["dry_rmse_mm"],
    )
    if len(ranked) == 1:
        return error
    return f"{error} {_lead(study, *ranked['experiment'].iloc[:2])}"


def _lead(study: Study, first: str, second: str) -> str:
    """How sure it is that the first in the ranking beats the second."""
    names = {"first": first, "second": second}
    rows = study.rows("verify/comparisons.csv", type="all", score="rmse", **names)
    if rows.empty:
        return study.say("“{first}” ranks above “{second}”, but was not shown to beat it.", **names)
    row = rows.iloc[0]
    verdicts = {
        "different": study.say(
            "“{first}” is better than “{second}”: over {count} cases, its lead is more than "
            "chance would give (95 % confidence).",
            count=row["n_cases"],
            **names,
        ),
        "not_different": study.say(
            "“{first}” ranks above “{second}”, but over {count} cases its lead could be chance.",
            count=row["n_cases"],
            **names,
        ),
        "too_few_cases": study.say(
            "“{first}” ranks above “{second}”, but there are too few cases to tell them apart.",
            **names,
        ),
    }
    return verdicts[row["verdict"]]
