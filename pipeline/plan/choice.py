"""Choosing the storms to simulate."""

from collections.abc import Sequence

import pandas as pd

from pipeline.errors import InputError
from pipeline.notices import some_of


def choose_storms(
    storms: pd.DataFrame,
    *,
    names: Sequence[str] = (),
    types: Sequence[str] = (),
    min_return_period_yr: float | None = None,
    min_gauges: int | None = None,
) -> pd.DataFrame:
    """The rows of events/storms.csv that meet every condition given."""
    if unknown := sorted(set(names) - set(storms["storm"])):
        cause = f"there is no storm {some_of(unknown)}"
        raise InputError(cause, "Take the names from the column storm of events/storms.csv")
    wanted = pd.Series(True, index=storms.index)
    if names:
        wanted &= storms["storm"].isin(names)
    if types:
        wanted &= storms["type"].isin(types)
    if min_return_period_yr:
        wanted &= storms["return_period_yr"] >= min_return_period_yr
    if min_gauges:
        wanted &= storms["n_gauges"] >= min_gauges
    return storms[wanted].reset_index(drop=True)
