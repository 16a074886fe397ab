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
    texts = {name: _digits(table[name]) for name in table.select_dtypes("floating")}
    texts |= {name: _iso(table[name]) for name in _time_columns(table)}
    columns = {name: texts.get(name, column.array) for name, column in table.items()}
    with path.open(mode, encoding="utf-8", newline="") as file:
        pd.DataFrame(columns).to_csv(file, header=mode == "w", index=False, lineterminator="\n")


def _digits(column: pd.Series) -> pd.Series:
    """Each distinct value is formatted once, which is several times faster than `float_format`."""
    codes, values = pd.factorize(column + 0.0)  # Adding zero turns -0 into 0.
    texts = np.array([*(f"{value:.10g}" for value in values.tolist()), ""], dtype=object)
    return pd.Series(texts[codes], dtype=object)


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
