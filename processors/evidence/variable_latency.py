"""Evidence for a rise in power that comes late, by another delay in each trial, or not at all.

A candidate onset is scored by a likelihood ratio: either a burst begins within a range of delays
after it, or the cue was missed and all is quiet. Such an e-value grows slowly, so it needs a large
prior. The columns therefore pool their prior mass for it, and share it out by how clearly each has
shown bursts at all. That share is fixed after a few trials, from spans whose true onsets play no
part in it, so the bound on the sum over columns still holds (weighted Bonferroni).
"""

import numpy as np
from scipy.special import logsumexp

from processors.evidence.candidate_onsets import Span
from processors.evidence.e_process import Evidence
from processors.evidence.scoring_base import Scoring, at, running, running_views
from processors.streams import Array

_PRIOR = 0.3  # of the late rise; the steady templates and the learnt scores have the rest
_SHARED_OUT_AFTER = 7  # trials; fewer could not confirm anything
_DELAYS_S = ((0.0, 1.2), (0.3, 1.2))  # the ranges over which a burst's delay is taken as uniform
_DURATIONS = (0.85, 0.55)  # of the event window, as are the next two
_BASELINE, _QUIET_UNTIL = 0.75, 1.65
_BASELINE_WEIGHT = 0.7  # the larger of the steady templates' two
# A burst of z standard deviations has a likelihood ratio of exp(exponent x (z - even)).
_BURST_EXPONENT, _EVEN_Z = 1.7, 1.5
_QUIET_EXPONENT = 0.6  # a missed cue, at a level of z, has one of exp(-exponent x z)
_STAKE = 0.9  # so one trial divides a martingale by at most 10
_CLEAR_Z = 3.0  # what noise seldom reaches in a span
_FULL_Z = 1.5  # a column's bursts count in full if they are clear by so much in every span


class VariableLatencyEvidence(Evidence):
    """`Evidence` for an expected rise, with one more martingale for each way to be late.

    Parameters
    ----------
    sfreq : float
        Of the steps.
    correlated : int
        The steps over which the noise of the values is correlated.
    """

    def __init__(self, n_columns: int, scoring: Scoring, sfreq: float, correlated: int) -> None:
        super().__init__(n_columns, scoring, 1, np.full(n_columns, _PRIOR), scoring.pooled)
        self._delays = np.round(np.array(_DELAYS_S) * sfreq).astype(int)
        self._correlated, self._n_spans = correlated, 0
        self._log_e_values = np.zeros((len(_DURATIONS) * len(_DELAYS_S), n_columns))
        self._bursts = np.zeros(n_columns)
        self._log_priors = np.full(n_columns, -np.inf)

    def bet(self, span: Span, feature: Array) -> Array:
        """Add a trial, as `Evidence.bet`. Only those of a single event count for a late rise."""
        known = super().bet(span, feature)
        if len(span.trial.events) == 1 and known.any():
            ratios, largest_z = self._likelihood_ratios(span, feature[:, known])
            shares = ratios[:, span.true] / ratios.mean(axis=1)
            self._log_e_values[:, known] += np.log(1 - _STAKE + _STAKE * shares)
            self._bursts[known] += np.clip(largest_z - _CLEAR_Z, 0, _FULL_Z)
            self._n_spans += 1
            if self._n_spans == _SHARED_OUT_AFTER:
                weights = self._bursts**3 + 1e-9
                self._log_priors = np.log(self.release(1.0).sum() * weights / weights.sum())
            self._add_up()
        return known

    def discount(self, columns: Array, by_log10: Array) -> None:
        self._log_e_values[:, columns] -= np.log(10) * by_log10
        super().discount(columns, by_log10)

    def log10_towards(self, direction: int) -> Array:
        steady = super().log10_towards(direction)
        return self._with_late_rises(steady) if direction > 0 else steady

    def _add_up(self) -> None:
        super()._add_up()
        self.log10 = self._with_late_rises(self.log10)

    def _with_late_rises(self, log10: Array) -> Array:
        late = self._log_priors + logsumexp(
            self._log_e_values, axis=0, b=1 / len(self._log_e_values)
        )
        return np.logaddexp(np.log(10) * log10, late) / np.log(10)

    def _likelihood_ratios(self, span: Span, values: Array) -> tuple[Array, Array]:
        """Give (n_martingales, n_candidates, n_columns), and each column's clearest burst."""
        (held,), length, onsets = running_views(values, 1), span.trial.length, span.candidates
        before, starts = max(round(_BASELINE * length), 1), np.arange(len(values))

        def mean(first: Array, count: int) -> Array:
            return (at(held, first + count) - at(held, first)) / count

        slot = before + round(_QUIET_UNTIL * length)
        level_z = mean(onsets - before, slot) * np.sqrt(slot / self._correlated)
        missed, ratios, largest_z = np.exp(-_QUIET_EXPONENT * level_z), [], []
        for duration in _DURATIONS:
            during = max(round(duration * length), 1)
            noise = np.sqrt(self._correlated * (1 / during + _BASELINE_WEIGHT**2 / before))
            z = (mean(starts, during) - _BASELINE_WEIGHT * mean(starts - before, before)) / noise
            largest_z.append(z.max(axis=0))
            bursts = running(np.exp(_BURST_EXPONENT * (np.minimum(z, 12) - _EVEN_Z)))
            for first, last in self._delays.tolist():
                late = at(bursts, onsets + last + 1) - at(bursts, onsets + first)
                ratios.append(missed + np.maximum(late, 0) / (last + 1 - first))
        return np.array(ratios), largest_z[0]
