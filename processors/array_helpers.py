"""Small NumPy helpers: slices for indices, quick medians, and functions of matrices."""

from collections.abc import Callable, Sequence

import numpy as np

from processors.streams import Array

_RANK = 1e-6  # of the largest eigenvalue


def as_slice(indices: Array | Sequence[int]) -> Array | slice:
    """Give a run of neighbouring indices as a slice, and any others as an array."""
    array = np.asarray(indices, int)
    if len(array) and (np.diff(array) == 1).all():
        return slice(int(array[0]), int(array[-1]) + 1)
    return array


def column_medians(values: Array) -> Array:
    """Give `np.median(values, axis=0)` of (n_rows, n_columns), NaN included.

    NumPy sorts with vector instructions, several times as fast as it finds a median.
    """
    ordered, count = np.array(values.T, order="C"), len(values)
    ordered.sort(axis=1)
    middles = ordered[:, (count - 1) // 2 : count // 2 + 1].mean(axis=1)
    return np.where(np.isnan(ordered[:, -1]), np.nan, middles)


def matrix_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Apply `function` to the eigenvalues of (..., n, n), as for a matrix logarithm or root."""
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.conj().swapaxes(-1, -2)


def inverse_root(covariances: Array) -> Array:
    """Give C^(-1/2) of (..., n, n). Null spaces stay null.

    It is the symmetric root (ZCA whitening), so that each row still stands for its component.
    """

    def of(values: Array) -> Array:
        return np.where(values > _RANK * values[..., -1:], np.abs(values) + 1e-300, np.inf) ** -0.5

    return matrix_function(covariances, of)
