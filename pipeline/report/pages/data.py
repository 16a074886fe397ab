"""The data page: how complete the records are, and what quality control found."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipeline.report import columns, findings
from pipeline.report.arrays import listed, script
from pipeline.report.rendering import Page
from pipeline.report.study import Study
from pipeline.report.tables import Table, counts, durations, numbers, texts

_SCRIPT = "data/quality.js"


def pages(study: Study) -> Iterator[Page]:
    say, drawn = study.say, findings.charts(study)
    words = {"missing": say("no data")}
    data = script(completeness=_completeness(study), findings=drawn, words=words)
    values = {
        "files": [_SCRIPT],
        "gauges": columns.gauges(study, pd.Series(list(study.gauge_names))).cells,
        "records": _records(study),
        "charts": drawn,
        "n_findings": len(study.table("quality/findings.csv")),
        "findings": findings.table(study),
        "effect": _effect(study),
    }
    yield Page("data.html", say("The data and its quality"), values, scripts={_SCRIPT: data})


def _completeness(study: Study) -> dict[str, Any]:
    shares = study.months.pivot(index="station", columns="month", values="kept_share")
    months = list(pd.period_range(shares.columns.min(), shares.columns.max(), freq="M").astype(str))
    shares = shares.reindex(index=list(study.gauge_names), columns=months)
    names = list(study.gauge_names.values())
    return {"stations": names, "months": months, "percent": listed(100 * shares, 1)}


def _records(study: Study) -> Table:
    say, checked = study.say, study.table("quality/gauges.csv")
    spans = study.months.groupby("station")["month"].agg(["min", "max"])
    rows = study.table("records/stations.csv")[["station", "step_min"]].merge(checked, on="station")
    rows = rows.join(spans, on="station")
    # A gauge that was never read has no total, not one of zero.
    rain = rows[["read_mm", "removed_mm"]].where(rows["read_years"] + rows["read_mm"] > 0)
    return Table(
        columns.gauges(study, rows["station"]),
        durations(say("Step"), rows["step_min"]).as_filter(),
        texts(say("From"), rows["min"]),
        texts(say("To"), rows["max"]),
        columns.usable_time(study, rows["kept_years"]),
        numbers(say("Rain read, mm"), rain["read_mm"]),
        numbers(say("Rain removed, mm"), rain["removed_mm"]),
        counts(say("Findings"), rows["n_findings"]),
        source="quality/gauges.csv",
    )


def _effect(study: Study) -> Table:
    """For each gauge, the duration at which quality control moved the depth most."""
    say, rows = study.say, study.table("idf/quality_effect.csv")
    if rows.empty:
        return Table()
    rows = rows.sort_values("change_pct", key=pd.Series.abs, ascending=False, kind="stable")
    rows = rows.drop_duplicates("station")
    return Table(
        columns.gauges(study, rows["station"]),
        durations(say("Duration"), rows["duration_min"]),
        numbers(say("As read, mm"), rows["read_mm"]),
        numbers(say("After the checks, mm"), rows["kept_mm"]),
        numbers(say("Change, %"), rows["change_pct"]),
        source="idf/quality_effect.csv",
    )
