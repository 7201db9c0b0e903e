"""One target's evoked subspace, and the dipoles in it."""

import numpy as np

from processors.localisation.task_subspace import GROUPS, TrialGroups
from processors.snapshot import Source
from processors.unmixing.whitening import whiten_all
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sources.component_locator import Locator
from streamer.engine.targets.base import Target
from streamer.engine.unmixing.fit_result import Fit

_GROWTH = 1.5  # of the trials, from one scan to the next
_LEAST_CORRELATION = 0.9
_LEAST_KEPT = 0.75  # of the good channels; with fewer that all trials had, the average begins anew


class TaskSources:
    """Averages all trials of a target whose waveform is ranked, and scans that now and then.

    Attributes
    ----------
    rank : int or None
        None before the first scan.
    sources : list of Source
        The dipoles that lie in the brain and in the subspace, the strongest first.
    """

    def __init__(self, plan: Plan, signal: Signal, target: Target) -> None:
        self._plan, self._signal, self._target = plan, signal, target
        self._scoring = target.scorings[plan.ranked]
        self.rank: int | None = None
        self.sources: list[Source] = []
        self._begin()

    def _begin(self) -> None:
        n_channels = len(self._plan.picks)
        self._groups = TrialGroups(self._scoring.n_rows, n_channels)
        self._always_good, self._scanned_with = np.ones(n_channels, bool), np.ones(n_channels, bool)
        self._log_power, self._n_scanned = 0.0, 0

    def collect(self) -> None:
        """Take the trials that the target's last update completed."""
        signal, ranked = self._signal, self._plan.ranked
        for span in self._target.due:
            rows = signal.feature_rows(span.start, span.stop, ranked)
            if not np.isfinite(rows[span.truth()[0].min() :][: span.trial.length, 0]).all():
                continue
            good = signal.good_since(span.start)
            if (good & self._always_good).sum() < _LEAST_KEPT * good.sum():
                self._begin()
            self._always_good &= good
            epoch, weight = self._scoring.response(span, rows)
            # Each channel counts alike, whatever its unit, and a loud trial as one at the limit.
            log_power = np.log(weight * np.square(epoch).mean(axis=0)[good] + 1e-300).mean()
            self._log_power += (log_power - self._log_power) / (self._groups.n_trials + 1)
            limit = self._log_power + np.log(ranked.loudest)
            self._groups.add(epoch, weight * np.exp(min(limit - log_power, 0.0)))

    def is_due(self, fit: Fit, at_once: bool) -> bool:
        """Tell whether enough trials are new, or `at_once` any; or a channel has gone bad."""
        n_trials = self._groups.n_trials
        is_new = n_trials > self._n_scanned and (at_once or n_trials >= _GROWTH * self._n_scanned)
        return n_trials >= GROUPS and (is_new or bool((self._scanned_with & ~fit.good).any()))

    def scan(self, fit: Fit, locator: Locator) -> None:
        plan, good = self._plan, self._always_good & fit.good
        self._n_scanned, self._scanned_with = self._groups.n_trials, good
        self.rank, self.sources = None, []
        reference = plan.reference(good & locator.modelled)
        white = whiten_all(fit.covariance, plan.types, reference)
        subspace = self._groups.subspace(white.filters)
        self.rank = len(subspace.fields)
        if not self.rank:
            return
        average = reference.apply(self._groups.average)
        found = locator.localiser_on(fit, good).sources(subspace.fields @ white.patterns, average)
        for each in sorted(found, key=lambda each: -np.abs(each.moments_am).max()):
            if each.correlation >= _LEAST_CORRELATION and not each.at_edge:
                peak = int(np.abs(each.moments_am).argmax())
                moment_am, turn = each.moments_am[peak], each.orientation
                source = Source(
                    position_m=np.round(each.position_m, 5).tolist(),
                    correlation=round(each.correlation, 4),
                    orientation=turn and np.round(np.sign(moment_am) * np.array(turn), 4).tolist(),
                    latency_s=round(plan.event_window_s[0] + peak / plan.step_sfreq, 4),
                    moment_am=float(f"{abs(moment_am):.4g}"),
                )
                self.sources.append(source)
