"""Notices the trains of pulses with which the cortex is stimulated."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.array_helpers import as_slice, column_medians
from processors.signal.packet_timeline import PACKET_S
from processors.streams import Array

_STEEP, _HUGE = 8.0, 30.0  # times a contact's usual largest step in a packet
_OF_LARGEST = 0.3  # sampling catches more of one brief pulse than of the next
_PULSE_S = 0.003  # the edges of one biphasic pulse lie closer than this
_LEAST_PULSES = 4  # in two packets, so from about 8 Hz up
_UNEVEN = 0.15  # of the interval; cautery and chewing keep no pace
_MOSTLY = 0.8  # of the intervals
_MOST_DUTY = 0.5  # a sine is steep for most of the time, and pulses are not
_LONGEST_S = 15.0  # what goes on beyond this is a fault, or a therapy
# The usual largest step is the median over the latest quiet packets, from one second of them on.
_USUAL_PACKETS, _LEAST_PACKETS = round(20 / PACKET_S), 4


@dataclass(frozen=True)
class Train:
    """One train of pulses. `pair` are the contacts that it drove furthest, in channel order."""

    start_s: float
    stop_s: float
    pair: tuple[int, int]


class TrainDetector:
    """Finds trains of stimulation: runs of steep steps at an even pace, on two contacts or more.

    One that begins at a packet's end cannot be known yet. If `wary`, a huge step spoils a packet.

    Attributes
    ----------
    ended : list of Train
        For someone to take away.
    """

    def __init__(self, contacts: Array, wary: bool) -> None:
        self._contacts, self._columns, self._is_wary = contacts, as_slice(contacts), wary
        self._largest: deque[Array] = deque(maxlen=_USUAL_PACKETS)
        self._usual = self._driven = np.zeros(len(contacts))
        self._last = np.empty((0, len(contacts)), np.float32), np.empty(0)
        self._n_quiet = 0
        self._span_s: tuple[float, float] | None = None  # from the first pulse to the latest
        self.ended: list[Train] = []

    def spoils(self, raw: Array, times_s: Array) -> bool:
        """Tell whether stimulation spoils a packet, (n_samples, n_channels) of all channels."""
        if len(self._contacts) < 2:
            return False
        data = raw[:, self._columns].astype(np.float32)
        data[~np.isfinite(data)] = 0.0
        steps = np.zeros_like(data)
        np.abs(np.subtract(data[1:], data[:-1], out=steps[1:]), out=steps[1:])
        (earlier, earlier_s), self._last = self._last, (steps, times_s)
        largest = steps.max(axis=0)
        is_steep = (largest > _STEEP * self._usual) & (self._usual > 0)
        pulses_s = np.empty(0)
        if is_steep.sum() >= 2:
            both = np.vstack((earlier, steps))[:, is_steep] / self._usual[is_steep]
            pulses_s = _pulses_s(both, np.r_[earlier_s, times_s])
        # A train's last packet may hold a single pulse.
        if not (len(pulses_s) and (self._span_s or _is_even(pulses_s, np.diff(times_s[:2]).sum()))):
            self.end()
            self._learn(largest)
            is_huge = (largest > _HUGE * self._usual)[is_steep].sum() >= 2
            return bool(self._is_wary and is_huge and 0 < len(pulses_s) < _LEAST_PULSES)
        if self._span_s is None:
            self._span_s, self._driven = (float(pulses_s[0]), 0.0), np.zeros(len(largest))
        self._span_s = self._span_s[0], float(pulses_s[-1])
        # The pair may be saturated, or switched off by the amplifier.
        is_stuck = ((steps == 0).mean(axis=0) > 0.5) & (self._usual > 0)
        self._driven += np.where(is_stuck, np.inf, np.square(steps).sum(axis=0))
        if times_s[-1] - self._span_s[0] > _LONGEST_S:
            self._span_s, self._usual = None, largest
            self._largest.clear()
        return True

    def end(self) -> None:
        """Close a train that is still open, as at a break in the signal."""
        if self._span_s:
            furthest = np.argsort(-self._driven, kind="stable")[:2]
            first, second = sorted(self._contacts[furthest].tolist())
            self.ended.append(Train(*self._span_s, (first, second)))
        self._span_s = None

    def _learn(self, largest: Array) -> None:
        self._largest.append(largest)
        self._n_quiet += 1
        if len(self._largest) >= _LEAST_PACKETS and self._n_quiet % _LEAST_PACKETS == 0:
            usual = column_medians(np.array(self._largest))
            # To a disconnected contact's own noise, any signal that returns would be steep.
            self._usual = np.where(usual > 0, np.maximum(usual, np.median(usual) / 4), 0.0)


def _pulses_s(steps: Array, times_s: Array) -> Array:
    """Give the times of the pulses that two contacts share. `steps` are over the usual ones."""
    shared = np.sort(steps, axis=1)[:, -2]
    steep = shared > max(_STEEP, _OF_LARGEST * shared.max())
    edges_s, at = times_s[steep], np.flatnonzero(steep)
    is_long = len(at) and np.ptp(edges_s) > _LEAST_PULSES * _PULSE_S
    if is_long and steep[at[0] : at[-1]].mean() >= _MOST_DUTY:
        return edges_s[:0]
    return edges_s[np.diff(edges_s, prepend=-np.inf) > _PULSE_S]


def _is_even(pulses_s: Array, sample_s: float) -> bool:
    if len(pulses_s) < _LEAST_PULSES:
        return False
    intervals_s = np.diff(pulses_s)
    usual_s = np.median(intervals_s)
    return bool(np.mean(np.abs(intervals_s - usual_s) <= _UNEVEN * usual_s + sample_s) >= _MOSTLY)
