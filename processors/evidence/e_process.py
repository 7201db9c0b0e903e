"""The e-process of each column: a mixture over scores, exponents and starting trials.

A trial with K choices, of which k* is true, gives each score s and exponent b the e-value

    e = 1 - stake + stake * exp(b * s[k*]) / mean_k exp(b * s[k]),

whose mean over k* is 1. Multiplying it in is a *bet* (Ramdas et al. 2023). The running product for
one score and exponent, averaged over the trial at which it starts, is a *test martingale*: M in
docs/methods/e-process.md. The e-process is the average of all of them under a prior, whose factors
are the constants below and those of the `Scoring`.

A score comes from a template, which needs no learning and so confirms a strong response within a
few trials, or from a matched filter learnt on earlier trials, which fits any response.

Every choice of these priors gives a valid e-process. They decide only how soon which response is
confirmed, and none is a derived optimum.
"""

from functools import reduce

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.kernels import true_shares
from processors.evidence.learnt_scores import MEMORIES, Learner
from processors.evidence.scoring_base import Scoring
from processors.evidence.two_phase_scores import compound_scores
from processors.streams import Array

_FLOOR = -1e300  # in place of the logarithm of nothing, where a difference is taken
MAY_RESPOND = 1.0  # log10; a column with an e-value of 10 is suspected of a response

# Below 1, so that one trial that goes wrong divides a martingale by at most 20, and never ends it.
_STAKE = 0.95
# The prior of the direction that a preset expects. The other then needs 9 times the e-value.
_EXPECTED_DIRECTION_PRIOR = 0.9
# The prior, among the templates, of a response and its rebound scored as one, where there are both.
_COMPOUND_PRIOR = 0.3
# The pooled template mixes the others by their posterior over all columns, and by this much of
# their prior, so that a timing which has not won anywhere yet keeps some weight.
_POOLED_PRIOR_WEIGHT = 0.1
# A learnt score's exponents, with equal priors. Were the matched filter exact and the noise
# Gaussian, 1 would give the likelihood ratio.
_LEARNT_EXPONENTS = np.array([0.7, 1.5, 3.5])
# The prior of a learnt score's starting trial has two parts, each (weight, median in trials). The
# first waits for something to be learnt; the second is for a response that begins much later.
_LEARNT_STARTS = ((0.6, 6), (0.4, 200))
_DIRECTIONS = np.array([1, -1])  # a rise and a fall
_MOST_LOG_SUM = 50  # keeps exp() finite; the posterior odds are decided long before
_TINY = 1e-300


class Martingales:
    """Groups of test martingales, each held as the log of its sum and its members' shares.

    A bet then takes one logarithm a group, and not one a martingale.

    Attributes
    ----------
    log_sums : ndarray, shape (n_columns, n_groups)
    shares : ndarray, shape (n_columns, n_groups, n_martingales)
    """

    def __init__(self, n_columns: int, n_groups: int, n_martingales: int) -> None:
        self.log_sums = np.full((n_columns, n_groups), -np.inf)
        self.shares = np.zeros((n_columns, n_groups, n_martingales))

    def of(self, columns: Array) -> "Martingales":
        """Copy these columns."""
        part = Martingales(0, *self.shares.shape[1:])
        part.log_sums, part.shares = self.log_sums[columns], self.shares[columns]
        return part

    def add(
        self, columns: Array, log_masses: Array, shares: Array, e_values: Array | None = None
    ) -> None:
        """Add prior mass to `columns`, and then multiply by `e_values`.

        `log_masses` is (n, n_groups), or broadcasts to that. `shares` divides each among its
        group's martingales; it and `e_values` broadcast to (n, n_groups, n_martingales).
        """
        held = self.log_sums[columns]
        top = np.maximum(np.maximum(held, log_masses), _FLOOR)
        sizes = self.shares[columns]
        sizes *= np.exp(held - top)[..., None]
        sizes += np.exp(log_masses - top)[..., None] * shares
        if e_values is not None:
            sizes *= e_values
        sums = np.einsum("cga->cg", sizes)
        sizes *= 1 / np.maximum(sums, 1e-300)[..., None]
        self.shares[columns] = sizes
        with np.errstate(divide="ignore"):
            self.log_sums[columns] = top + np.log(sums)

    def over_columns(self) -> Array:
        """Give (n_groups, n_martingales), in proportion to each group's sum over columns."""
        weights = np.exp(self.log_sums - np.maximum(self.log_sums.max(axis=0), _FLOOR))
        return np.einsum("cg,cga->ga", weights, self.shares)


