"""The MI of each component with which of two tasks an event belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.mi.amplitude_bins import BinHistory
from processors.mi.kernels import add_runs, shared_information
from processors.mi.spectrum import entropy
from processors.mi.surrogate_trials import Run
from processors.streams import Array


class Group(NamedTuple):
    """Neighbouring events of two tasks, and the labellings (n_choices, n_events) open to them."""

    onsets: tuple[int, ...]
    is_a: tuple[bool, ...]
    choices: Array


class ContrastMI:
    """The normalised MI of amplitude and task, given the step of the ramp.

    What the two tasks share is thus left out. A surrogate labels each group anew.
    """

    def __init__(
        self, history: BinHistory, ramp: Sequence[Run], n_surrogates: int, seed: Sequence[int]
    ) -> None:
        self._history, self._ramp, self._seed = history, np.array(ramp, np.int64), tuple(seed)
        shape = (1 + n_surrogates, 2 * len(ramp), *history.running.shape[1:])
        self._tables = np.zeros(shape, np.uint16)
        self._held: dict[int, tuple[Array, Array]] = {}
        self._version = history.version

    def update(self, groups: Sequence[Group]) -> Array:
        """Move to a window that holds `groups`; give (1 + n_surrogates, n_components)."""
        history, old = self._history, self._held
        self._held = {g.onsets[0]: old.get(g.onsets[0]) or self._entry(g) for g in groups}
        if self._version != history.version or min(old, default=history.start) < history.start:
            self._tables[:], old, self._version = 0, {}, history.version
        for first in old.keys() ^ self._held.keys():
            self._add(*(old.get(first) or self._held[first]), -1 if first in old else 1)
        return self.information(self._tables)

    def counts(self) -> Array:
        """Give that window's joint histograms, (1 + n_surrogates, n_rows, n_bins, n_components)."""
        return self._tables

    def information(self, counts: Array) -> Array:
        """Give the MI of such `counts`, as `update` does."""
        out = np.empty((len(counts), counts.shape[-1]))
        shared_information(counts, counts[0, 0], -1, out)
        observed = counts[0].reshape(2, -1, *counts.shape[2:]).astype(np.float64)
        by_bin, by_task = entropy(observed.sum(axis=(0, 1))), entropy(observed.sum(axis=(1, 2)))
        shared = by_bin - sum(entropy(counts) for counts in observed.sum(axis=0))
        scale = by_bin * by_task
        return (out - shared) * np.where(scale > 1e-6, np.maximum(scale, 1e-6) ** -0.5, 0.0)

    def _entry(self, group: Group) -> tuple[Array, Array]:
        """Give the runs of a group, its B events first, and each surrogate's onsets for them."""
        rng = np.random.default_rng((*self._seed, group.onsets[0]))
        is_a = group.choices[rng.integers(len(group.choices), size=len(self._tables))]
        is_a[0] = group.is_a
        onsets = np.array(group.onsets)[np.argsort(is_a, axis=1, kind="stable")]
        runs = np.zeros((len(group.is_a), len(self._ramp), 5), np.int64)
        runs[..., 0] = np.arange(len(runs))[:, None]
        runs[..., 1:4] = self._ramp
        runs[np.sort(group.is_a), :, 3] += len(self._ramp)
        return runs.reshape(-1, 5), onsets

    def _add(self, runs: Array, onsets: Array, sign: int) -> None:
        runs[:, 4], running = sign, self._history.running
        tables = self._tables.reshape(*self._tables.shape[:2], -1)
        add_runs(
            tables,
            running.reshape(len(running), -1),
            runs,
            onsets=onsets,
            floors=onsets,
            floor_row=-1,
        )
