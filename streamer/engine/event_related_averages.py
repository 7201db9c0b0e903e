"""Keeps the event-related means of every site and component, for each target."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from processors.event_related.spectrogram import Spectrogram
from processors.event_related.trial_means import TrialMeans
from processors.sites.block_filters import BlockFilters, project
from processors.streams import Array
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer_designs import averages_top_hz
from streamer.engine.signal.filtered_buffer import FilteredBuffer
from streamer.engine.sites.stage import SiteStage
from streamer.engine.targets.base import Target
from streamer.engine.thread_pool import ThreadPool
from streamer.engine.unmixing.fit_result import Fit

_SAME_COMPONENT = 0.9  # its correlation with the one that its mean began with
# Trials, when a component has changed. Those of noise change at every refit, and get fewer.
_MOST_REDONE, _REDONE_OF_NOISE = 20, 5
_AT_ONCE = 256  # sites


class Averages:
    """One target's means. Rows are by channel, and then by slot.

    Attributes
    ----------
    ids : ndarray of int
        By slot; -1 in an empty one.
    n_changes : int
    """

    def __init__(
        self,
        target: Target,
        plan: Plan,
        broadband: FilteredBuffer,
        spectrogram: Spectrogram,
        threads: ThreadPool,
    ) -> None:
        self._target, self._broadband, self.spectrogram = target, broadband, spectrogram
        self._threads = threads
        self._n_channels = n_channels = len(plan.picks)
        self.means = TrialMeans(spectrogram, n_channels + plan.n_slots)
        self.ids, self.n_changes = np.full(plan.n_slots, -1), 0
        self._began_with = np.zeros((plan.n_slots, n_channels))
        self._fit: Fit | None = None
        self._waiting_s: list[float] = []
        self._taken_s: deque[float] = deque(maxlen=_MOST_REDONE)

    def due(self, until_s: float) -> list[float]:
        """Take out the starts of the epochs that end before this time."""
        first_s, n_samples = self.spectrogram.first_s, self.spectrogram.n_samples
        self._waiting_s += [onset_s + first_s for onset_s in self._target.onsets_s]
        latest_s = until_s - n_samples / self._broadband.sfreq
        due_s = [start_s for start_s in self._waiting_s if start_s < latest_s]
        self._waiting_s = [start_s for start_s in self._waiting_s if start_s >= latest_s]
        return due_s

    def follow(self, fit: Fit, is_notable: Array) -> None:
        """Average anew, over the latest trials, the components that a refit has changed."""
        if fit is self._fit:
            return
        likeness = np.einsum("ij,ij->i", self._began_with, fit.patterns)
        changed = (fit.ids != self.ids) | ((likeness < _SAME_COMPONENT) & (fit.ids >= 0))
        self._fit, self.ids, slots = fit, fit.ids.copy(), np.flatnonzero(changed)
        if len(slots):
            self._began_with[slots] = fit.filters[slots]
            self.means.clear(self._n_channels + slots)
            starts_s, notable = list(self._taken_s), slots[is_notable[slots]]
            self._redo(slots, fit, starts_s[-_REDONE_OF_NOISE:])
            self._redo(notable, fit, starts_s[:-_REDONE_OF_NOISE])
            self.n_changes += 1

    def add(self, starts_s: list[float], site_filters: BlockFilters) -> None:
        for epoch in self._epochs(starts_s):
            parts = [(np.arange(self._n_channels), project(epoch, site_filters))]
            if self._fit:
                slots = np.arange(len(self.ids))
                parts.append((self._n_channels + slots, project(epoch, self._fit.filters)))
            pieces = [
                (rows[at : at + _AT_ONCE], courses[:, at : at + _AT_ONCE])
                for rows, courses in parts
                for at in range(0, len(rows), _AT_ONCE)
            ]
            self._threads.map(lambda piece: self.means.add(*piece), pieces)
        self._taken_s += starts_s
        self.n_changes += 1

    def _redo(self, slots: Array, fit: Fit, starts_s: list[float]) -> None:
        filters = fit.filters[slots]
        if len(slots) and (trials := [project(epoch, filters) for epoch in self._epochs(starts_s)]):
            self.means.add(self._n_channels + slots, *trials)

    def _epochs(self, starts_s: list[float]) -> Iterator[Array]:
        return self._broadband.epochs(np.array(starts_s), self.spectrogram.n_samples)


class Averager:
    """Averages each site, through its ranked filter, and each component.

    A contrast has no means.
    """

    def __init__(
        self, plan: Plan, broadband: FilteredBuffer, site_stage: SiteStage, threads: ThreadPool
    ) -> None:
        self._threads = threads
        self._plan, self._broadband, self._site_stage = plan, broadband, site_stage
        self._spectrogram = Spectrogram(broadband.sfreq, averages_top_hz(plan), plan.event_window_s)
        self.averages: dict[str, Averages] = {}
        self._due: dict[str, tuple[list[float], BlockFilters]] = {}

    def add(self, target: Target) -> None:
        if not target.contrast:
            self.averages[target.name] = Averages(
                target, self._plan, self._broadband, self._spectrogram, self._threads
            )

    def collect(self, good: Array, until_s: float) -> None:
        """Note the trials whose signal ends before `until_s`, with the sites' present filters."""
        self._due = {
            name: (starts_s, self._site_stage.by_target[name].filters(self._plan.ranked, good))
            for name, averages in self.averages.items()
            if (starts_s := averages.due(until_s))
        }

    def update(self, fit: Fit | None, ranker: Ranker) -> None:
        """Take those trials in. This changes nothing that another stage reads."""
        for name, averages in self.averages.items():
            if fit and not ranker.by_target[name].held:
                averages.follow(fit, ranker.notable())
            if name in self._due:
                averages.add(*self._due.pop(name))
