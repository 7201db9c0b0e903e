"""Events from trigger channels of any kind: digital codes, separate lines and analogue pulses."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from processors.channels.labels import matching, setting
from processors.signal.analogue_pulses import PulseFinder, ThresholdCrossings
from processors.signal.trigger_codes import LARGEST_CODE, CodeReader
from processors.signal.trigger_labels import PortEvent, PortLabels
from processors.signal.trigger_port import Port, is_noisy
from processors.streams import Array, Marker, StreamInfo

_DECIDE_S, _DECIDE_SAMPLES = 1.0, 128  # the longer of the two shows what a channel is
_SETTLE_S = 0.001  # a port's bits do not all switch at once
_NO_SAMPLES = np.empty((2, 0))
_POLARITIES = {"rising": 1, "falling": -1}
_DIGITS = re.compile(r"\d+")
_PORT_NAME = re.compile(
    r"(?:status|stim(?:ulus)?|target|tri?g|triggers?|markers?|events?)[ _-]?(?:channel|code|id)?"
    r"|sti ?(?:014|[1-3]0[12])?|uppt\d*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TriggerRules:
    """The user's word on trigger channels. `configs/evoked.toml` explains each.

    The last two are not the user's, but what is known of the ports; see `PortLabels`.
    """

    mask: int = 0xFFFF
    idle: int | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)
    thresholds: Mapping[str, float] = field(default_factory=dict)
    gap_s: float = 0.025
    shared: frozenset[str] = frozenset()
    shared_is_complete: bool = False


class TriggerReader:
    """Reads all trigger channels of a stream, causally and whatever the size of the chunks."""

    def __init__(self, info: StreamInfo, rules: TriggerRules) -> None:
        columns = [at for at, channel in enumerate(info.channels) if channel.type == "stim"]
        kinds = {at: kind for name, kind in rules.kinds.items() for at in matching(info, name)}
        limits = {at: x for name, x in rules.thresholds.items() for at in matching(info, name)}
        self.channels = {
            at: ChannelReader(
                info.channels[at].name,
                info.sfreq,
                rules,
                kind=kinds.get(at, ""),
                threshold=limits.get(at),
                others=[info.channels[other].name for other in columns if other != at],
            )
            for at in columns
        }
        self.has_samples = False
        self._labels = PortLabels(rules.shared, rules.shared_is_complete, info.sfreq)

    def feed(self, data: Array, stamps_s: Array) -> list[Marker]:
        """Read the next samples of the stream, (n_samples, n_channels)."""
        return [self.labelled(*event) for event in self.by_port(data, stamps_s)]

    def finish(self) -> list[Marker]:
        """Give what was held back, once the stream has ended."""
        return [self.labelled(*event) for event in self.finish_by_port()]

    def by_port(self, data: Array, stamps_s: Array) -> list[PortEvent]:
        """Like `feed`, but give each event with its channel, and its code as it is."""
        self.has_samples = True
        return _in_order({x.name: x.feed(data[:, at], stamps_s) for at, x in self.channels.items()})

    def finish_by_port(self) -> list[PortEvent]:
        return _in_order({each.name: each.finish() for each in self.channels.values()})

    def labelled(self, port: str, event: Marker) -> Marker:
        """Give an event of `by_port` the label that a session knows it by."""
        return self._labels.labelled(port, event)

    @property
    def doubts(self) -> list[str]:
        """What has been assumed so far and may be wrong, with the setting that decides it."""
        own = [text for each in self.channels.values() for text in each.doubts]
        return [*own, *self._labels.doubts.values()]


def _in_order(events: Mapping[str, list[Marker]]) -> list[PortEvent]:
    listed = ((port, event) for port, own in events.items() for event in own)
    return sorted(listed, key=lambda pair: pair[1].stamp_s)


class ChannelReader:
    """Reads codes from a channel that holds still at whole numbers, and pulses from any other.

    It is a state machine, whose state is the type of its reader:

    - None: undecided. Samples are held until the first second shows what the channel is, so an
      event within that second comes late. Then `Port` or `PulseFinder`.
    - `Port`: digital codes. If the channel turns analogue, it is undecided again, and can then
      only go on to `PulseFinder`.
    - `PulseFinder`: analogue pulses, to the end.
    - `ThresholdCrossings`: the user gave a threshold, which holds from start to end.

    Pulses and separate lines take the channel's name as their label.

    Parameters
    ----------
    kind : str
        "codes", "pulses", "rising" or "falling" if the user has said which, or else empty.
    others : sequence of str
        The names of the stream's further trigger channels.
    """

    def __init__(
        self,
        name: str,
        sfreq: float,
        rules: TriggerRules,
        *,
        kind: str = "",
        threshold: float | None = None,
        others: Sequence[str] = (),
    ) -> None:
        self.name, self._sfreq, self._rules, self._kind = name, sfreq, rules, kind
        self._told_polarity = _POLARITIES.get(kind, 0)
        self._n_to_decide = max(_DECIDE_SAMPLES, round(_DECIDE_S * sfreq))

        self._reader: Port | PulseFinder | ThresholdCrossings | None = None
        if threshold is not None and kind != "codes":
            self._reader = ThresholdCrossings(threshold, self._told_polarity)
        self._may_be_codes = kind in ("", "codes")
        self._held = _NO_SAMPLES  # those that wait for a decision

        # A line is one bit of a port, on a channel of its own. A bank is STI 001, STI 002, ...
        self._is_line = bool(others) and not kind and not _PORT_NAME.fullmatch(name)
        self._is_in_bank = any(_DIGITS.sub("", each) == _DIGITS.sub("", name) for each in others)
        self._line_code = ""

        self._last_pulse_s = -math.inf
        self._n_events = 0
        self._doubts: dict[str, str] = {}  # those that, once raised, stay

    def feed(self, values: Array, stamps_s: Array) -> list[Marker]:
        """Give the events that the next samples settle. Both arrays are (n_samples,)."""
        samples = np.array([values, stamps_s], dtype=float)
        return self._read(samples[:, np.abs(samples[0]) < LARGEST_CODE], final=False)

    def finish(self) -> list[Marker]:
        """Give the events in the samples that are still held."""
        return self._read(_NO_SAMPLES, final=True)

    @property
    def doubts(self) -> list[str]:
        """What has been assumed of this channel, each with the setting that decides it."""
        name, doubts, reader = self.name, list(self._doubts.values()), self._reader
        pulses = reader if isinstance(reader, PulseFinder) else None
        is_analogue = isinstance(reader, ThresholdCrossings) or (pulses and pulses.noise)
        if is_analogue and not self._n_events:
            doubts.append(
                f"The trigger channel {name!r} shows only noise, and gives no event. Check its "
                f"cable, or give the level of faint pulses with {setting('thresholds', name, 'X')}."
            )
        is_mostly_high = pulses and pulses.high_share > 0.6 and self._n_events > 3
        if pulses and is_mostly_high and not self._told_polarity:
            taken, other = ("falling", "rising") if pulses.polarity < 0 else ("rising", "falling")
            doubts.append(
                f"The pulses on {name!r} are taken as {taken}, though they fill most of the time. "
                f"If the events are the other edges, use {setting('triggers', name, other)}."
            )
        if isinstance(reader, Port) and reader.codes.resting:
            doubts.append(
                f"{name!r} was taken to rest at {reader.codes.resting}, so a return to that code "
                "was no event. If it is one, use --set input.trigger_idle=0."
            )
        if isinstance(reader, Port) and self._kind != "codes" and reader.codes.overlaps.passed_over:
            doubts.append(
                f"On {name!r} further bits came on top of a code, as a button's do, so the return "
                "to that code was no event. If it is one, use "
                f"{setting('triggers', name, 'codes')}."
            )
        return doubts

    def _read(self, samples: Array, final: bool) -> list[Marker]:
        """Take samples, (2, n_samples) of values and stamps, through the states in turn."""
        if isinstance(self._reader, ThresholdCrossings):
            return self._pulse_markers(self._reader.feed(samples[0], samples[1]))
        markers: list[Marker] = []
        samples = np.hstack((self._held, samples))
        if self._reader is None:
            self._reader = self._choose_reader(samples, final)
        if isinstance(port := self._reader, Port):
            markers, samples = self._read_codes(port, samples, final)
            if port.is_analogue:
                self._may_be_codes = False
                # The level before the change shows the pulses' baseline.
                baseline = np.tile(np.array(port.last)[:, None], self._n_to_decide // 4)
                samples = np.hstack((baseline, samples))
                self._reader = self._choose_reader(samples, final)
        if isinstance(self._reader, PulseFinder):
            markers += self._read_pulses(self._reader, samples, final)
            samples = _NO_SAMPLES
        self._held = samples
        return markers

    def _choose_reader(self, samples: Array, final: bool) -> Port | PulseFinder | None:
        """Choose how to read the channel; None while the samples are too few to tell."""
        start, quarter = samples[0, : self._n_to_decide], self._n_to_decide // 4
        if self._may_be_codes and len(start) >= quarter and not np.ptp(start[:quarter]):
            return self._port(samples)
        if len(start) < (2 if final else self._n_to_decide):
            return None
        if self._may_be_codes and not is_noisy(start):
            return self._port(samples)
        if self._kind == "codes":
            return self._port(samples, scale=1.0)  # a noisy first change says nothing of the unit
        return PulseFinder(start, self._sfreq, self._told_polarity)

    def _port(self, samples: Array, scale: float = 0.0) -> Port:
        settle = max(1, int(_SETTLE_S * self._sfreq))
        codes = CodeReader(self._rules.mask, self._rules.idle, settle, self._kind != "codes")
        return Port(codes, samples[:, 0].tolist(), scale=scale, is_certain=self._kind == "codes")

    def _read_codes(self, port: Port, samples: Array, final: bool) -> tuple[list[Marker], Array]:
        markers, left_over = port.read(samples, final)
        self._n_events += len(markers)
        if port.is_analogue and self._n_events:
            self._doubts["changed"] = (
                f"{self.name!r} gave codes at first and then turned noisy, so it is now read as "
                f"pulses. Choose with {setting('triggers', self.name, 'codes')} or =pulses."
            )
        return [self._named_if_line(marker) for marker in markers], left_over

    def _named_if_line(self, marker: Marker) -> Marker:
        """Label a line's first code with the channel's name, wherever that code comes."""
        line_code = self._line_code or marker.label
        # A port may lie beside an unused input. Only a numbered line has a level other than 1.
        if line_code != "1" and not self._is_in_bank:
            self._is_line = False
        if not self._is_line:
            return marker
        self._line_code = line_code
        if marker.label == line_code:
            return Marker(self.name, marker.stamp_s)
        self._doubts["line"] = (
            f"{self.name!r} was taken for a single line, so its code {line_code} is "
            f"labelled with its name. It has other codes too: use "
            f"{setting('triggers', self.name, 'codes')}."
        )
        return marker

    def _read_pulses(self, pulses: PulseFinder, samples: Array, final: bool) -> list[Marker]:
        markers = self._pulse_markers(pulses.feed(samples[0], samples[1], final))
        if pulses.has_varied and not self._kind:
            self._doubts["heights"] = (
                f"The pulses on {self.name!r} differ in height, and are all taken as one kind of "
                f"event. If the heights are codes, use {setting('triggers', self.name, 'codes')}."
            )
        return markers

    def _pulse_markers(self, onsets_s: list[float]) -> list[Marker]:
        """A tone, a flickering screen or a fast train is one event."""
        markers = []
        for onset_s in onsets_s:
            is_in_train = 0 <= onset_s - self._last_pulse_s < self._rules.gap_s - 1e-6
            if not is_in_train:
                markers.append(Marker(self.name, onset_s))
            self._last_pulse_s = onset_s
        self._n_events += len(markers)
        return markers
