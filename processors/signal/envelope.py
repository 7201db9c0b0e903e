"""Continuous references: the envelope of EMG or an accelerometer, and movement onsets in it."""

from collections.abc import Sequence

import numpy as np

from processors.signal.filters import CausalFilter, design_filter, group_delay_s
from processors.signal.ring import Ring
from processors.streams import Array

_SMOOTH_HZ = 5.0
_HIGHPASS_HZ = {"emg": 20.0, "accel": 1.0}


class Envelope:
    """Rectifies and smooths EMG or acceleration; force, a glove and the like pass as they are.

    Attributes
    ----------
    delay_s : float
        How much later than the movement the output changes.
    """

    def __init__(self, sfreq: float, channel_type: str, mains_hz: Sequence[float]) -> None:
        self._filters: list[CausalFilter] = []
        self.delay_s = 0.0
        if channel_type in _HIGHPASS_HZ:
            low_hz, smooth_hz = (
                min(_HIGHPASS_HZ[channel_type], sfreq / 8),
                min(_SMOOTH_HZ, sfreq / 8),
            )
            smooth = design_filter(sfreq, None, smooth_hz, orders=(2, 2))
            self._filters = [
                CausalFilter(design_filter(sfreq, low_hz, None, mains_hz), 1),
                CausalFilter(smooth, 1),
            ]
            self.delay_s = group_delay_s(smooth, sfreq, 0.0, smooth_hz / 2)

    def reset(self) -> None:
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

    The threshold clears both the noise at rest and a fifth of the usual movement. An onset needs
    `quiet_s` below it beforehand and `hold_s` above it afterwards.
    """

    def __init__(self, sfreq: float, quiet_s: float = 0.5, hold_s: float = 0.1) -> None:
        self._past = Ring(round(30 * sfreq), dtype=np.float64)
        self._quiet, self._hold = round(quiet_s * sfreq), max(1, round(hold_s * sfreq))
        self._renew = max(1, round(sfreq))
        self._threshold = np.inf
        self._below = self._above = 0
        self._crossed_s: float | None = None

    def feed(self, envelope: Array, stamps_s: Array) -> list[float]:
        """Take (n_samples,) and give the stamps of the onsets that are now certain."""
        onsets = []
        while len(envelope):
            n = self._renew - self._past.stop % self._renew
            onsets += self._scan(envelope[:n], stamps_s[:n])
            self._past.append(envelope[:n])
            if self._past.stop % self._renew == 0 and self._past.stop >= 2 * self._renew:
                self._adapt()
            envelope, stamps_s = envelope[n:], stamps_s[n:]
        return onsets

    def _adapt(self) -> None:
        past = self._past.get(self._past.start, self._past.stop)
        past = past[np.isfinite(past)]
        if len(past):
            low, rest, peak = np.quantile(past, (0.05, 0.25, 0.98))
            self._threshold = rest + max(8 * (rest - low), 0.2 * (peak - rest))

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
            else:
                # Neither a missing value nor the time before the first threshold shows rest.
                self._below = self._below + 1 if np.isfinite(value + self._threshold) else 0
                self._above = 0
        return onsets
