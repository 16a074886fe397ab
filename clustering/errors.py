"""The error for a table that cannot be clustered."""


class ClusteringError(ValueError):
    """The table has too few distinct rows, or lacks the columns that the method needs."""
