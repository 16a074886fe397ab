"""Standardising and principal components, with FactoMineR's conventions."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Labels = NDArray[np.intp]
"""Each row's cluster, counted from 0."""

MAX_COMPONENTS = 5


def standardise(values: Matrix, *, like: Matrix | None = None) -> Matrix:
    """Centre each column and divide by its deviation (with n). A constant column becomes zero.

    The mean and the deviation are those of `like`, where it is given.

    >>> standardise(np.array([[1.0, 0.1], [3.0, 0.1]])).tolist()
    [[-1.0, 0.0], [1.0, 0.0]]
    """
    like = values if like is None else like
    mean, deviation = like.mean(axis=0), like.std(axis=0)
    varies = deviation > 1e-12 * np.abs(mean)
    return (values - mean) / np.where(varies, deviation, np.inf)


def principal_components(standardised: Matrix) -> tuple[Matrix, Matrix]:
    """The rows' scores on at most five components, not whitened, and all the eigenvalues.

    A component's sign makes the sum of its loadings positive.
    """
    eigenvalues, loadings = np.linalg.eigh(standardised.T @ standardised / len(standardised))
    loadings = loadings[:, ::-1][:, : min(MAX_COMPONENTS, max(len(standardised) - 1, 1))]
    signs = np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    return standardised @ (loadings * signs), eigenvalues[::-1].clip(0)


def centroids(values: Matrix, labels: Labels) -> Matrix:
    """The mean row of each cluster."""
    return np.stack([values[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
