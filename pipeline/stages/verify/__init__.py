"""The stage `verify`: WRF runs against the gauge field."""

from pipeline.errors import InputError
from pipeline.notices import notice
from pipeline.stages.job import CannotRun, Job


def run(job: Job) -> None:
    if not job.config.wrf:
        raise CannotRun(notice("The configuration has no [wrf.NAME] table, so there are no runs."))
    # A study without WRF never pays for the imports in these functions.
    from pipeline.stages.verify.summary import write_summary
    from verify.refusals import TooLarge

    try:
        _verify(job)
    except TooLarge as error:
        raise InputError(error.cause, f"{error.remedy} (under [field])") from None
    except CannotRun as stop:
        write_summary(job, {}, why_none=str(stop.reason))
        raise


def _verify(job: Job) -> None:
    from pipeline.stages.verify.cases import verify_cases
    from pipeline.stages.verify.inputs import find_cases, read_network
    from pipeline.stages.verify.tables import write_tables

    network = read_network(job)
    verified = verify_cases(job, network, find_cases(job, network))
    if not verified and any(said.level == "failure" for said in job.entry.messages):
        raise CannotRun(notice("The files that could be read give nothing to score."))
    if not verified:
        raise CannotRun(notice("No run has a period and a place in common with the gauges."))
    write_tables(job, network, verified)
