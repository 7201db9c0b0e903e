"""A fitted decoder: spatial filters, and a linear map from their features to the classes."""

from dataclasses import dataclass, replace

import numpy as np

from processors.streams import Array

BINS = 15  # of a waveform's window
_RIDGE = 1e-3


def summarise(rows: Array, is_power: bool) -> Array:
    """Reduce a window, (n_rows, n_channels), to its covariance or to its means in `BINS` parts."""
    rows = rows.astype(np.float64)
    if is_power:
        return rows.T @ rows / len(rows)
    edges = np.linspace(0, len(rows), BINS + 1)
    overlap = np.diff(np.clip(edges[:, None] - np.arange(len(rows)), 0, 1), axis=0)
    return overlap @ rows * (BINS / len(rows))


def transformed(summary: Array, matrix: Array, is_power: bool) -> Array:
    """Give the summary of `matrix` times the channels."""
    return matrix @ summary @ matrix.T if is_power else summary @ matrix.T


def filling(covariance: Array, good: Array) -> Array:
    """Give the matrix that replaces the channels that are not `good` by what the others predict."""
    matrix, known = np.diag(good * 1.0), good & (np.diag(covariance) > 0)
    if not good.all():
        among = covariance[np.ix_(known, known)]
        weights = np.linalg.solve(
            among + _RIDGE * np.diag(np.diag(among)), covariance[known][:, ~good]
        )
        matrix[np.ix_(~good, known)] = weights.T
    return matrix


@dataclass(frozen=True)
class Model:
    """Its scores are about 1 for the class of a trial that it was fitted to, and 0 for the others.

    Attributes
    ----------
    filters : ndarray, shape (n_filters, n_channels)
    weights : ndarray, shape (n_classes, n_features)
        Of each filter's log power, or of its mean in each bin.
    bias : ndarray, shape (n_classes,)
    usual : ndarray, shape (n_filters,)
        Their usual log power, whatever the class. It follows the signal, and so takes drift out.
    gain : float
        From scores to log odds.
    """

    is_power: bool
    filters: Array
    weights: Array
    bias: Array
    usual: Array
    gain: float = 1.0

    def features(self, summaries: Array) -> Array:
        projected = summaries @ self.filters.T
        if self.is_power:
            return np.log((projected * self.filters.T).sum(axis=-2).clip(1e-300)) - self.usual
        return projected.reshape(*projected.shape[:-2], -1)

    def scores(self, summary: Array) -> Array:
        return self.weights @ self.features(summary) + self.bias

    def probabilities(self, scores: Array) -> Array:
        """All classes are taken to be equally likely beforehand."""
        odds = np.exp(self.gain * (scores - scores.max()))
        return odds / odds.sum()

    def after(self, matrix: Array) -> "Model":
        """Give the model for channels that `matrix` turns into this one's."""
        return replace(self, filters=self.filters @ matrix)
