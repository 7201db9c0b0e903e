"""One target's averages, and where its earliest wave reverses."""

from collections.abc import Sequence

import numpy as np

from processors.contacts import Patch
from processors.stimulus.epochs import TIMES_S, Epochs
from processors.stimulus.reversal import earliest_peak, peak_sizes, poles
from processors.streams import Array

_LEAST_PULSES = 12
_NEW_SHARE = 0.05


class Sulcus:
    """Lists hold indices of channels.

    Attributes
    ----------
    mean : ndarray, shape (n_times, n_channels), or None
    n_events, n_looks : int
    pairs : list of (int, int)
        Each in channel order.
    """

    def __init__(self, epochs: Epochs, patches: Sequence[Patch]) -> None:
        self._epochs, self._patches = epochs, patches
        self._seen: object = None
        self.mean: Array | None = None
        self.n_events = self.n_looks = 0
        self.latency_s: float | None = None
        self.negative: list[int] = []
        self.positive: list[int] = []
        self.near: list[int] = []
        self.pairs: list[tuple[int, int]] = []

    def update(self, bad: Array, responds: bool, final: bool) -> None:
        """Until the target `responds`, nothing is sought, so this spends none of the budget."""
        count, seen = self._epochs.count, (bad.tolist(), responds)
        is_due = count - self.n_events > (0 if final else _NEW_SHARE * min(count, 400))
        if not count or not (is_due or seen != self._seen):
            return
        epochs, shown = self._epochs.weighted(), {*self.negative, *self.positive}
        self.mean, self.n_events, self._seen = epochs.mean(axis=0), count, seen
        self.n_looks += 1
        self.latency_s, self.negative, self.positive, self.near, self.pairs = None, [], [], [], []
        for patch in self._patches if responds and count >= _LEAST_PULSES else ():
            self._look(epochs, patch, ~bad[patch.picks], shown)
        self.pairs.sort()

    def _look(self, epochs: Array, patch: Patch, good: Array, shown: set[int]) -> None:
        picks, numbers = patch.picks[good], np.cumsum(good) - 1
        links = patch.pairs[good[patch.pairs].all(axis=1)].tolist()
        # Across a bad contact a reversal is still seen, though no pair can be named.
        across: dict[frozenset[int], int] = {}
        for gap in np.flatnonzero(~good).tolist():
            around = patch.pairs[(patch.pairs == gap).any(axis=1)].sum(axis=1) - gap
            around = around[good[around]].tolist()
            across |= {frozenset((a, b)): gap for a in around for b in around if a < b}
        if not (links := links + [sorted(ends) for ends in across]):
            return
        own, pairs = epochs[..., picks], numbers[np.array(links)]
        if (peak := earliest_peak(own, pairs)) is None:
            return
        known = np.flatnonzero(np.isin(picks, list(shown))).tolist()
        found = poles(peak_sizes(own, peak), patch.points[good], pairs, known)
        if self.latency_s is None or (found.negative and not self.negative):
            self.latency_s = float(TIMES_S[peak])
        self.negative += picks[found.negative].tolist()
        self.positive += picks[found.positive].tolist()
        self.near += picks[found.near].tolist()
        for pair in found.pairs:
            ends = np.flatnonzero(good)[list(pair)]
            if (gap_ := across.get(frozenset(ends.tolist()))) is None:
                low, high = sorted(patch.picks[ends].tolist())
                self.pairs.append((low, high))
            elif patch.picks[gap_] not in self.near:
                self.near.append(int(patch.picks[gap_]))
