import pandas as pd
import pytest

from pipeline.gauges.record import Record
from tests.support import shared, tamia


@pytest.fixture(scope="session")
def goerlitz():
    table = pd.read_parquet(shared("data/goerlitz/goerlitz_5min_utc.parquet"))
    table = (
        table if isinstance(table.index, pd.DatetimeIndex) else table.set_index(table.columns[0])
    )
    return Record.from_series(table.iloc[:, 0])


@pytest.fixture
def run_idf(tmp_path):
    """Run `tamia idf` on a path or on a file's text. The outcome's `table(name)` reads a result."""

    def run(source, *flags, figures=False):
        if isinstance(source, str):
            (tmp_path / "given.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "given.csv"
        flags = flags if figures else (*flags, "--no-figures")
        outcome = tamia("idf", source, "--out", tmp_path / "out", *flags)
        outcome.table = lambda name: pd.read_csv(tmp_path / "out" / f"{name}.csv")
        return outcome

    return run
