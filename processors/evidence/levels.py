"""Any feature against a continuous reference."""

import numpy as np

from processors.evidence.scoring import (
    Scoring,
    at,
    centred,
    running,
    running_views,
    summed_parts,
    unit_variance,
)
from processors.evidence.spans import Span
from processors.streams import Array


class LevelScoring(Scoring):
    """The one template is the reference's level.

    A response has one row: the change from the lowest level to the highest.
    """

    def __init__(self, n_levels: int, n_views: int) -> None:
        self.n_views, self.n_parts, self.weights = n_views, n_levels, np.ones(1)

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        views = running_views(values, self.n_views)
        sums = summed_parts(views, span.trial.runs, self.n_parts, span.candidates)
        # Against the block's own mean level, so that a block without movement is no bet.
        starts, stops, symbols = np.array(span.trial.runs).T
        template = np.arange(self.n_parts)[None] - np.average(symbols, weights=stops - starts)
        return unit_variance(template.astype(np.float32) @ sums[:, 0]), sums

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        onset = span.truth()[0][0]
        starts, stops, symbols = np.array(span.trial.runs).T
        levels = (symbols - np.average(symbols, weights=stops - starts)) / (self.n_parts - 1)
        held, spread = running(centred(values)), float(levels**2 @ (stops - starts))
        sums = at(held, onset + stops) - at(held, onset + starts)
        return (levels @ sums)[None] / max(spread, 1e-9), spread
