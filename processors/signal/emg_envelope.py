"""Continuous references: the envelope of EMG or an accelerometer, and movement onsets in it."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.signal.filters import CausalFilter, design_filter, group_delay_s
from processors.signal.ring_buffer import Ring
from processors.streams import Array

_SMOOTH_HZ = 5.0  # a lower cut-off gives a smoother envelope, and a later one
QUICK_HZ = 20.0  # an envelope for onsets must leave a heartbeat as brief as it is
_MEDIAN_S = 0.3  # three times a filtered QRS complex; a burst of half this length still passes
_OVER_REST = 2.0  # a rectified signal must rise by so many times its level at rest
_MOVEMENTS = 7  # the last ones, which give the usual size
# Below lie a moving electrode, gravity, and a room's rumble.
_HIGHPASS_HZ = {"emg": 20.0, "accel": 1.0, "mic": 70.0}


class Envelope:
    """Rectifies and smooths EMG, acceleration or sound; force or a glove passes as it is.

    Attributes
    ----------
    delay_s : float
        How much later than the movement the output changes.
    """

    def __init__(
        self,
        sfreq: float,
        channel_type: str,
        mains_hz: Sequence[float],
        smooth_hz: float = _SMOOTH_HZ,
    ) -> None:
        self._filters: list[CausalFilter] = []
        self.delay_s = 0.0
        if channel_type in _HIGHPASS_HZ:
            low_hz, smooth_hz = (
                min(_HIGHPASS_HZ[channel_type], sfreq / 8),
                min(smooth_hz, sfreq / 8),
            )
            smooth = design_filter(sfreq, None, smooth_hz, orders=(2, 2))
            self._filters = [
                CausalFilter(design_filter(sfreq, low_hz, None, mains_hz), 1),
                CausalFilter(smooth, 1),
            ]
            self.delay_s = group_delay_s(smooth, sfreq, 0.0, smooth_hz / 2)

    @property
    def rectifies(self) -> bool:
        """Whether it rectifies the channel, or passes it as it is."""
        return bool(self._filters)

    def reset(self) -> None:
        """Clear the filters' state, after a break."""
        for stage in self._filters:
            stage.reset()

    def apply(self, values: Array) -> Array:
        """Convert (n_samples,); non-finite samples come out as NaN."""
        if self._filters:
            passed, smooth = self._filters
            values = smooth.apply(np.abs(passed.apply(values[:, None])))[:, 0]
        return np.where(np.isfinite(values), values, np.nan)


class OnsetDetector:
    """Finds where an envelope leaves rest, by a threshold that follows the last half minute.

    A `rectified` envelope first goes through a running median, which keeps a movement's edges in
    place and takes out the heartbeat that most EMG leads pick up.

    The threshold clears both the noise at rest and a fifth of the usual movement. An onset needs
    `quiet_s` below it beforehand and `hold_s` above it afterwards.
    """

    def __init__(
        self, sfreq: float, *, rectified: bool = True, quiet_s: float = 0.5, hold_s: float = 0.1
    ) -> None:
        self._over_rest = _OVER_REST * rectified
        self._peaks: deque[float] = deque(maxlen=_MOVEMENTS)
        self._past = Ring(round(30 * sfreq), dtype=np.float64)
        self._quiet, self._hold = round(quiet_s * sfreq), max(1, round(hold_s * sfreq))
        self._renew = max(1, round(sfreq))
        self._threshold = np.inf
        self._below = self._above = 0
        self._crossed_s: float | None = None
        self._half, self._held = round(rectified * _MEDIAN_S / 2 * sfreq), np.empty((2, 0))

    def feed(self, envelope: Array, stamps_s: Array) -> list[float]:
        """Take (n_samples,) and give the stamps of the onsets that are now certain."""
        onsets = []
        envelope, stamps_s = self._median(envelope, stamps_s)
        while len(envelope):
            n = self._renew - self._past.stop % self._renew
            onsets += self._scan(envelope[:n], stamps_s[:n])
            self._past.append(envelope[:n])
            if self._past.stop % self._renew == 0 and self._past.stop >= 2 * self._renew:
                self._adapt()
            envelope, stamps_s = envelope[n:], stamps_s[n:]
        return onsets

    def _median(self, envelope: Array, stamps_s: Array) -> tuple[Array, Array]:
        """Give the samples whose window is now whole, with the stamps of its middle."""
        held, half = np.hstack((self._held, [envelope, stamps_s])), self._half
        count = max(held.shape[1] - 2 * half, 0)
        self._held = held[:, count:]
        if not count:
            return held[0, :0], held[1, :0]
        windows = sliding_window_view(held[0], 2 * half + 1)
        return np.median(windows, axis=1), held[1, half : half + count]

    def _adapt(self) -> None:
        past = self._past.get(self._past.start, self._past.stop)
        past = past[np.isfinite(past)]
        if len(past):
            low, rest, peak = np.quantile(past, (0.05, 0.25, 0.98))
            if self._peaks:  # or in a long pause, any twitch would be a movement
                peak = max(peak, float(np.median(self._peaks)) / 2)
            rise = max(8 * (rest - low), self._over_rest * rest, 0.2 * (peak - rest))
            self._threshold = rest + rise

    def _scan(self, envelope: Array, stamps_s: Array) -> list[float]:
        onsets = []
        for value, stamp in zip(envelope.tolist(), stamps_s.tolist(), strict=True):
            if value > self._threshold:
                if self._above == 0:
                    self._crossed_s = stamp if self._below >= self._quiet else None
                self._above += 1
                if self._above == self._hold:
                    self._below = 0
                    if self._crossed_s is not None:
                        onsets.append(self._crossed_s)
                        self._peaks.append(value)
                elif self._above > self._hold and self._crossed_s is not None:
                    self._peaks[-1] = max(self._peaks[-1], value)
            else:
                # Neither a missing value nor the time before the first threshold shows rest.
                self._below = self._below + 1 if np.isfinite(value + self._threshold) else 0
                self._above = 0
        return onsets
