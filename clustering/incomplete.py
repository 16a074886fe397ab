"""Tables with holes: cluster a complete block, then place the other rows by what they have."""

import numpy as np
import pandas as pd

from clustering.components import standardise


def complete_block(table: pd.DataFrame, *, min_rows: int = 1) -> pd.DataFrame:
    """The rows and columns without a hole that hold the most values. Nothing is filled in.

    The sets of columns tried are those that some row has, and the set that all rows share.

    >>> table = pd.DataFrame({5: [1, 2, 3, None], 10: [1, 2, 3, None], 60: [4, 5, 6, 7]})
    >>> complete_block(table).shape
    (3, 3)
    """
    present = table.notna().to_numpy()
    if present.all():
        return table
    candidates = [present.all(axis=0), *np.unique(present, axis=0)]
    blocks = [(present[:, columns].all(axis=1), columns) for columns in candidates]
    rows, columns = max(blocks, key=lambda b: (b[0].sum() >= min_rows) * b[0].sum() * b[1].sum())
    return table.loc[rows, columns]


def nearest_cluster(rows: pd.DataFrame, block: pd.DataFrame, clusters: pd.Series) -> pd.Series:
    """For each row, the cluster of `block` whose mean is nearest on the columns the row has."""
    known = block.to_numpy(dtype=float)
    means = pd.DataFrame(standardise(known)).groupby(clusters.to_numpy()).mean()
    values = standardise(rows[block.columns].to_numpy(dtype=float), like=known)
    squared = [np.nansum((values - mean) ** 2, axis=1) for mean in means.to_numpy()]
    return pd.Series(means.index[np.argmin(squared, axis=0)], rows.index)
