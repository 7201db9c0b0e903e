"""Evidence that stays valid however often one looks: a test martingale for each component.

Each trial is a bet that its true onset scores higher than the other onsets in a span around it.
The true onset has a uniformly random place in that span, and the score is fixed before it, so a
component that has nothing to do with the task cannot expect to gain. By Ville's inequality, its
wealth ever passes 1 / alpha with a probability of at most alpha.

The wealth is spread over accounts, one for each way to score and each boldness. Stock shapes need
no learning, and so confirm a strong response within a few trials. Learnt ones fit any response.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.mi.trials import Trial
from processors.streams import Array

_STOCK_BOLDNESS = np.array([1.0, 3.0])
_LEARNT_BOLDNESS = np.array([0.7, 1.5, 3.5])
_MEMORIES = np.array([25.0, 400.0])  # trials; the short one finds a response that starts late
_STAKE = 0.95
_MAX_CANDIDATES = 96


def _reserves(n_bets: Array) -> tuple[Array, Array]:
    """Give the shares of the budget that the stock and the learnt accounts have yet to get.

    Most is paid in early. The rest trickles in for ever, for a source that starts to respond late
    and for components that appear late.
    """
    return 0.5 / (1 + n_bets), 0.3 * 6 / (6 + n_bets) + 0.2 * 200 / (200 + n_bets)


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


class _Learner:
    """Matched filters over the symbols, for each component, view and length of memory."""

    def __init__(self, n_components: int, n_views: int, n_symbols: int) -> None:
        shape = (len(_MEMORIES), n_components, n_views, n_symbols)
        self._response = np.zeros(shape)
        self._covariance = np.zeros((*shape[1:], n_symbols))
        self._weight = np.zeros(shape[:2])
        self._weight_squared = np.zeros(shape[:2])
        self._waiting: deque[_Lesson] = deque()

    def forget(self, slots: Array) -> None:
        self._response[:, slots] = self._covariance[slots] = 0.0
        self._weight[:, slots] = self._weight_squared[:, slots] = 0.0
        for lesson in self._waiting:
            lesson.known[slots] = False

    def scores(self, sums: Array, span: Span, known: Array) -> Array:
        """Score a span's candidates (component, memory, candidate), and keep it as a lesson."""
        while self._waiting and self._waiting[0].stop <= span.start:
            self._learn(self._waiting.popleft())
        covariance = sums @ sums.swapaxes(-1, -2) / len(span.candidates)
        self._waiting.append(_Lesson(span.stop, known.copy(), sums[..., span.true], covariance))
        tables = self._tables().swapaxes(0, 1)
        return tables.reshape(*tables.shape[:2], -1) @ sums.reshape(len(sums), -1, sums.shape[-1])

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
        """Give (memory, component, view, symbol), shrunk as far as they look like noise."""
        size = self._response.shape[-1]
        mean_variance = np.trace(self._covariance, axis1=-1, axis2=-2) / size
        ridge = (0.5 * mean_variance + 1e-12)[..., None, None] * np.eye(size)
        inverse = np.linalg.inv(self._covariance + ridge)
        tables = np.einsum("cvst,mcvt->mcvs", inverse, self._response)
        n_trials = self._weight**2 / np.maximum(self._weight_squared, 1e-12)
        strength = n_trials[..., None] * np.einsum("mcvs,mcvs->mcv", tables, self._response)
        chance = np.einsum("cvst,cvts->cv", inverse, self._covariance)
        return tables * np.clip(1 - chance / (strength + 1e-12), 0.1, 1)[..., None]


