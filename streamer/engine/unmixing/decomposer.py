"""Refits the spatial decomposition, at set counts of rows."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from processors.snapshot import Artifact, Kind
from processors.streams import Array
from processors.unmixing.component_matching import Components, unit_rows
from processors.unmixing.whitening import Whitening
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.targets.events import EventTarget
from streamer.engine.unmixing import blind_fit
from streamer.engine.unmixing.artifact_labels import Labeller
from streamer.engine.unmixing.blind_fit import Whitener
from streamer.engine.unmixing.event_statistics import factor_space
from streamer.engine.unmixing.fit_memory import Memory
from streamer.engine.unmixing.fit_result import Fit
from streamer.engine.unmixing.guided_fit import Guide
from streamer.settings import DecompositionSettings

_FIRST_FIT_S = 2.5
_NEW_SHARE = 1 / 10
# Beyond this many channels, most of a refit is their projection. So refits come up to three times
# more rarely, and each takes that many times the ICA's steps.
_MANY_CHANNELS, _MOST_RARELY = 160, 3.0
_KEPT_S = (20.0, 60.0)
_LABELLED_S = 60.0  # more than the labels look back


class Decomposer:
    """Holds the present components: the blind ones in the first slots, then one for each target.

    Attributes
    ----------
    fit : Fit or None
        None until there is enough signal.
    components : Components
        Those of the fit, and before it those of an earlier session.
    event_fitted : ndarray of bool, shape (n_slots,)
        Where the filter is fitted to the events, and so may never be applied to its own past.
    """

    def __init__(
        self,
        plan: Plan,
        settings: DecompositionSettings,
        signal: Signal,
        notices: Notices,
        start: Components | None,
    ) -> None:
        self._plan, self._settings, self._signal = plan, settings, signal
        self.fit: Fit | None = None
        self.components = start or Components.empty(plan.n_slots, len(plan.picks))
        self.whitening: Whitening | None = None
        self.event_fitted = np.arange(plan.n_slots) >= plan.n_blind
        self.event_fitted |= settings.method == "svd" or settings.factors > 0
        self.event_fitted &= not settings.frozen
        blind_kind: Kind = "channel" if settings.method == "channels" else settings.method
        self._kinds: list[Kind] = [blind_kind] * plan.n_blind
        self._kinds += ["guided"] * (plan.n_slots - plan.n_blind)
        self._next_id = int(self.components.ids.max()) + 1
        self._blind_labels = Labeller(plan, signal, notices)
        self._guided_labels = Labeller(plan, signal, notices)
        self._guide = Guide(plan, signal, self._guided_labels.suspects)
        self._past: deque[tuple[int, Array, Array]] = deque()
        if start:
            self._remember(0)
        self._memory = Memory(plan, signal, notices, settings.frozen)
        self._whitener = Whitener(plan, settings, signal)
        self._fitted_at = 0
        self._rarely = min(max(len(plan.picks) / _MANY_CHANNELS, 1.0), _MOST_RARELY)
        self._doubts: dict[int, Artifact] = {}
        self._cleared: set[int] = set()
        # An earlier session's components know more than the first seconds of this one.
        needed = blind_fit.ROWS_PER_WEIGHT * int(self.components.present.sum()) ** 2
        least, most = (plan.rows(seconds) for seconds in _KEPT_S)
        self._kept_rows = min(max(needed, least), most) if start and not settings.factors else 0

    @property
    def memory_start(self) -> int:
        """The first row that a fit may use."""
        return self._memory.start

    @property
    def artifacts(self) -> dict[int, Artifact]:
        """The labels by id that the components' own signals give."""
        return self._blind_labels.labels | self._guided_labels.labels

    @property
    def tested_filters(self) -> Array:
        """Every slot's filter, and then those that test the guided ones against their targets."""
        filters = self.components.filters
        detectors = filters[self._plan.n_blind :].copy()
        for index, detector in self._guide.detectors.items():
            detectors[index] = detector
        return np.vstack((filters, detectors))

    def before(self, step: int) -> tuple[Array, Array] | None:
        """Give the latest ids and `tested_filters` that were fitted on nothing from `step` on."""
        row = (step - self._plan.memory) * self._plan.hop
        return next(
            ((ids, filters) for at, ids, filters in reversed(self._past) if at <= row), None
        )

    def rename(self, slots: Array) -> None:
        """Give new ids to components that are no longer what their ids stood for."""
        ids = self.components.ids.copy()
        ids[slots] = self._next_id + np.arange(len(slots))
        self._next_id += len(slots)
        self.components = Components(ids, self.components.filters, self.components.patterns)
        self._remember(self._fitted_at)
        self._publish()

    def doubt(self, labels: dict[int, Artifact], cleared: set[int]) -> None:
        """Add and lift labels by what a later stage has found from the events. No fit changes."""
        if self.fit and (labels, cleared) != (self._doubts, self._cleared):
            self._doubts, self._cleared = labels, cleared
            own = self._uncleared
            self.fit = replace(self.fit, artifacts=labels | own, doubted=labels.keys() - own.keys())

    @property
    def _uncleared(self) -> dict[int, Artifact]:
        return {id_: label for id_, label in self.artifacts.items() if id_ not in self._cleared}

    def update(self, targets: Sequence[TimedTarget], slowed: int) -> None:
        """Refit if it is time, `slowed` times more rarely than usual."""
        plan, signal = self._plan, self._signal
        now, good = signal.n_rows, ~signal.bad
        channels_changed = self.whitening is None or (self.whitening.good != good).any()
        if self.whitening and not channels_changed:
            self._memory.watch(self.whitening, int(self.components.present.sum()))
            # A long memory changes slowly. Updates come a little under a whole second apart.
            held_s = (now - self._memory.start) / plan.row_sfreq
            due_s = slowed * max(self._settings.refit_s, self._rarely * _NEW_SHARE * held_s) - 0.1
            if now - self._fitted_at < due_s * plan.row_sfreq:
                return
        start = self._memory.start
        numbers = signal.stretches(start, blind_fit.FIT_ROWS)
        if numbers.size < min(_FIRST_FIT_S * plan.row_sfreq, 2500) or not good.any():
            return
        whitening = self._whitener.whiten(numbers.ravel(), good)
        if not len(whitening.filters):
            return
        self.whitening, self._fitted_at = whitening, now
        recent = signal.n_steps - plan.steps(_LABELLED_S)
        events_s = [each.recent_times(recent) for each in targets if isinstance(each, EventTarget)]
        self._blind_labels.events_s = self._guided_labels.events_s = events_s
        if self._settings.frozen:
            self.components = blind_fit.kept(self.components, whitening)
        else:
            sample = blind_fit.Sample(
                signal.rows_at, numbers, -(-start // plan.hop), signal.threads
            )
            self._fit(whitening, sample, targets)
        self._publish()
        self._remember(now)
        while len(self._past) > 1 and self._past[1][0] < signal.first_row:
            self._past.popleft()

    def _remember(self, row: int) -> None:
        self._past.append((row, self.components.ids, self.tested_filters))

    def _publish(self) -> None:
        """Label the components, and make them the present fit."""
        components, whitening = self.components, self.whitening
        assert whitening is not None
        self._blind_labels.update(components[: self._plan.n_blind], whitening)
        self._guided_labels.update(components[self._plan.n_blind :], whitening)
        self.fit = Fit(
            ids=components.ids,
            kinds=self._kinds,
            filters=components.filters,
            patterns=components.patterns,
            topographies=unit_rows(components.patterns / whitening.scale),
            artifacts=self._doubts | self._uncleared,
            doubted=self._doubts.keys() - self._uncleared.keys(),
            reactivity=dict(self._guide.reactivity),
            good=whitening.good,
            scale=whitening.scale,
            covariance=whitening.covariance,
        )

    def _fit(
        self, whitening: Whitening, sample: blind_fit.Sample, targets: Sequence[TimedTarget]
    ) -> None:
        plan, settings = self._plan, self._settings
        old, guided = self.components[: plan.n_blind], self.components[plan.n_blind :]
        space = blind_fit.affordable(whitening, old, sample, settings.max_components)
        if settings.factors:
            reduced = factor_space(whitening, self._signal, targets, sample.start, plan.n_blind)
            if reduced is None:
                self.components = blind_fit.kept(self.components, whitening)
                return
            space = reduced
        if settings.method == "ica" and self._signal.n_rows < self._kept_rows:
            new = blind_fit.kept(old, whitening)
        elif settings.method == "ica":
            new = blind_fit.ica(old, space, sample, self._next_id, effort=self._rarely)
        elif settings.method == "svd":
            new = blind_fit.svd(
                old, whitening, sample, signal=self._signal, targets=targets, next_id=self._next_id
            )
        else:
            new = blind_fit.channels(whitening)
            self._next_id = max(self._next_id, plan.n_blind)
        self._next_id = max(self._next_id, int(new.ids.max()) + 1)
        if len(guided.ids):
            self._blind_labels.update(new, whitening)
            basis = self._without_artifacts(new, space)
            guided = self._guide.fit(
                guided, space, basis, sample=sample, targets=targets, next_id=self._next_id
            )
            self._next_id = max(self._next_id, int(guided.ids.max()) + 1)
        self.components = new.joined(guided)

    def _without_artifacts(self, components: Components, space: Whitening) -> Array:
        """Give orthonormal rows of the white space in which filters pass no artifact."""
        barred = np.isin(components.ids, list(self.artifacts))
        if self._settings.method == "ica":
            return components.patterns[components.present & ~barred] @ space.filters.T
        if not barred.any():
            return np.eye(len(space.filters))
        return null_space(space.carry(components.filters[barred])).T
