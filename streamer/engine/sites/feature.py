"""The sites' evidence and effects in one feature, against one target."""

import numpy as np

from processors.evidence.spans import Span
from processors.evidence.wealth import MAY_RESPOND, Evidence
from processors.features.base import Feature
from processors.streams import Array
from streamer.engine.signal.buffer import Signal
from streamer.engine.sites.filters import SiteFilters
from streamer.engine.targets.base import Target

_LENT = 0.5  # log10
_MOST_REVIEWED_SPANS = 12


class FeatureTally:
    """Arrays are by channel.

    Attributes
    ----------
    expected : int
        1 for a rise, -1 for a fall, 0 if nothing is expected here.
    log10 : ndarray
        The evidence, weighted by this band's share of the budget.
    """

    def __init__(
        self, target: Target, signal: Signal, feature: Feature, filters: SiteFilters
    ) -> None:
        self._target, self._signal, self._filters, self.feature = target, signal, filters, feature
        self._scoring = scoring = target.scorings[feature]
        self._log10_share, n_sites = np.log10(feature.share), len(signal.bad)
        self.expected = target.expected if feature.expected else 0
        self._evidence = Evidence(n_sites, scoring, self.expected, pooled=scoring.pooled)
        self._sums, self._weights = np.zeros((1, n_sites)), np.zeros(n_sites)
        self._loudness, self._n_spans = np.zeros((2, n_sites))
        self._responding = np.zeros(n_sites, bool)
        self.log10 = self._evidence.log10 + self._log10_share

    def filters(self, good: Array) -> Array:
        return self._filters.filters(good, self._responding)

    def bet(self, span: Span) -> None:
        filters = self.filters(self._signal.good_since(span.start))
        values = self._signal.feature(filters, span.start, span.stop, self.feature)
        known = self._evidence.bet(span, values)
        if (measured := self.feature.measured_on) is not self.feature:
            values = self._signal.feature(filters, span.start, span.stop, measured)
            known &= np.isfinite(values).mean(axis=0) > 0.5
        weights = known * self._calm(values, known)
        response, weight = self._scoring.response(span, values)
        weights *= weight
        self._sums = self._sums + weights * response
        self._weights += weights
        before, log10 = self._responding, self._evidence.log10
        self._responding = (log10 >= MAY_RESPOND) | (before & (log10 > 0))
        if (self._responding & ~before & self._filters.implanted).any():
            self._take_back(before, span)
        self.log10 = self._evidence.log10 + self._log10_share

    def log10_towards(self, direction: int) -> Array:
        return self._evidence.log10_towards(direction) + self._log10_share

    def effects(self, enough_log10: float) -> Array:
        """Give the step that the evidence favours, or else the largest value of the average.

        A step in the expected direction is preferred if it has `enough_log10` evidence.
        """
        means = self.feature.to_effect * self._sums / np.maximum(self._weights, 1e-300)
        if not self._weights.any():
            return means[0]
        directions = self._evidence.directions(enough_log10 - self._log10_share)
        rows = self._scoring.reported_rows(means, self._evidence.best_shapes(directions))
        return means[rows, np.arange(len(rows))]

    def _take_back(self, before: Array, latest: Span) -> None:
        """Take from other contacts what they won while the newly responding ones predicted them.

        A head start would let chance confirm them. Lowering evidence is always safe.
        """
        spans = [span for span in self._target.spans if span.trial.onset <= latest.trial.onset]
        spans, good = spans[-_MOST_REVIEWED_SPANS:], ~self._signal.bad
        columns = np.flatnonzero(self._filters.implanted & (self._evidence.log10 > 0))
        filters = [
            self._filters.filters(good, each)[columns] for each in (before, self._responding)
        ]
        review = Evidence(2 * len(columns), self._scoring, self.expected)
        for span in spans:
            feature = self._signal.feature(np.vstack(filters), span.start, span.stop, self.feature)
            review.bet(span, feature)
        then, now = np.split(review.log10, 2)
        lent = then - now >= _LENT
        self._evidence.discount(columns[lent], (then - now)[lent])

    def _calm(self, feature: Array, known: Array) -> Array:
        """Give each site 1, or less if this span is far louder than its usual ones."""
        if np.isinf(self.feature.loudest):
            return np.ones(len(known))
        loudness = np.log(np.square(np.nan_to_num(feature), dtype=np.float64).mean(axis=0) + 1e-300)
        self._n_spans += known
        self._loudness += known * (loudness - self._loudness) / np.maximum(self._n_spans, 1)
        return np.exp(np.minimum(self._loudness + np.log(self.feature.loudest) - loudness, 0.0))
