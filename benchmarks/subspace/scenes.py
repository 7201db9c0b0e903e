"""Simulated tasks that follow one another, and sources that respond together."""

import math
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.optimize import brentq

from benchmarks.common import samples
from processors.streams import Array, Marker
from sim_sources.simulation import Simulation, make_scene, time_courses
from sim_sources.simulation.ground_truth import PlantedSource
from sim_sources.simulation.head import dipole_near
from sim_sources.simulation.sensors import CENTRE_M, unit
from sim_sources.simulation.task_sources import BETA_HZ

TASKS = ("hand", "foot", "face")
_AREAS = np.array([[-0.6, 0.0, 0.75], [0.1, -0.5, 0.85], [0.8, 0.2, 0.45]])
_WAVE = np.array([(0.1, 0.02, -0.7), (0.19, 0.035, 1.0), (0.32, 0.05, 0.5)])
_PEAK = 1.2  # on a source's strongest sensor, over the background's RMS; as in the evoked scene


class Blocks:
    """An `Input`: each of `TASKS` for `block_s`, with a source of its own, and then rest."""

    warnings: Sequence[str] = ()

    def __init__(self, seed: int, block_s: float = 60.0, rest_s: float = 300.0, **options: Any):
        self._block_s, self.duration_s = block_s, len(TASKS) * block_s + rest_s
        self._scene = scene = make_scene("null", seed=seed, duration_s=self.duration_s, **options)
        rng, self.streams = np.random.default_rng(seed), scene.streams
        self.sources = {
            task: _evoked(
                scene,
                task,
                dipole_near(rng, scene.subject.sensors, area),
                active_s=(n * block_s, (n + 1) * block_s),
            )
            for n, (task, area) in enumerate(zip(TASKS, _AREAS, strict=True))
        }
        scene.truth = (*self.sources.values(), *scene.truth)
        self.markers = [
            Marker(TASKS[int(event.stamp_s // block_s)], event.stamp_s)
            for event in scene.events(0, len(TASKS) * block_s)
        ]
        self.event_counts = {task: sum(x.label == task for x in self.markers) for task in TASKS}

    def read(self, chunk_s: float = 0.25) -> Any:
        labelled = {marker.stamp_s: marker for marker in self.markers}
        for item in self._scene.read(chunk_s):
            if not isinstance(item, Marker):
                yield item
            elif item.stamp_s in labelled:
                yield labelled[item.stamp_s]

    def raw(self) -> mne.io.RawArray:
        """Give an EEG scene as MNE's, with its markers as annotations."""
        *channels, _ = self.streams[0].channels
        info = mne.create_info([c.name for c in channels], self.streams[0].sfreq, "eeg")
        raw = mne.io.RawArray(1e-6 * samples(self._scene)[:, :-1].T, info, verbose="error")
        places = {c.name: c.position_m for c in channels}
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
        onsets_s, labels = [x.stamp_s for x in self.markers], [x.label for x in self.markers]
        return raw.set_annotations(mne.Annotations(onsets_s, 0, labels))


def together(n_dipoles: int, seed: int, duration_s: float = 150.0, **options: Any) -> Simulation:
    """Plant up to two dipoles, 3 to 5 cm apart, whose waves correlate at 0.7 to 0.9.

    They come first in the scene's `truth`.
    """
    scene = make_scene("null", seed=seed, duration_s=duration_s, **options)
    rng = np.random.default_rng(seed)
    later_s = _delay_for(rng.uniform(0.7, 0.9))
    planted = [
        _evoked(scene, f"source {n}", dipole, later_s=n * later_s)
        for n, dipole in enumerate(dipole_pair(rng, scene)[:n_dipoles])
    ]
    scene.truth = (*planted, *scene.truth)
    return scene


def rhythms(correlation: float, seed: int, duration_s: float) -> Simulation:
    """Plant two beta rhythms that correlate so, and both fall with the movement."""
    scene = make_scene("motor", seed=seed, duration_s=duration_s, n_channels=64)
    subject, (first, *artifacts) = scene.subject, scene.truth
    assert first.envelope
    own = time_courses.rhythm(
        subject.seed.child("own"), subject.sfreq, BETA_HZ, first.envelope, 0.3
    )

    def second(block: int) -> Array:
        return correlation * first.wave(block) + math.sqrt(1 - correlation**2) * own(block)

    dipoles = dipole_pair(np.random.default_rng(seed), scene)
    pair = zip(("first", "second"), dipoles, (first.wave, second), strict=True)
    scene.truth = (*(subject.plant(*each) for each in pair), *artifacts)
    return scene


def dipole_pair(rng: np.random.Generator, scene: Simulation) -> list[tuple[Array, Array]]:
    """Draw two cortical dipoles under the upper half of the head, 3 to 5 cm apart."""
    sensors = scene.subject.sensors
    first = dipole_near(rng, sensors, np.r_[rng.uniform(-0.8, 0.8, 2), 0.7])
    while True:
        second = dipole_near(rng, sensors, unit(first[0] - CENTRE_M) + rng.normal(0, 0.5, 3))
        if 0.03 < np.linalg.norm(first[0] - second[0]) < 0.05 and second[0][2] > CENTRE_M[2] + 0.01:
            return [first, second]


def _delay_for(correlation: float) -> float:
    """Give the delay at which the mean wave correlates so with itself, over the event window."""
    times_s = np.arange(0, 0.6, 0.002)
    shape = time_courses.kernels(_WAVE.tolist(), 0.0)

    def excess(delay_s: float) -> float:
        waves = [shape(times_s - each_s, np.zeros(8)) for each_s in (0, delay_s)]
        return np.corrcoef(waves)[0, 1] - correlation

    return brentq(excess, 0, 0.06)


def _evoked(
    scene: Simulation,
    name: str,
    dipole: tuple[Array, Array],
    later_s: float = 0.0,
    active_s: tuple[float, float] = (0.0, math.inf),
) -> PlantedSource:
    subject = scene.subject
    peak = _PEAK * subject.options.strength * subject.levels.rms
    shape = time_courses.kernels((_WAVE * [1, 1, peak] + [later_s, 0, 0]).tolist(), 0.01)
    course = time_courses.EvokedWave(subject.train, shape, (0.0, 0.55), None, active_s)
    return subject.plant(name, dipole, time_courses.sampled(course, subject.sfreq), target=name)
