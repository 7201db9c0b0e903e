"""Finds channels that pass for brain signal, but carry square pulses as a trigger does."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.array_helpers import column_medians
from processors.channels.labels import setting
from processors.errors import choices
from processors.numba_compiling import compiled
from processors.streams import Array

_BLOCK_S = 2.0  # judged at once; a longer block has a surer usual step, and tells later
_ABRUPT = 5.5  # times the usual step from one sample to the next
_MOST_ABRUPT = 0.25  # of all steps; with more there is no level stretch to judge
_FLAT = 6.0  # times the spread of the signal between the steps
_CLEAN = 30.0  # the same, for a logic level. A faulty electrode's steps reach 20
_LAGS_S, _JITTER_S = (-0.06, 0.15), 0.02  # a photodiode follows its marker by some frames
_MOST_EVENTS = 20_000  # bounds the memory
_FEWEST_EDGES, _MOST_EDGES = 6, 24  # three pulses make a pattern; the latest twelve are kept
_ARTIFACT_S = 0.015  # a stimulator's artifact is over by then
_SAMPLED_ROWS = 128  # about so many give a block's median step, which bounds the cost


class _Edge(NamedTuple):
    """An abrupt step, from sample `start` to the one after `stop`."""

    start: int
    stop: int
    step: float
    stamp_s: float
    is_clean: bool
    lasts: bool  # the level stays changed for longer than a stimulator's artifact


class TriggerCopyDetector:
    """Looks for abrupt steps, each undone by the next, with level stretches between them.

    A stimulator's artifact does that too, but briefly and on top of a signal. So brief pulses count
    only on a channel that has white noise between them, unlike the other channels. A loose
    electrode and a MEG sensor's jumps do it as well. So pulses are a trigger's copy only if they
    keep time with the events, or are as clean as only a logic level is. Where there is no event to
    keep time with, it is enough that they are of one length.

    Attributes
    ----------
    found, pulsed : list of str
        The copies, and all channels with square pulses.
    """

    def __init__(self, names: Sequence[str], sfreq: float) -> None:
        self._names, self._sfreq = names, sfreq
        self._size = max(_SAMPLED_ROWS, round(_BLOCK_S * sfreq))
        self._held: list[tuple[Array, Array]] = []
        self._start = 0
        self._edges: dict[int, deque[_Edge]] = defaultdict(lambda: deque(maxlen=_MOST_EDGES))
        self._events_s: deque[float] = deque(maxlen=_MOST_EVENTS)
        self._clocked: set[int] = set()
        self.found: list[str] = []
        self.pulsed: list[str] = []

    def mark(self, stamp_s: float) -> None:
        """Take an event, on the clock of the samples."""
        self._events_s.append(stamp_s)

    def feed(self, data: Array, stamps_s: Array) -> list[str]:
        """Take (n_samples, n_channels), and give a warning for channels that are newly found."""
        self._held.append((data.astype(np.float32, copy=False), stamps_s))
        if sum(len(held) for held, _ in self._held) <= self._size:
            return []
        data = np.concatenate([held for held, _ in self._held])
        stamps_s, warnings = np.concatenate([held for _, held in self._held]), []
        while len(data) > self._size:
            with np.errstate(all="ignore"):
                pulsed = self._search(data[: self._size + 1], stamps_s[1:])
            data, stamps_s = data[self._size :], stamps_s[self._size :]
            self._start += self._size
            warnings += self._judge(pulsed)
        self._held = [(data.copy(), stamps_s)]
        return warnings

    def _judge(self, pulsed: list[int]) -> list[str]:
        copies, clocks = [], []
        for column in pulsed:
            edges, name = self._edges[column], self._names[column]
            self.pulsed += [name] * (name not in self.pulsed)
            if name in self.found:
                continue
            is_clean = np.mean([edge.is_clean for edge in edges]) > 0.5
            is_clean |= not self._events_s and _last_alike(edges)
            runs_free = bool(self._events_s) and _is_periodic(edges)
            if _keeps_time(edges, self._events_s) or (is_clean and not runs_free):
                copies.append(name)
            elif is_clean and column not in self._clocked:
                self._clocked.add(column)
                clocks.append(name)
        self.found += copies
        return [
            tell(names)
            for tell, names in ((_copy_warning, copies), (_clock_warning, clocks))
            if names
        ]

    def _search(self, block: Array, stamps_s: Array) -> list[int]:
        """Give the columns with square pulses up to the end of this block."""
        sizes, stride = np.diff(block, axis=0), (len(block) - 1) // _SAMPLED_ROWS | 1
        usual = 1.4826 * column_medians(np.abs(sizes, out=sizes)[::stride])
        columns = np.flatnonzero(np.fmax.reduce(sizes, axis=0) > _ABRUPT * usual)  # mostly few
        own, sizes = block.take(columns, axis=1), sizes.take(columns, axis=1)
        steps, is_abrupt, pulsed = np.diff(own, axis=0), sizes > _ABRUPT * usual[columns], []
        counts, uneven = is_abrupt.sum(axis=0), _unevenness(own, is_abrupt)
        n_abrupt, span = is_abrupt.sum(axis=1), max(3, round(_ARTIFACT_S * self._sfreq))
        has_square = (counts <= _MOST_ABRUPT * len(steps)) & (sizes.max(axis=0) > _FLAT * uneven)
        for column in columns[~has_square].tolist():
            self._edges.pop(column, None)
        for at in np.flatnonzero(has_square).tolist():
            column, unevenness = int(columns[at]), uneven[at]
            edges = self._edges[column]
            square = np.flatnonzero(is_abrupt[:, at] & (sizes[:, at] > _FLAT * unevenness))
            for row in square[: 4 * _MOST_EDGES].tolist():
                start = stop = self._start + row
                step = float(steps[row, at])
                if edges and edges[-1].stop == start - 1 and edges[-1].step * step > 0:
                    earlier = edges.pop()
                    start, step = earlier.start, step + earlier.step
                before, after = own[max(row + 1 - span, 0) : row + 1, at], own[row + 1 :, at][:span]
                lasts = (np.median(after) - np.median(before)) / step > 0.5
                is_clean = abs(step) > _CLEAN * unevenness
                edges.append(_Edge(start, stop, step, stamps_s[row], is_clean, lasts))
            if width := _pulse_width(edges):
                is_long = width >= span and np.mean([edge.lasts for edge in edges]) > 0.5
                # A stimulator's artifact and a converter's glitch come on most channels at once.
                is_common = (
                    np.median(n_abrupt[square]) > max(1, block.shape[1] / 2)
                    if len(square)
                    else False
                )
                if is_long or (not is_common and _has_no_signal(block[::stride], usual, column)):
                    pulsed.append(column)
        return pulsed


def _copy_warning(names: Sequence[str]) -> str:
    return (
        f"{choices(names, most=8)} look{'s' * (len(names) == 1)} like a copy of a trigger: square "
        "pulses, not brain signal. A map that names such a channel is false. Leave it out with "
        f"{setting('types', names[0], 'misc')}, or use =stim to take events from it."
    )


def _clock_warning(names: Sequence[str]) -> str:
    return (
        f"There is a steady square wave on {choices(names, most=8)}, as from an amplifier's test "
        "signal or a clock. Switch that off, or leave the channel out with "
        f"{setting('types', names[0], 'misc')}."
    )


def _keeps_time(edges: Sequence[_Edge], events_s: Sequence[float]) -> bool:
    """Tell whether most pulses have an edge at one and the same lag from an event."""
    lags_s = np.array([edge.stamp_s for edge in edges])[:, None] - np.array(events_s)
    rows, columns = np.nonzero((lags_s >= _LAGS_S[0]) & (lags_s <= _LAGS_S[1]))
    near_s = lags_s[rows, columns]
    agreeing = (len(set(columns[np.abs(near_s - lag_s) <= _JITTER_S])) for lag_s in near_s)
    return max(agreeing, default=0) >= max(_FEWEST_EDGES / 2, len(edges) / 3)


def _last_alike(edges: Sequence[_Edge]) -> bool:
    """Tell whether many pulses in a row have one length, to the sample."""
    lengths = np.diff([edge.start for edge in edges])
    is_steady = (np.ptp(each) <= 1 and each.min() > 2 for each in (lengths[::2], lengths[1::2]))
    return len(edges) >= 2 * _FEWEST_EDGES and any(is_steady)


def _is_periodic(edges: Sequence[_Edge]) -> bool:
    starts = np.array([edge.start for edge in edges if edge.step > 0])
    return len(starts) > 2 and np.ptp(np.diff(starts)) <= 2


@compiled("f8[::1](f4[:, ::1], b1[:, ::1])", nogil=True, error_model="numpy")
def _unevenness(values: Array, is_abrupt: Array) -> Array:
    """Each column's standard deviation, if each stretch between two steps loses its mean."""
    n = values.shape[1]
    counts, means, squares, free = np.ones(n), np.zeros(n), np.zeros(n), np.zeros(n)
    for c in range(n):
        means[c] = values[0, c]
    for t in range(1, len(values)):
        for c in range(n):  # Welford's update, begun afresh after each step
            counts[c] = 1.0 if is_abrupt[t - 1, c] else counts[c] + 1
            deviation = values[t, c] - means[c]
            means[c] += deviation / counts[c]
            squares[c] += deviation * deviation * (1 - 1 / counts[c])
            free[c] += counts[c] > 1
    for c in range(n):
        squares[c] = np.sqrt(squares[c] / max(free[c], 1.0))
    return squares


def _pulse_width(edges: Sequence[_Edge]) -> float:
    """The usual samples from a step to the one that undoes it; 0 unless most steps pair up."""
    if len(edges) < _FEWEST_EDGES:
        return 0.0
    starts, _, steps = np.array(edges, float).T[:3]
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
