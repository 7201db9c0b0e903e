"""Extracts the guided components, away from the artifacts."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import null_space

from processors.streams import Array
from processors.unmixing.guided import Response, guided_filters, selective_filters
from processors.unmixing.identity import SAME_SOURCE, Components, peak_signs
from processors.unmixing.whitening import Whitening
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.unmixing import responses
from streamer.engine.unmixing.blind import Sample, kept

_MOST_TRIES = 3


class Guide:
    """One component for each target.

    Attributes
    ----------
    reactivity : dict
        For each guided slot, its reactivity to each target.
    """

    def __init__(
        self, plan: Plan, signal: Signal, is_artifact: Callable[[Components, Whitening], Array]
    ) -> None:
        self._plan, self._signal, self._is_artifact = plan, signal, is_artifact
        self.reactivity: dict[int, dict[str, float]] = {}

    def fit(
        self,
        old: Components,
        space: Whitening,
        basis: Array,
        sample: Sample,
        targets: Sequence[TimedTarget],
        next_id: int,
    ) -> Components:
        """Search the orthonormal rows `basis` of `space`. New sources get ids from `next_id` on."""
        plan, signal, numbers = self._plan, self._signal, sample.numbers
        stretches, ranked = sample.white(space), plan.ranked
        white = stretches.reshape(numbers.size, -1)
        found: dict[int, Response] = {}
        for index, target in enumerate(targets):
            response = (
                responses.power(target, plan, signal, sample.start, numbers, stretches)
                if not ranked.is_linear
                else responses.evoked(
                    target, signal, sample.start, numbers.ravel(), white, space.filters, space.scale
                )
            )
            if response is not None:
                found[index] = response
        previous = old.within(space)
        for _ in range(_MOST_TRIES):
            filters = guided_filters(stretches, basis, list(found.values()), previous[list(found)])
            selective = selective_filters(filters, basis, list(found.values()))
            new, fresh_id = kept(old, space), next_id
            for index, wide, weights in zip(found, filters, selective, strict=True):
                if not weights.any():
                    continue
                pattern = found[index].pattern(wide) @ space.patterns
                sign = -1.0 if previous[index] @ weights < 0 else 1.0
                if abs(previous[index] @ weights) < SAME_SOURCE:
                    new.ids[index], fresh_id = fresh_id, fresh_id + 1
                    sign = peak_signs(pattern[None] / space.scale)[0]
                new.filters[index] = sign * weights @ space.filters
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
