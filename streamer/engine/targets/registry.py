"""The session's targets, fed from markers, trigger channels and reference channels."""

import math
from collections.abc import Callable, Sequence

from processors.signal.marker_labels import marker_text
from processors.signal.packet_timeline import Packet
from processors.signal.trigger_reader import TriggerReader, TriggerRules
from processors.streams import Marker, StreamInfo
from streamer.engine.notices import Notices
from streamer.engine.setup.channel_picks import trigger_rules
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.signal.stimulus_bridging import Pulses
from streamer.engine.targets.base import Target, TimedTarget
from streamer.engine.targets.continuous import ContinuousTarget, ReferenceChannel
from streamer.engine.targets.contrast import ContrastTarget
from streamer.engine.targets.events import EventTarget
from streamer.engine.targets.label_routing import Router
from streamer.engine.targets.movement_timing import AnswerMatcher
from streamer.engine.targets.requested import Followed, WantedTargets, timing_channels
from streamer.settings import InputSettings

_PATIENCE_S = 15.0  # before a channel that has given no event is called noise


class TriggerChannels:
    """Reads the streams' trigger channels, each run afresh, as when a file's events are counted."""

    def __init__(self, streams: Sequence[StreamInfo], rules: TriggerRules) -> None:
        self._infos, self._rules = streams, rules
        self._readers = [TriggerReader(info, rules) for info in streams]
        self.streams = [number for number, each in enumerate(self._readers) if each.channels]
        self._doubts: list[str] = []

    def read(self, stream: int, packet: Packet) -> list[Marker]:
        return self._readers[stream].feed(packet.data, packet.stamps_s)

    def end_run(self) -> list[Marker]:
        """Give the events that were still held back."""
        markers = [marker for reader in self._readers for marker in reader.finish()]
        self._readers = [TriggerReader(info, self._rules) for info in self._infos]
        return markers

    def warn(self, notices: Notices, time_s: float) -> None:
        if time_s < _PATIENCE_S or not any(each.has_samples for each in self._readers):
            return
        doubts = [text for reader in self._readers for text in reader.doubts]
        for text in self._doubts:
            if text not in doubts:
                notices.withdraw(text)
        for text in doubts:
            if text not in self._doubts:
                notices.warn(text)
        self._doubts = doubts


