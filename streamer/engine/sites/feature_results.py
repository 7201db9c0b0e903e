"""The sites' evidence and effects in one feature, against one target."""

from dataclasses import dataclass, replace

import numpy as np

from processors.evidence.candidate_onsets import Span, extent
from processors.evidence.confidence_sequence import bounds
from processors.evidence.e_process import MAY_RESPOND, Evidence, is_known
from processors.evidence.scoring_base import Found
from processors.evidence.variable_latency import VariableLatencyEvidence
from processors.features.base import Feature
from processors.sites.block_filters import BlockFilters
from processors.sites.spatial_filters import GROUP, in_groups
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.ecog_artifacts import ArtifactFlags
from streamer.engine.sites.mrcp_check import MrcpCheck
from streamer.engine.sites.spatial_filters import SiteFilters
from streamer.engine.targets.base import Target

_DURING = 1.0  # log10; with this much evidence a response is reported in place of its rebound
_LENT = 0.5  # log10; a smaller difference between two filters' evidence is left as noise
_MOST_REVIEWED_SPANS = 12
# Of this many sites, a feature that is only watched beside the main one is scored at fewer onsets.
# That is most of a bet's work, and the onsets still lie closer than such a feature can change.
_MANY_SITES, _FEWER_ONSETS = 200, 24


@dataclass(frozen=True)
class Reading:
    """What one feature says of the sites. Arrays are by channel.

    Attributes
    ----------
    log10_counting : ndarray
        The evidence for a response that can take the headline; -inf where `found` is none such.
    ocular : ndarray of bool
    """

    found: Found
    log10_counting: Array
    ocular: Array


