"""Extracts the guided components, away from the artifacts."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import null_space

from processors.streams import Array
from processors.unmixing.component_matching import SAME_SOURCE, Components, peak_signs
from processors.unmixing.guided_components import Response, guided_filters, selective_filters
from processors.unmixing.whitening import Whitening
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.unmixing import event_statistics
from streamer.engine.unmixing.blind_fit import Sample, kept

_MOST_TRIES = 3


class Guide:
    """One component for each target.

    Attributes
    ----------
    reactivity : dict
        For each guided slot, its reactivity to each target.
    detectors : dict
        By target, where several have a waveform: the filter that is matched to its response. A
        component's own filter gives up most of its signal to be blind to a neighbour's source.
        Against its own target that is needless, so there it is tested through this one.
    """

    def __init__(
        self, plan: Plan, signal: Signal, is_artifact: Callable[[Components, Whitening], Array]
    ) -> None:
        self._plan, self._signal, self._is_artifact = plan, signal, is_artifact
        self.reactivity: dict[int, dict[str, float]] = {}
        self.detectors: dict[int, Array] = {}

    def fit(
        self,
        old: Components,
        space: Whitening,
        basis: Array,
        *,
        sample: Sample,
        targets: Sequence[TimedTarget],
        next_id: int,
    ) -> Components:
        """Search the orthonormal rows `basis` of `space`. New sources get ids from `next_id` on."""
        plan, signal, numbers = self._plan, self._signal, sample.numbers
        stretches, ranked = sample.through(space.filters), plan.ranked
        white = stretches.reshape(numbers.size, -1)
        found: dict[int, Response] = {}
        for index, target in enumerate(targets):
            response = (
                event_statistics.power(
                    target, plan, signal, start=sample.start, numbers=numbers, white=stretches
                )
                if not ranked.is_linear
                else event_statistics.evoked(
                    target,
                    signal,
                    start=sample.start,
                    numbers=numbers.ravel(),
                    white=white,
                    filters=space.filters,
                    scale=space.scale,
                )
            )
            if response is not None:
                found[index] = response
        previous = old.within(space)
        known = previous.copy()  # a selective filter turns with its neighbours; a detector does not
        for index, detector in self.detectors.items():
            known[index] = space.carry(detector[None])[0]
        for _ in range(_MOST_TRIES):
            filters = guided_filters(stretches, basis, list(found.values()), previous[list(found)])
            selective = selective_filters(filters, basis, list(found.values()))
            new, fresh_id, self.detectors = kept(old, space), next_id, {}
            for index, wide, weights in zip(found, filters, selective, strict=True):
                if not weights.any():
                    continue
                pattern = found[index].pattern(wide) @ space.patterns
                matched = weights
                if ranked.is_linear and len(found) > 1:
                    matched = found[index].start(basis)
                    matched *= np.copysign(1.0, matched @ wide)
                sign = -1.0 if known[index] @ matched < 0 else 1.0
                if max(abs(known[index] @ matched), abs(previous[index] @ weights)) < SAME_SOURCE:
                    new.ids[index], fresh_id = fresh_id, fresh_id + 1
                    sign = peak_signs(pattern[None] / space.scale)[0]
                new.filters[index] = sign * weights @ space.filters
                if matched is not weights:
                    self.detectors[index] = sign * matched @ space.filters
                new.patterns[index] = sign * pattern
                self.reactivity[plan.n_blind + index] = {
                    targets[other].name: response.reactivity(weights)[0]
                    for other, response in found.items()
                }
            # A young ICA leaves part of an artifact in other components, and a guided filter can
            # gather it again.
            caught = self._is_artifact(new[np.array(list(found), int)], space) & filters.any(axis=1)
            if not caught.any():
                break
            basis = null_space(filters[caught] @ basis.T).T @ basis
        return new
