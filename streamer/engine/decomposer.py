"""Refits the spatial decomposition, at set counts of rows."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from processors.snapshot import Artifact, Kind
from processors.streams import Array
from processors.unmixing.drift import DriftWatch
from processors.unmixing.guided import Response, guided_filters
from processors.unmixing.ica import complete_rotation, improve_rotation
from processors.unmixing.identity import SAME_SOURCE, Components, follow, peak_signs
from processors.unmixing.whitening import Whitening, whiten
from streamer.engine import responses
from streamer.engine.labels import Labeller
from streamer.engine.notices import Notices
from streamer.engine.plan import Plan
from streamer.engine.signal import Signal
from streamer.engine.targets import Target

_FIRST_FIT_S = 2.5
_FIT_ROWS = 24_000
_ICA_STEPS, _ICA_WORK = 5, 60_000  # at least 3 steps, and more while there are few rows
_NEW_SHARE = 1 / 30
_AFTER_DRIFT_S = 3.0
_ROWS_PER_WEIGHT = 2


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
        self._plan, self._signal, self._notices = plan, signal, notices
        self._settings = plan.settings.decomposition
        self.components = start or Components.empty(plan.n_places, len(plan.picks))
        self.whitening: Whitening | None = None
        self.event_fitted = np.arange(plan.n_places) >= plan.n_blind
        self.event_fitted |= self._settings.method == "svd"
        self.event_fitted &= not self._settings.frozen
        self.reactivity: dict[int, dict[str, float]] = {}
        self._next_id = int(self.components.ids.max()) + 1
        self._past: deque[tuple[int, Components]] = deque([(0, start)] if start else [])
        self._blind_labels = Labeller(plan, signal, notices)
        self._guided_labels = Labeller(plan, signal, notices)
        self._drift = DriftWatch()
        self._fitted_at = self._watched = self._memory_start = 0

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
        if not channels_changed:
            self._watch()
            # A long memory changes slowly. Updates come a little under a whole second apart.
            held_s = min((now - self._memory_start) / plan.row_sfreq, self._settings.memory_s)
            due_s = slowed * max(self._settings.refit_s, _NEW_SHARE * held_s) - 0.1
            if now - self._fitted_at < due_s * plan.row_sfreq:
                return False
        start = max(self._memory_start, now - round(self._settings.memory_s * plan.row_sfreq))
        numbers = signal.stretches(start, _FIT_ROWS)
        if numbers.size < min(_FIRST_FIT_S * plan.row_sfreq, 2500) or not good.any():
            return False
        rows = signal.rows.take(numbers.ravel())
        whitening = whiten(rows, plan.types, good, plan.settings.filter.reference == "average")
        if not len(whitening.filters):
            return False
        self.whitening, self._fitted_at, self._watched = whitening, now, now
        if self._settings.frozen:
            self.components = _kept(self.components, whitening)
        else:
            self._fit(rows, numbers, max(start, signal.rows.start), targets)
        self._label()
        self._past.append((now, self.components))
        while len(self._past) > 1 and self._past[1][0] < signal.rows.start:
            self._past.popleft()
        return True

    def _label(self) -> None:
        assert self.whitening is not None
        self._blind_labels.update(self.components[: self._plan.n_blind], self.whitening)
        self._guided_labels.update(self.components[self._plan.n_blind :], self.whitening)

    def _fit(
        self,
        rows: Array,
        numbers: Array,
        first_row: int,
        targets: Sequence[Target],
    ) -> None:
        plan, method = self._plan, self._settings.method
        assert self.whitening is not None
        old, start = self.components[: plan.n_blind], -(-first_row // plan.hop)
        # n components have n x n weights to learn, so their number grows with the data.
        affordable = max(int(np.sqrt(len(rows) / _ROWS_PER_WEIGHT)), 8, int(old.present.sum()))
        space = self.whitening.truncated(min(self._settings.max_components, affordable))
        white = rows @ space.filters.T.astype(np.float32)
        if method == "ica":
            rotation = complete_rotation(old[old.present].within(space))
            n_steps = min(30, max(_ICA_STEPS, _ICA_WORK // len(white)))
            rotation = improve_rotation(white.reshape(*numbers.shape, -1), rotation, n_steps)
            blind = follow(old, rotation, space, self._next_id)
        elif method == "svd":
            blind = self._svd(old, rows, numbers.ravel(), start, targets)
        else:
            blind = _channels(self.whitening)
        self._next_id = max(
            self._next_id, int(blind.ids.max()) + 1, plan.n_blind * (method == "channels")
        )
        guided = self.components[plan.n_blind :]
        if len(guided.ids):
            self._blind_labels.update(blind, self.whitening)
            basis = self._without_artifacts(blind, space)
            guided = self._guide(guided, space, white, basis, numbers, start, targets)
        self.components = blind.joined(guided)

    def _without_artifacts(self, blind: Components, space: Whitening) -> Array:
        """Give orthonormal rows of the white space in which filters pass no artifact."""
        barred = np.isin(blind.ids, list(self.artifacts))
        if self._settings.method == "ica":
            return blind.patterns[blind.present & ~barred] @ space.filters.T
        if not barred.any():
            return np.eye(len(space.filters))
        return null_space(space.carry(blind.filters[barred])).T

    def _svd(
        self, old: Components, rows: Array, numbers: Array, start: int, targets: Sequence[Target]
    ) -> Components:
        assert self.whitening is not None
        whitening = self.whitening
        scaled = whitening.reference / whitening.scale[:, None]
        found = [
            responses.evoked(
                t, self._signal, start, numbers, rows @ scaled.T, scaled, whitening.scale
            )
            for t in targets
        ]
        if not (averages := [response.average for response in found if response]):
            return old
        _, strengths, axes = np.linalg.svd(np.concatenate(averages), full_matrices=False)
        axes = axes[strengths > 1e-4 * strengths[0]][: self._plan.n_blind]
        new = follow(old, whitening.carry(axes @ scaled), whitening, self._next_id)
        # As in the paper, a singular vector is both the filter and the topography.
        along = new.filters * whitening.scale
        patterns = along * whitening.scale / np.maximum((along**2).sum(axis=1), 1e-300)[:, None]
        return Components(new.ids, new.filters, patterns)

    def _guide(
        self,
        old: Components,
        space: Whitening,
        white: Array,
        basis: Array,
        numbers: Array,
        start: int,
        targets: Sequence[Target],
    ) -> Components:
        plan, signal = self._plan, self._signal
        stretches = white.reshape(*numbers.shape, -1)
        found: dict[int, Response] = {}
        for index, target in enumerate(targets):
            response = (
                responses.power(target, plan, signal, start, numbers, stretches)
                if plan.smooth
                else responses.evoked(
                    target, signal, start, numbers.ravel(), white, space.filters, space.scale
                )
            )
            if response is not None:
                found[index] = response
        new = _kept(old, space)
        previous = old.within(space)
        for index, weights in zip(
            found,
            guided_filters(stretches, basis, list(found.values()), previous[list(found)]),
            strict=True,
        ):
            if not weights.any():
                continue
            pattern = found[index].pattern(weights) @ space.patterns
            sign = -1.0 if previous[index] @ weights < 0 else 1.0
            if abs(previous[index] @ weights) < SAME_SOURCE:
                new.ids[index], self._next_id = self._next_id, self._next_id + 1
                sign = peak_signs(pattern[None] / space.scale)[0]
            new.filters[index], new.patterns[index] = sign * weights @ space.filters, sign * pattern
            self.reactivity[plan.n_blind + index] = {
                targets[other].name: response.reactivity(weights)[0]
                for other, response in found.items()
            }
        return new

    def _watch(self) -> None:
        signal, plan = self._signal, self._plan
        if self.whitening is None or signal.rows.stop - self._watched < 0.9 * plan.row_sfreq:
            return
        rows = signal.rows.take(signal.stretches(self._watched, 1000).ravel())
        self._watched = signal.rows.stop
        if self._drift.update(rows, self.whitening):
            self._memory_start = signal.rows.stop - round(_AFTER_DRIFT_S * plan.row_sfreq)
            remedy = "The decomposition is frozen" if self._settings.frozen else "It is refitted"
            self._notices.warn(
                f"The mixing drifted at {signal.time_s:.0f} s; did a sensor move? {remedy}.",
                "drift",
            )


def _channels(whitening: Whitening) -> Components:
    spread = np.sqrt(
        np.abs(np.diag(whitening.reference @ whitening.covariance @ whitening.reference))
    )
    present = whitening.good & (spread > 0)
    filters = whitening.reference * (present / np.where(present, spread, 1.0))[:, None]
    return Components(
        np.where(present, np.arange(len(present)), -1), filters, np.diag(spread * present)
    )


def _kept(components: Components, whitening: Whitening) -> Components:
    """Copy components at unit variance, rebuilding filters that have lost a channel."""
    filters, patterns = components.filters, components.patterns * whitening.good
    if not components.fit(whitening):
        filters = components.within(whitening) @ whitening.filters
    spread = np.sqrt(np.abs(np.einsum("kc,kc->k", filters @ whitening.covariance, filters)))
    spread = np.where(spread > 0, spread, 1.0)[:, None]
    return Components(components.ids.copy(), filters / spread, patterns * spread)
