"""A waveform around events: the evoked potential."""

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.scoring_base import (
    Found,
    Scoring,
    at,
    centred,
    half_height,
    running_views,
    summed_parts,
    unit_variance,
)
from processors.mi.surrogate_trials import Pace
from processors.streams import Array


class IntervalScoring(Scoring):
    """Scores a waveform by stretches of the window: the whole, halves, and ever shorter ones.

    A response has a row for each step of the window.
    """

    def __init__(self, pace: Pace, n_symbols: int) -> None:
        self._pace, self._templates = pace, _intervals(n_symbols)
        self.n_views, self.n_parts, self.n_rows = 2, n_symbols, pace.length
        self.weights = np.full(len(self._templates), 1 / len(self._templates))

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        views = running_views(values, self.n_views)
        sums = summed_parts(views, span.trial.runs, self.n_parts, span.candidates)
        return unit_variance(self._templates @ sums[:, 0]), sums

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        """Give the epoch, (n_rows, n_columns), less the span's mean, and its weight."""
        onsets, weights = span.truth()
        epochs = at(centred(values), np.arange(self._pace.length)[:, None] + onsets)
        return weights @ epochs, 1 / float(weights @ weights)

    def found(self, means: Array, templates: Array) -> Found:
        """Report each column's largest deflection, and its width at half height."""
        rows = np.abs(means).argmax(axis=0)
        return Found.at(rows, means, half_height(means, rows))


def _intervals(n_symbols: int) -> Array:
    rows, steps, length = [], np.arange(n_symbols), n_symbols
    while length >= max(1, n_symbols // 8):
        starts = range(0, n_symbols - length + 1, max(1, length // 2))
        rows += [(steps >= start) & (steps < start + length) for start in starts]
        length //= 2
    return np.array(rows, np.float32)
