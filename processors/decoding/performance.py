"""How well trials were predicted before they were learnt, and whether that is more than chance."""

from collections import Counter, deque

import numpy as np
from river import stats
from scipy.stats import binomtest, rankdata

from processors.streams import Array

_AUC_TRIALS = 5000  # the latest, over which the AUC is taken
_EXPONENTS = np.array([0.5, 2.0, 8.0])  # with equal priors; 1 would take the log odds as true
_STAKE = 0.95  # below 1, so that one wrong pair divides a martingale by at most 20
_LIKELY_MARGINS = (-0.2, 0.2, 0.5, 0.9)  # stand in for trials until there are some
_GAINS = (0.5, 12.0)  # the least and the most log odds for a lead of 1
# Classes come in blocks once a random order would have changed so many times, and they have
# changed less than this share of that.
_LEAST_CHANGES, _BLOCKED = 6, 1 / 3


class Performance:
    """Prequential scores: each trial as predicted before it was learnt. Classes count from 0."""

    def __init__(self, n_classes: int) -> None:
        self._counts = np.zeros((n_classes, n_classes), np.int64)
        self._latest: deque[tuple[int, Array]] = deque(maxlen=_AUC_TRIALS)
        self.n_trials = 0

    def add(self, label: int, probabilities: Array) -> None:
        """Count one trial. `probabilities` is (n_classes,)."""
        self._counts[label, probabilities.argmax()] += 1
        self._latest.append((label, probabilities))
        self.n_trials += 1

    @property
    def confusion(self) -> list[list[int]]:
        """A row for each true class, and a column for each predicted one."""
        return self._counts.tolist()

    @property
    def accuracy(self) -> float | None:
        """The share of trials whose likeliest class was right; None before the first."""
        return int(self._counts.trace()) / self.n_trials if self.n_trials else None

    @property
    def interval(self) -> list[float] | None:
        """Wilson's 95% interval of the accuracy. It holds at one moment fixed beforehand."""
        if not self.n_trials:
            return None
        hits = binomtest(int(self._counts.trace()), self.n_trials)
        return [float(end) for end in hits.proportion_ci(method="wilson")]

    @property
    def chance(self) -> float:
        """The accuracy of the same predictions in a random order."""
        counts = self._counts
        if not counts.sum(axis=1).all():
            return 1 / len(counts)
        return float(counts.sum(axis=0) @ counts.sum(axis=1)) / self.n_trials**2

    @property
    def auc(self) -> float | None:
        """The area under the ROC curve: the mean of each class against the others."""
        labels = np.array([label for label, _ in self._latest])
        is_class = labels[:, None] == np.arange(len(self._counts))
        n_in = is_class.sum(axis=0)
        if not n_in.all():
            return None
        ranks = rankdata([probabilities for _, probabilities in self._latest], axis=0)
        wins = (ranks * is_class).sum(axis=0) - n_in * (n_in + 1) / 2  # Mann and Whitney's U
        return float(np.mean(wins / (n_in * (len(labels) - n_in))))


class ChanceTest:
    """An e-process against chance, from which way round the labels of two successive trials are.

    If the signal says nothing of the class, either way is as likely, whatever the protocol's order.
    A pair's e-value is 1 + stake * tanh(exponent * lead / 2), where the lead is the log odds of the
    true way against the swapped one. Under that hypothesis, the e-process reaches 1 / alpha with a
    chance of at most alpha, however often it is read. Both trials must be scored by one model,
    which has learnt neither.

    Attributes
    ----------
    log10, highest : float
        Of the e-process: now, and at its highest.
    """

    def __init__(self) -> None:
        self._log_martingales, self._n_bets = np.full(len(_EXPONENTS), -np.inf), 0
        self.log10 = self.highest = 0.0

    def bet(self, labels: tuple[int, int], log_odds: Array) -> None:
        """Multiply in one pair's e-value. `log_odds` is (2, n_classes)."""
        first, second = labels
        if first == second:
            return
        lead = log_odds[0, first] + log_odds[1, second] - log_odds[0, second] - log_odds[1, first]
        # A mixture over starting pairs, since the first models know nothing. These are the prior
        # masses that have not started, before this pair and after it.
        before, after = 3 / (3 + self._n_bets), 3 / (4 + self._n_bets)
        started = np.logaddexp(self._log_martingales, np.log((before - after) / len(_EXPONENTS)))
        self._log_martingales = started + np.log1p(_STAKE * np.tanh(_EXPONENTS * lead / 2))
        self._n_bets += 1
        self.log10 = float(
            np.logaddexp.reduce([*self._log_martingales, np.log(after)]) / np.log(10)
        )
        self.highest = max(self.highest, self.log10)


class Order:
    """Counts how often the class changes from one trial to the next (the Wald-Wolfowitz runs)."""

    def __init__(self) -> None:
        self._counts, self._n_changes = Counter[int](), 0
        self._last: int | None = None

    def add(self, label: int) -> None:
        """Count the next trial's class."""
        self._n_changes += self._last not in (None, label)
        self._counts[label] += 1
        self._last = label

    @property
    def is_blocked(self) -> bool:
        """Whether it changes far more rarely than in a random order, which leaves few bets."""
        n_trials = self._counts.total()
        expected = sum(n * (n_trials - n) / n_trials for n in self._counts.values())
        return expected >= _LEAST_CHANGES and self._n_changes < _BLOCKED * expected


class Confidence:
    """Temperature scaling: learns from the trials so far how much a lead in the scores is worth."""

    def __init__(self) -> None:
        self._mean, self._variance = stats.Mean(), stats.Var()
        for margin in _LIKELY_MARGINS:
            self._add(margin)

    def add(self, label: int, scores: Array) -> None:
        """Count the true class's margin over the others in `scores`, (n_classes,)."""
        self._add(float(np.clip(scores[label] - np.delete(scores, label).mean(), -2, 2)))

    @property
    def gain(self) -> float:
        """From scores to log odds: 2 mean / variance, as for a Gaussian margin."""
        return float(np.clip(2 * self._mean.get() / self._variance.get(), *_GAINS))

    def _add(self, margin: float) -> None:
        self._mean.update(margin)
        self._variance.update(margin)