class Evidence:
    """The e-processes of `n_columns` features against one target.

    Parameters
    ----------
    scoring : Scoring
        The templates, with their priors and exponents.
    expected : int
        1 or -1 puts most of the templates' prior on a rise or on a fall; 0 treats both alike.
    reserved : ndarray, shape (n_columns,), optional
        The prior mass of each column that takes no part in `bet`, and is kept for `credit`.
    pooled : float
        The prior of one more template, which follows whichever have won so far in any column.
        Strong responses then show a weak one its timing.

    Attributes
    ----------
    log10 : ndarray, shape (n_columns,)
        Of the e-process, which starts at 1. Prior mass that has not started, or is reserved,
        counts with an e-value of 1.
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
        self._template_prior = scoring.weights
        if self._has_compound:
            self._template_prior = np.r_[(1 - _COMPOUND_PRIOR) * scoring.weights, _COMPOUND_PRIOR]
        self._signed_exponents = np.outer(_DIRECTIONS, list(scoring.exponents)).ravel()
        self._learner = Learner(n_columns, scoring.n_views, scoring.n_parts)

        self._priors = self._prior_of_template_martingales(), self._prior_of_learnt_martingales()
        self._templates, self._learnt = (
            Martingales(n_columns, *each.shape) for each in self._priors
        )
        self._reserved = np.zeros(n_columns) if reserved is None else reserved.copy()
        self._unreserved = 1 - self._reserved
        self._n_bets = np.zeros(n_columns, int)
        self.log10 = np.zeros(n_columns)

    def bet(self, span: Span, feature: Array) -> Array:
        """Multiply in one trial's e-values, and mark the columns (n_columns,) that took part.

        `feature` is (span.stop - span.start, n_columns), and NaN where unknown. No spatial filter
        behind it may have been fitted to this trial.
        """
        known = is_known(feature)
        scores = self._scoring.scores(span, feature)
        learnt_scores = self._learner.scores(scores.sums, span, known)
        template_scores = self._with_compound(scores.of_templates)
        of_templates = _e_values(
            template_scores, self._signed_exponents, span.true, n_groups=len(_DIRECTIONS)
        )
        e_values = (
            self._with_pooled(of_templates),
            _e_values(learnt_scores, _LEARNT_EXPONENTS, span.true, n_groups=1),
        )
        log_starting = np.log(self._not_started(self._n_bets) - self._not_started(self._n_bets + 1))
        for martingales, log_mass, prior, own in zip(
            (self._templates, self._learnt), log_starting, self._priors, e_values, strict=True
        ):
            martingales.add(
                known, log_mass[known, None], prior, own[known].reshape(-1, *prior.shape)
            )
        self._n_bets += known
        self._add_up()
        return known

    def forget(self, columns: Array) -> None:
        """Hand columns to new features, which get only the prior mass that has not started."""
        self._templates.log_sums[columns] = self._learnt.log_sums[columns] = -np.inf
        self._learner.forget(columns)
        self._add_up()

    def discount(self, columns: Array, by_log10: Array) -> None:
        """Divide the martingales of each of `columns` by 10 to its `by_log10`."""
        for martingales in (self._templates, self._learnt):
            martingales.log_sums[columns] -= np.log(10) * by_log10[:, None]
        self._add_up()

    def release(self, share: float) -> Array:
        """Take out and give `share` of each column's reserved mass, for `credit` or for good."""
        released = share * self._reserved
        self._reserved -= released
        self._add_up()
        return released

    def of(self, columns: Array) -> "Evidence":
        """Copy the martingales of these columns, to `credit` them elsewhere."""
        part = Evidence(len(columns), self._scoring, self._expected, pooled=self._pooled)
        part._templates, part._learnt = self._templates.of(columns), self._learnt.of(columns)
        return part

    def credit(self, columns: Array, other: "Evidence", masses: Array) -> None:
        """Add to `columns` the martingales of `other`'s columns, with these prior `masses`."""
        for own, source in ((self._templates, other._templates), (self._learnt, other._learnt)):
            own.add(columns, source.log_sums + np.log(masses)[:, None], source.shares)
        self._add_up()

    def log10_towards(self, direction: int) -> Array:
        """Give the part of each e-process that speaks for a rise (1) or for a fall (-1).

        The learnt martingales have no direction, and go with the one that leads.
        """
        (own, other), learnt = self._templates.log_sums.T[::direction], self._learnt.log_sums[:, 0]
        return np.where(own >= other, np.logaddexp(own, learnt), own) / np.log(10)

    def directions(self, enough_log10: float) -> Array:
        """Give 1 for a rise and -1 for a fall: whichever leads, or the expected one with enough."""
        first = self._expected or 1
        rival = self.log10_towards(-first)
        rival = np.minimum(rival, enough_log10) if self._expected else rival
        return np.where(self.log10_towards(first) >= rival, first, -first)

    def best_templates(self, directions: Array, enough_log10: float = np.inf) -> Array:
        """Give the template with the largest posterior in each column's direction, 1 or -1.

        A response with `enough_log10` evidence of its own goes before its rebound.
        """
        chosen, scoring = (np.arange(len(directions)), (directions <= 0).astype(int)), self._scoring
        posterior = self._by_template(self._templates.shares[chosen])[:, : len(scoring.weights)]
        during = posterior * ~scoring.rebound_templates
        log10 = self._templates.log_sums[chosen] / np.log(10) + np.log10(during.sum(axis=1) + _TINY)
        return np.where((log10 >= enough_log10)[:, None], during, posterior).argmax(axis=1)

    def _prior_of_template_martingales(self) -> Array:
        """Give (n_directions, n_templates * n_exponents): the product of three priors."""
        directions = 0.5 + self._expected * _DIRECTIONS * (_EXPECTED_DIRECTION_PRIOR - 0.5)
        templates = self._template_prior
        if self._pooled:
            templates = np.r_[(1 - self._pooled) * templates, self._pooled]
        exponents = list(self._scoring.exponents.values())
        joint = np.einsum("d,t,b->dtb", directions, templates, exponents)
        return self._scoring.templates_share * joint.reshape(len(_DIRECTIONS), -1)

    def _prior_of_learnt_martingales(self) -> Array:
        """Give (1, n_memories * n_exponents): what the templates leave, in equal parts."""
        n_martingales = len(MEMORIES) * len(_LEARNT_EXPONENTS)
        return np.full((1, n_martingales), (1 - self._scoring.templates_share) / n_martingales)

    def _not_started(self, n_bets: Array) -> Array:
        """Give the prior mass of starting after `n_bets`, (2, n_columns): templates, and learnt.

        Most starts early. The tail falls only as 1 / n, so some is always left for a response that
        begins late, and for a component that appears late.
        """
        templates = np.where(n_bets > 0, self._scoring.late_share / (2 + n_bets), 1.0)
        early, late = (weight * median / (median + n_bets) for weight, median in _LEARNT_STARTS)
        return np.array([templates, early + late]) * self._unreserved

    def _by_template(self, martingales: Array) -> Array:
        """Add up (n, n_martingales) over the exponents, and leave out the pooled template."""
        n_exponents = len(self._scoring.exponents)
        sums = martingales.reshape(-1, n_exponents) @ np.ones(n_exponents)
        return sums.reshape(len(martingales), -1)[:, : len(self._template_prior)]

    def _with_compound(self, scores: Array) -> Array:
        """Add the scores of one more template: the response and its rebound together."""
        if not self._has_compound:
            return scores
        group, n_templates = int(self._expected < 0), scores.shape[1]
        priors = self._by_template(self._priors[0][group][None])[0, :n_templates]
        log_sums = np.minimum(self._templates.log_sums[:, [group]], _MOST_LOG_SUM)
        sums = np.exp(log_sums) / self._unreserved[:, None]
        weights = sums * self._by_template(self._templates.shares[:, group])[:, :n_templates]
        weights += priors * (self._not_started(self._n_bets)[0] / self._unreserved)[:, None]
        compound = compound_scores(scores, weights, priors, self._scoring.rebound_templates)
        return np.concatenate((scores.T, compound.T[:, None]), axis=1).T  # as they lie in memory

    def _with_pooled(self, e_values: Array) -> Array:
        """Add the e-values of one more template: the others', mixed as before this trial."""
        if not self._pooled:
            return e_values
        prior = self._template_prior
        pooled = self._by_template(self._templates.over_columns()) + _TINY * prior
        mix = (1 - _POOLED_PRIOR_WEIGHT) * pooled / pooled.sum(axis=1, keepdims=True)
        mix += _POOLED_PRIOR_WEIGHT * prior
        return np.concatenate((e_values, mix[:, None] @ e_values), axis=2)

    def _add_up(self) -> None:
        waiting = [prior.sum() for prior in self._priors] @ self._not_started(self._n_bets)
        started = (*self._templates.log_sums.T, *self._learnt.log_sums.T)
        self.log10 = reduce(np.logaddexp, (*started, np.log(waiting + self._reserved))) / np.log(10)


def is_known(values: Array) -> Array:
    """Mark the columns of (n_steps, n_columns, ...) that are finite in over half of the steps."""
    return np.isfinite(values.reshape(*values.shape[:2], -1)[..., 0]).mean(axis=0) > 0.5


def _e_values(scores: Array, exponents: Array, true: int, n_groups: int) -> Array:
    """Turn (column, score, choice) into one trial's (column, group, score, exponent in a group)."""
    by_choice = np.ascontiguousarray(scores.T, np.float32)
    ratios = np.empty((len(exponents), by_choice[0].size), np.float32)
    true_shares(by_choice.reshape(len(by_choice), -1), exponents.astype(np.float32), true, ratios)
    grouped = ratios.reshape(n_groups, len(exponents) // n_groups, *by_choice.shape[1:])
    return 1 - _STAKE + _STAKE * grouped.transpose(3, 0, 2, 1).astype(np.float64, order="C")
