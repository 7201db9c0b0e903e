"""Stock scores of a span's choices, which need no learning, and the size of a response."""

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from processors.evidence.kernels import part_sums, running_sums, standardised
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


@dataclass(frozen=True)
class Scores:
    """Each is centred over the span's choices.

    Attributes
    ----------
    stock : ndarray, shape (n_columns, n_shapes, n_choices)
        In about standard deviations of the noise.
    sums : ndarray, shape (n_columns, n_views, n_parts, n_choices)
        What the learnt scores are made of.
    """

    stock: Array
    sums: Array


class Scoring:
    """How one kind of feature is scored against one kind of target.

    Band power around events is scored by steps: a stretch of the window less the time before it.
    Other shapes weigh the symbols. A waveform is also viewed as its distance from the middle, which
    shows a response that is not in phase.

    Parameters
    ----------
    pace : Pace or None
        None for a continuous reference.
    smooth : int
        The steps that power is averaged over; 0 for a waveform.

    Attributes
    ----------
    weights : ndarray, shape (n_shapes,)
        How likely each stock shape is thought to be.
    margins : (int, int)
        The steps that a score reads before a trial and after it.
    """

    def __init__(self, pace: Pace | None, n_symbols: int, smooth: int) -> None:
        self._pace, self._n_symbols, self._smooth = pace, n_symbols, smooth
        self.by_steps = pace is not None and smooth > 0
        self.n_views, self.n_parts = 1 if smooth else 2, n_symbols + self.by_steps
        self.margins = (0, 0)
        if pace and smooth:
            self._steps, weights = _steps(pace)
            self.weights = np.tile(weights, len(_TAKEN_OFF)) / len(_TAKEN_OFF)
            self.margins = (-int(self._steps.min()), int(self._steps.max()) - pace.length)
        else:
            self._shapes = _intervals(n_symbols) if pace else np.arange(n_symbols)[None]
            self.weights = np.full(len(self._shapes), 1 / len(self._shapes))

    def scores(self, span: Span, feature: Array) -> Scores:
        """Score `feature`, (span.stop - span.start, n_columns), which is NaN where unknown."""
        level = np.tanh(standardised(np.ascontiguousarray(feature, np.float32)) / 2)
        views = [running_sums(standardised(v)) for v in (level, np.abs(level))[: self.n_views]]
        trial, onsets = span.trial, span.candidates
        edges = self._edges(trial)
        before = [(e + edges.min(), e, self._n_symbols) for e in trial.events if self.by_steps]
        sums = np.zeros((feature.shape[1], self.n_views, self.n_parts, len(onsets)), np.float32)
        part_sums(
            np.stack([view.T for view in views], axis=1).reshape(-1, len(views[0])).copy(),
            np.array([*trial.runs, *before], np.int64),
            np.ascontiguousarray(onsets, np.int64),
            sums.reshape(-1, *sums.shape[2:]),
        )
        if self.by_steps:
            earlier, during = reduce(
                np.add, (_means(edges, views[0], onsets + e) for e in trial.events)
            )
            steps = (during - _TAKEN_OFF[:, None, None, None] * earlier).reshape(
                -1, *during.shape[1:]
            )
            stock = (
                np.transpose(steps, (2, 0, 1)) / self._step_noise(edges, len(trial.events))[:, None]
            )
        else:
            stock = self._symbol_weights(span).astype(np.float32) @ sums[:, 0]
            variances = np.einsum("csk,csk->cs", stock, stock) / len(onsets)
            stock /= np.sqrt(variances)[..., None] + np.float32(1e-6)
        if span.labellings is not None:
            weights = span.labellings.T / np.linalg.norm(span.labellings[0])
            stock, sums = stock @ weights, sums @ weights
            sums -= sums.mean(axis=-1, keepdims=True)
        return Scores(stock, sums)

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        """Measure the true choice on `values`, in their unit, and give its weight in an average.

        Returns
        -------
        ndarray, shape (n, n_columns)
            Each step of power, the waveform at each step of the window, or for a continuous
            reference one row: the change from its lowest level to its highest.
        """
        values = _centred(values)
        onsets, weights = span.truth()
        if self._pace is None:
            starts, stops, symbols = np.array(span.trial.runs).T
            levels = (symbols - np.average(symbols, weights=stops - starts)) / (self._n_symbols - 1)
            running, spread = _running(values), float(levels**2 @ (stops - starts))
            sums = _at(running, onsets[0] + stops) - _at(running, onsets[0] + starts)
            return (levels @ sums)[None] / max(spread, 1e-9), spread
        if self.by_steps:
            parts = np.diff(_means(self._edges(span.trial), _running(values), onsets), axis=0)[0]
        else:
            parts = _at(values, np.arange(self._pace.length)[:, None] + onsets)
        return weights @ parts, 1 / float(weights @ weights)

    def row_of(self, shapes: Array) -> Array:
        """Give the rows of `response` that stock shapes of power stand for."""
        return shapes % len(self._steps)

    def _edges(self, trial: Trial) -> Array:
        """Give the steps' edges for a trial's own window, which is fixed before its bet."""
        return _steps(self._pace.of(trial))[0] if self._pace and self.by_steps else np.empty((0, 4))

    def _step_noise(self, edges: Array, n_events: int) -> Array:
        before, _, during = np.maximum(np.diff(edges, axis=1), self._smooth).T
        variances = n_events * self._smooth * (_TAKEN_OFF[:, None] ** 2 / before + 1 / during)
        return np.sqrt(variances, dtype=np.float32).ravel()

    def _symbol_weights(self, span: Span) -> Array:
        if self._pace:
            return self._shapes
        # Against the block's own mean level, so that a block without movement is no bet.
        starts, stops, symbols = np.array(span.trial.runs).T
        return self._shapes - np.average(symbols, weights=stops - starts)


def _means(edges: Array, running: Array, onsets: Array) -> Array:
    """Give each step's time before and its stretch, (2, n_steps, n_onsets, n_columns)."""
    edges = edges.T[..., None]
    sums = _at(running, edges + onsets)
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


def _intervals(n_symbols: int) -> Array:
    """Give stretches of the window as rows of 0 and 1: the whole, halves, and ever shorter ones."""
    rows, steps, length = [], np.arange(n_symbols), n_symbols
    while length >= max(1, n_symbols // 8):
        starts = range(0, n_symbols - length + 1, max(1, length // 2))
        rows += [(steps >= start) & (steps < start + length) for start in starts]
        length //= 2
    return np.array(rows, float)


def _running(values: Array) -> Array:
    running = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=running[1:])
    return running


def _at(values: Array, steps: Array) -> Array:
    return values.take(steps, axis=0, mode="clip")  # a run may end within a span's margin


def _centred(values: Array) -> Array:
    """Take each column's mean off, and put 0 for what is unknown."""
    if np.isfinite(sums := values.sum(axis=0, dtype=np.float64)).all():
        return values - sums / len(values)
    known = np.isfinite(values)
    means = np.where(known, values, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, values - means, 0.0)
