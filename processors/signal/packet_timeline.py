"""Turns chunks with untidy stamps into even packets with smooth stamps, and finds the breaks."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from processors.streams import Array

PACKET_S = 0.25  # the unit of filtering and masking; shorter ones cost more overhead
_LOOK_AHEAD_S = 2.0  # a sender that catches up within this time has lost nothing
_RATE_AFTER_S = 4.0  # over less signal, the stamps' jitter would spoil the measured rate


@dataclass(frozen=True)
class Packet:
    """Contiguous samples. `jump_s` is the time missing before them; negative if it ran back."""

    data: Array
    stamps_s: Array
    jump_s: float = 0.0

    def negated(self, columns: list[int]) -> "Packet":
        """Give a copy with these channels' polarity reversed, in floating point."""
        data = self.data.astype(np.result_type(self.data, np.float32))
        data[:, columns] *= -1
        return replace(self, data=data)


class Timeline:
    """Cuts a stream into packets that depend on its samples alone, not on how they were chunked.

    Delivery only ever delays a stamp, so the true times lie along the stamps' lower envelope.
    A gap is a lasting rise of that envelope; one long step is not enough.
    """

    def __init__(self, sfreq: float) -> None:
        self._size = max(1, int(PACKET_S * sfreq))
        self._ahead = self._size + int(_LOOK_AHEAD_S * sfreq)
        self._nominal_s = self._period_s = 1 / sfreq
        self._tolerance_s = max(2.5 / sfreq, 0.02)
        self._data: list[Array] = []
        self._stamps: list[Array] = []
        self._held, self._needed = 0, self._size
        self._next_s: float | None = None
        self._last_raw_s = 0.0
        self._spreads: deque[float] = deque([0.0], maxlen=9)
        self._count = 0
        self._anchors: deque[tuple[int, float]] = deque(maxlen=240)

    @property
    def packet_size(self) -> int:
        """The samples in a packet that no break cuts short."""
        return self._size

    @property
    def measured_sfreq(self) -> float:
        """The rate in Hz by the stamps; the nominal one for the first seconds."""
        return 1 / self._period_s

    def push(self, data: Array, stamps_s: Array) -> list[Packet]:
        """Take (n_samples, n_channels) and give the packets that are now complete."""
        self._data.append(data)
        self._stamps.append(stamps_s)
        self._held += len(stamps_s)
        return self._cut(final=False) if self._held >= self._needed else []

    def flush(self) -> list[Packet]:
        """Give all that is held back; what follows starts a new timeline."""
        packets = self._cut(final=True) if self._held else []
        self._next_s = None
        self._anchors.clear()
        return packets

    def _cut(self, final: bool) -> list[Packet]:
        pieces, stamps = [each for each in self._data if len(each)], np.concatenate(self._stamps)
        data = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        packets = []
        self._needed = self._size
        while len(stamps) >= (1 if final else self._size):
            packet = self._next_packet(data[: self._ahead], stamps[: self._ahead], final)
            if packet is None:
                self._needed = self._ahead
                break
            packets.append(packet)
            data, stamps = data[len(packet.data) :], stamps[len(packet.data) :]
        self._data, self._stamps, self._held = [data], [stamps], len(stamps)
        return packets

    def _next_packet(self, data: Array, stamps: Array, final: bool) -> Packet | None:
        size, tolerance = min(self._size, len(stamps)), self._tolerance_s
        ramp = np.arange(len(stamps)) * self._period_s
        if self._next_s is None:
            expected = float((stamps - ramp)[:size].min())
            if (np.diff(stamps[:size]) < -tolerance).any():
                expected = float(stamps[0])
            self._last_raw_s = stamps[0] - self._period_s
        else:
            expected = self._next_s
        late = stamps - ramp - expected
        level, jump = float(late[:size].min()), 0.0
        if level < -tolerance or late[size - 1] > tolerance + median(self._spreads):
            if len(stamps) < self._ahead and not final:
                return None
            steps = np.diff(stamps, prepend=self._last_raw_s) - self._period_s
            breaks = self._breaks(late, steps)
            if breaks[0]:
                # What follows is judged against the new level, up to the next long step back.
                back = np.flatnonzero(steps[1:] < -tolerance)
                jump = float(late[: back[0] + 1 if len(back) else None][:size].min())
                breaks = self._breaks(late - jump, steps)
                self._anchors.clear()
            later = np.flatnonzero(breaks[1:size])
            size = int(later[0]) + 1 if len(later) else size
            level = float(late[:size].min())
            if level - jump > tolerance:  # held up, and delivered in a rush afterwards
                level = max(float(late.min()), jump)
        self._spreads.append(float(np.ptp(late[:size])))
        # Never step back over the previous sample.
        start = expected + (level if jump else max(level, -0.5 * self._period_s))
        smooth = np.linspace(start, max(start, expected + level + ramp[size - 1]), size)
        self._last_raw_s = stamps[size - 1]
        self._measure(size, float(smooth[-1]))
        return Packet(data[:size], smooth, jump)

    def _breaks(self, late: Array, steps: Array) -> Array:
        """Mark the samples at which the stamps step, and stay away for the whole look-ahead."""
        tolerance = self._tolerance_s
        floor = np.minimum.accumulate(late[::-1])[::-1]
        rise = np.diff(floor, prepend=min(0.0, floor[0]))
        forward = (floor > tolerance) & (rise > tolerance) & (steps > tolerance)
        backward = (late < -4 * tolerance) & (steps < -4 * tolerance)
        return forward | backward

    def _measure(self, size: int, last_s: float) -> None:
        self._count += size
        self._anchors.append((self._count, last_s))
        first_count, first_s = self._anchors[0]
        if (self._count - first_count) * self._nominal_s >= _RATE_AFTER_S:
            measured = (last_s - first_s) / (self._count - first_count)
            self._period_s = max(measured, 0.01 * self._nominal_s)
        self._next_s = last_s + self._period_s
