"""Cues within a session: their settings, and what passes between them and the results."""

import math
import uuid
from typing import TYPE_CHECKING, Protocol

from processors.cue_schedule import Schedule, make_schedule
from processors.signal.marker_labels import label_matches
from sinks.cues import CueOptions
from streamer.settings import Settings

if TYPE_CHECKING:
    from streamer.engine.pipeline import Engine
    from streamer.runtime.session_outputs import Outputs

_LEAST_HOLD_S, _AFTER_S = 1.0, 2.0


class Cues(Protocol):
    """A `Presenter`, or a simulation's stand-in for one."""

    @property
    def is_over(self) -> bool: ...

    def start(self) -> None: ...

    def press(self) -> None: ...

    def leave_out(self, finished: list[str]) -> None: ...

    def problems(self) -> list[str]: ...


def with_cue_targets(settings: Settings) -> Settings:
    """Make each cue a target, unless one has its name."""
    events = {label: (label,) for label in settings.cues.labels} | settings.targets.events
    targets = settings.targets.model_copy(update={"events": events})
    return settings.model_copy(update={"targets": targets})


def schedule_of(settings: Settings) -> Schedule:
    cues = settings.cues
    hold_s = cues.hold_s or max(settings.targets.window_s[1], _LEAST_HOLD_S)
    return make_schedule(cues.labels, hold_s, cues.rest_s, cues.repeats, settings.seed)


def cue_options_of(settings: Settings) -> CueOptions:
    cues, source_id = settings.cues, f"mispectrum-cues:{uuid.uuid4()}"
    return CueOptions(
        schedule_of(settings),
        source_id,
        cues.pictures,
        cues.screen,
        cues.manual,
        cues.feedback,
        True,
    )


class Cueing:
    """Starts the cues, and tells them which tasks are finished."""

    def __init__(self, cues: Cues, engine: "Engine", outputs: "Outputs") -> None:
        self._cues, self._engine, self._outputs = cues, engine, outputs
        self._finished: list[str] = []
        self._end_s = math.inf
        outputs.on_press = cues.press
        cues.start()

    def step(self) -> bool:
        """Tell whether the last cue has been given, and its response recorded."""
        cues, engine = self._cues, self._engine
        for problem in cues.problems():
            engine.notices.warn(problem)
        if engine.settings.stop_when_confirmed and (now := self._settled()) != self._finished:
            self._finished = now
            cues.leave_out(now)
        if cues.is_over and self._end_s == math.inf:
            self._end_s = engine.signal.time_s + _AFTER_S + 2 * engine.settings.targets.window_s[1]
        return engine.signal.time_s >= self._end_s

    def _settled(self) -> list[str]:
        """Give the labels that no unsettled target or contrast is made of."""
        settings, settled = self._engine.settings, self._engine.settled
        labels = settings.cues.labels
        waiting = [
            wanted
            for name, ranking in self._outputs.last["rankings"].items()
            if not settled.get(name)
            for part in ranking["contrast"] or [name]
            for wanted in settings.targets.events.get(part, labels)
        ]
        return [x for x in labels if not any(label_matches(wanted, x) for wanted in waiting)]
