"""The session's side of live mapping: batches from the acquisition process into the engine."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from processors.printable_text import printable
from processors.streams import Marker
from sinks.session_folder.made_from import keep, run_key
from sinks.session_folder.writer import RECORDING
from streamer.acquisition.child_handle import AcquisitionLink
from streamer.acquisition.messages import Batch, Notice, StartStreaming
from streamer.case.next_run import NextRun
from streamer.command_options import SessionOptions
from streamer.engine.pipeline import Engine
from streamer.runtime.cue_control import Cueing, Cues
from streamer.runtime.fast_path_control import choices_of, fast_output_setup, silenced
from streamer.runtime.session_outputs import Outputs
from streamer.settings import Settings

_PATIENCE_S = 3.0  # for a reference stream that lags the signal
_GRACE_S = 3.0
_SHEDDING = ((6.0, 16), (2.0, 4))  # from this lag in seconds on, refit so many times more rarely
_CAUGHT_UP_S = 0.3
_NICENESS = 5


def map_live(
    link: AcquisitionLink,
    settings: Settings,
    options: SessionOptions,
    stop: threading.Event,
    *,
    labels: Mapping[str, int] | None = None,
    progress: Callable[[float], None] = lambda _: None,
    cues: Cues | None = None,
) -> Outputs | None:
    """Map until stopped. Gives None if that was before any stream had been found."""
    case_run = NextRun(options.case, options) if options.case else None
    if (found := link.connected(stop)) is None:
        return None
    connected, early = found
    signal = connected.streams[0]
    if case_run:
        settings = case_run.settings_for(settings, connected.streams)
    # By name, so that the saved settings also replay the recording.
    source = settings.input.model_copy(update={"stream": signal.name, "joined": connected.joined})
    engine = Engine(connected.streams, settings.model_copy(update={"input": source}), labels)
    engine.merger.patience_s = _PATIENCE_S
    for notice in early:
        engine.notices.warn(notice.text, notice.topic)
    print(
        printable(
            f"Mapping {' + '.join([signal.name, *connected.joined])}: "
            f"{len(engine.plan.picks)} channels at {signal.sfreq:g} Hz; "
            f"markers from {', '.join(connected.marker_streams) or 'no stream yet'}. Ctrl-C stops."
        ),
        flush=True,
    )

    def stamp_of(time_s: float) -> float:
        origin_s = engine.signal.origin_s
        return 0.0 if origin_s is None else origin_s + time_s - 1 / signal.sfreq  # 0 means now

    steering = fast_output_setup(engine, options)
    if steering and steering.rules and not (options.outlet or options.osc):
        engine.notices.warn("The triggers are recorded, and sent nowhere. Add --outlet or --osc.")
    with Outputs(engine, options, signal.name, stamp_of, live=True, case_run=case_run) as outputs:
        # Before the start, so that the samples which have waited steer too.
        for message in (steering, *choices_of(engine)) if steering else ():
            link.send(message)
        link.send(StartStreaming(recording := outputs.folder / RECORDING))
        _LiveLoop(link, engine, outputs, steering is not None, cues).run(stop, progress)
    with suppress(OSError):  # it matters only if the recording is moved out of the folder
        keep(outputs.folder, run_key(1), recording, known=[recording])
    return outputs


class _LiveLoop:
    def __init__(
        self,
        link: AcquisitionLink,
        engine: Engine,
        outputs: Outputs,
        steers: bool,
        cues: Cues | None,
    ) -> None:
        self._link, self._engine, self._outputs, self._steers = link, engine, outputs, steers
        self._heard_s = time.monotonic()
        self._cueing = cues and Cueing(cues, engine, outputs)

    def run(self, stop: threading.Event, progress: Callable[[float], None]) -> None:
        link, engine = self._link, self._engine
        if self._steers and hasattr(os, "nice"):
            os.nice(_NICENESS - min(os.nice(0), _NICENESS))  # a control sample goes before a refit
        try:
            while not link.ended:
                if stop.is_set() or engine.done or self._is_overdue():
                    link.stop()
                self._handle(link.take(0.1))
                progress(engine.signal.time_s)
                if self._cueing and self._cueing.step():
                    link.stop()
        except Exception as error:
            self._record_alone(error, stop)
            raise
        self._outputs.publish(engine.end_run())
        if link.crashed:
            raise RuntimeError("The acquisition process was killed. What it had recorded is saved.")

    def _handle(self, message: object) -> None:
        engine, outputs = self._engine, self._outputs
        before = outputs.last
        if isinstance(message, Notice):
            engine.notices.warn(message.text, message.topic)
            if outputs.state != "live":
                outputs.refresh()
        elif isinstance(message, Batch):
            for fired in message.fired:
                assert engine.loop_stage
                engine.loop_stage.fire(fired)
            self._shed(time.monotonic() - message.sent_s)
            changed, outputs.state = message.state != outputs.state, message.state
            for item in message.items:
                if isinstance(item, Marker):
                    engine.mark(item.label, item.stamp_s, item.duration_s)
                else:
                    outputs.publish(engine.push(item.data, item.stamps_s, item.stream))
            if message.state == "live":
                self._heard_s = time.monotonic()
            if changed:
                outputs.refresh()
        outputs.publish([])
        if self._steers and outputs.last is not before:
            for choice in choices_of(engine):
                self._link.send(choice)

    def _shed(self, lag_s: float) -> None:
        engine, self._outputs.lag_s = self._engine, lag_s
        slowed = next((times for from_s, times in _SHEDDING if lag_s >= from_s), 1)
        if slowed > engine.slowed and not engine.done:  # what waits after the end is not analysed
            engine.slowed = slowed
            engine.notices.warn(
                f"The analysis fell {lag_s:.0f} s behind at {engine.signal.time_s:.0f} s, and "
                "refits and updates less often until it has caught up. The recording is whole.",
                "overload",
            )
        elif lag_s < _CAUGHT_UP_S:
            engine.slowed = 1

    def _is_overdue(self) -> bool:
        """Tell whether an outage has used up what was left of a set duration."""
        duration_s = self._engine.settings.duration_s
        silent_s = time.monotonic() - self._heard_s - _GRACE_S
        return silent_s > 0 and 0 < duration_s <= self._engine.signal.time_s + silent_s

    def _record_alone(self, error: Exception, stop: threading.Event) -> None:
        """Go on recording after the analysis has failed: the recording cannot be repeated."""
        if self._link.ended:
            return
        health = self._outputs.last["health"].copy()
        text = f"THE ANALYSIS HAS FAILED ({error!r}). The recording goes on until Ctrl-C."
        self._engine.notices.warn(text, "analysis")
        health["warnings"], self._outputs.state = self._engine.notices.warnings, "lost"
        self._outputs.publish([{**self._outputs.last, "health": health}])
        if self._steers:
            for choice in silenced(self._engine):
                self._link.send(choice)
        while not self._link.ended and not stop.is_set() and not self._is_overdue():
            self._link.take(0.1)
