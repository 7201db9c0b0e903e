"""Sources that have nothing to do with the task: occipital alpha and the artifacts."""

from collections.abc import Iterator

import numpy as np

from processors.streams import Array
from sim_sources.simulation import time_courses
from sim_sources.simulation.ground_truth import PlantedSource, Subject
from sim_sources.simulation.head import dipole_near, free_fields
from sim_sources.simulation.randomness import EventTrain
from sim_sources.simulation.sensors import CENTRE_M, RADIUS_M, frame, unit

EYES_M = np.array([[-0.032, 0.075, -0.005], [0.032, 0.075, -0.005]])
_HEART_M = np.array([-0.03, 0.03, -0.28])
_TEMPLES = {"left": np.array([-1.0, 0.3, -0.15]), "right": np.array([1.0, 0.3, -0.15])}


def alpha(subject: Subject) -> PlantedSource:
    seed = subject.seed.child("alpha")
    rms = subject.levels.rms * (0.1 if subject.sensors.type == "ecog" else 1.0)
    wave = time_courses.rhythm(
        seed, subject.sfreq, (9.0, 11.0), lambda t: np.full(len(t), rms), 0.4
    )
    dipole = dipole_near(seed.rng(), subject.sensors, np.array([0.0, -0.95, 0.3]))
    return subject.plant("alpha", dipole, wave)


def artifacts(subject: Subject) -> Iterator[PlantedSource]:
    """Yield those that the options ask for."""
    wanted, sfreq, rms = subject.options.artifacts, subject.sfreq, subject.levels.rms
    # The skull shields implanted electrodes from what lies outside it.
    outside = rms * (0.05 if subject.sensors.type == "ecog" else 1.0)
    if "blink" in wanted:
        seed = subject.seed.child("blink")
        moments = np.array([0.0, 0.6, 0.8]) + seed.child("place").rng().normal(0, 0.05, (2, 3))
        wave = _scaled(time_courses.blinks(seed, sfreq), 12 * outside)
        yield subject.plant("blink", (EYES_M, moments), wave, kind="ocular", fields=free_fields)
    if "heartbeat" in wanted:
        seed = subject.seed.child("heartbeat")
        moment = np.array([-0.8, 0.4, -0.3]) + seed.child("place").rng().normal(0, 0.15, 3)
        wave = _scaled(time_courses.heartbeat(seed, sfreq), 2 * outside)
        dipole = (_HEART_M, moment)
        yield subject.plant("heartbeat", dipole, wave, kind="cardiac", fields=free_fields)
    if "muscle" in wanted:
        for side in _TEMPLES:
            yield _temporal_muscle(subject, side, 1.5 * outside)
    if "mains" in wanted and subject.options.mains_hz < sfreq / 2:
        seed = subject.seed.child("mains")
        pickup = seed.child("place").rng().lognormal(0, 0.5, len(subject.sensors.names))
        pickup /= pickup.max()
        wave = _scaled(time_courses.mains(seed, sfreq, subject.options.mains_hz), rms)
        after = pickup if len(subject.placements) > 1 else None
        yield PlantedSource("mains", "line", None, pickup, after, None, sfreq, wave)


def _temporal_muscle(subject: Subject, side: str, rms: float) -> PlantedSource:
    seed = subject.seed.child(f"muscle-{side}")
    rng = seed.rng()
    outward = unit(_TEMPLES[side] + rng.normal(0, 0.1, 3))
    moment = (np.array([0.5, 0.0, 1.0]) + rng.normal(0, 0.2, 3)) @ frame(outward)
    bursts = time_courses.plateau(
        EventTrain(seed.child("bursts"), 13.0, None), start_s=0.0, length_s=1.5, edge_s=0.3
    )
    wave = _scaled(time_courses.muscle(seed, subject.sfreq, bursts, 0.15), rms)
    dipole: tuple[Array, Array] = (CENTRE_M + 0.97 * RADIUS_M * outward, moment)
    return subject.plant(f"muscle-{side}", dipole, wave, kind="muscle", fields=free_fields)


def _scaled(wave: time_courses.Wave, factor: float) -> time_courses.Wave:
    return lambda block: factor * wave(block)
