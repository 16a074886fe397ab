import pytest

from tests.engine.small_study import contents, write_study
from tests.support import tamia


@pytest.fixture(scope="session")
def serial(tmp_path_factory):
    """The small study's configuration, and what a plain run of it writes."""
    config = write_study(tmp_path_factory.mktemp("serial"))
    outcome = tamia("run", config, "--no-report")
    assert outcome.status == 0, outcome.err
    return config, contents(config.parent / "results")
