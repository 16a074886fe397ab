import pytest

from tests.report.study import write_study
from tests.support import tamia


@pytest.fixture(scope="session")
def reported(run_once):
    """The small study with its report. Its inputs are in `reported.folder.parent`. Read only."""
    return run_once("report", lambda folder: tamia("run", write_study(folder)))
