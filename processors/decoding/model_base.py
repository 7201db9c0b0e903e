"""What every decoder offers, whether it reads band power, a waveform or a flicker."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from processors.streams import Array

ArrayShapes = dict[str, tuple[int, ...]]

_RIDGE = 1e-3  # of each variance; it keeps a singular covariance solvable


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Spatial filters, and a map from their outputs to a score for each class.

    Attributes
    ----------
    filters : ndarray, shape (n_filters, n_channels)
    usual : ndarray, shape (n_filters,)
        Their usual log power, whatever the class. It follows the signal, and so takes drift out.
    gain : float
        From scores to log odds.
    kind : str
        Its name in a stored decoder.
    """

    filters: Array
    usual: Array
    gain: float = 1.0

    kind: ClassVar[str]

    @abstractmethod
    def scores(self, summary: Array) -> Array:
        """Give one trial's scores, (n_classes,), from its `Summariser`'s summary."""

    @abstractmethod
    def window_scores(self, outputs: Array, sfreq: float) -> Array:
        """Score the filters' latest `outputs`, (n_rows, n_filters)."""

    @abstractmethod
    def summariser(self, sfreq: float) -> "Summariser":
        """Give the one whose summaries it reads, for rows at this rate."""

    @abstractmethod
    def patterns(self, summaries: Array, covariance: Array, reference: Array) -> Array:
        """Give (n_classes, n_channels): how each channel, after `reference`, goes with a score."""

    @abstractmethod
    def reordered(self, order: list[int]) -> Self:
        """Give the model whose classes are this one's in that order."""

    @abstractmethod
    def shapes(self, n_classes: int, n_channels: int) -> ArrayShapes:
        """Give the shapes that its own arrays, and a trial's "summary", must have."""

    def log_powers(self, outputs: Array, sfreq: float) -> Array:
        """Give the natural log of the power of `outputs`, (n_rows, n_filters), as in `usual`."""
        return np.log(np.square(outputs, dtype=np.float64).mean(axis=0) + 1e-300)

    def with_usual(self, usual: Array) -> Self:
        """Give the model that has the same scores, and this `usual`."""
        return replace(self, usual=usual)

    def probabilities(self, scores: Array) -> Array:
        """Give the softmax of `gain` times `scores`, (n_classes,). Classes have equal priors."""
        odds = np.exp(self.gain * (scores - scores.max()))
        return odds / odds.sum()

    def after(self, matrix: Array) -> Self:
        """Give the model for channels that `matrix` turns into this one's."""
        return replace(self, filters=self.filters @ matrix)


class Summariser(ABC):
    """Reduces a trial to what a model needs of it.

    Attributes
    ----------
    needs_whole : bool
        It can read only a whole event window, with nothing masked.
    most_trials : int
        Of each class, to learn from.
    """

    needs_whole: ClassVar[bool] = False
    most_trials: ClassVar[int] = 80

    @abstractmethod
    def summary(self, rows: Array) -> Array:
        """Take (n_rows, n_channels), NaN where masked. The summary is in single precision."""

    def transformed(self, summary: Array, matrix: Array) -> Array:
        """Give the summary of `matrix` times the channels."""
        return (summary @ matrix.T).astype(summary.dtype)


def filling(covariance: Array, good: Array) -> Array:
    """Give the matrix that replaces the channels that are not `good` by what the others predict.

    That is ridge regression, from `covariance`. Both matrices are (n_channels, n_channels).
    """
    matrix, known = np.diag(good * 1.0), good & (np.diag(covariance) > 0)
    if not good.all():
        among = covariance[np.ix_(known, known)]
        weights = np.linalg.solve(
            among + _RIDGE * np.diag(np.diag(among)), covariance[known][:, ~good]
        )
        matrix[np.ix_(~good, known)] = weights.T
    return matrix
