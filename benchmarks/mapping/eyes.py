"""Eyes that follow the task, in a head whose brain does not."""

from typing import NamedTuple

import numpy as np

from benchmarks.common import QUICK, replayed
from sim_sources.simulation import make_scene, time_courses
from sim_sources.simulation.head import free_fields
from sim_sources.simulation.recording import Simulation
from sim_sources.simulation.unrelated_sources import EYES_M

CAPS = {
    "64 channels": (64, []),
    "19 channels": (19, []),
    "9 central channels": (64, ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "P3", "Pz", "P4"]),
}
# The moment of both eyes, and when they act: from and to, in seconds from the event.
_UP, _SIDEWAYS = (0.0, 0.6, 0.8), (1.0, 0.0, 0.0)
HABITS = {
    "A blink at the cue": (_UP, (0.1, 0.5)),
    "A blink before the movement": (_UP, (-0.7, -0.1)),
    "Blinks held back until the end": (_UP, (4.1, 4.6)),
    "A glance aside": (_SIDEWAYS, (0.15, 0.3)),
    "A look down before the movement": (_UP, (-1.0, -0.5)),
}


class EyesOutcome(NamedTuple):
    ever_confirmed: bool
    ever_counted: bool  # a site stood as a response in the headline
    ever_placed: bool


def scene_with(habit: str, seed: int, n_channels: int, duration_s: float = 240) -> Simulation:
    """The eyes move in most trials, by 3 to 15 times the background on the nearest channel."""
    rng, (moment, (first_s, last_s)) = np.random.default_rng(seed), HABITS[habit]
    scene = make_scene(
        "null", seed=seed, duration_s=duration_s, interval_s=8, n_channels=n_channels
    )
    subject, hold_s = scene.subject, rng.uniform(0.6, 2.0)
    size, often = rng.uniform(3, 15) * subject.levels.rms, rng.uniform(-2, 0)
    blink = time_courses.kernels([(0.15, rng.uniform(0.02, 0.04), 0.7), (0.22, 0.07, 0.45)], 0.005)

    def shape(lags_s: np.ndarray, draws: np.ndarray) -> np.ndarray:
        since_s = lags_s - first_s - (last_s - first_s) * np.clip(0.5 + draws[2] / 4, 0, 1)
        if "link" in habit:
            return size * (draws[3] > often) * blink(since_s, draws)
        gaze = np.clip(np.minimum(since_s, hold_s - since_s) / 0.05, 0, 1)
        return size * (draws[3] > often) * gaze

    course = time_courses.EvokedWave(subject.train, shape, (first_s - 0.1, last_s + 2.1))
    dipoles = EYES_M, np.array(moment) + rng.normal(0, 0.05, (2, 3))
    wave = time_courses.sampled(course, subject.sfreq)
    scene.truth += (subject.plant("eyes", dipoles, wave, kind="ocular", fields=free_fields),)
    return scene


def outcome(habit: str, cap: str, seed: int) -> EyesOutcome:
    n_channels, names = CAPS[cap]
    given = QUICK | {"seed": seed, "input.channels": names}
    confirmed = counted = placed = False
    for snapshot in replayed([scene_with(habit, seed, n_channels)], "motor-eeg", given):
        (ranking,) = snapshot["rankings"].values()
        sites = [site for site in ranking["sites"] if site["confirmed"]]
        confirmed |= bool(sites)
        counted |= any(site["expected"] and not site["artifact"] for site in sites)
        placed |= ranking["place"] is not None
    return EyesOutcome(confirmed, counted, placed)
