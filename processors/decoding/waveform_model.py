"""The decoder of waveforms, such as the P300: spatial filters and a linear discriminant."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processors.array_helpers import inverse_root, matrix_function
from processors.decoding.lda import Training, discriminant
from processors.decoding.model_base import ArrayShapes, Model, Summariser
from processors.streams import Array

BINS = 15  # of a waveform's window
_FILTERS = 8  # each adds BINS features, whose weights the trials must determine
_OWN_SHARE = 0.3  # of a trial's own covariance, in what it is whitened by
_LOG_SCALE = 2.5  # brings the logarithm's entries to about the size of the bins


class BinMeans(Summariser):
    """Summarises a trial as (BINS, n_channels): the means in equal parts of the window."""

    needs_whole = True
    most_trials = 1500

    def summary(self, rows: Array) -> Array:
        edges = np.linspace(0, len(rows), BINS + 1)
        overlap = np.diff(np.clip(edges[:, None] - np.arange(len(rows)), 0, 1), axis=0)
        return (overlap @ rows * (BINS / len(rows))).astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class WaveModel(Model):
    """Scores classes by a trial's waveform.

    Each trial is whitened partly by its own covariance, which tames what is loud in it.

    The features are then its bins, and that covariance in the tangent space.

    Attributes
    ----------
    weights : ndarray, shape (n_classes, n_features)
    bias : ndarray, shape (n_classes,)
    own_share : float
        0 leaves the plain bins, as in a stored decoder of format 1.
    """

    weights: Array
    bias: Array
    own_share: float = _OWN_SHARE

    kind = "waveform"

    def features(self, waves: Array) -> Array:
        """Take the filters' bins, (..., BINS, n_filters)."""
        flat = (*waves.shape[:-2], -1)
        if not self.own_share:
            return waves.reshape(flat)
        own = waves.swapaxes(-1, -2) @ waves / BINS
        mixed = self.own_share * own + (1 - self.own_share) * np.eye(len(self.filters))
        whitened = waves @ matrix_function(mixed, lambda x: x**-0.5)
        logs = matrix_function(mixed, np.log)[..., *np.triu_indices(len(self.filters))]
        return np.concatenate((whitened.reshape(flat), _LOG_SCALE * logs), axis=-1)

    def scores(self, summary: Array) -> Array:
        return self.features(summary @ self.filters.T) @ self.weights.T + self.bias

    def window_scores(self, outputs: Array, sfreq: float) -> Array:
        return self.weights @ self.features(BinMeans().summary(outputs)) + self.bias

    def summariser(self, sfreq: float) -> BinMeans:
        return BinMeans()

    def patterns(self, summaries: Array, covariance: Array, reference: Array) -> Array:
        """Give the field of the bin that goes with the score most."""
        scores = self.scores(summaries)
        waves = np.tensordot((scores - scores.mean(axis=0)).T, summaries, 1) @ reference.T
        return np.array([wave[np.square(wave).sum(axis=1).argmax()] for wave in waves])

    def reordered(self, order: list[int]) -> Self:
        return replace(self, weights=self.weights[order], bias=self.bias[order])

    def shapes(self, n_classes: int, n_channels: int) -> ArrayShapes:
        n_features = len(self.features(np.zeros((BINS, len(self.filters)))))
        return {
            **{"weights": (n_classes, n_features), "bias": (n_classes,), "own_share": ()},
            "summary": (BINS, n_channels),
        }


def fit_waves(training: Training) -> WaveModel:
    """Fit a `WaveModel`, with filters for the differences of the classes' means, as in xDAWN."""
    basis = training.basis
    waves = training.summaries @ basis.T
    flat = waves.reshape(-1, len(basis))
    white = inverse_root(flat.T @ flat / len(flat))
    differences = np.tensordot(training.contrasts, waves @ white, 1).reshape(-1, len(basis))
    axes = np.linalg.svd(differences * training.prior, full_matrices=False)[2][:_FILTERS]
    empty = np.empty(0)
    model = WaveModel(
        filters=axes @ white @ basis, usual=np.zeros(len(axes)), weights=empty, bias=empty
    )
    weights, bias = discriminant(
        model.features(waves @ white @ axes.T),
        training,
        structured=lambda covariance: _half_stationary(covariance, len(axes)),
    )
    return replace(model, weights=weights, bias=bias)


def _half_stationary(covariance: Array, n_filters: int) -> Array:
    """Go half the way to a block-Toeplitz matrix: the background does not know the event's time."""
    size = BINS * n_filters
    blocks = covariance[:size, :size].reshape(BINS, n_filters, BINS, n_filters)
    lags = np.subtract.outer(np.arange(BINS), np.arange(BINS))
    by_lag = np.array([blocks.trace(-lag, 0, 2) for lag in range(1 - BINS, BINS)]) / BINS
    stationary = np.diag(np.diag(covariance))
    stationary[:size, :size] = by_lag[lags + BINS - 1].swapaxes(1, 2).reshape(size, size)
    return (covariance + stationary) / 2
