"""The fast outputs: the control signal, the decoder and the triggers, on LSL and over OSC."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processors.closed_loop.phase_tracker import Tracked, Tracker, TrackerChoice, TrackerSetup
from processors.closed_loop.trigger_rules import Rule, Triggers
from processors.decoding.live_probabilities import (
    OUTPUT_SFREQ,
    DecoderChoice,
    DecoderFilter,
    DecoderSetup,
)
from processors.printable_text import printable
from processors.signal.control_signal import ControlChoice, ControlFilter, ControlSetup
from processors.streams import Array, Marker
from sinks.lsl_outlets import ControlOutlet
from sinks.lsl_setup import DECODER, TRIGGERS, open_outlet, source_id
from sinks.osc import OscSender

Choice = ControlChoice | DecoderChoice | TrackerChoice

_AWAY_S = 0.5  # longer than any amplifier's chunks


@dataclass(frozen=True)
class FastOutputSetup:
    """Which fast outputs to open. `on_lsl` opens all outlets, and `feeds_back` the decoder's."""

    signal: str
    control: ControlSetup
    decoder: DecoderSetup | None
    tracker: TrackerSetup | None
    rules: dict[str, Rule]
    on_lsl: bool
    feeds_back: bool
    osc: tuple[str, int] | None


class FastOutputs:
    """Computes and sends the fast outputs. One thread may `choose` while another calls `push`.

    Attributes
    ----------
    fired : deque of Marker
        For someone to take away, and record.
    """

    def __init__(self, setup: FastOutputSetup, warn: Callable[[str, str], None]) -> None:
        self._control = ControlOutlet(setup.signal, setup.control) if setup.on_lsl else None
        self._control_setup = setup.control
        self._power: ControlFilter | None = None
        self._osc = setup.osc and OscSender(setup.osc, warn)
        self._targets: list[str] = []
        self._decoder, self._outlet, self._classes = None, None, tuple[str, ...]()
        if decoder := setup.decoder:
            self._decoder, self._classes = DecoderFilter(decoder), decoder.classes
        if decoder and (setup.on_lsl or setup.feeds_back):
            fields = [{"label": x, "type": "probability", "unit": ""} for x in decoder.classes]
            notes = {"window_s": f"{decoder.window_s:g}", "group_delay_s": f"{decoder.delay_s:.6f}"}
            own_id, sfreq = source_id(DECODER, setup.signal), decoder.sfreq / decoder.hop
            self._outlet = open_outlet(DECODER, "Decoder", own_id, fields, sfreq=sfreq, notes=notes)
        self._tracker = Tracker(setup.tracker) if setup.tracker else None
        self._is_tracked = bool(setup.tracker and setup.tracker.output != "power")
        self._triggers = Triggers(setup.rules, self._classes, setup.control.sfreq)
        self._has_rules, self._markers = bool(setup.rules), None
        if setup.rules and setup.on_lsl:
            own_id, fields = source_id(TRIGGERS, setup.signal), [{"label": "target"}]
            self._markers = open_outlet(
                TRIGGERS, "Markers", own_id, fields, sfreq=0, channel_format="string"
            )
        self._samples = {name: [printable(name)] for name in setup.rules}
        self.fired: deque[Marker] = deque()
        self._hop, self._count = max(1, round(setup.control.sfreq / OUTPUT_SFREQ)), 0
        self._is_away = False

    @property
    def stale_s(self) -> float:
        return self._triggers.stale_s

    def choose(self, choice: Choice) -> None:
        if isinstance(choice, ControlChoice):
            self._choose_control(choice)
        elif isinstance(choice, TrackerChoice):
            assert self._tracker
            self._tracker.choose(choice)
        elif self._decoder:
            self._decoder.model = choice.model

    def push(self, data: Array, stamps_s: Array, now_s: float | None = None) -> None:
        """Take raw samples, (n_samples, n_channels). Live, `now_s` is the time on LSL's clock.

        Triggers go out first, then the control signal, and the decoder's output last.
        """
        self._is_away = False
        tracked = self._tracker.apply(data, stamps_s) if self._tracker else None
        if tracked and self._has_rules:
            self._fire(tracked, stamps_s, now_s)
        if tracked and self._is_tracked:
            self._steer(tracked.output, stamps_s)
        elif power := self._power:
            self._steer(power.apply(data), stamps_s)
        for probabilities, stamp_s in self._decoder.apply(data, stamps_s) if self._decoder else ():
            self._decide(probabilities, stamp_s)

    def idle(self, silent_s: float, now_s: float) -> None:
        """Call this about twenty times a second while no sample comes, and once at the end."""
        if silent_s < _AWAY_S:
            return
        if self._tracker:
            self._tracker.restart()
        if self._decoder:
            if not self._is_away:
                self._decoder.restart()
            self._decide(np.full(len(self._classes), np.nan), now_s)
        if self._osc and (targets := self._targets):
            self._osc.send("control", targets, np.full(len(targets), np.nan))
        self._is_away = True

    def _choose_control(self, choice: ControlChoice) -> None:
        if self._power and self._power.choice.targets == choice.targets:
            self._power.choose(choice)
        elif choice.targets and not self._is_tracked:
            self._power = ControlFilter(self._control_setup, choice)
        if self._control:
            self._control.name(choice.targets)
        self._targets = choice.targets

    def _steer(self, values: Array, stamps_s: Array) -> None:
        if self._control:
            self._control.publish(values, stamps_s)
        if self._osc and (targets := self._targets) and values.shape[1] == len(targets):
            self._count += len(values)
            if self._count >= self._hop:
                self._count %= self._hop
                self._osc.send("control", targets, values[-1])

    def _fire(self, tracked: Tracked, stamps_s: Array, now_s: float | None) -> None:
        for fired in self._triggers.apply(tracked, stamps_s, now_s):
            if self._markers:
                self._markers.push_sample(self._samples[fired.label], fired.stamp_s)
            self.fired.append(fired)
            if self._osc:
                self._osc.trigger(fired.label)

    def _decide(self, probabilities: Array, stamp_s: float) -> None:
        self._triggers.hear(probabilities)
        if self._outlet:
            self._outlet.push_sample(probabilities.tolist(), stamp_s)
        if self._osc:
            self._osc.send("decoder", self._classes, probabilities)
