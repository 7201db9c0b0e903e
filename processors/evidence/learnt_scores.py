"""Scores that are learnt from earlier trials, and so fit any response."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.kernels import invert
from processors.streams import Array

# The time constants of forgetting, in trials. The short one finds a response that starts late.
MEMORIES = np.array([25.0, 400.0])
_NEW_SHARE = 0.15  # the noise is inverted anew once this share of its trials is new
_RIDGE = 0.5  # of the mean variance, added to the covariance's diagonal
_LEAST_KEPT = 0.1  # the shrinkage leaves this much of a filter that looks like noise


@dataclass
class _Statistics:
    """One trial's statistics. They wait until its span lies before the span that is scored."""

    stop: int
    known: Array  # (n_columns,)
    response: Array  # (n_columns, n_views, n_symbols)
    covariance: Array  # (n_columns, n_views, n_symbols, n_symbols)


class Learner:
    """Matched filters over the symbols, for each column, view and length of memory.

    A filter is (C + ridge)⁻¹ m, for the mean response m of earlier trials and the covariance C of
    their candidates. It is shrunk towards 0, in the manner of James and Stein, as far as m is no
    larger than noise would make it.
    """

    def __init__(self, n_columns: int, n_views: int, n_symbols: int) -> None:
        shape = (len(MEMORIES), n_columns, n_views, n_symbols)
        self._response = np.zeros(shape)
        self._covariance = np.zeros((*shape[1:], n_symbols))
        self._weight = np.zeros(shape[:2])
        self._weight_squared = np.zeros(shape[:2])
        self._waiting: deque[_Statistics] = deque()
        self._inverse, self._chance = np.zeros_like(self._covariance), np.zeros(shape[1:3])
        self._n_new = np.zeros(n_columns)

    def forget(self, columns: Array) -> None:
        """Drop all that these columns have learnt, or are waiting to."""
        self._response[:, columns] = self._covariance[columns] = 0.0
        self._weight[:, columns] = self._weight_squared[:, columns] = self._n_new[columns] = 0.0
        for trial in self._waiting:
            trial.known[columns] = False

    def scores(self, sums: Array, span: Span, known: Array) -> Array:
        """Score a span's choices, (n_columns, n_memories, n_choices), and keep it to learn from.

        `sums` is (n_columns, n_views, n_symbols, n_choices), and `known` marks the columns to
        learn.
        """
        while self._waiting and self._waiting[0].stop <= span.start:
            self._learn(self._waiting.popleft())
        covariance = sums @ sums.swapaxes(-1, -2) / sums.shape[-1]
        response = sums[..., span.true].copy()  # a view would keep every choice in memory
        self._waiting.append(_Statistics(span.stop, known.copy(), response, covariance))
        filters = self._filters().swapaxes(0, 1).astype(sums.dtype)
        return filters.reshape(*filters.shape[:2], -1) @ sums.reshape(len(sums), -1, sums.shape[-1])

    def _learn(self, trial: _Statistics) -> None:
        known = slice(None) if trial.known.all() else trial.known  # a slice copies nothing
        self._n_new[known] += 1
        keep = (1 - 1 / MEMORIES)[:, None]
        self._weight[:, known] = keep * self._weight[:, known] + 1
        self._weight_squared[:, known] = keep**2 * self._weight_squared[:, known] + 1
        step = 1 / self._weight[:, known]
        response = self._response[:, known]
        self._response[:, known] += step[..., None, None] * (trial.response[known] - response)
        change = trial.covariance[known] - self._covariance[known]
        self._covariance[known] += step[-1][:, None, None, None] * change

    def _filters(self) -> Array:
        """Give (memory, column, view, symbol), shrunk as far as they look like noise."""
        if (stale := self._n_new > _NEW_SHARE * self._weight[-1]).any():
            self._invert(stale)
        filters = np.einsum("cvst,mcvt->mcvs", self._inverse, self._response)
        n_trials = self._weight**2 / np.maximum(self._weight_squared, 1e-12)
        strength = n_trials[..., None] * np.einsum("mcvs,mcvs->mcv", filters, self._response)
        return filters * np.clip(1 - self._chance / (strength + 1e-12), _LEAST_KEPT, 1)[..., None]

    def _invert(self, columns: Array) -> None:
        covariance, size = self._covariance[columns], self._response.shape[-1]
        mean_variance = np.trace(covariance, axis1=-1, axis2=-2) / size
        ridge = (_RIDGE * mean_variance + 1e-12)[..., None, None] * np.eye(size)
        inverse = np.ascontiguousarray(covariance + ridge)
        invert(inverse.reshape(-1, size, size))
        self._inverse[columns] = inverse
        self._chance[columns] = np.einsum("cvst,cvts->cv", inverse, covariance)
        self._n_new[columns] = 0
