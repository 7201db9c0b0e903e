"""Evidence that stays valid however often one looks: a test martingale for each component.

Each trial is a bet that its true onset scores higher than the other onsets in a span around it.
The true onset has a uniformly random place in that span, and the score is learnt only from data
before it, so a component that has nothing to do with the task cannot expect to gain. By Ville's
inequality, its wealth ever passes 1 / alpha with a probability of at most alpha.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.mi.trials import Trial
from processors.streams import Array

_BOLDNESS = np.array([0.5, 1.0, 2.0, 4.0])  # multiples of the score, each with its own account
_MEMORIES = np.array([25.0, 400.0])  # trials; the short one finds a response that starts late
_STAKE = 0.97
_MAX_CANDIDATES = 96


def reserve(n_bets: int) -> float:
    """Give the share of the budget still held back after `n_bets`.

    Most is paid in while the first scores are learnt. The rest trickles in for ever, for a source
    that starts to respond late and for components that appear late.
    """
    return 0.7 * 8 / (8 + n_bets) + 0.3 * 200 / (200 + n_bets)


@dataclass(frozen=True)
class Span:
    """The samples `start` to `stop` that a bet reads, and its candidate onsets within them."""

    start: int
    stop: int
    candidates: Array
    true: int  # index into candidates


def draw_span(trial: Trial, width: int, rng: np.random.Generator) -> Span:
    """Lay `width` samples of candidate onsets around a trial, its own at a random place."""
    stride = -(-width // _MAX_CANDIDATES)
    candidates = np.arange(0, max(width, 2), stride)
    true = int(rng.integers(len(candidates)))
    start = trial.onset - int(candidates[true])
    return Span(start, start + int(candidates[-1]) + trial.length, candidates, true)


@dataclass
class _Lesson:
    """What one trial teaches; it waits until its whole span lies before the span of a bet."""

    stop: int
    known: Array  # (n_components,)
    response: Array  # (n_components, n_views, n_symbols)
    covariance: Array  # (n_components, n_views, n_symbols, n_symbols)


class Evidence:
    """The wealth of each of `n_components` places against one reference.

    A component is scored through views of its standardised feature: its level, and with
    `with_spread` also its distance from the middle, which shows a response that is not in phase.
    """

    def __init__(self, n_components: int, n_symbols: int, with_spread: bool) -> None:
        self._n_symbols, self._with_spread = n_symbols, with_spread
        shape = (len(_MEMORIES), n_components, 1 + with_spread, n_symbols)
        self._response = np.zeros(shape)
        self._covariance = np.zeros((*shape[1:], n_symbols))
        self._weight = np.zeros(shape[:2])
        self._weight_squared = np.zeros(shape[:2])
        self._waiting: deque[_Lesson] = deque()
        self._log_wealth = np.full((n_components, len(_MEMORIES), len(_BOLDNESS)), -np.inf)
        self._n_bets = np.zeros(n_components, int)

    @property
    def log10(self) -> Array:
        """The evidence, (n_components,): winnings plus reserve, starting from log10(1)."""
        accounts = self._log_wealth.reshape(len(self._log_wealth), -1)
        held = np.log([reserve(n) for n in self._n_bets])
        return np.logaddexp(np.logaddexp.reduce(accounts, axis=1), held) / np.log(10)

    def forget(self, places: Array) -> None:
        """Hand places to new components, which inherit nothing but what is still in reserve."""
        self._log_wealth[places] = -np.inf
        self._response[:, places] = self._covariance[places] = 0.0
        self._weight[:, places] = self._weight_squared[:, places] = 0.0
        for lesson in self._waiting:
            lesson.known[places] = False

    def bet(self, trial: Trial, span: Span, feature: Array) -> None:
        """Bet on one trial. `feature` is (span.stop - span.start, n_components), NaN if unknown.

        Its spatial filters must have been fitted before the span.
        """
        while self._waiting and self._waiting[0].stop <= span.start:
            self._learn(self._waiting.popleft())
        known = np.isfinite(feature).mean(axis=0) > 0.5
        sums = self._sums(trial, span, feature)
        betting = known & (self._weight[-1] > 0)
        if betting.any():
            scores = np.einsum("mcvs,cvsk->cmk", self._tables(), sums)
            self._settle(scores[betting], span.true, betting)
        covariance = sums @ sums.swapaxes(-1, -2) / len(span.candidates)
        self._waiting.append(_Lesson(span.stop, known, sums[..., span.true], covariance))

    def _sums(self, trial: Trial, span: Span, feature: Array) -> Array:
        """Sum the views under each symbol: (component, view, symbol, candidate), centred."""
        level = np.tanh(0.5 * _standardise(feature.astype(np.float64)))
        views = [level, np.abs(level)] if self._with_spread else [level]
        stacked = np.nan_to_num(np.stack([_standardise(view) for view in views], axis=-1))
        running = np.concatenate((np.zeros_like(stacked[:1]), np.cumsum(stacked, axis=0)))
        sums = np.zeros((self._n_symbols, len(span.candidates), *stacked.shape[1:]))
        for start, stop, symbol in trial.runs:
            sums[symbol] += running[span.candidates + stop] - running[span.candidates + start]
        sums -= sums.mean(axis=1, keepdims=True)
        return np.ascontiguousarray(sums.transpose(2, 3, 0, 1))

    def _learn(self, lesson: _Lesson) -> None:
        known = lesson.known
        keep = (1 - 1 / _MEMORIES)[:, None]
        self._weight[:, known] = keep * self._weight[:, known] + 1
        self._weight_squared[:, known] = keep**2 * self._weight_squared[:, known] + 1
        step = 1 / self._weight[:, known]
        response = self._response[:, known]
        self._response[:, known] += step[..., None, None] * (lesson.response[known] - response)
        change = lesson.covariance[known] - self._covariance[known]
        self._covariance[known] += step[-1][:, None, None, None] * change

    def _tables(self) -> Array:
        """Give matched filters (memory, component, view, symbol), shrunk as far as they are noise."""
        size = self._n_symbols
        mean_variance = np.trace(self._covariance, axis1=-1, axis2=-2) / size
        ridge = (0.1 * mean_variance + 1e-12)[..., None, None] * np.eye(size)
        inverse = np.linalg.inv(self._covariance + ridge)
        tables = np.einsum("cvst,mcvt->mcvs", inverse, self._response)
        n_trials = self._weight**2 / np.maximum(self._weight_squared, 1e-12)
        strength = n_trials[..., None] * np.einsum("mcvs,mcvs->mcv", tables, self._response)
        chance = np.einsum("cvst,cvts->cv", inverse, self._covariance)
        return tables * np.clip(1 - chance / (strength + 1e-12), 0.05, 1)[..., None]

    def _settle(self, scores: Array, true: int, betting: Array) -> None:
        bold = scores[:, :, None, :] * _BOLDNESS[:, None]
        odds = np.exp(bold - bold.max(axis=-1, keepdims=True))
        gain = 1 - _STAKE + _STAKE * odds[..., true] / odds.mean(axis=-1)
        paid = np.array([reserve(n) - reserve(n + 1) for n in self._n_bets[betting]])
        deposit = np.log(paid / gain[0].size)[:, None, None]
        self._log_wealth[betting] = np.logaddexp(self._log_wealth[betting], deposit) + np.log(gain)
        self._n_bets[betting] += 1


def _standardise(values: Array) -> Array:
    """Scale columns to mean 0 and variance 1 over their finite values."""
    known = np.isfinite(values)
    count = np.maximum(known.sum(axis=0), 1)
    centred = values - np.where(known, values, 0.0).sum(axis=0) / count
    spread = np.sqrt((np.where(known, centred, 0.0) ** 2).sum(axis=0) / count)
    return centred / np.where(spread > 0, spread, 1.0)
