"""Keeps the raw signal and its events for a display. No result depends on it."""

from collections import deque

import numpy as np

from processors.signal.filters import CausalFilter, design_filter
from processors.signal.packet_timeline import Packet
from processors.signal.raw_display_chunk import Sweep
from processors.streams import Array, StreamInfo

_SFREQ = 100.0
_HIGHPASS_HZ = 0.5  # or offsets would push the traces off the screen
_GAP_S = 0.5
_MOST_PACKETS, _MOST_EVENTS = 60, 1000


class RawTap:
    def __init__(self, info: StreamInfo, mapped: list[int]) -> None:
        self._info, self._mapped, self._size = info, mapped, max(1, round(info.sfreq / _SFREQ))
        self._sfreq = info.sfreq / self._size
        sos = design_filter(info.sfreq, min(_HIGHPASS_HZ, info.sfreq / 4), None, (), (1, 1))
        self._filter = CausalFilter(sos, len(info.channels))
        self._rest = np.empty((0, len(info.channels)))
        self._columns: deque[Array] = deque(maxlen=_MOST_PACKETS)
        self._ends: deque[tuple[float, float, int]] = deque(maxlen=_MOST_PACKETS)
        self._events: deque[tuple[str, float]] = deque(maxlen=_MOST_EVENTS)
        self._trains: deque[tuple[str, int, int]] = deque(maxlen=_MOST_EVENTS)
        self._notes: list[tuple[str, int]] = []
        self._count = 0

    def mark(self, label: str, stamp_s: float) -> None:
        self._events.append((label[:40], stamp_s))

    def mark_train(self, pair: str, first_s: float, last_s: float) -> None:
        """Take the stamps of a train that is over."""
        if (last := self._column(last_s)) is not None:
            self._trains.append((pair, last - round((last_s - first_s) * self._sfreq), last))

    def mark_note(self, text: str, ago_s: float) -> None:
        self._notes.append((text, self._count - round(ago_s * self._sfreq)))

    def append(self, packet: Packet) -> None:
        if packet.jump_s:
            self._filter.reset()
            self._add(np.full((2, round(_GAP_S * self._sfreq), self._rest.shape[1]), np.nan))
        data = np.concatenate((self._rest, self._filter.apply(packet.data)))
        whole, self._rest = np.split(data, [len(data) // self._size * self._size])
        whole = whole.reshape(-1, self._size, data.shape[1])
        self._add(np.array([whole.min(axis=1), whole.max(axis=1)]))
        self._ends.append((packet.stamps_s[0], packet.stamps_s[-1], self._count))

    def take(self) -> Sweep | None:
        """Give what is new since the last call, or as much of it as is still held."""
        if not self._columns:
            return None
        low, high = np.concatenate(self._columns, axis=1)
        self._columns.clear()
        events, waiting = [], list(self._events)
        self._events.clear()
        for label, stamp_s in waiting:
            if stamp_s > self._ends[-1][1]:
                self._events.append((label, stamp_s))
            elif (column := self._column(stamp_s)) is not None:
                events.append((label, column))
        start, trains = self._count - len(low), list(self._trains)
        self._trains.clear()
        channels, notes, self._notes = self._info.channels, self._notes, []
        return Sweep(channels, self._mapped, self._sfreq, start, low, high, events, trains, notes)

    def _column(self, stamp_s: float) -> int | None:
        """Give a stamp's column; None for one before all that are held."""
        for first_s, last_s, count in reversed(self._ends):
            if first_s <= stamp_s:
                return count - 1 - int((last_s - stamp_s) * self._sfreq)
        return None

    def _add(self, columns: Array) -> None:
        self._columns.append(columns.clip(-1e30, 1e30).astype(np.float32))
        self._count += columns.shape[1]
