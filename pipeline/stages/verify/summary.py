"""`verify/summary.json`, which a batch job can rely on even when nothing was verified."""

import json

import pandas as pd

from pipeline.stages.job import Job


def write_summary(job: Job, tables: dict[str, pd.DataFrame]) -> None:
    ranked, comparisons = (
        json.loads(tables[name].to_json(orient="records")) if tables else []
        for name in ("experiments", "comparisons")
    )
    verified = {row["experiment"] for row in ranked if row["n_cells"]}
    summary = {
        "experiments": ranked,
        "not_verified": sorted(set(job.config.wrf) - verified),
        "comparisons": comparisons,
        "field": job.entry.facts,
        **{
            f"{level}s": [said.text for said in job.entry.messages if said.level == level]
            for level in ("finding", "warning", "failure")
        },
    }
    text = json.dumps(summary, indent=1, ensure_ascii=False)
    job.path("verify/summary.json").write_text(f"{text}\n", encoding="utf-8", newline="\n")
