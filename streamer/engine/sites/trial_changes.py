"""Measures each contact's change in power between one event and the next, to rule responses out."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from processors.features.base import Feature
from processors.sites.block_filters import BlockFilters, Filters
from processors.sites.ruling_out import Stretches, steadiness
from processors.streams import Array
from processors.unmixing.average_reference import Reference
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.ecog_artifacts import ArtifactFlags
from streamer.engine.sites.spatial_filters import SiteFilters

_LATE_EVENT_S = 3.0  # the next event may be known so long after its window
_MOST_SHARING = 12  # contacts; what more of them have alike is the reference's, and no cortex's


@dataclass(frozen=True, eq=False)
class Trial:
    """One trial's changes, each (n_stretches, n_channels) in dB, and the steps that they read.

    Attributes
    ----------
    own, recorded : ndarray
        Through the regression on other contacts, and without it.
    weights : ndarray, shape (n_channels,)
    is_moved : bool
        An EMG or the like shows that the task was done.
    """

    start: int
    stop: int
    own: Array
    recorded: Array
    weights: Array
    is_moved: bool


class TrialChanges:
    """Keeps one target's `trials`.

    A contact is always regressed on the others here, whatever its site's reference. A bipolar pair
    or a shaft's mean has more noise than one contact, and cancels what neighbours share.
    """

    def __init__(self, plan: Plan, signal: Signal, feature: Feature, filters: SiteFilters) -> None:
        self._plan, self._signal, self._feature, self._filters = plan, signal, feature, filters
        self._length, n_channels = plan.steps(plan.event_s), len(plan.picks)
        self.stretches = Stretches(self._length)
        self.trials: list[Trial] = []
        self._threads = signal.threads
        self._waiting: list[tuple[int, bool]] = []
        self._left_out, self._flags = np.zeros(n_channels, bool), ArtifactFlags.none(n_channels)
        is_many = filters.implanted.sum() > _MOST_SHARING
        self._pools = ["contacts" * bool(is_many and each) for each in filters.implanted]

    def expect(self, onset: int, is_moved: bool) -> None:
        """Take an event, by the first step of its window."""
        self._waiting.append((onset, is_moved))

    def measure(self, onsets: Sequence[int], final: bool) -> bool:
        """Measure the trials that have ended, and tell whether there were any.

        `onsets` are those of all targets' events, in order.
        """
        signal, stretches, before = self._signal, self.stretches, len(self.trials)
        latest = signal.n_steps - (self._length + self._plan.steps(_LATE_EVENT_S)) * (not final)
        while self._waiting:
            onset, is_moved = self._waiting[0]
            # Events within the window, as another target's for the same movement, do not end it.
            later = onsets[bisect_right(onsets, onset + self._length) :]
            stop = min([onset + stretches.reach, *later[:1]])
            if not (stop in later[:1] or stop <= latest or final):
                break
            del self._waiting[0]
            start, near = onset - stretches.before, onset - stretches.before // 2
            # Without a rest before it, a contact that never stops responding would look quiet.
            is_rested = bisect_left(onsets, near - self._length) == bisect_left(onsets, near)
            if is_rested and self._is_held(start):
                good = signal.good_since(start)
                views = self._regression(good), BlockFilters(Reference(self._pools, good), [])
                changes = partial(self._changes, start=start, stop=stop)
                (own, weights), (recorded, _) = self._threads.map(changes, views)
                self.trials.append(Trial(start, stop, own, recorded, weights, is_moved))
        return len(self.trials) > before

    def leave_out(self, responding: Array, flags: ArtifactFlags) -> None:
        """Let these contacts predict no other from now on, and measure the held trials again.

        Neighbours that share a response take it out of one another, until they are left out.
        """
        good, was_out, had = ~self._signal.bad, self._left_out, self._flags
        is_new = (responding & ~was_out).any() or flags.has_muscle != had.has_muscle
        before = self._regression(good) if is_new else None
        self._left_out, self._flags = responding, flags
        if not before:
            return
        changed = np.flatnonzero(self._filters.differ(before, self._regression(good)))
        held = [trial for trial in self.trials if len(changed) and self._is_held(trial.start)]
        goods = (good & np.isfinite(trial.recorded).any(axis=0) for trial in held)
        filters = [self._regression(each) for each in goods]

        def measure_again(number: int) -> None:
            trial = held[number]
            anew = self._changes(filters[number][changed], trial.start, trial.stop)
            trial.own[:, changed], trial.weights[changed] = anew

        self._threads.map(measure_again, range(len(held)))

    def _regression(self, good: Array) -> BlockFilters:
        return self._filters.filters(good, self._left_out, self._flags.fields)

    def _is_held(self, start: int) -> bool:
        return start >= self._signal.first_row // self._plan.hop

    def _changes(self, filters: Filters, start: int, stop: int) -> tuple[Array, Array]:
        """Give a trial's changes through these filters, and its weights."""
        feature = self._feature
        values = self._signal.feature(filters, start, stop, feature)
        return feature.to_effect * self.stretches.changes(values), steadiness(
            values, feature.memory
        )
