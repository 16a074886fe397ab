"""`verify/summary.json`, which a batch job can rely on even when nothing was verified."""

import json
from typing import Any

import pandas as pd

from pipeline.stages.job import Job


def write_summary(job: Job, tables: dict[str, pd.DataFrame], why_none: str | None = None) -> None:
    ranked = _rows(tables.get("experiments"))
    verified = {row["experiment"] for row in ranked if row["n_cells"] or row["n_pairs"]}
    summary = {
        "experiments": ranked,
        "not_verified": sorted(set(job.config.wrf) - verified),
        "why_none": why_none,
        "comparisons": _rows(tables.get("comparisons")),
        "field": job.entry.facts,
        **{
            f"{level}s": [said.text for said in job.entry.messages if said.level == level]
            for level in ("finding", "warning", "failure")
        },
    }
    text = json.dumps(summary, indent=1, ensure_ascii=False)
    job.path("verify/summary.json").write_text(f"{text}\n", encoding="utf-8", newline="\n")


def _rows(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else json.loads(table.to_json(orient="records"))
