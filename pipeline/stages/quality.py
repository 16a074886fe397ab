"""Quality control: the records that later stages use, and the log of what was found."""

import pandas as pd

from pipeline.notices import notice
from pipeline.quality.limits import impossible_spans
from pipeline.stages.job import CannotRun, Job
from pipeline.store.records import write_records

COLUMNS = ["station", "start_utc", "end_utc", "check", "value_mm", "action"]


def run(job: Job) -> None:
    if not job.results.has("records/records.parquet"):
        raise CannotRun(notice("There is no record to check."))
    rows, cleaned = [], []
    for record in job.results.records("records/records.parquet"):
        spans = impossible_spans(record)
        cleaned.append(record.without(spans))
        for times in record.time_at(spans):
            depth_mm = record.rain_between(times)[0][0]
            rows.append((record.station, *times, "world_record", depth_mm, "removed"))
    write_records(job.path("quality/records.parquet"), cleaned)
    logs = [pd.DataFrame(rows, columns=COLUMNS)]
    if job.results.has("records/findings.csv"):
        logs.append(job.results.table("records/findings.csv")[COLUMNS])
    log = pd.concat([part for part in logs if len(part)] or logs[:1])
    job.write_table("quality/findings.csv", log.sort_values(COLUMNS[:4]))
    job.found(notice("Quality control logged {count} findings.", count=len(log)))
