"""Any feature against a continuous reference."""

from dataclasses import replace

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.scoring_base import (
    Found,
    Scoring,
    at,
    centred,
    running,
    running_views,
    summed_parts,
    unit_variance,
)
from processors.streams import Array


class LevelScoring(Scoring):
    """Scores a feature against a continuous reference, whose level is the one template.

    A response has a row for each band: the change from the lowest level to the highest. With
    `spread`, a learnt score also sees how far the values lie from their middle.
    """

    def __init__(self, n_levels: int, *, n_bands: int = 1, spread: bool = False) -> None:
        self.n_rows, self._n_kinds = n_bands, 1 + spread
        self.n_views, self.n_parts = n_bands * self._n_kinds, n_levels
        self.weights = np.full(n_bands, 1 / n_bands)

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        views = running_views(values.reshape(len(values), -1), self._n_kinds)
        sums = summed_parts(views, span.trial.runs, self.n_parts, span.candidates)
        # Against the block's own mean level, so that a block without movement is no bet.
        starts, stops, symbols = np.array(span.trial.runs).T
        template = np.arange(self.n_parts)[None] - np.average(symbols, weights=stops - starts)
        scores = unit_variance(template.astype(np.float32) @ sums[:, 0])
        return (
            scores.reshape(values.shape[1], self.n_rows, -1),
            sums.reshape(values.shape[1], self.n_views, self.n_parts, -1),
        )

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        """Give the least-squares slope on the level, (n_bands, n_columns), and its precision."""
        onset = span.truth()[0][0]
        starts, stops, symbols = np.array(span.trial.runs).T
        levels = (symbols - np.average(symbols, weights=stops - starts)) / (self.n_parts - 1)
        held = running(centred(values.reshape(len(values), -1)))
        sums = at(held, onset + stops) - at(held, onset + starts)
        spread = float(levels**2 @ (stops - starts))
        return (levels @ sums).reshape(-1, self.n_rows).T / max(spread, 1e-9), spread

    def found(self, means: Array, templates: Array) -> Found:
        """Report the band of each column's best template. There is no time to report."""
        return replace(Found.at(templates, means, None), bands=templates)
