"""Refits the spatial decomposition, at set counts of rows."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from processors.snapshot import Artifact, Kind
from processors.streams import Array
from processors.unmixing.identity import Components
from processors.unmixing.whitening import Whitening, whiten
from streamer.engine import blind
from streamer.engine.guide import Guide
from streamer.engine.labels import Labeller
from streamer.engine.memory import Memory
from streamer.engine.notices import Notices
from streamer.engine.plan import Plan
from streamer.engine.reduction import factor_space
from streamer.engine.signal import Signal
from streamer.engine.targets import Target

_FIRST_FIT_S = 2.5
_NEW_SHARE = 1 / 30


class Decomposer:
    """Holds the present components: the blind ones in the first places, then one for each target.

    Attributes
    ----------
    event_fitted : ndarray of bool, shape (n_places,)
        Where the filter is fitted to the events, and so may never be applied to its own past.
    reactivity : dict
        For each guided place, its reactivity to each target.
    """

    def __init__(
        self, plan: Plan, signal: Signal, notices: Notices, start: Components | None
    ) -> None:
        self._plan, self._signal = plan, signal
        self._settings = plan.settings.decomposition
        self.components = start or Components.empty(plan.n_places, len(plan.picks))
        self.whitening: Whitening | None = None
        self.event_fitted = np.arange(plan.n_places) >= plan.n_blind
        self.event_fitted |= self._settings.method == "svd" or self._settings.factors > 0
        self.event_fitted &= not self._settings.frozen
        self._next_id = int(self.components.ids.max()) + 1
        self._past: deque[tuple[int, Components]] = deque([(0, start)] if start else [])
        self._blind_labels = Labeller(plan, signal, notices)
        self._guided_labels = Labeller(plan, signal, notices)
        self._guide = Guide(plan, signal, self._guided_labels.suspects)
        self.reactivity = self._guide.reactivity
        self.memory = Memory(plan, signal, notices)
        self._fitted_at = 0

    @property
    def artifacts(self) -> dict[int, Artifact]:
        return self._blind_labels.labels | self._guided_labels.labels

    def kind(self, place: int) -> Kind:
        if place >= self._plan.n_blind:
            return "guided"
        return "channel" if self._settings.method == "channels" else self._settings.method

    def before(self, step: int) -> Components | None:
        """Give the latest components that were fitted on nothing from `step` on."""
        row = (step - self._plan.smooth) * self._plan.hop
        return next((held for at, held in reversed(self._past) if at <= row), None)

    def rename(self, places: Array) -> None:
        """Give new ids to components that are no longer what their ids stood for."""
        ids = self.components.ids.copy()
        ids[places] = self._next_id + np.arange(len(places))
        self._next_id += len(places)
        self.components = Components(ids, self.components.filters, self.components.patterns)
        self._past.append((self._fitted_at, self.components))
        self._label()

    def update(self, targets: Sequence[Target], slowed: int) -> bool:
        """Refit if it is time, `slowed` times more rarely than usual, and tell whether it was."""
        plan, signal = self._plan, self._signal
        now, good = signal.rows.stop, ~signal.guard.bad
        channels_changed = self.whitening is None or (self.whitening.good != good).any()
        if self.whitening and not channels_changed:
            self.memory.watch(self.whitening, int(self.components.present.sum()))
            # A long memory changes slowly. Updates come a little under a whole second apart.
            held_s = (now - self.memory.start) / plan.row_sfreq
            due_s = slowed * max(self._settings.refit_s, _NEW_SHARE * held_s) - 0.1
            if now - self._fitted_at < due_s * plan.row_sfreq:
                return False
        start = self.memory.start
        numbers = signal.stretches(start, blind.FIT_ROWS)
        if numbers.size < min(_FIRST_FIT_S * plan.row_sfreq, 2500) or not good.any():
            return False
        rows = signal.rows.take(numbers.ravel())
        whitening = whiten(rows, plan.types, good, plan.settings.filter.reference == "average")
        if not len(whitening.filters):
            return False
        self.whitening, self._fitted_at = whitening, now
        if self._settings.frozen:
            self.components = blind.kept(self.components, whitening)
        else:
            self._fit(whitening, blind.Sample(rows, numbers, -(-start // plan.hop)), targets)
        self._label()
        self._past.append((now, self.components))
        while len(self._past) > 1 and self._past[1][0] < signal.rows.start:
            self._past.popleft()
        return True

    def _label(self) -> None:
        assert self.whitening is not None
        self._blind_labels.update(self.components[: self._plan.n_blind], self.whitening)
        self._guided_labels.update(self.components[self._plan.n_blind :], self.whitening)

    def _fit(self, whitening: Whitening, sample: blind.Sample, targets: Sequence[Target]) -> None:
        plan, settings = self._plan, self._settings
        old, guided = self.components[: plan.n_blind], self.components[plan.n_blind :]
        space = blind.affordable(whitening, old, sample, settings.max_components)
        if settings.factors:
            reduced = factor_space(whitening, self._signal, targets, sample.start, plan.n_blind)
            if reduced is None:
                self.components = blind.kept(self.components, whitening)
                return
            space = reduced
        if settings.method == "ica":
            new = blind.ica(old, space, sample, self._next_id)
        elif settings.method == "svd":
            new = blind.svd(old, whitening, sample, self._signal, targets, self._next_id)
        else:
            new = blind.channels(whitening)
            self._next_id = max(self._next_id, plan.n_blind)
        self._next_id = max(self._next_id, int(new.ids.max()) + 1)
        if len(guided.ids):
            self._blind_labels.update(new, whitening)
            basis = self._without_artifacts(new, space)
            guided = self._guide.fit(guided, space, basis, sample, targets, self._next_id)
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