class FeatureResults:
    """The sites' results in one feature. Arrays are by channel.

    Attributes
    ----------
    log10 : ndarray
        The evidence, times the feature's prior.
    may_respond : ndarray of bool
        There is enough of it to suspect a response.
    """

    def __init__(
        self, target: Target, plan: Plan, signal: Signal, feature: Feature, filters: SiteFilters
    ) -> None:
        self._target, self._signal, self._filters, self.feature = target, signal, filters, feature
        self._scoring = scoring = target.scorings[feature]
        self._log10_share, n_sites = np.log10(feature.share), len(plan.picks)
        self._expected = target.expected if feature.expected else 0
        self._evidence = Evidence(n_sites, scoring, self._expected, pooled=scoring.pooled)
        if (
            feature is plan.ranked
            and plan.may_answer_late
            and not (target.continuous or target.contrast)
        ):
            self._evidence = VariableLatencyEvidence(
                n_sites, scoring, plan.step_sfreq, feature.memory
            )
        self._is_thinned = n_sites >= _MANY_SITES and feature not in (plan.ranked, target.leading)
        self._mrcp_check = (
            MrcpCheck(plan, signal, target, feature) if feature.is_slow_wave else None
        )
        self._sums, self._squares = np.zeros((2, scoring.n_rows, n_sites))
        self._weights, self._n_trials = np.zeros((2, n_sites))
        self._loudness, self._n_spans = np.zeros((2, n_sites))
        self.may_respond, self._flags = np.zeros(n_sites, bool), ArtifactFlags.none(n_sites)
        self.log10 = self._evidence.log10 + self._log10_share

    @property
    def means(self) -> Array:
        """The mean response, (n_rows, n_channels), in the unit of an effect."""
        return self.feature.to_effect * self._sums / np.maximum(self._weights, 1e-300)

    @property
    def left_out(self) -> Array:
        """Mark the contacts that predict no other."""
        return self._left_out(self.may_respond)

    def intervals(self, found: Found, confirmed: Array, alpha: float) -> Array:
        """Give each site's interval, (n_channels, 2), which holds at any stopping time.

        A confirmed site's is that of the effect `found`, whose row was chosen among many. Any
        other's spans all rows, and so bounds the response that it may have missed.
        """
        means, columns = self.means, np.arange(len(confirmed))
        squares = self.feature.to_effect**2 * self._squares / np.maximum(self._weights, 1e-300)
        sd, n = np.sqrt(np.maximum(squares - means**2, 0.0)), self._n_trials
        chosen = bounds(found.effects, sd[found.rows, columns], n, alpha / len(means))
        low, high = bounds(means, sd, n, alpha)
        is_spanned = np.arange(len(means))[:, None] == found.rows
        is_spanned[self._scoring.broad_rows] = True
        low, high = (
            low.min(0, where=is_spanned, initial=np.inf),
            high.max(0, where=is_spanned, initial=-np.inf),
        )
        return np.where(confirmed, chosen, (low, high)).T

    def filters(self, good: Array) -> BlockFilters:
        return self._filters_without(good, self.may_respond)

    def use_flags(self, flags: ArtifactFlags) -> None:
        """Cancel the muscle from now on, and let no contact over a shared source predict others.

        When either changes the filters, the effects are measured again.
        """
        is_new, was_out = flags.has_muscle != self._flags.has_muscle, self.left_out
        before, self._flags = self.filters(~self._signal.bad), flags
        if not flags.has_muscle and (flags.spared & ~was_out).any() and self._target.spans:
            self._take_back(before, self._target.spans[-1])
            is_new = True
        if is_new and self._target.spans:
            self._sums[:] = self._squares[:] = self._weights[:] = self._n_trials[:] = 0.0
            for span in self._target.spans:
                filters = self.filters(self._signal.good_since(span.start))
                values = self._signal.feature(filters, span.start, span.stop, self.feature)
                self._measure(span, filters, values, is_known(values))

    def bet(self, span: Span) -> None:
        filters = self.filters(self._signal.good_since(span.start))
        values = self._signal.feature(filters, span.start, span.stop, self.feature)
        self._measure(span, filters, values, self._evidence.bet(self._scored(span), values))
        before, log10 = self.may_respond, self._evidence.log10
        self.may_respond = (log10 >= MAY_RESPOND) | (before & (log10 > 0))
        if (self.may_respond & ~before & self._filters.implanted).any():
            self._take_back(self._filters_without(~self._signal.bad, before), span)
        self.log10 = self._evidence.log10 + self._log10_share

    def _scored(self, span: Span) -> Span:
        return span.thinned(_FEWER_ONSETS) if self._is_thinned else span

    def _filters_without(self, good: Array, responding: Array) -> BlockFilters:
        good = good & ~self._target.stimulated
        return self._filters.filters(good, self._left_out(responding), self._flags.fields)

    def _left_out(self, responding: Array) -> Array:
        """Mark the contacts that predict no other. One with only muscle does, to cancel theirs."""
        flags = self._flags
        return (flags.cortex if flags.has_muscle else responding) | flags.spared | flags.tugged

    def _measure(self, span: Span, filters: BlockFilters, values: Array, known: Array) -> None:
        """Add a trial to the mean response."""
        if (measured := self.feature.measured_on) is not self.feature:
            values = self._signal.feature(filters, span.start, span.stop, measured)
            known &= is_known(values)
        weights = known * self._calm(values, known)
        response, weight = self._scoring.response(span, values)
        if self._mrcp_check:
            self._mrcp_check.add(span, response, weight)
        weights *= weight
        self._sums += weights * response
        self._squares += weights * np.square(response, dtype=np.float64)
        self._weights += weights
        self._n_trials += weights > 0

    def read(self, enough_log10: float, confirmed: Array) -> Reading:
        """Give the response that the evidence favours.

        One in the expected direction is preferred if it has `enough_log10` evidence.
        """
        evidence, expected, means = self._evidence, self._expected, self.means
        directions = evidence.directions(enough_log10 - self._log10_share)
        found = self._scoring.found(means, evidence.best_templates(directions, _DURING))
        # Part of a lasting rise looks like a rebound, so that must be the better explanation.
        directions = np.where(found.is_rebound, evidence.directions(np.inf), directions)
        found = self._scoring.found(means, evidence.best_templates(directions, _DURING))
        log10, ocular = self.log10, np.zeros(len(confirmed), bool)
        if self._mrcp_check:
            counts, ocular = self._mrcp_check.judge(found, confirmed)
        elif expected:
            signs = np.where(found.is_rebound, -expected, expected)
            counts = (directions == expected) & (signs * found.effects > 0)
            log10 = evidence.log10_towards(expected) + self._log10_share
        else:
            counts = np.full(len(confirmed), not self._target.expected)
        if (mixed := self._flags.mixed).any():
            found = replace(found, effects=np.where(mixed, self._flags.rises_db, found.effects))
        return Reading(found, np.where(counts, log10, -np.inf), ocular)

    def rises(self) -> Found:
        """Give the rise that the evidence favours, whatever is expected."""
        upward = np.ones(len(self.log10), int)
        return self._scoring.found(self.means, self._evidence.best_templates(upward, -np.inf))

    def _take_back(self, before: BlockFilters, latest: Span) -> None:
        """Score the other contacts' last trials again, without the newly responding regressors.

        Evidence that a contact had only through them is taken off, or chance could confirm it.
        Lowering an e-process keeps it valid.
        """
        spans = [span for span in self._target.spans if span.trial.onset <= latest.trial.onset]
        spans, good = spans[-_MOST_REVIEWED_SPANS:], ~self._signal.bad
        filters = before, self.filters(good)
        columns = np.flatnonzero(self._filters.differ(*filters) & (self._evidence.log10 > 0))
        for part in in_groups(columns, GROUP) if spans else ():  # all at once take much memory
            log10 = self._review(np.vstack([each[part] for each in filters]), spans)
            lent = np.subtract(*np.split(log10, 2))
            self._evidence.discount(part[lent >= _LENT], lent[lent >= _LENT])

    def _review(self, filters: Array, spans: list[Span]) -> Array:
        """Give the evidence that `filters` would have had from these spans."""
        first, last = extent(spans)
        values = self._signal.feature(filters, first, last, self.feature)
        review = Evidence(len(filters), self._scoring, self._expected)
        for span in spans:
            review.bet(self._scored(span), span.part_of(values, first))
        return review.log10

    def _calm(self, feature: Array, known: Array) -> Array:
        """Give each site 1, or less if this span is far louder than its usual ones."""
        if np.isinf(self.feature.loudest):
            return np.ones(len(known))
        loudness = np.log(np.square(np.nan_to_num(feature), dtype=np.float64).mean(axis=0) + 1e-300)
        self._n_spans += known
        self._loudness += known * (loudness - self._loudness) / np.maximum(self._n_spans, 1)
        return np.exp(np.minimum(self._loudness + np.log(self.feature.loudest) - loudness, 0.0))
