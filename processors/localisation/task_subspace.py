"""The subspace of an evoked response, with its rank tested on trials that were not fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from processors.streams import Array

GROUPS = 16
_LEAST_FITTED, _TESTED = 6, 2  # groups; each fit is tested on the next two, which then join it
_MOST_RANK = 6
_ALPHA = 0.01  # for each dimension


@dataclass(frozen=True)
class Subspace:
    """What an average holds beyond noise.

    Attributes
    ----------
    fields : ndarray, shape (rank, n_signals)
        Orthogonal, the strongest first, each as long as its singular value.
    t_values : ndarray
        The spectrum: each of the leading singular components' score on unseen trials.
    """

    fields: Array
    t_values: Array


class TrialGroups:
    """Sums trials in `GROUPS` groups, dealt out in turn, so that memory does not grow."""

    def __init__(self, n_times: int, n_channels: int) -> None:
        self._sums = np.zeros((GROUPS, n_times, n_channels))
        self._weights, self.n_trials = np.zeros(GROUPS), 0

    @property
    def average(self) -> Array:
        """The weighted mean of all trials, (n_times, n_channels)."""
        return self._sums.sum(axis=0) / self._weights.sum()

    def add(self, epoch: Array, weight: float = 1.0) -> None:
        """Take a trial, (n_times, n_channels)."""
        self._sums[self.n_trials % GROUPS] += weight * epoch
        self._weights[self.n_trials % GROUPS] += weight
        self.n_trials += 1

    def subspace(self, whitener: Array) -> Subspace:
        """Find it among the signals that `whitener`, (n_signals, n_channels), gives.

        Each group must hold a trial. The singular vectors of earlier groups, in space and time,
        score the later ones. The rank counts the components up to the first whose scores are not
        surely above zero.
        """
        weighted, scores = self._sums @ whitener.T, []
        means = weighted / self._weights[:, None, None]
        for n_fitted in range(_LEAST_FITTED, GROUPS, _TESTED):
            waves, _, fields = np.linalg.svd(weighted[:n_fitted].sum(axis=0), full_matrices=False)
            unseen = means[n_fitted : n_fitted + _TESTED] @ fields[:_MOST_RANK].T
            scores += list(np.einsum("gtk,tk->gk", unseen, waves[:, :_MOST_RANK]))
        errors = np.std(scores, axis=0, ddof=1) / np.sqrt(len(scores))
        t_values = np.mean(scores, axis=0) / np.maximum(errors, 1e-300)
        rank = int(np.cumprod(t_values > special.stdtrit(len(scores) - 1, 1 - _ALPHA)).sum())
        _, sizes, fields = np.linalg.svd(weighted.sum(axis=0), full_matrices=False)
        return Subspace(sizes[:rank, None] * fields[:rank], t_values)
