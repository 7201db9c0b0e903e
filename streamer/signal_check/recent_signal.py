"""Keeps the last seconds of a source, and counts its events and its losses."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from processors.signal.marker_labels import marker_text
from processors.signal.packet_timeline import Packet, Timeline
from processors.signal.trigger_labels import codes_of_ports
from processors.signal.trigger_reader import TriggerReader
from processors.streams import BRAIN_TYPES, Array, Chunk, Marker, StreamInfo
from streamer.engine.setup.channel_picks import corrected, known_bad, trigger_rules
from streamer.engine.signal.raw_for_display import RawTap
from streamer.settings import Settings

CHECK_S = 10.0


class RecentSignal:
    """Keeps a source's last seconds. `streams` are its own, and settings may change meanwhile.

    Attributes
    ----------
    streams : list of StreamInfo
        As a session with these `settings` sees them.
    bad : list of int
        The signal's channels that are marked so.
    markers : Counter
        By label.
    triggers : dict
        For each trigger channel, its events by label.
    all_events : mapping or None
        A recording's, which may come after the seconds that are heard.
    marker_streams : list of str
    warnings : dict
        What the source has reported, by topic.
    assumptions : list of str
        What was guessed about the channels.
    raw_tap : RawTap
        For a display.
    """

    def __init__(
        self, streams: Sequence[StreamInfo], settings: Settings, held_s: float = CHECK_S
    ) -> None:
        self._own_streams, self._held_s = streams, held_s
        self._timeline = Timeline(settings.input.sfreq or streams[0].sfreq)
        self._packets: deque[Packet] = deque()
        self.n_samples = self.n_gaps = self.n_lost = self._n_held = 0
        self.markers, self.marker_streams = Counter[str](), list[str]()
        self.all_events: Mapping[str, int] | None = None
        self.warnings: dict[str, str] = {}
        self.use(settings)

    @property
    def measured_sfreq(self) -> float:
        return self._timeline.measured_sfreq

    @property
    def heard_s(self) -> float:
        return self.n_samples / self.streams[0].sfreq

    @property
    def doubts(self) -> list[str]:
        """What was assumed in reading the trigger channels."""
        return [text for reader in self._readers.values() for text in reader.doubts]

    def use(self, settings: Settings) -> None:
        """Decide the channels anew, and read the held triggers again by that.

        Settings that do not fit the channels raise InputError, and change nothing.
        """
        assumptions: list[str] = []
        streams = corrected(self._own_streams, settings, assumptions.append)
        self.bad = known_bad(streams[0], settings.input)
        self.streams, self.settings, self.assumptions = streams, settings, assumptions
        ports = [c.name for info in streams for c in info.channels if c.type == "stim"]
        shared = codes_of_ports([*settings.named_labels, *(self.all_events or ())], ports)
        rules, signal = trigger_rules(settings.input), self.streams[0]
        rules = replace(rules, shared=shared, shared_is_complete=self.all_events is not None)
        self._readers = {info.name: TriggerReader(info, rules) for info in self.streams}
        self.triggers = {
            info.channels[at].name: Counter[str]()
            for info in self.streams
            for at in self._readers[info.name].channels
        }
        mapped = [at for at, c in enumerate(signal.channels) if c.type in BRAIN_TYPES]
        self.raw_tap = RawTap(signal, mapped or [0])
        for packet in self._packets:
            self._read(packet)

    def take(self, item: Chunk | Marker) -> None:
        if isinstance(item, Marker):
            self.markers[label := marker_text(item.label)] += 1
            self.raw_tap.mark(label, item.stamp_s)
        elif item.stream == self.streams[0].name:
            self._keep(self._timeline.push(item.data, item.stamps_s))
        else:
            self._read_triggers(item.stream, item.data, item.stamps_s)

    def finish(self) -> None:
        """Take the samples that wait for later ones."""
        self._keep(self._timeline.flush())

    def held(self) -> tuple[Array, Array]:
        """Give the last samples, (n_samples, n_channels), and their stamps."""
        data = np.concatenate([packet.data for packet in self._packets])
        return data, np.concatenate([packet.stamps_s for packet in self._packets])

    def _keep(self, packets: list[Packet]) -> None:
        sfreq = self.streams[0].sfreq
        for packet in packets:
            self.n_gaps += packet.jump_s != 0
            self.n_lost += round(max(packet.jump_s, 0.0) * sfreq)
            self.n_samples += len(packet.data)
            self._n_held += len(packet.data)
            self._packets.append(packet)
            while self._n_held - len(self._packets[0].data) >= self._held_s * sfreq:
                self._n_held -= len(self._packets.popleft().data)
            self._read(packet)

    def _read(self, packet: Packet) -> None:
        self.raw_tap.append(packet)
        self._read_triggers(self.streams[0].name, packet.data, packet.stamps_s)

    def _read_triggers(self, stream: str, data: Array, stamps_s: Array) -> None:
        reader = self._readers[stream]
        for port, event in reader.by_port(data, stamps_s):
            self.triggers[port][label := reader.labelled(port, event).label] += 1
            self.raw_tap.mark(label, event.stamp_s)
