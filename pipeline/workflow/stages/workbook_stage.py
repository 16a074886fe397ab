"""The stage that gathers an engineer's tables in one workbook."""

from pipeline.report.workbook import study_sheets
from pipeline.report.xlsx import MOST_ROWS, workbook_bytes
from pipeline.workflow.job import CannotRun, Job
from tamia_messages import Language, notice


def run(job: Job) -> None:
    if not job.results.has("maps/gauge_depths.csv"):
        raise CannotRun(notice("No gauge has design depths."))
    say = Language(job.config.report.language)
    sheets = study_sheets(job.results, say)
    for sheet in sheets:
        if len(sheet.table) > MOST_ROWS:
            job.warn(notice("The table {name} is too long for a workbook.", name=sheet.name))
    sheets = [sheet for sheet in sheets if len(sheet.table) <= MOST_ROWS]
    job.path("workbook/rainfall.xlsx").write_bytes(
        workbook_bytes(_title(job, say), sheets, job.map)
    )
    job.found(notice("{count} tables for design work in rainfall.xlsx.", count=len(sheets)))


def _title(job: Job, say: Language) -> str:
    title = job.config.report.title or say("Design rain")
    return say("{title} (synthetic data)", title=title) if job.config.report.synthetic else title
