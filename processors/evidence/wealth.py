"""The wealth of each column, spread over accounts: one for each way to score and each boldness.

Stock shapes need no learning, and so confirm a strong response within a few trials. Learnt ones fit
any response.
"""

from functools import reduce

import numpy as np

from processors.evidence.accounts import Accounts
from processors.evidence.compound import compound_scores
from processors.evidence.kernels import true_shares
from processors.evidence.learner import MEMORIES, Learner
from processors.evidence.scoring import Scoring
from processors.evidence.spans import Span
from processors.streams import Array

MAY_RESPOND = 1.0  # log10; from here on a column is suspected of a response
_LEARNT_BOLDNESS = np.array([0.7, 1.5, 3.5])
_STAKE = 0.95
_EXPECTED_SHARE = 0.9
_COMPOUND_SHARE = 0.3  # of the templates' own, where a response may rebound
_OPEN_MIND = 0.1  # of a pooled bet goes by the shapes' first weights
_DIRECTIONS = np.array([1, -1])


class Evidence:
    """The wealth of `n_columns` features against one target.

    Parameters
    ----------
    expected : int
        1 or -1 puts most of the stock accounts on a rise or on a fall.
    reserved : ndarray, shape (n_columns,), optional
        The share of each budget that is not staked here, but kept for `credit`.
    pooled : float
        The share of the stock accounts that follows whichever shapes have won so far in any
        column. Strong responses then show a weak one its timing.

    Attributes
    ----------
    log10 : ndarray, shape (n_columns,)
        The evidence: winnings plus what is still in reserve, starting from log10(1).
    """

    def __init__(
        self,
        n_columns: int,
        scoring: Scoring,
        expected: int = 0,
        reserved: Array | None = None,
        pooled: float = 0.0,
    ) -> None:
        self._scoring, self._expected, self._pooled = scoring, expected, pooled
        self._has_compound = bool(expected) and bool(scoring.rebound_templates.any())
        self._prior = scoring.weights
        if self._has_compound:
            self._prior = np.r_[(1 - _COMPOUND_SHARE) * scoring.weights, _COMPOUND_SHARE]
        self._learner = Learner(n_columns, scoring.n_views, scoring.n_parts)
        boldness = scoring.boldness
        self._boldness = np.outer(_DIRECTIONS, list(boldness)).ravel()
        directions = 0.5 + expected * _DIRECTIONS * (_EXPECTED_SHARE - 0.5)
        shapes = np.r_[(1 - pooled) * self._prior, [pooled] * bool(pooled)]
        stock = np.einsum("d,s,b->dsb", directions, shapes, list(boldness.values())).reshape(2, -1)
        n_learnt = len(MEMORIES) * len(_LEARNT_BOLDNESS)
        share = scoring.stock_share
        self._shares = share * stock, np.full((1, n_learnt), (1 - share) / n_learnt)
        self._stock, self._learnt = (Accounts(n_columns, *each.shape) for each in self._shares)
        self._reserved = np.zeros(n_columns) if reserved is None else reserved.copy()
        self._staked = 1 - self._reserved
        self._n_bets = np.zeros(n_columns, int)
        self.log10 = np.zeros(n_columns)

    def bet(self, span: Span, feature: Array) -> Array:
        """Bet on `feature`, (span.stop - span.start, n_columns), and tell which columns took part.

        It is NaN where unknown. No spatial filter behind it may have been fitted to this trial.
        """
        known = is_known(feature)
        scores = self._scoring.scores(span, feature)
        learnt = self._learner.scores(scores.sums, span, known)
        stock = self._with_compound(scores.stock)
        gains = (
            self._with_pooled(_gains(stock, self._boldness, span.true, len(_DIRECTIONS))),
            _gains(learnt, _LEARNT_BOLDNESS, span.true, 1),
        )
        deposits = np.log(self._unpaid(self._n_bets) - self._unpaid(self._n_bets + 1))
        for accounts, deposit, shares, gain in zip(
            (self._stock, self._learnt), deposits, self._shares, gains, strict=True
        ):
            factors = gain[known].reshape(-1, *shares.shape)
            accounts.add(known, deposit[known, None], shares, factors)
        self._n_bets += known
        self._add_up()
        return known

    def forget(self, columns: Array) -> None:
        """Hand columns to new features, which get nothing but what is still in reserve."""
        self._stock.log_sums[columns] = self._learnt.log_sums[columns] = -np.inf
        self._learner.forget(columns)
        self._add_up()

    def discount(self, columns: Array, by_log10: Array) -> None:
        for accounts in (self._stock, self._learnt):
            accounts.log_sums[columns] -= np.log(10) * by_log10[:, None]
        self._add_up()

    def release(self, share: float) -> Array:
        """Take `share` of what is still reserved out of every column, for `credit` or for good."""
        released = share * self._reserved
        self._reserved -= released
        self._add_up()
        return released

    def of(self, columns: Array) -> "Evidence":
        """Copy the winnings of these columns, to `credit` them elsewhere."""
        part = Evidence(len(columns), self._scoring, self._expected, pooled=self._pooled)
        part._stock, part._learnt = self._stock.of(columns), self._learnt.of(columns)
        return part

    def credit(self, columns: Array, other: "Evidence", amounts: Array) -> None:
        """Add what `amounts` would have won as the columns of `other`."""
        for accounts, won in ((self._stock, other._stock), (self._learnt, other._learnt)):
            accounts.add(columns, won.log_sums + np.log(amounts)[:, None], won.shares)
        self._add_up()

    def log10_towards(self, direction: int) -> Array:
        """Give the part of the winnings that speaks for a rise (1) or for a fall (-1).

        The learnt accounts have no direction, and go with the one that leads.
        """
        (own, other), learnt = self._stock.log_sums.T[::direction], self._learnt.log_sums[:, 0]
        return np.where(own >= other, np.logaddexp(own, learnt), own) / np.log(10)

    def directions(self, enough_log10: float) -> Array:
        """Give 1 for a rise and -1 for a fall: whichever leads, or the expected one with enough."""
        first = self._expected or 1
        rival = self.log10_towards(-first)
        rival = np.minimum(rival, enough_log10) if self._expected else rival
        return np.where(self.log10_towards(first) >= rival, first, -first)

    def best_shapes(self, directions: Array, enough_log10: float = np.inf) -> Array:
        """Give the stock shape that has won most in each column's direction, 1 or -1.

        A response with `enough_log10` evidence of its own goes before its rebound.
        """
        chosen, scoring = (np.arange(len(directions)), (directions <= 0).astype(int)), self._scoring
        shares = self._by_shape(self._stock.shares[chosen])[:, : len(scoring.weights)]
        during = shares * ~scoring.rebound_templates
        log10 = self._stock.log_sums[chosen] / np.log(10) + np.log10(during.sum(axis=1) + 1e-300)
        return np.where((log10 >= enough_log10)[:, None], during, shares).argmax(axis=1)

    def _by_shape(self, shares: Array) -> Array:
        """Add up stock accounts (n, account) over their boldness, and leave out the pooled ones."""
        size = len(self._boldness) // len(_DIRECTIONS)
        return (shares.reshape(len(shares), -1, size) @ np.ones(size))[:, : len(self._prior)]

    def _with_compound(self, stock: Array) -> Array:
        """Add the scores of one more shape: the response and its rebound together."""
        if not self._has_compound:
            return stock
        group, count = int(self._expected < 0), stock.shape[1]
        priors = self._by_shape(self._shares[0][group][None])[0, :count]
        sums = np.exp(np.minimum(self._stock.log_sums[:, [group]], 50)) / self._staked[:, None]
        wealth = sums * self._by_shape(self._stock.shares[:, group])[:, :count]
        wealth += priors * (self._unpaid(self._n_bets)[0] / self._staked)[:, None]
        compound = compound_scores(stock, wealth, priors, self._scoring.rebound_templates)
        return np.concatenate((stock, compound[:, None]), axis=1)

    def _with_pooled(self, gains: Array) -> Array:
        """Add the gains of one more shape: the others, mixed by their wealth before this bet."""
        if not self._pooled:
            return gains
        won = self._by_shape(self._stock.over_columns()) + 1e-300 * self._prior
        mix = (1 - _OPEN_MIND) * won / won.sum(axis=1, keepdims=True) + _OPEN_MIND * self._prior
        return np.concatenate((gains, mix[:, None] @ gains), axis=2)

    def _unpaid(self, n_bets: Array) -> Array:
        """Give the part of the stock and of the learnt budget yet to be paid in, (2, n_columns).

        Most is paid in early. The rest trickles in for ever, for a source that starts to respond
        late and for components that appear late.
        """
        stock = np.where(n_bets > 0, self._scoring.late_share / (2 + n_bets), 1.0)
        learnt = 0.6 * 6 / (6 + n_bets) + 0.4 * 200 / (200 + n_bets)
        return np.array([stock, learnt]) * self._staked

    def _add_up(self) -> None:
        held = [shares.sum() for shares in self._shares] @ self._unpaid(self._n_bets)
        logs = (*self._stock.log_sums.T, *self._learnt.log_sums.T, np.log(held + self._reserved))
        self.log10 = reduce(np.logaddexp, logs) / np.log(10)


def is_known(values: Array) -> Array:
    """Mark the columns of (n_steps, n_columns, ...) that are mostly there."""
    return np.isfinite(values.reshape(*values.shape[:2], -1)[..., 0]).mean(axis=0) > 0.5


def _gains(scores: Array, boldness: Array, true: int, n_groups: int) -> Array:
    """Turn scores (column, way, choice) into factors (column, group, way, boldness in a group)."""
    by_choice = np.ascontiguousarray(np.moveaxis(scores, -1, 0), np.float32)
    shares = np.empty((len(boldness), by_choice[0].size), np.float32)
    true_shares(by_choice.reshape(len(by_choice), -1), boldness.astype(np.float32), true, shares)
    grouped = shares.reshape(n_groups, len(boldness) // n_groups, *scores.shape[:2])
    return 1 - _STAKE + _STAKE * grouped.transpose(2, 0, 3, 1).astype(np.float64, order="C")
