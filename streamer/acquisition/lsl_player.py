"""Publishes a recording or a simulation as LSL streams."""

import math
import threading
import time
from collections.abc import Callable

from processors.raw_streams.lsl_description import channel_fields
from processors.signal.trigger_reader import TriggerReader, TriggerRules
from processors.streams import Input, Marker
from sinks.lsl_setup import load_pylsl, open_outlet

_CHUNK_S = 0.02
_FASTEST = 100.0  # LSL cannot slow a sender down, and drops what its readers do not take in time
_LINGER_S = 1.0  # closing an outlet drops what its readers have yet to take
_STREAM_TYPES = {
    "eeg": "EEG",
    "ecog": "ECoG",
    "seeg": "sEEG",
    "mag": "MEG",
    "grad": "MEG",
    "emg": "EMG",
}


class Player:
    """The outlets NAME, NAME-markers, and NAME-STREAM for each further stream.

    Stamps keep the source's own spacing at any speed, so that results do not depend on it.

    Attributes
    ----------
    shift_s : float
        The stamps that go out less the source's own; NaN until it plays.
    """

    def __init__(
        self,
        source: Input,
        name: str,
        source_id: str | None = None,
        triggers: TriggerRules | None = None,
    ) -> None:
        self._triggers = triggers or TriggerRules()
        self._source, source_id = source, source_id or f"mispectrum-play:{name}"
        self.marker_id = f"{source_id}-markers"
        fields = [{"label": "marker", "type": "Marker", "unit": ""}]
        self._markers = open_outlet(
            f"{name}-markers", "Markers", self.marker_id, fields, sfreq=0, channel_format="string"
        )
        self._outlets, self.shift_s = {}, math.nan
        for number, info in enumerate(source.streams):
            suffix = f"-{info.name}" if number else ""
            kinds = [channel.type for channel in info.channels]
            self._outlets[info.name] = open_outlet(
                name + suffix,
                _STREAM_TYPES.get(max(kinds, key=kinds.count), "Misc"),
                source_id + suffix,
                map(channel_fields, info.channels),
                sfreq=info.sfreq,
                # Single precision cannot hold all 32 bits of a trigger.
                channel_format="double64" if "stim" in kinds else "float32",
            )

    def wait_for_reader(self, timeout_s: float, stop: threading.Event) -> None:
        deadline, signal = time.monotonic() + timeout_s, next(iter(self._outlets.values()))
        while not signal.have_consumers() and time.monotonic() < deadline and not stop.wait(0.02):
            pass
        stop.wait(0.3)  # for its other inlets

    def play(
        self,
        speed: float,
        duration_s: float,
        stop: threading.Event,
        hold: Callable[[float], bool] = lambda _: False,
    ) -> None:
        """Send until the source or `duration_s` ends. Pause while `hold(seconds sent)` is true."""
        speed, clock = min(speed, _FASTEST), load_pylsl().local_clock
        readers = {info.name: TriggerReader(info, self._triggers) for info in self._source.streams}
        start_s, shift_s, early = clock(), None, []
        for item in self._source.read(_CHUNK_S * max(1.0, speed / 2)):
            if isinstance(item, Marker):
                early.append(item)
                continue
            if not len(item.stamps_s):
                continue
            if shift_s is None:
                shift_s = self.shift_s = start_s - float(item.stamps_s[0])
            stamps_s = item.stamps_s + shift_s
            elapsed_s = float(stamps_s[-1]) - start_s
            while hold(elapsed_s) and not stop.wait(0.01):
                pass
            if stop.wait(max(0.0, start_s + elapsed_s / speed - clock())):
                return
            early += readers[item.stream].feed(item.data, item.stamps_s)
            for marker in early:
                self._markers.push_sample([marker.label], marker.stamp_s + shift_s)
            early = []
            self._outlets[item.stream].push_chunk(item.data, stamps_s.tolist())
            if elapsed_s >= (duration_s or math.inf):
                break
        stop.wait(_LINGER_S)