class TargetRegistry:
    """Makes each target, and tells `on_new` of it: those wanted now, others as labels arrive.

    Attributes
    ----------
    streams : list of int
        The streams that it reads.
    listeners : list of callable
        Each is told the label and the stamp of every marker and trigger.
    """

    def __init__(
        self,
        wanted: WantedTargets,
        streams: Sequence[StreamInfo],
        plan: Plan,
        settings: InputSettings,
        *,
        signal: Signal,
        pulses: Pulses,
        notices: Notices,
        on_new: Callable[[Target], None],
    ) -> None:
        self._plan, self._signal, self._notices, self._on_new = plan, signal, notices, on_new
        self._offset_s, self._labels_known = settings.marker_offset_s, wanted.labels_known
        self._pulses = pulses
        self.listeners: list[Callable[[str, float], None]] = []
        self._router = Router(wanted.events, notices, wanted.patterns)
        self._router.open_with(wanted.opening)
        self._use_durations = wanted.use_durations
        self.targets: list[Target] = []
        self._events: dict[str, EventTarget] = {}
        self._movers: dict[str, EventTarget | ContinuousTarget] = {}
        self._heard = set(wanted.carried)
        for name in wanted.events or wanted.opening:
            self._event_target(name)
        self._references = [(each, self._follow(each, streams)) for each in wanted.followed]
        for name, (a, b) in wanted.contrasts.items():
            parts = self._events[a], self._events[b]
            number = len(self.targets)
            self._add(
                ContrastTarget(name, number, parts, plan=plan, signal=signal, notices=notices)
            )
        self._triggers = TriggerChannels(
            streams, wanted.with_ports(trigger_rules(settings), streams)
        )
        self.streams = [each.stream for each in wanted.followed] + self._triggers.streams
        # Only a movement is timed unasked, and live only by streams that are waited for anyway.
        readable = range(len(streams)) if wanted.labels_known else [0, *self.streams]
        timing = timing_channels(streams, wanted.timed_by, readable if plan.expected else ())
        self._timing = [
            (each, ReferenceChannel(streams[each.stream], each.column, plan.mains_hz))
            for each in timing
        ]
        voices = [x.name for x in timing if streams[x.stream].channels[x.column].type == "mic"]
        self._answers = AnswerMatcher([each.name for each in timing], voices)
        self.streams += [each.stream for each in timing]

    @property
    def timed(self) -> list[TimedTarget]:
        """All targets but the contrasts, which come last."""
        return [target for target in self.targets if isinstance(target, TimedTarget)]

    def new_block(self) -> None:
        self._answers.new_block()
        for target in self.targets:
            target.new_block()
            self._on_new(target)

    def mark(self, label: str | bytes | float, stamp_s: float, duration_s: float = 0.0) -> None:
        if math.isfinite(stamp_s):
            self._route(
                marker_text(label), stamp_s + self._offset_s, duration_s * self._use_durations
            )
        else:
            self._notices.warn("Markers without a valid time stamp are not ranked.")

    def read(self, stream: int, packet: Packet) -> None:
        """Take the triggers and references out of a packet."""
        for marker in self._triggers.read(stream, packet):
            self._route(marker.label, marker.stamp_s)
        for followed, reference in self._references:
            if followed.stream == stream:
                for stamp_s in reference.append(packet):
                    self._movers[followed.name].add(stamp_s)
        for followed, reference in self._timing:
            if followed.stream == stream:
                for stamp_s in reference.append(packet):
                    self._answers.move(followed.name, stamp_s)

    def update(self, final: bool) -> None:
        """Catch up with the signal."""
        for marker in self._triggers.end_run() if final else ():
            self._route(marker.label, marker.stamp_s)
        signal = self._signal
        for name, stamp_s in self._answers.trials(
            lambda s: signal.time_s - signal.time_of(s), final
        ):
            self._events[name].add(stamp_s)
        for target in self.targets:
            target.answered = self._answers.shown.get(target.name)
            target.update(final)

    def warn_of_silence(self) -> None:
        self._heard.update(name for name, target in self._events.items() if target.total)
        if not self._labels_known:  # a recording has given these warnings already
            self._triggers.warn(self._notices, self._signal.time_s)
            silent = [name for name in self._events if name not in self._heard]
            self._router.warn_of_silence(silent, self._signal.time_s)

    def end_run(self) -> None:
        self._answers.end_run()
        for target in self._events.values():
            target.end_run()

    def _route(self, label: str, stamp_s: float, duration_s: float = 0.0) -> None:
        self._pulses.mark(stamp_s)
        for listener in self.listeners:
            listener(label, stamp_s)
        for name in self._router.route(label):
            target = self._event_target(name)
            if self._timing and not duration_s:
                self._answers.cue(name, stamp_s)
            else:
                target.add(stamp_s, duration_s)

    def _follow(self, followed: Followed, streams: Sequence[StreamInfo]) -> ReferenceChannel:
        plan, name = self._plan, followed.name
        info = streams[followed.stream]
        reference = ReferenceChannel(info, followed.column, plan.mains_hz)
        if followed.onsets:
            self._movers[name] = self._event_target(name)
        else:
            self._movers[name] = target = ContinuousTarget(
                reference,
                name,
                len(self.targets),
                plan=plan,
                signal=self._signal,
                notices=self._notices,
            )
            self._add(target)
        self._movers[name].is_movement = True
        return reference

    def _event_target(self, name: str) -> EventTarget:
        if name not in self._events:
            self._events[name] = EventTarget(
                name,
                len(self.targets),
                plan=self._plan,
                signal=self._signal,
                pulses=self._pulses,
                notices=self._notices,
            )
            self._add(self._events[name])
        return self._events[name]

    def _add(self, target: Target) -> None:
        self.targets.append(target)
        self._on_new(target)
