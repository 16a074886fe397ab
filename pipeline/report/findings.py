"""Quality findings as a table, and as charts of the rain around each."""

from typing import Any

import pandas as pd

from pipeline.quality.log import describe
from pipeline.report import columns, formats
from pipeline.report.arrays import listed
from pipeline.report.study import Study
from pipeline.report.tables import Cell, Column, Table, numbers, texts

_LOG, _CONTEXT = "quality/findings.csv", "quality/context.csv"
_MOST_ROWS = 500


def table(study: Study, **wanted: str) -> Table:
    """The findings that have a chart come first, gravest on top."""
    say, log = study.say, study.rows(_LOG, **wanted)
    if log.empty:
        return Table()
    rank = log["finding"].map({number: place for place, number in enumerate(_charted(study))})
    rows = log.assign(rank=rank).sort_values("rank", kind="stable").head(_MOST_ROWS)
    links = [
        Cell(str(number), number, link="" if pd.isna(place) else f"data.html#finding-{number}")
        for number, place in zip(rows["finding"], rows["rank"], strict=True)
    ]
    return Table(
        Column(say("No."), links, "number"),
        columns.gauges(study, rows["station"]).as_filter(),
        columns.times(study, say("From"), rows["start_utc"]),
        columns.times(study, say("To"), rows["end_utc"]),
        numbers(say("Rain, mm"), rows["value_mm"]),
        texts(
            say("Action"), [_action(study, row) for row in rows.itertuples()], style="phrase"
        ).as_filter(),
        texts(say("Why"), [_reason(study, row) for row in rows.itertuples()], style="prose"),
        source=_LOG,
    )


def charts(study: Study) -> list[dict[str, Any]]:
    log = {row.finding: row for row in study.table(_LOG).itertuples()}
    context = study.table(_CONTEXT)
    groups = context.groupby("finding", sort=False) if len(context) else []
    return [_chart(study, log[number], rain) for number, rain in groups]


def _charted(study: Study) -> list[int]:
    context = study.table(_CONTEXT)
    return list(context["finding"].unique()) if len(context) else []


def _chart(study: Study, finding: Any, rain: pd.DataFrame) -> dict[str, Any]:
    offset, action = study.utc_offset(finding.start_utc), _action(study, finding)
    own = rain[rain["station"] == finding.station]
    edges = pd.DatetimeIndex([*own["start_utc"], own["end_utc"].max()]) + offset
    step = formats.duration((edges[1] - edges[0]) / pd.Timedelta(minutes=1))
    where = f"{study.gauge_names[finding.station]}, {study.local_date(finding.start_utc)}"
    return {
        "number": int(finding.finding),
        "title": f"{finding.finding}. {where}",
        "detail": f"{action}: {_reason(study, finding)}",
        "span": [formats.clock(time + offset) for time in (finding.start_utc, finding.end_utc)],
        "edges": list(edges.strftime("%Y-%m-%d %H:%M")),
        "unit": study.say("Rain, mm in {duration}", duration=step),
        "time": study.say("Local time ({offset})", offset=formats.offset_name(offset)),
        "gauges": [_panel(study, rows, finding) for _, rows in rain.groupby("station", sort=False)],
    }


def _panel(study: Study, rain: pd.DataFrame, finding: Any) -> dict[str, Any]:
    station, km = rain["station"].iloc[0], rain["distance_km"].iloc[0]
    place = "" if station == finding.station else f" ({km:.1f} km)"
    summary = f"{place}: {_total(study, rain)}"
    return {"name": station, "summary": summary, "depth_mm": listed(rain["depth_mm"])}


def _total(study: Study, rain: pd.DataFrame) -> str:
    if rain["depth_mm"].isna().all():
        return study.say("no data")
    at_least = "≥ " if (rain["observed_share"] < 1).any() else ""
    return f"{at_least}{formats.number(rain['depth_mm'].sum())} mm"


def _action(study: Study, finding: Any) -> str:
    say = study.say
    actions = {
        "removed": say("Removed"),
        "flagged": say("Flagged, not removed"),
        "restricted": say("Kept for long durations"),
        "kept_one": say("One kept"),
        "kept": say("Kept"),
    }
    action = actions.get(finding.action, finding.action)
    return say("{action}, by the user's choice", action=action) if finding.overruled else action


def _reason(study: Study, finding: Any) -> str:
    said = describe(finding.check, finding.measure)
    return study.say(said.template, **said.values)
