"""Reference channels, which may come in streams of their own with other rates and clocks."""

from collections.abc import Sequence

import numpy as np

from processors.signal.envelope import QUICK_HZ, Envelope, OnsetDetector
from processors.signal.filters import Decimator
from processors.signal.ring import Ring
from processors.signal.timeline import Packet
from processors.streams import Array, StreamInfo

_SFREQ = 100.0
_KEEP_S = 30.0


class ReferenceChannel:
    """One channel's envelope by time stamp, and the movement onsets in it."""

    def __init__(self, info: StreamInfo, column: int, mains_hz: Sequence[float]) -> None:
        self.name, self._column = info.channels[column].name, column
        self._envelope = Envelope(info.sfreq, info.channels[column].type, mains_hz)
        self._decimator = Decimator(max(1, int(info.sfreq / _SFREQ)))
        self._sfreq = info.sfreq / self._decimator.factor
        self._quick = Envelope(info.sfreq, info.channels[column].type, mains_hz, QUICK_HZ)
        self._detector = OnsetDetector(self._sfreq, rectified=self._quick.rectifies)
        self._past = self._new_ring()

    def append(self, packet: Packet) -> list[float]:
        """Take a packet of the channel's stream, and give the stamps of new onsets."""
        if packet.jump_s:
            self._envelope.reset()
            self._quick.reset()
        kept = self._decimator.next_rows(len(packet.data))
        samples = packet.data[:, self._column].astype(np.float64)
        values = self._envelope.apply(samples)[kept]
        stamps = packet.stamps_s[kept] - self._envelope.delay_s
        past = self._past
        if len(stamps) and past.stop and stamps[0] < past.get(past.stop - 1, past.stop)[0, 0]:
            self._past = self._new_ring()
        self._past.append(np.column_stack((stamps, values)))
        quick = self._quick.apply(samples)[kept]
        return self._detector.feed(quick, packet.stamps_s[kept] - self._quick.delay_s)

    def at(self, stamps_s: Array) -> Array:
        """Interpolate the envelope; NaN where the stream had no samples."""
        if self._past.stop < 2:
            return np.full(len(stamps_s), np.nan)
        known_s, known = self._past.get(self._past.start, self._past.stop).T
        after = np.clip(np.searchsorted(known_s, stamps_s), 1, len(known_s) - 1)
        bridged = known_s[after] - known_s[after - 1] > max(0.1, 3 / self._sfreq)
        return np.where(bridged, np.nan, np.interp(stamps_s, known_s, known, np.nan, np.nan))

    def _new_ring(self) -> Ring:
        return Ring(max(2, round(_KEEP_S * self._sfreq)), 2, dtype=np.float64)
