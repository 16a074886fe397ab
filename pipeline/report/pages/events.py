"""The events page: the catalogue, the storms and the types."""

from collections.abc import Iterator

import pandas as pd

from pipeline.events.columns import depth_column
from pipeline.report import columns, formats
from pipeline.report.rendering import Page
from pipeline.report.study import Study
from pipeline.report.tables import Table, counts, durations, numbers, percentages

_SHOWN_MIN = (15, 60, 360, 1440)


def pages(study: Study) -> Iterator[Page]:
    events = study.table("events/events.csv")
    values = {
        "catalogue": catalogue(study, events),
        "storms": _storms(study),
        "types": _types(study),
    }
    yield Page("events.html", study.say("Extreme events"), values)


def catalogue(study: Study, events: pd.DataFrame, *, of_one_gauge: bool = False) -> Table:
    if events.empty:
        return Table()
    say = study.say
    shown = [minutes for minutes in _SHOWN_MIN if depth_column(minutes) in events]
    depths = [
        numbers(
            say("Most in {time}, mm", time=formats.duration(m).replace(" ", "\u00a0")),
            events[depth_column(m)],
        )
        for m in shown
    ]
    own_types = [
        columns.types(study, events["type_ward"], say("Type by Ward")),
        columns.types(study, events["type_upgma"], say("Type by UPGMA")),
    ]
    return Table(
        columns.times(study, say("Start"), events["start_utc"]),
        *([] if of_one_gauge else [columns.gauges(study, events["station"]).as_filter()]),
        columns.types(study, events["type"]).as_filter(),
        columns.return_periods(study, events),
        durations(say("Rarest over"), events["critical_duration_min"]),
        *depths,
        *(own_types if of_one_gauge else []),
        columns.cases(study, say("Storm"), events["storm"]).as_filter(),
        source="events/events.csv",
    )


def _storms(study: Study) -> Table:
    say, storms = study.say, study.table("events/storms.csv")
    if storms.empty:
        return Table()
    storms = storms.sort_values(["n_gauges", "return_period_yr"], ascending=False, kind="stable")
    return Table(
        columns.cases(study, say("Storm"), storms["storm"]),
        columns.times(study, say("Start"), storms["start_utc"]),
        columns.times(study, say("End"), storms["end_utc"]),
        counts(say("Gauges"), storms["n_gauges"]),
        columns.types(study, storms["type"]).as_filter(),
        columns.return_periods(study, storms),
        source="events/storms.csv",
    )


def _types(study: Study) -> Table:
    say, types = study.say, study.table("events/types.csv")
    if types.empty:
        return Table()
    return Table(
        columns.types(study, types["type"]),
        counts(say("Events"), types["n_events"]),
        percentages(say("Wettest hour, % of the wettest 24 h"), types["median_ratio_1h_24h"]),
        numbers(say("Silhouette"), types["silhouette"], 2),
        percentages(say("Stability, %"), types["stability"]),
    )
