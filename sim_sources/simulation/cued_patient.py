"""A simulated patient who does what the cues say, as they come."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from processors.cue_schedule import CueSequence, Schedule
from processors.errors import InputError, choices
from processors.streams import Array, Chunk, Marker
from sim_sources.simulation import time_courses
from sim_sources.simulation.ground_truth import PlantedSource
from sim_sources.simulation.hazards import Hazards, answer_s, check_hazards
from sim_sources.simulation.head import dipole_near
from sim_sources.simulation.recording import EMG_BURST_UV
from sim_sources.simulation.scenes import make_scene
from sim_sources.simulation.sensors import CENTRE_M, CORTEX_M, HAND_AREA, frame, unit
from sim_sources.simulation.task_sources import BETA_HZ, broadband, broadband_rms

CUED_SCENES = ("ecog", "evoked", "motor", "null")
_REACTION_S, _EDGE_S = 0.25, 0.15
# Where tasks lie: on the grid, in metres towards the midline and forward, and on the scalp as a
# direction. A label that holds one of the words gets that spot, and others get what is left.
_SPOTS = {
    ("right", "hand"): ((0.005, 0.005), HAND_AREA),
    ("left",): ((-0.005, -0.025), HAND_AREA * [-1, 1, 1]),
    ("foot", "feet", "leg"): ((0.025, -0.005), (0.0, 0.0, 1.0)),
    ("tongue", "face", "mouth", "speak"): ((-0.025, 0.015), (-0.92, 0.25, 0.3)),
    ("name", "read"): ((0.025, 0.025), (-0.5, 0.7, 0.5)),
    ("look", "see"): ((-0.025, -0.025), (0.4, -0.75, 0.5)),
}


class CuedPatient:
    """An `Input` with a source for each cue. `options` are those of `make_scene`.

    It is told of each cue by `obey`. Or once it is started, it cues itself and sends the markers.
    """

    warnings: Sequence[str] = ()

    def __init__(
        self,
        scene: str,
        schedule: Schedule,
        seed: int = 0,
        start_s: float = 0.0,
        duration_s: float = math.inf,
        **options: Any,
    ) -> None:
        if scene not in CUED_SCENES:
            raise InputError(f"The {scene} scene takes no cues. Choose {choices(CUED_SCENES)}.")
        if len(schedule.labels) > len(_SPOTS):
            raise InputError(f"The simulated patient knows {len(_SPOTS)} tasks. Give fewer cues.")
        self._strength = options.pop("strength", 1.0)
        hazards = tuple(options.pop("hazards", ()))
        check_hazards(scene, hazards)
        base = "ecog" if scene == "ecog" else "null"
        self._rest = make_scene(
            base, seed=seed, duration_s=start_s + duration_s, strength=0, markers=False, **options
        )
        self._scene, self._hold_s, self._sequence = scene, schedule.hold_s, CueSequence(schedule)
        self.streams, self.duration_s = self._rest.streams, duration_s
        self._start_s = start_s
        self.event_counts = dict.fromkeys(schedule.labels, 0)
        spots = _spots(schedule.labels) if scene != "null" else {}
        self.truth = tuple(self._plant(label, *spot) for label, spot in spots.items())
        subject = self._rest.subject
        self._is_sedated, self._hazards, self._emg = "sedation" in hazards, None, None
        if hazards:
            subject = replace(subject, options=replace(subject.options, hazards=hazards))
            self._hazards = Hazards(subject, self.truth[0], schedule.hold_s)
        if scene == "ecog" or hazards:  # in the other scenes the movements may be imagined
            wave = time_courses.muscle(
                subject.seed.child("cued emg"), subject.sfreq, np.zeros_like, 1.0
            )
            self._emg = replace(self.truth[0], wave=lru_cache(2)(wave))
        self._cues: deque[tuple[str, float]] = deque(maxlen=8)
        self._commands: deque[Callable[[float], None]] = deque()

    def obey(self, label: str, time_s: float) -> None:
        """Respond to a cue. Any thread may call this."""
        onset_s = answer_s(self._rest.subject.seed, time_s) if self._is_sedated else time_s
        if onset_s is not None:
            self._cues.append((label, onset_s - _REACTION_S * self._is_sedated))

    @property
    def is_over(self) -> bool:
        return self._sequence.is_over

    def start(self) -> None:
        self._commands.append(self._sequence.resume)

    def press(self) -> None:
        sequence = self._sequence
        self._commands.append(
            lambda s: sequence.pause() if sequence.is_running else sequence.resume(s)
        )

    def leave_out(self, finished: list[str]) -> None:
        self._commands.append(lambda _: self._sequence.leave_out(finished))

    def problems(self) -> list[str]:
        return []

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        for chunk in self._rest.read(min(chunk_s, 0.25), self._start_s):
            assert isinstance(chunk, Chunk)
            times_s = chunk.stamps_s
            while self._commands:
                self._commands.popleft()(times_s[0])
            if (label := self._sequence.advance(times_s[0])) is not None:
                self.obey(label, times_s[0])
                yield Marker(label, float(times_s[0]))
            data, cues = chunk.data.copy(), self._cues.copy()
            for source in self.truth:
                lags_s = times_s[:, None] - [s for label, s in cues if label == source.target]
                carrier = source.time_course(times_s[0], times_s[-1] + 0.5 / source.sfreq)
                course = carrier * self._gain(lags_s)
                data[:, : len(source.topography)] += np.outer(course, source.topography)
            self._add_movements(data, times_s, [cue_s + _REACTION_S for _, cue_s in cues])
            yield replace(chunk, data=data)

    def _add_movements(self, data: Array, times_s: Array, onsets_s: list[float]) -> None:
        """Add what any of the movements does: to the EMG, which is the last channel, and more."""
        if self._hazards:
            self._hazards.add_to(data[:, :-1], times_s, onsets_s)
        if self._emg:
            moving = time_courses.held(times_s[:, None] - onsets_s, self._hold_s, _EDGE_S)
            carrier = self._emg.time_course(times_s[0], times_s[-1] + 0.5 / self._emg.sfreq)
            data[:, -1] = EMG_BURST_UV * (0.05 + moving) * carrier

    def _gain(self, lags_s: Array) -> Array:
        """Turn the times since each cue, (n_samples, n_cues), into the source's amplitude."""
        if self._scene == "evoked":
            parts = ((0.1, 0.02, -0.7), (0.19, 0.035, 1.0), (0.32, 0.05, 0.5))
            shape = sum(size * np.exp(-0.5 * ((lags_s - at) / sd) ** 2) for at, sd, size in parts)
            return 1.2 * self._strength * np.sum(shape, axis=1)
        moving = self._strength * time_courses.held(lags_s - _REACTION_S, self._hold_s, _EDGE_S)
        return 0.4 + 1.4 * moving if self._scene == "ecog" else np.maximum(1 - 0.6 * moving, 0)

    def _plant(self, label: str, on_grid_m: tuple[float, float], toward: Any) -> PlantedSource:
        subject = self._rest.subject
        seed, levels = subject.seed.child(f"cue {label}"), subject.levels
        if self._scene == "ecog":
            outward = unit(np.array([*on_grid_m, CORTEX_M]) @ frame(HAND_AREA))
            dipole = CENTRE_M + (CORTEX_M - 0.009) * outward, outward
        else:
            dipole = dipole_near(seed.rng(), subject.sensors, np.array(toward, float))
        if self._scene == "evoked":
            wave = time_courses.sampled(_steady(levels.rms), subject.sfreq)
        elif self._scene == "ecog":
            wave = broadband(seed, subject, _steady(broadband_rms(subject)))
        else:
            rms = _steady(levels.band_rms(BETA_HZ))
            wave = time_courses.rhythm(seed, subject.sfreq, BETA_HZ, rms, 0.15)
        return subject.plant(label, dipole, lru_cache(2)(wave), target=label)


def _steady(level: float) -> time_courses.Course:
    return lambda times_s: np.full(len(times_s), level)


def _spots(labels: Sequence[str]) -> dict[str, tuple[tuple[float, float], Any]]:
    free, found = dict(_SPOTS), {}
    for words in sorted(_SPOTS, key=lambda words: "hand" in words):  # "left hand" is left
        fitting = [x for x in labels if x not in found and any(w in x.casefold() for w in words)]
        if fitting:
            found[fitting[0]] = free.pop(words)
    return {label: found.get(label) or free.pop(next(iter(free))) for label in labels}
