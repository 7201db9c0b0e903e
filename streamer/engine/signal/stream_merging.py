"""Brings the packets of several streams into one order that does not depend on their arrival."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from processors.errors import InputError, choices
from processors.signal.packet_timeline import PACKET_S, Packet, Timeline
from processors.streams import Array, StreamInfo

_MOST_AHEAD_S = 600.0  # of another stream; beyond that its oldest packets give way


class StreamMerger:
    """Each packet of the signal, stream 0, waits until the other streams have reached its end.

    Attributes
    ----------
    patience_s : float
        How much signal may wait for a stream that has fallen behind.
    copies : bool
        Needed if the caller uses its samples again: they may wait here, and be mended in place.
    """

    def __init__(self, streams: Sequence[StreamInfo], used: Sequence[int]) -> None:
        self._streams = streams
        self._timelines = {number: Timeline(streams[number].sfreq) for number in sorted({0, *used})}
        most = round(_MOST_AHEAD_S / PACKET_S)
        self._queues = {n: deque[Packet](maxlen=most if n else None) for n in self._timelines}
        self._reached_s = dict.fromkeys(self._timelines, -np.inf)
        self._next_s = [0.0] * len(streams)
        self.patience_s, self.copies = 30.0, True

    @property
    def measured_sfreq(self) -> float:
        """The signal's rate, as its stamps show it."""
        return self._timelines[0].measured_sfreq

    def push(self, data: Array, stamps_s: Array | None, stream: str | None) -> None:
        names = [info.name for info in self._streams]
        if stream is not None and stream not in names:
            raise InputError(f"There is no stream {stream!r}. Choose from {choices(names)}.")
        number = 0 if stream is None else names.index(stream)
        info = self._streams[number]
        data = np.array(data) if self.copies else np.asarray(data)
        if data.ndim != 2 or data.shape[1] != len(info.channels) or data.dtype.kind not in "fiu":
            raise InputError(
                f"{info.name!r} takes numbers of shape (n_samples, {len(info.channels)}), and got "
                f"{data.dtype} of shape {data.shape}. MNE's arrays need transposing."
            )
        counted = self._next_s[number] + np.arange(len(data)) / info.sfreq
        stamps = counted if stamps_s is None else np.asarray(stamps_s, np.float64)
        if stamps.shape != counted.shape:
            raise InputError(f"Got {stamps.size} stamps for {len(data)} samples. Give one each.")
        if not len(data):
            return
        stamps = np.where(np.isfinite(stamps), stamps, counted)
        self._next_s[number] = stamps[-1] + 1 / info.sfreq
        if number in self._timelines:
            self._queue(number, self._timelines[number].push(data, stamps))

    def flush(self) -> None:
        for number, timeline in self._timelines.items():
            self._queue(number, timeline.flush())

    def ready(self, final: bool = False) -> Iterator[tuple[int, Packet]]:
        """Yield (stream, packet), the other streams' before the signal's of the same time."""
        signal, others = self._queues[0], list(self._queues)[1:]
        while signal:
            end_s = signal[0].stamps_s[-1]
            behind = any(self._reached_s[number] < end_s for number in others)
            if behind and not final and len(signal) * PACKET_S <= self.patience_s:
                return
            for number in others:
                queue = self._queues[number]
                while queue and queue[0].stamps_s[0] <= end_s:
                    yield number, queue.popleft()
            yield 0, signal.popleft()

    def forget(self) -> None:
        """Drop what is left of a run that has ended."""
        for number, queue in self._queues.items():
            queue.clear()
            self._reached_s[number] = -np.inf
        self._next_s = [0.0] * len(self._streams)

    def _queue(self, number: int, packets: list[Packet]) -> None:
        for packet in packets:
            if number and packet.jump_s < 0:
                self._queues[number].clear()  # these lie in a future that will not come
            self._queues[number].append(packet)
            self._reached_s[number] = packet.stamps_s[-1]
