"""The trigger channels of a session's streams."""

from collections.abc import Sequence

from processors.signal.events import EventDecoder, TriggerRules
from processors.signal.timeline import Packet
from processors.streams import Marker, StreamInfo
from streamer.engine.notices import Notices

_PATIENCE_S = 15.0  # before a channel that has given no event is called noise


class Triggers:
    """Each run is decoded afresh, as it is when a file's events are counted."""

    def __init__(self, streams: Sequence[StreamInfo], rules: TriggerRules) -> None:
        self._infos, self._rules = streams, rules
        self._decoders = [EventDecoder(info, rules) for info in streams]
        self.streams = [number for number, each in enumerate(self._decoders) if each.channels]
        self._doubts: list[str] = []

    def read(self, stream: int, packet: Packet) -> list[Marker]:
        return self._decoders[stream].feed(packet.data, packet.stamps_s)

    def end_run(self) -> list[Marker]:
        """Give the events that were still held back."""
        markers = [marker for decoder in self._decoders for marker in decoder.finish()]
        self._decoders = [EventDecoder(info, self._rules) for info in self._infos]
        return markers

    def warn(self, notices: Notices, time_s: float) -> None:
        if time_s < _PATIENCE_S or not any(each.has_samples for each in self._decoders):
            return
        doubts = [text for decoder in self._decoders for text in decoder.doubts]
        for text in self._doubts:
            if text not in doubts:
                notices.withdraw(text)
        for text in doubts:
            if text not in self._doubts:
                notices.warn(text)
        self._doubts = doubts
