"""Finds where the stimulus artifact lies, when the markers come early or late."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from processors.ssep.artifact_bridging import NEAR_S
from processors.streams import Array

REACH_S = 0.105  # half the interval at 5 Hz, the fastest usual pace, and a little
OFF_S = 0.003  # offsets that differ by less are alike
_LONGEST_S = 0.01  # of one artifact's steep part
_LEAST_PULSES, _SURE_PULSES, _PULSES_HELD = 3, 10, 20
_LEAST_SFREQ = 900.0  # below it an N20 is as sharp as an artifact
_CLEAR = 6.0  # times the usual fourth difference
# The largest fourth difference over the largest step. That is 3 or more at an edge, and about 1 for
# a wave whose width is that of the briefest N20.
_SHARP = 2.0


class MarkerOffset:
    """Follows the lag from the markers to their artifacts.

    An unmistakable spike times its own pulse. A small one could be a muscle's, so it only counts
    towards an offset that most pulses share.

    Attributes
    ----------
    steady_s : float
        That offset; 0 until it `is_known`.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._lags_s: deque[float] = deque(maxlen=_PULSES_HELD)
        self.steady_s, self.is_known = 0.0, False

    @property
    def noteworthy_s(self) -> float:
        """The steady offset, once there have been enough pulses to tell the user of it."""
        return self.steady_s * (len(self._lags_s) >= _SURE_PULSES)

    def own_spike(
        self, marked_s: float, spikes_s: Array, markers_s: Iterable[float]
    ) -> float | None:
        """Give the spike of a marker. A distant one that has a marker of its own is another's."""
        if not len(
            within := spikes_s[np.abs(spikes_s - marked_s) <= REACH_S + NEAR_S * self.is_known]
        ):
            return None
        spike_s = float(within[np.abs(within - marked_s - self.steady_s).argmin()])
        spike_s = float(within[within > spike_s - _LONGEST_S].min())  # its leading edge
        is_far = abs(spike_s - marked_s - self.steady_s) > 2 * NEAR_S
        is_taken = any(abs(spike_s - each - self.steady_s) < NEAR_S for each in markers_s)
        return None if is_far and is_taken else spike_s

    def locate(self, marked_s: float, spike_s: float | None, data: Array, times_s: Array) -> float:
        """Give the time of a marker's pulse. `data` is the signal around the marker."""
        if spike_s is not None:
            self.add(spike_s - marked_s)
            return spike_s
        at = _sharpest(data, self._sfreq)
        self.add(None if at is None else times_s[at] - marked_s)
        # A small artifact near its marker is found there, to the sample.
        return marked_s + self.steady_s * (abs(self.steady_s) > OFF_S)

    def add(self, lag_s: float | None) -> None:
        """Take a pulse's lag; None if it shows no artifact."""
        self._lags_s.append(np.nan if lag_s is None else lag_s)
        lags_s = np.array(self._lags_s)
        are_alike = np.abs(lags_s[:, None] - lags_s) <= OFF_S
        best = are_alike[are_alike.sum(axis=1).argmax()]
        if best.sum() >= max(_LEAST_PULSES, 0.4 * len(lags_s)):
            self.steady_s, self.is_known = float(np.median(lags_s[best])), True


def _sharpest(data: Array, sfreq: float) -> int | None:
    """Give the sample of (n_samples, n_channels) with an edge on a quarter of the channels."""
    lag = max(1, round(sfreq / 2000))
    if sfreq < _LEAST_SFREQ or len(data) < 40 * lag:
        return None
    steps = np.diff(data[::lag], axis=0)
    bends = np.abs(np.diff(steps, 3, axis=0))
    usual = 1.48 * np.median(bends, axis=0)
    sizes = np.nan_to_num(bends / np.where(usual > 0, usual, np.inf))
    shared = np.sort(sizes, axis=1)[:, -max(1, data.shape[1] // 4)]
    if shared[at := int(shared.argmax())] < _CLEAR:
        return None
    own = sizes[at] >= shared[at]
    near = np.abs(steps[max(at - 4, 0) : at + 8, own])
    if np.median(bends[at, own] / near.max(axis=0)) < _SHARP:
        return None
    return lag * (at + 1 + int(np.abs(steps[at : at + 4, own]).mean(axis=1).argmax()))
