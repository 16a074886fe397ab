"""Tables as CSV or Parquet. A column whose name ends in `_utc` holds UTC times without a zone."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write the columns, not the index, with the same bytes on every system."""
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False)
        return
    _write_csv(path, table, "w")


def append_csv(path: Path, table: pd.DataFrame) -> None:
    """Add rows to a CSV file that has the same columns."""
    _write_csv(path, table, "a")


def _write_csv(path: Path, table: pd.DataFrame, mode: str) -> None:
    table = table.assign(**{name: _iso(table[name]) for name in _time_columns(table)})
    with path.open(mode, encoding="utf-8", newline="") as file:
        table.to_csv(
            file, header=mode == "w", index=False, float_format="%.10g", lineterminator="\n"
        )


def read_table(path: Path, text: Sequence[str] = ()) -> pd.DataFrame:
    """Read a table back. The `text` columns stay text, so "001" and "NA" remain names."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        encoding="utf-8",
    )
    for name in _time_columns(table):
        table[name] = pd.to_datetime(table[name], format="%Y-%m-%dT%H:%M:%SZ").dt.as_unit("s")
    return table


def text_columns(table: pd.DataFrame) -> list[str]:
    textual = ("string", "categorical")
    return [name for name in table if pd.api.types.infer_dtype(table[name]) in textual]


def _time_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if str(name).endswith("_utc")]


def _iso(column: pd.Series) -> np.ndarray:
    times = pd.to_datetime(column).to_numpy("datetime64[s]")
    return np.where(np.isnat(times), "", np.datetime_as_string(times, timezone="UTC"))