class Evidence:
    """The wealth of each of `n_components` slots against one reference.

    A component is scored through views of its standardised feature: its level, and with
    `with_spread` also its distance from the middle, which shows a response that is not in phase.
    """

    def __init__(
        self, n_components: int, n_symbols: int, *, continuous: bool, with_spread: bool
    ) -> None:
        self._n_symbols, self._continuous, self._with_spread = n_symbols, continuous, with_spread
        self._learner = _Learner(n_components, 1 + with_spread, n_symbols)
        self._shapes = np.arange(n_symbols)[None] if continuous else _intervals(n_symbols)
        self._n_stock = 2 * len(self._shapes) * len(_STOCK_BOLDNESS)
        n_accounts = self._n_stock + len(_MEMORIES) * len(_LEARNT_BOLDNESS)
        self._log_wealth = np.full((n_components, n_accounts), -np.inf)
        self._n_bets = np.zeros(n_components, int)
        self.log10 = np.zeros(n_components)
        """The evidence: winnings plus what is still in reserve, starting from log10(1)."""

    def forget(self, slots: Array) -> None:
        """Hand slots to new components, which inherit nothing but what is still in reserve."""
        self._log_wealth[slots] = -np.inf
        self._learner.forget(slots)
        self._add_up()

    def bet(self, trial: Trial, span: Span, feature: Array) -> None:
        """Bet on one trial. `feature` is (span.stop - span.start, n_components), NaN if unknown.

        No spatial filter behind it may have been fitted to this trial.
        """
        known = np.isfinite(feature).mean(axis=0) > 0.5
        sums = self._sums(trial, span, feature)
        stock = self._stock_shapes(trial) @ sums[:, 0]
        stock /= stock.std(axis=-1, keepdims=True) + 1e-6
        gains = (
            _gains(stock, np.concatenate((_STOCK_BOLDNESS, -_STOCK_BOLDNESS)), span.true),
            _gains(self._learner.scores(sums, span, known), _LEARNT_BOLDNESS, span.true),
        )
        deposits = [
            np.broadcast_to(((before - after) / gain.shape[1])[:, None], gain.shape)
            for gain, before, after in zip(
                gains, _reserves(self._n_bets), _reserves(self._n_bets + 1), strict=True
            )
        ]
        staked = np.logaddexp(self._log_wealth, np.log(np.hstack(deposits)))
        self._log_wealth[known] = (staked + np.log(np.hstack(gains)))[known]
        self._n_bets += known
        self._add_up()

    def _add_up(self) -> None:
        held = np.log(sum(_reserves(self._n_bets)))
        self.log10 = np.logaddexp(np.logaddexp.reduce(self._log_wealth, axis=1), held) / np.log(10)

    def _stock_shapes(self, trial: Trial) -> Array:
        if not self._continuous:
            return self._shapes
        # Against the block's own mean level, so that a block without movement is no bet.
        starts, stops, symbols = np.array(trial.runs).T
        return self._shapes - np.average(symbols, weights=stops - starts)

    def _sums(self, trial: Trial, span: Span, feature: Array) -> Array:
        """Sum the views under each symbol: (component, view, symbol, candidate), centred."""
        level = np.tanh(0.5 * _standardise(feature.astype(np.float64)))
        views = [level, np.abs(level)] if self._with_spread else [level]
        stacked = np.stack([_standardise(view) for view in views], axis=-1)
        running = np.zeros((len(stacked) + 1, *stacked.shape[1:]))
        np.cumsum(np.where(np.isnan(stacked), 0.0, stacked), axis=0, out=running[1:])
        sums = np.zeros((self._n_symbols, len(span.candidates), *stacked.shape[1:]))
        for start, stop, symbol in trial.runs:
            sums[symbol] += running[span.candidates + stop] - running[span.candidates + start]
        sums -= sums.mean(axis=1, keepdims=True)
        return np.ascontiguousarray(sums.transpose(2, 3, 0, 1))


def _intervals(n_symbols: int) -> Array:
    """Give stretches of the window as rows of 0 and 1: the whole, halves, and ever shorter ones."""
    rows, steps, length = [], np.arange(n_symbols), n_symbols
    while length >= max(1, n_symbols // 8):
        starts = range(0, n_symbols - length + 1, max(1, length // 2))
        rows += [(steps >= start) & (steps < start + length) for start in starts]
        length //= 2
    return np.array(rows, float)


def _gains(scores: Array, boldness: Array, true: int) -> Array:
    """Turn scores (component, way, candidate) into each account's factor (component, account)."""
    bold = scores.astype(np.float32)[:, :, None, :] * boldness.astype(np.float32)[:, None]
    bold -= bold.max(axis=-1, keepdims=True)
    odds = np.exp(bold, out=bold)
    share = (odds[..., true] / odds.mean(axis=-1)).astype(np.float64)
    return (1 - _STAKE + _STAKE * share).reshape(len(scores), -1)


def _standardise(values: Array) -> Array:
    """Scale columns to mean 0 and variance 1 over their finite values."""
    known = np.isfinite(values)
    count = np.maximum(known.sum(axis=0), 1)
    centred = values - np.where(known, values, 0.0).sum(axis=0) / count
    spread = np.sqrt((np.where(known, centred, 0.0) ** 2).sum(axis=0) / count)
    return centred / np.where(spread > 0, spread, 1.0)
