"""Finds channels that pass for brain signal, but carry square pulses as a trigger does."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from processors.channels import setting
from processors.errors import choices
from processors.streams import Array

_BLOCK_S = 2.0
_ABRUPT = 5.5  # times the usual step from one sample to the next
_FLAT = 6.0  # times the spread of the signal between the steps
_FEWEST_EDGES, _MOST_EDGES = 6, 24
_ARTIFACT_S = 0.015  # a stimulator's artifact is over by then
_SAMPLED_ROWS = 128


class CopyWatch:
    """Looks for abrupt steps, each undone by the next, with level stretches between them.

    A stimulator's artifact does that too, but briefly and on top of a signal. So brief pulses count
    only on a channel that has white noise between them, unlike the other channels.
    """

    def __init__(self, names: Sequence[str], sfreq: float) -> None:
        self._names, self._sfreq = names, sfreq
        self._size = max(_SAMPLED_ROWS, round(_BLOCK_S * sfreq))
        self._held: list[Array] = []
        self._start = 0
        self._edges: dict[int, deque[tuple[int, int, float]]] = defaultdict(
            lambda: deque(maxlen=_MOST_EDGES)
        )
        self._found: set[int] = set()

    @property
    def found(self) -> list[str]:
        return [self._names[column] for column in sorted(self._found)]

    def feed(self, data: Array) -> list[str]:
        """Take (n_samples, n_channels), and give a warning for channels that are newly found."""
        self._held.append(data)
        if sum(map(len, self._held)) <= self._size:
            return []
        data, warnings = np.concatenate(self._held, dtype=np.float32), []
        while len(data) > self._size:
            with np.errstate(all="ignore"):
                found = self._search(data[: self._size + 1])
            data, self._start = data[self._size :], self._start + self._size
            if found:
                self._found.update(found)
                names = [self._names[column] for column in found]
                warnings.append(
                    f"{choices(names, most=8)} look{'s' * (len(names) == 1)} like a copy of a "
                    "trigger: square pulses, not brain signal. A map that names such a channel is "
                    f"false. Leave it out with {setting('types', names[0], 'misc')}, or use "
                    "=stim to take events from it."
                )
        self._held = [data]
        return warnings

    def _search(self, block: Array) -> list[int]:
        steps = np.diff(block, axis=0)
        sizes, stride = np.abs(steps), len(steps) // _SAMPLED_ROWS | 1
        usual = 1.4826 * np.median(sizes[::stride], axis=0)
        found = []
        for column in np.flatnonzero(sizes.max(axis=0) > _ABRUPT * usual).tolist():
            edges = self._edges[column]
            abrupt = np.flatnonzero(sizes[:, column] > _ABRUPT * usual[column])
            square = sizes[abrupt, column] > _FLAT * _unevenness(block[:, column], abrupt)
            if not square.any():
                edges.clear()
            for row in abrupt[square][: 4 * _MOST_EDGES].tolist():
                start = stop = self._start + row
                step = float(steps[row, column])
                if edges and edges[-1][1] == start - 1 and edges[-1][2] * step > 0:
                    start, _, earlier = edges.pop()
                    step += earlier
                edges.append((start, stop, step))
            if column not in self._found and (width := _pulse_width(edges)):
                is_long = width >= max(3, _ARTIFACT_S * self._sfreq)
                if is_long or _has_no_signal(block[::stride], usual, column):
                    found.append(column)
        return found


def _unevenness(values: Array, abrupt: Array) -> float:
    """The standard deviation that is left if each stretch between two steps loses its mean."""
    starts = np.r_[0, abrupt + 1]
    counts = np.diff(starts, append=len(values))
    left = values - np.repeat(np.add.reduceat(values, starts, dtype=float) / counts, counts)
    return float(np.sqrt(left @ left / max(len(values) - len(starts), 1)))


def _pulse_width(edges: Sequence[tuple[int, int, float]]) -> float:
    """The usual samples from a step to the one that undoes it; 0 unless most steps pair up."""
    if len(edges) < _FEWEST_EDGES:
        return 0.0
    starts, _, steps = np.array(edges).T
    large = np.abs(steps) > np.abs(steps).max() / 5  # not the ringing
    starts, steps = starts[large], steps[large]
    if len(steps) < _FEWEST_EDGES:
        return 0.0
    widths = []
    for first in (0, 1):
        ups, downs = steps[first:-1:2], steps[first + 1 :: 2]
        undone = np.abs(ups + downs) < 0.4 * np.abs(ups)
        undone &= np.abs(ups / np.median(ups) - 1) < 0.7
        if undone.sum() >= max(_FEWEST_EDGES / 2, 0.75 * len(ups)):
            widths.append(np.median(np.diff(starts)[first::2][undone]))
    # Only the time between like pulses can pass for a pulse, and then the other pairing fits too.
    if len(widths) == 1 and np.median(np.diff(starts)) < widths[0] / 2:
        return 0.0
    return float(min(widths, default=0.0))


def _has_no_signal(rows: Array, usual_steps: Array, column: int) -> bool:
    spreads = 1.4826 * np.median(np.abs(rows - np.median(rows, axis=0)), axis=0)
    is_white = spreads[column] <= usual_steps[column]
    peers = np.nanmedian(np.delete(spreads, column)) if len(spreads) > 1 else 0.0
    peer_steps = np.nanmedian(np.delete(usual_steps, column)) if len(spreads) > 1 else 0.0
    is_alike = peers <= peer_steps and peers / 3 < spreads[column] < 3 * peers
    return bool(is_white and not is_alike)
