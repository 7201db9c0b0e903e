"""Log power around events: desynchronisation, synchronisation, and the rebound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.kernels import add_step_scores, centred_sums
from processors.evidence.scoring_base import Found, Scoring, at, running_views, summed_parts
from processors.mi.surrogate_trials import Pace, Trial
from processors.streams import Array

_BASELINE = 0.75  # of the event window
_REACTION_S = 0.25  # a usual simple reaction time


@dataclass(frozen=True)
class Step:
    """A template: the mean from `start` to `stop`, less that of a baseline.

    Times are in event windows, from the window's start.

    Attributes
    ----------
    weight : float
        Its prior probability, in proportion to the others'.
    reactions : int
        It lies so many reaction times later, as a response to a cue does.
    baseline : (float, float) or None
        By default the time just before `start`.
    is_rebound : bool
        It has the opposite sign of the response that is expected during the task.
    """

    start: float
    stop: float
    weight: float
    reactions: int = 0
    baseline: tuple[float, float] | None = None
    is_rebound: bool = False


@dataclass(frozen=True)
class Steps:
    """A set of templates, each of which is scored with every one of `baseline_weights`.

    Slow changes of power call for taking off much of the baseline, and fast noise for little.
    """

    templates: tuple[Step, ...]
    baseline_weights: tuple[float, ...]


# Of the event window, with their priors. Most movements fill it, or about half of it.
_DURATIONS = {1.0: 0.3, 0.83: 0.14, 0.67: 0.14, 0.5: 0.18, 0.33: 0.09, 0.2: 0.09}
# A rhythm falls as soon as a movement is prepared: before its EMG, or from a warning cue on.
_EARLY = (Step(-0.5, 1.0, 0.1), Step(-0.25, 0.75, 0.05), Step(-0.25, 0.25, 0.04))
# Beta rebounds for a second or two after a movement, which may be brief or outlast the window.
_REBOUNDS = tuple(
    Step(start, start + 0.35, p, baseline=(start - 1.25, start - 0.05), is_rebound=True)
    for start, p in {0.3: 0.03, 0.55: 0.02, 1.05: 0.06, 1.3: 0.04}.items()
)
FINE = Steps(
    (
        *(Step(0.0, stop, p / 3, late) for late in range(3) for stop, p in _DURATIONS.items()),
        Step(0.25, 0.75, 0.03, baseline=(-_BASELINE, 0.0)),
        Step(0.5, 1.0, 0.03, baseline=(-_BASELINE, 0.0)),
        *_EARLY,
        *_REBOUNDS,
    ),
    baseline_weights=(0.2, 0.7),
)
# A narrow band changes too slowly to tell one reaction time from another.
COARSE = Steps(
    (
        Step(0.0, 1.0, 0.3, reactions=1),
        Step(0.0, 0.5, 0.15, reactions=1),
        Step(0.0, 0.25, 0.05, reactions=1),
        Step(-0.5, 1.0, 0.2),
        Step(-0.25, 0.75, 0.08),
        Step(-0.25, 0.25, 0.07),
        *_REBOUNDS,
    ),
    baseline_weights=(0.5,),
)
# A flicker drives the cortex for as long as it is looked at.
SUSTAINED = Steps(
    (Step(0.0, 1.0, 0.5), Step(-0.15, 1.0, 0.2), Step(0.0, 1.25, 0.2), Step(0.25, 1.0, 0.1)),
    baseline_weights=(0.2, 0.7),
)


class StepScoring(Scoring):
    """Scores log power, (n_steps, n_columns) or for several bands (n_steps, n_columns, n_bands).

    A response has a row for each band and template: the stretch less its baseline.

    Parameters
    ----------
    correlated : int
        The steps over which the noise of the values is correlated.
    rebounding : sequence of bool
        For each band, whether it may rebound.
    band_weights : sequence of float, optional
        The bands' prior probabilities; by default all are equal.
    """

    exponents: ClassVar[Mapping[float, float]] = {0.8: 0.25, 1.8: 0.4, 4.0: 0.35}
    templates_share = 0.85  # a few templates describe a change in power
    late_share = 0.5
    pooled = 0.5

    def __init__(
        self,
        pace: Pace,
        n_symbols: int,
        *,
        correlated: int,
        steps: Steps = FINE,
        rebounding: Sequence[bool] = (False,),
        band_weights: Sequence[float] | None = None,
    ) -> None:
        self._pace, self._n_symbols, self._correlated = pace, n_symbols, correlated
        self._steps = tuple(s for s in steps.templates if any(rebounding) or not s.is_rebound)
        self._taken_off = np.array(steps.baseline_weights, np.float32)
        self._edges = _edges(self._steps, pace)
        self.n_views, self.n_parts = len(rebounding), n_symbols + 3
        self.margins = (-int(self._edges.min()), int(self._edges.max()) - pace.length)

        is_rebound = np.array([step.is_rebound for step in self._steps])
        priors = np.array([step.weight for step in self._steps]) * (~is_rebound | np.c_[rebounding])
        priors *= np.c_[band_weights or [1.0] * self.n_views] / priors.sum(axis=1, keepdims=True)
        rows = np.arange(priors.size).reshape(priors.shape)
        self._signs = np.where(is_rebound, -1, 1).astype(np.float32)
        self._rows = np.tile(rows, len(self._taken_off)).ravel()  # of each template
        self.weights = priors.ravel()[self._rows] / priors.sum() / len(self._taken_off)
        self.n_rows = rows.size
        self.rebound_rows = np.tile(is_rebound, self.n_views)
        is_broad = [step.stop - step.start >= 0.5 for step in self._steps]  # the others are noisy
        self.broad_rows = np.tile(is_broad, self.n_views)
        self.rebound_templates = self.rebound_rows[self._rows]

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        trial, onsets, n_columns = span.trial, span.candidates.astype(np.int64), values.shape[1]
        (held,), edges = running_views(_by_band(values), 1), self._own_edges(trial)
        held = held.reshape(len(held), -1, n_columns)
        sums = summed_parts(
            list(held.swapaxes(0, 1)), self._parts(trial, edges), self.n_parts, onsets
        )
        baseline, _, during = np.diff(edges, axis=1).T
        gains = self._signs / self._noise(edges, len(trial.events))
        weights = np.array(
            [-self._taken_off[:, None] * gains / baseline, gains / during], np.float32
        )
        scores = np.zeros((len(onsets), held.shape[1], *gains.shape, n_columns), np.float32)
        for event in trial.events:
            add_step_scores(held, edges, onsets + event, weights, scores)
        return scores.reshape(len(onsets), -1, n_columns).T, sums

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        onsets, weights = span.truth()
        edges = self._own_edges(span.trial).T[..., None]
        sums = at(centred_sums(np.ascontiguousarray(_by_band(values), np.float32)), edges + onsets)
        baseline, during = weights @ (sums[1::2] - sums[::2]) / (edges[1::2] - edges[::2])
        changes = during - baseline
        changes = changes.reshape(len(self._steps), -1, values.shape[1]).swapaxes(0, 1)
        return changes.reshape(-1, values.shape[1]), 1 / (weights @ weights)

    def found(self, means: Array, templates: Array) -> Found:
        rows = self._rows[templates]
        bands, steps = np.divmod(rows, len(self._steps))
        effects = means[rows, np.arange(len(rows))]
        return Found(rows, effects, bands, self._edges[steps, 2:], self.rebound_rows[rows])

    def _own_edges(self, trial: Trial) -> Array:
        """Give the edges for a trial's own window, which is fixed before its bet."""
        return _edges(self._steps, self._pace.of(trial))

    def _parts(self, trial: Trial, edges: Array) -> list[tuple[int, int, int]]:
        """A learnt score weighs the window's symbols, two stretches before it, and one after."""
        first, early, last = edges.min(), edges[:, 2].min(), edges.max()
        outside = [(first, early), (early, 0), (trial.event_length, max(last, trial.event_length))]
        return [
            *trial.runs,
            *(
                (event + start, event + stop, part)
                for event in trial.events
                for part, (start, stop) in enumerate(outside, self._n_symbols)
            ),
        ]

    def _noise(self, edges: Array, n_events: int) -> Array:
        """Give the scores' standard deviations, (n_baseline_weights, n_templates)."""
        baseline, _, during = np.maximum(np.diff(edges, axis=1), self._correlated).T
        variances = self._taken_off[:, None] ** 2 / baseline + 1 / during
        return np.sqrt(n_events * self._correlated * variances, dtype=np.float32)


def _by_band(values: Array) -> Array:
    """Give (n_steps, n_bands x n_columns), which is how a filter bank's values lie in memory."""
    return np.atleast_3d(values).swapaxes(1, 2).reshape(len(values), -1)


@lru_cache(maxsize=256)
def _edges(steps: tuple[Step, ...], pace: Pace) -> Array:
    """Give (n_templates, 4): the start and the stop of the baseline, and then of the stretch."""
    reaction = round(min(_REACTION_S * pace.sfreq, pace.length / 4))
    shares = [(*(s.baseline or (s.start - _BASELINE, s.start)), s.start, s.stop) for s in steps]
    edges = np.round(np.array(shares) * pace.length).astype(int)
    edges[:, 0] = np.minimum(edges[:, 0], edges[:, 1] - 1)
    edges[:, 3] = np.maximum(edges[:, 3], edges[:, 2] + 1)
    return edges + reaction * np.c_[[step.reactions for step in steps]]
