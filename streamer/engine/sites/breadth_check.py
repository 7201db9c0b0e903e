"""Asks each contact that may respond in high gamma for cortex's breadth, for one target."""

from dataclasses import replace

import numpy as np

from processors.ecog_artifacts.breadth import RiseSpectra
from processors.mi.surrogate_trials import Trial
from processors.sites.block_filters import BlockFilters, empty_rows
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.ecog_artifacts import ArtifactFlags
from streamer.engine.sites.task_rest_covariances import task_and_rest
from streamer.engine.targets.base import Target

_LEAST_TRIALS, _MOST_TRIALS = 3, 30


class BreadthCheck:
    """Reads the very rows that the sites are tested in. `contacts` are the channels to judge.

    A contact is measured once it may respond, also in the earlier trials that are still held.

    Attributes
    ----------
    peaked_ids : set of int
        Of the components that were last judged, those with a narrow peak, broad or not.
    """

    def __init__(self, plan: Plan, signal: Signal, target: Target, contacts: Array) -> None:
        self._plan, self._signal, self._target = plan, signal, target
        self._spectra = RiseSpectra(plan.band_hz, plan.row_sfreq)
        self._is_contact = np.isin(np.arange(len(plan.picks)), contacts)
        self._has_peak, self._is_broad = np.zeros((2, len(plan.picks)), bool)
        self._broad_db = np.zeros(len(plan.picks))
        self._rises: dict[int, dict[int, Array]] = {}  # by contact, and the trial's onset
        self._judged_ids, self._narrow_ids, self.peaked_ids = set[int](), set[int](), set[int]()

    def added_to(
        self, flags: ArtifactFlags, filters: BlockFilters, suspects: Array, confirmed: Array
    ) -> ArtifactFlags:
        """Judge the `suspects` through the sites' `filters`, and enter that in the flags."""
        judged = np.flatnonzero((suspects | confirmed) & self._is_contact & ~empty_rows(filters))
        self._measure(judged, filters)
        self._has_peak &= confirmed
        counts = np.array([len(self._rises[at]) for at in judged.tolist()])
        for count in np.unique(counts[counts >= _LEAST_TRIALS]):
            alike = judged[counts == count]
            rises = np.stack([list(self._rises[at].values()) for at in alike.tolist()], axis=1)
            found = self._spectra.judge(rises, self._is_broad[alike])
            # What a peak has confirmed stays confirmed, so the doubt outlasts the trials it was in.
            self._has_peak[alike] = found.has_peak | (
                self._has_peak[alike] & (count == _MOST_TRIALS)
            )
            self._is_broad[alike], self._broad_db[alike] = found.is_broad, found.broad_db
        hums = self._has_peak & self._is_broad
        return replace(
            flags,
            narrow=self._has_peak & ~self._is_broad,
            mixed=flags.mixed | hums,
            rises_db=np.where(hums & ~flags.mixed, self._broad_db, flags.rises_db),
        )

    def narrow_components(self, ids: Array, filters: Array) -> set[int]:
        """Judge these components too, and give the ids of all that were found narrow.

        The regression cancels a nuisance that several contacts share, and the ICA isolates it.
        """
        if self._target.due or not self._judged_ids.issuperset(ids.tolist()):
            self._judged_ids, self.peaked_ids = set(ids.tolist()), set()
            each = (self._rises_of(trial, filters) for trial in self._trials() if len(ids))
            if len(rises := [x for x in each if x is not None]) >= _LEAST_TRIALS:
                found = self._spectra.judge(np.array(rises), np.zeros(len(ids), bool))
                self.peaked_ids = set(ids[found.has_peak].tolist())
                self._narrow_ids -= set(ids[found.is_broad].tolist())
                self._narrow_ids |= set(ids[found.has_peak & ~found.is_broad].tolist())
        return self._narrow_ids

    def _trials(self) -> list[Trial]:
        return [span.trial for span in self._target.spans][-_MOST_TRIALS:]

    def _rises_of(self, trial: Trial, filters: Array) -> Array | None:
        first, roles = task_and_rest(trial, self._target.continuous)
        rows = self._signal.feature_rows(first, first + len(roles), self._plan.ranked, filters)
        by_row = roles.repeat(self._plan.hop)
        return self._spectra.of_trial(rows[-len(by_row) :], by_row)

    def _measure(self, judged: Array, filters: BlockFilters) -> None:
        self._rises = {at: self._rises.get(at, {}) for at in judged.tolist()}
        for trial in self._trials():
            good = self._signal.good_since(trial.onset - trial.length)
            new = [at for at, own in self._rises.items() if trial.onset not in own and good[at]]
            if new and (rises := self._rises_of(trial, filters[new])) is not None:
                for at, rise in zip(new, rises, strict=True):
                    self._rises[at][trial.onset] = rise
        for at, own in self._rises.items():
            self._rises[at] = dict(sorted(own.items())[-_MOST_TRIALS:])
