"""Log power around events."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import ClassVar

import numpy as np

from processors.evidence.scoring import Scoring, at, centred, running, running_views, summed_parts
from processors.evidence.spans import Span
from processors.mi.trials import Pace, Trial
from processors.streams import Array

_BEFORE = 0.75  # of the event window
_REACTION_S = 0.25  # a response to a cue begins up to twice this late
# How much of the time before is taken off: slow changes of power call for much, fast noise little.
_TAKEN_OFF = np.array([0.2, 0.7], np.float32)
# Shares of the window, and their weights.
_DURATIONS = {1.0: 0.3, 0.83: 0.14, 0.67: 0.14, 0.5: 0.18, 0.33: 0.09, 0.2: 0.09}
_LATE = {(0.25, 0.75): 0.03, (0.5, 1.0): 0.03}


class StepScoring(Scoring):
    """The templates are steps: a stretch of the window less the time before it.

    A response has a row for each step. Power was averaged over `smooth` steps.
    """

    boldness: ClassVar[Mapping[float, float]] = {0.7: 0.2, 1.5: 0.35, 3.0: 0.45}
    stock_share = 0.85  # few shapes describe a change in power
    late_share = 0.5
    pooled = 0.5

    def __init__(self, pace: Pace, n_symbols: int, smooth: int) -> None:
        self._pace, self._n_symbols, self._smooth = pace, n_symbols, smooth
        self.n_views, self.n_parts = 1, n_symbols + 1
        self._steps, weights = _steps(pace)
        self.weights = np.tile(weights, len(_TAKEN_OFF)) / len(_TAKEN_OFF)
        self.margins = (-int(self._steps.min()), int(self._steps.max()) - pace.length)

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        views, trial, onsets = running_views(values, 1), span.trial, span.candidates
        edges = self._edges(trial)
        before = [(e + edges.min(), e, self._n_symbols) for e in trial.events]
        sums = summed_parts(views, [*trial.runs, *before], self.n_parts, onsets)
        earlier, during = reduce(
            np.add, (_means(edges, views[0], onsets + e) for e in trial.events)
        )
        steps = (during - _TAKEN_OFF[:, None, None, None] * earlier).reshape(-1, *during.shape[1:])
        noise = self._step_noise(edges, len(trial.events))
        return np.transpose(steps, (2, 0, 1)) / noise[:, None], sums

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        onsets, weights = span.truth()
        means = _means(self._edges(span.trial), running(centred(values)), onsets)
        return weights @ np.diff(means, axis=0)[0], 1 / float(weights @ weights)

    def reported_rows(self, means: Array, templates: Array) -> Array:
        return templates % len(self._steps)

    def _edges(self, trial: Trial) -> Array:
        """Give the steps' edges for a trial's own window, which is fixed before its bet."""
        return _steps(self._pace.of(trial))[0]

    def _step_noise(self, edges: Array, n_events: int) -> Array:
        before, _, during = np.maximum(np.diff(edges, axis=1), self._smooth).T
        variances = n_events * self._smooth * (_TAKEN_OFF[:, None] ** 2 / before + 1 / during)
        return np.sqrt(variances, dtype=np.float32).ravel()


def _means(edges: Array, held: Array, onsets: Array) -> Array:
    """Give each step's time before and its stretch, (2, n_steps, n_onsets, n_columns)."""
    edges = edges.T[..., None]
    sums = at(held, edges + onsets)
    return (sums[1::2] - sums[::2]) / (edges[1::2] - edges[::2])[..., None].astype(sums.dtype)


@lru_cache(maxsize=256)
def _steps(pace: Pace) -> tuple[Array, Array]:
    """Give each step's edges (n_shapes, 4), the time before and then the stretch, and weights."""
    length, before = pace.length, max(1, round(_BEFORE * pace.length))
    reaction = round(min(_REACTION_S * pace.sfreq, length / 4))
    steps = [
        ((lag - before, lag, lag, lag + max(1, round(share * length))), weight / 3)
        for lag in (0, reaction, 2 * reaction)
        for share, weight in _DURATIONS.items()
    ]
    steps += [
        ((-before, 0, int(first * length), int(np.ceil(last * length))), weight)
        for (first, last), weight in _LATE.items()
    ]
    edges, weights = zip(*steps, strict=True)
    return np.array(edges), np.array(weights)
