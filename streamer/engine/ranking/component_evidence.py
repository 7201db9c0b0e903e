"""The components' evidence against one target, and the record of what it has confirmed."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from processors.evidence.candidate_onsets import Span, extent
from processors.evidence.e_process import Evidence
from processors.evidence.feature_mixture import Mixture
from processors.snapshot import Confirmation
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.unmixing.decomposer import Decomposer
from streamer.engine.unmixing.fit_result import Fit

_REVIEW_SHARE = 0.7  # of a blind slot's prior mass
_FIRST_REVIEW = 6  # bets; fewer can hardly confirm
_REVIEWS_AHEAD = 5  # the first review gets a fifth of that share, the next a sixth of the rest
_MOST_REVIEWED, _MOST_REVIEWED_SPANS = 4, 100
_WORTH_INHERITING = 1.0  # log10
_LEAST_RECHECKED = 20  # spans, once the oldest have gone
_KIN_R = 0.4
_SHARES = (0.7, 0.3)  # of the ranked band, and of a filter bank


class Record:
    """Every confirmation and its fate. Entries are replaced, since snapshots share them."""

    def __init__(self, ch_names: Sequence[str]) -> None:
        self._ch_names = ch_names
        self._ended: list[Confirmation] = []
        self._present: dict[int, Confirmation] = {}

    @property
    def entries(self) -> list[Confirmation]:
        every = [*self._ended, *self._present.values()]
        return sorted(every, key=lambda entry: entry["confirmed_at_s"])

    def note(self, fit: Fit, confirmed_at_s: Array) -> None:
        for slot in np.flatnonzero(np.isfinite(confirmed_at_s)).tolist():
            self._present[int(fit.ids[slot])] = Confirmation(
                id=int(fit.ids[slot]),
                peak_channel=self._ch_names[np.abs(fit.topographies[slot]).argmax()],
                confirmed_at_s=round(float(confirmed_at_s[slot]), 3),
                fate="present",
                ended_at_s=None,
                successor=None,
            )

    def end(self, ids: Iterable[int], heirs: Mapping[int, int], time_s: float) -> None:
        for id_ in ids:
            if entry := self._present.pop(id_, None):
                ended = entry.copy()
                ended["fate"] = "renamed" if id_ in heirs else "dissolved"
                ended["ended_at_s"], ended["successor"] = round(time_s, 3), heirs.get(id_)
                self._ended.append(ended)

    def clear(self, time_s: float) -> None:
        for entry in self._present.values():
            self._ended.append({**entry, "fate": "cleared", "ended_at_s": round(time_s, 3)})
        self._present.clear()


class ComponentEvidence:
    """Bets on each new span, and now and then reviews the earlier ones through newer filters.

    A blind filter has not seen the events, so it may bet on trials from before it was found. Each
    review has a prior mass that is set beforehand. Leaving one out only forfeits that mass, so it
    is safe to review the promising slots alone.

    Attributes
    ----------
    confirmed_at_s : ndarray, shape (n_slots,)
        NaN where nothing is confirmed.
    columns : ndarray of int, shape (n_slots,)
        Which of the decomposer's `tested_filters` stands for each slot against this target.
    """

    def __init__(
        self, target: Target, plan: Plan, signal: Signal, decomposer: Decomposer, record: Record
    ) -> None:
        self._target, self._plan, self._signal = target, plan, signal
        self._decomposer, self._record = decomposer, record
        self._features = [target.own_feature] if target.own_feature else plan.component_features
        self.columns = np.arange(plan.n_slots)
        if (own := plan.n_blind + target.number) < plan.n_slots:
            self.columns[own] = plan.n_slots + target.number
        self._blind = ~decomposer.event_fitted
        self._evidence = self._new_evidence(plan.n_slots, _REVIEW_SHARE * self._blind)
        self.confirmed_at_s = np.full(plan.n_slots, np.nan)
        self._n_spans, self._n_reviews, self._review_at = 0, 0, _FIRST_REVIEW

    @property
    def log10(self) -> Array:
        return self._evidence.log10

    def directions(self) -> Array:
        """Give 1 where the evidence is for a rise, and -1 for a fall."""
        return self._evidence.directions(self._plan.log10_threshold)

    def bet(self, fit: Fit, promising: Sequence[int]) -> None:
        """Take the target's due spans. `promising` are slots worth a review, the best first."""
        target = self._target
        for span in target.due:
            self._evidence.bet(
                span, self._values(self._unseen_filters(fit, span), span.start, span.stop)
            )
            self._confirm(fit)
        self._n_spans += len(target.due)
        if self._n_spans >= self._review_at:
            self._review_at = self._n_spans + max(1, len(target.spans) // 6)
            released = self._evidence.release(1 / (self._n_reviews + _REVIEWS_AHEAD))
            self._n_reviews += 1
            open_ = self._blind & np.isnan(self.confirmed_at_s)
            if slots := [slot for slot in promising if open_[slot]][:_MOST_REVIEWED]:
                self._evidence.credit(np.array(slots), self._review(fit, slots), released[slots])
                self._confirm(fit)
        self._record.note(fit, self.confirmed_at_s)

    def hand_over(self, old_ids: Array, old_filters: Array, fit: Fit) -> dict[int, int]:
        """Clear the slots whose ids have gone, and give the heirs of those ids that have one.

        The heir is the component most like the old one. It gets the evidence and the confirmation
        if it shows the response by itself, as one test at alpha.
        """
        evidence, gone = self._evidence, np.flatnonzero(fit.ids != old_ids)
        worthy = (evidence.log10 >= _WORTH_INHERITING) | np.isfinite(self.confirmed_at_s)
        leaving = gone[worthy[gone] & self._blind[gone]]
        left, since_s = evidence.of(leaving), self.confirmed_at_s[leaving]
        evidence.forget(gone)
        self.confirmed_at_s[gone] = np.nan
        heirs: dict[int, int] = {}
        for number, slot in enumerate(leaving.tolist()):
            through = fit.covariance @ old_filters[slot]
            likeness = np.abs(fit.filters @ through) * self._blind
            heir = int(likeness.argmax())
            if likeness[heir] ** 2 < _KIN_R**2 * (old_filters[slot] @ through):
                continue
            if self._review(fit, [heir]).log10[0] >= -np.log10(self._plan.alpha):
                evidence.credit(np.array([heir]), left.of(np.array([number])), np.ones(1))
                self.confirmed_at_s[heir] = np.fmin(self.confirmed_at_s[heir], since_s[number])
                heirs[int(old_ids[slot])] = int(fit.ids[heir])
        self._record.end(old_ids[gone].tolist(), heirs, self._signal.time_s)
        return heirs

    def has_lost(self, fit: Fit, slot: int, earned_at: int) -> bool:
        """Tell whether a slot's present filter shows nothing in the trials that confirmed it.

        Then it only held a leak of a source that the ICA has since put elsewhere. A source that
        stops responding still shows in the trials before step `earned_at`, while those are held.
        """
        held = self._target.spans
        spans = [span for span in held if span.stop <= earned_at]
        if not self._blind[slot] or (len(held) < self._n_spans and len(spans) < _LEAST_RECHECKED):
            return False
        return bool(self._review(fit, [slot], spans).log10[0] < -np.log10(self._plan.alpha))

    def _confirm(self, fit: Fit) -> None:
        passed = (self.log10 >= self._plan.log10_threshold) & np.isnan(self.confirmed_at_s)
        if len(slots := np.flatnonzero(passed)):
            slots = slots[self._target.may_confirm(fit.filters[slots])]
            self.confirmed_at_s[slots] = self._signal.time_s

    def _unseen_filters(self, fit: Fit, span: Span) -> Array:
        """Give the blind filters, and of those fitted to the events the last before the span."""
        filters = fit.filters * self._blind[:, None]
        if not self._blind.all() and (earlier := self._decomposer.before(span.start)):
            ids, tested = earlier
            unseen = ~self._blind & (ids == fit.ids)
            filters[unseen] = tested[self.columns[unseen]]
        return filters

    def _review(self, fit: Fit, slots: list[int], spans: list[Span] | None = None) -> Mixture:
        """Bet on the spans that are still held, as if these filters had always been there."""
        evidence, spans = self._new_evidence(len(slots)), spans or list(self._target.spans)
        if spans := spans[-_MOST_REVIEWED_SPANS:]:
            first, last = extent(spans)
            values = self._values(fit.filters[slots], first, last)
        for span in spans:
            evidence.bet(span, [span.part_of(each, first) for each in values])
        return evidence

    def _values(self, filters: Array, start: int, stop: int) -> list[Array]:
        return [self._signal.feature(filters, start, stop, f) for f in self._features]

    def _new_evidence(self, n_columns: int, reserved: Array | None = None) -> Mixture:
        target, features = self._target, self._features
        parts = [
            Evidence(n_columns, target.scorings[f], target.expected, reserved) for f in features
        ]
        return Mixture(parts, _SHARES if len(parts) > 1 else (1.0,))
