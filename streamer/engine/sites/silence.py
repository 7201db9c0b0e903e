"""Decides which contacts are silent for one target, and how much of its map is left."""

from collections.abc import Sequence

import numpy as np

from processors.errors import choices
from processors.evidence.e_process import MAY_RESPOND
from processors.features.base import Feature
from processors.sites.ruling_out import Changes, performed, step_down
from processors.sites.spatial_filters import paired
from processors.sites.status import Finding
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.spatial_filters import SiteFilters
from streamer.engine.sites.target_results import SiteResults
from streamer.engine.sites.trial_changes import TrialChanges

MOST_TRIALS = 40  # of a task, after which a patient is held no longer
_MOST_KEPT = 2 * MOST_TRIALS
_LEAST_TRIALS = 4
_LEAST_FOR_NOISE, _NOISY = 8, 1.5  # trials; and times the usual contact's SD


class SilenceTest:
    """Rules out a change of `limit_db` in `feature`, from the trials in which the task was done.

    Attributes
    ----------
    quiet : ndarray of bool
        By channel, such a change is ruled out.
    n_done : int
        The trials that count. None do until a responding contact or an EMG shows the task done.
    n_more : int or None
        About how many more the open contacts need.
    effects : (ndarray, ndarray, ndarray) or None
        By channel: the largest change, its window in steps, and the interval that holds them all.
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        sites: SiteResults,
        notices: Notices,
        *,
        feature: Feature,
        filters: SiteFilters,
        limit_db: float,
    ) -> None:
        self._plan, self._signal, self._sites, self._notices = plan, signal, sites, notices
        self.feature, self.limit_db, self.contacts = feature, limit_db, filters.implanted
        self._measured = TrialChanges(plan, signal, feature, filters)
        self._alpha = plan.alpha / max(plan.n_targets, 1)
        self.quiet, self._noisy, self._rising = np.zeros((3, len(plan.picks)), bool)
        self.n_done = 0
        self.n_more: int | None = None
        self.effects: tuple[Array, Array, Array] | None = None

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.feature.band_hz

    @property
    def undecided(self) -> Array:
        """Mark the contacts that the map waits for.

        Beside the open ones, these are those whose response in another band leaves this one open,
        and those that are bad only until they recover from stimulation.
        """
        statuses = self._sites.statuses
        is_other = statuses.status == "unexpected"
        for at in np.flatnonzero(self._signal.bad & ~self._sites.confirmed).tolist():
            is_other[at] = self._signal.is_recovering(at)
        is_other &= ~(self.quiet | self._noisy)
        return self.contacts & ((statuses.status == "open") | is_other)

    @property
    def is_at_limit(self) -> bool:
        return self._sites.target.total >= MOST_TRIALS

    def update(self, new: Sequence[int], onsets: Sequence[int], final: bool) -> None:
        """Take this target's `new` events. `onsets` are those of all targets, in order."""
        measured, target = self._measured, self._sites.target
        for onset in new if len(measured.trials) < _MOST_KEPT else ():
            measured.expect(onset, target.shows_movement)
        if measured.measure(onsets, final) or (target.due and measured.trials):
            self._assess()

    def _assess(self) -> None:
        sites, measured, limit_db = self._sites, self._measured, self.limit_db
        is_paired = self._paired_with(sites.responds)
        left_out = sites.left_out(self.feature)
        left_out |= self._paired_with(left_out) | (self._rising & (not sites.flags.has_muscle))
        if len(measured.trials) >= _LEAST_TRIALS:
            measured.leave_out(left_out, sites.flags)
        own, recorded, weights = map(
            np.array, zip(*((x.own, x.recorded, x.weights) for x in measured.trials), strict=True)
        )
        self._warn_of_late_responses(of_all := Changes.of(own, weights))
        is_done, timed = self._performed(own)
        self.n_done, trials = int(is_done.sum()), measured.trials
        if len(trials) >= _MOST_KEPT:  # make room for trials that count
            measured.trials = [trial for trial, done in zip(trials, is_done, strict=True) if done]

        def summed(values: Array) -> Changes:
            """Sum up all stretches, and the one in which each trial's response lay."""
            at_response = values[np.arange(len(values)), timed][:, None]
            return Changes.of(np.hstack((values, at_response))[is_done], weights[is_done])

        changes = summed(own) if self.n_done else of_all
        self._keep_effects(changes)
        self._rising |= (changes.exceeds(limit_db / 4, self._alpha / len(self.quiet)) > 0).any(
            axis=0
        ) & self.contacts
        # The site's own test also sees a response that is too brief for a stretch.
        is_suspected = sites.log10_of(self.feature) >= MAY_RESPOND
        is_suspected &= np.abs(sites.found[self.feature].effects) >= limit_db / 2
        is_calm = self.contacts & (self.n_done > 0) & ~(sites.responds | is_suspected)
        stays = self.quiet & is_calm & changes.lies_within(limit_db, self._plan.alpha / 2)
        self.quiet = step_down(changes, limit_db, self._alpha, is_calm, stays | ~self.contacts)
        self.quiet &= self.contacts
        is_noisy = is_calm & self._find_noisy(changes)
        self._noisy = is_noisy & (self.n_done >= _LEAST_FOR_NOISE)
        is_shared = self.quiet & summed(recorded).exceeds(limit_db, self._plan.alpha).any(axis=0)
        findings = [
            Finding(is_paired, "paired"),
            Finding(is_shared, "shared"),
            Finding(self.quiet, "ruled out"),
            Finding(self._noisy, "noisy"),
        ]
        sites.report("silence", findings)
        self.n_more = self._trials_to_go(changes, self.undecided & ~is_noisy, is_calm)

    def _performed(self, own: Array) -> tuple[Array, Array]:
        """Mark the trials in which the task was done, and give each one's stretch of response."""
        sites, trials = self._sites, self._measured.trials
        if not (responding := sites.responds & sites.shown[self.feature]).any():
            return np.array([trial.is_moved for trial in trials]), np.zeros(len(trials), int)
        weights = sites.found[self.feature].effects[responding] * np.isfinite(own[..., responding])
        sums = (weights * np.nan_to_num(own[..., responding])).sum(axis=2)
        return performed(sums / np.maximum(np.abs(weights).sum(axis=2), 1e-9))

    def _paired_with(self, marked: Array) -> Array:
        """Mark the second contacts of the bipolar pairs that are `marked`."""
        against = paired(self._plan.partners or (), ~self._signal.bad)
        return np.isin(np.arange(len(marked)), [b for a, b in against.items() if marked[a]])

    def _find_noisy(self, changes: Changes) -> Array:
        """Mark the contacts that vary far more than the others, and show no sign of a response."""
        is_noisy = changes.sd > _NOISY * np.median(changes.sd[self.contacts])
        is_sure, is_likely = (
            changes.exceeds(self.limit_db / 2, alpha).any(axis=0) for alpha in (self._alpha, 0.5)
        )
        return is_noisy & ~is_sure & ~(is_likely & (self._sites.log10_of(self.feature) > 0))

    def _trials_to_go(self, changes: Changes, waited_for: Array, is_calm: Array) -> int | None:
        """Give the trials until the last contact is ruled out or confirmed, at its present pace."""
        sites = self._sites
        left = MOST_TRIALS - sites.target.total
        if self.n_done < _LEAST_TRIALS or left < 1 or not waited_for.any():
            return None
        alpha = self._alpha / max((self.contacts & ~self.quiet).sum(), 1)
        to_silent = np.where(is_calm, changes.trials_to_go(self.limit_db, alpha, left), left)
        log10 = np.maximum(sites.log10, 1e-9)
        to_confirmed = sites.n_bets * (self._plan.log10_threshold / log10 - 1)
        to_go = np.minimum(to_silent, to_confirmed)[waited_for]
        return max(round(float(np.quantile(to_go, 0.8))), 1)

    def _keep_effects(self, changes: Changes) -> None:
        largest = np.abs(changes.mean[:-1]).argmax(axis=0)
        self.effects = (
            changes.mean[largest, np.arange(len(largest))],
            self._measured.stretches.windows[largest],
            np.column_stack(changes.interval(self._plan.alpha)),
        )

    def _warn_of_late_responses(self, changes: Changes) -> None:
        """Say which window to give, if a contact surely responds and is not confirmed for it."""
        plan, sites = self._plan, self._sites
        name, windows = sites.target.name, self._measured.stretches.windows
        signs = changes.exceeds(self.limit_db / 2, self._alpha / changes.mean.size)
        is_sure = (signs == (self.feature.expected or signs)) & (signs != 0)
        sizes = np.where(is_sure, np.abs(changes.mean), 0.0)
        is_late = windows[sizes.argmax(axis=0)].mean(axis=1) > plan.steps(plan.event_s)
        is_late &= is_sure.any(axis=0) & self.contacts & ~(sites.responds | sites.statuses.suspect)
        if not is_late.any():
            self._notices.withdraw(f"late {name}")
            return
        course = sizes[:, is_late].sum(axis=1)
        steps = windows[course >= 0.85 * course.max()]
        first_s, last_s = plan.event_window_s[0] + steps.flat[[0, -1]] / plan.step_sfreq
        names = choices((plan.channels[at].name for at in np.flatnonzero(is_late)), most=6)
        self._notices.warn(
            f"Power changes at {names} from {first_s:.1f} to {last_s:.1f} s after {name!r}, beyond "
            f"the window, so that is not tested. Use --window {first_s:.1f} {last_s:.1f}.",
            f"late {name}",
        )
