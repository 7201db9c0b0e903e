"""The sources that respond to a task. Sizes are set against the background on the sensors."""

import numpy as np

from processors.streams import Array
from sim_sources.simulation import waves
from sim_sources.simulation.head import brain_fields, dipole_near
from sim_sources.simulation.planted import PlantedSource, Subject
from sim_sources.simulation.sensors import CENTRE_M, HAND_AREA, frame, unit

BETA_HZ = (15.0, 25.0)
HIGH_GAMMA_HZ = (70.0, 170.0)
_FINGER_CORRELATION = 0.85


def evoked(subject: Subject) -> list[PlantedSource]:
    """A late sensory response, whose largest peak is 1.2 times the background's RMS."""
    rng = subject.seed.child("evoked").rng()
    direction = np.array([rng.choice([-0.6, 0.6]), -0.35, 0.7])
    parts = [(0.1, 0.02, -0.7), (0.19, 0.035, 1.0), (0.32, 0.05, 0.5)]
    wave = _transient(subject, parts, 0.01, 0.5, label=0, size=1.2)
    dipole = dipole_near(rng, subject.sensors, direction)
    return [subject.plant("evoked", dipole, wave, target="stimulus")]


def motor(subject: Subject) -> list[PlantedSource]:
    """A beta rhythm as strong as the background in its band, which loses 60% of its amplitude."""
    seed, options = subject.seed.child("motor"), subject.options
    moving = waves.plateau(subject.train, -0.1, 2.0, 0.3, options.active_s)
    rms = subject.levels.band_rms(BETA_HZ)

    def envelope(times_s: Array) -> Array:
        return rms * np.maximum(1 - 0.6 * options.strength * moving(times_s), 0)

    wave = waves.rhythm(seed, subject.sfreq, BETA_HZ, envelope, 0.3)
    toward = HAND_AREA if options.toward is None else np.array(options.toward, float)
    dipole = dipole_near(seed.rng(), subject.sensors, toward)
    return [subject.plant("motor", dipole, wave, target="move", envelope=envelope)]


def high_gamma(subject: Subject) -> list[PlantedSource]:
    """A patch of cortex that about triples the high-gamma power of the nearest electrode."""
    seed, options = subject.seed.child("high-gamma"), subject.options
    moving = waves.plateau(subject.train, -0.05, 1.0, 0.15, options.active_s)
    rms = subject.levels.band_rms(HIGH_GAMMA_HZ)

    def envelope(times_s: Array) -> Array:
        return rms * (0.4 + 1.4 * options.strength * moving(times_s))

    wave = waves.rhythm(seed, subject.sfreq, HIGH_GAMMA_HZ, envelope, 0.15)
    centre_m, outward = dipole_near(seed.rng(), subject.sensors, HAND_AREA)
    across, forward, _ = frame(outward)
    patch_m = centre_m + 0.005 * np.array([0 * across, across, -across, forward, -forward])
    dipoles = (patch_m, np.tile(outward, (len(patch_m), 1)))
    return [subject.plant("high-gamma", dipoles, wave, target="move", envelope=envelope)]


def fingers(subject: Subject) -> list[PlantedSource]:
    """Early responses of two sources 12 mm apart along the central sulcus."""
    rng = subject.seed.child("fingers").rng()
    thumb_m, moment = dipole_near(rng, subject.sensors, HAND_AREA + np.array([0.0, -0.12, 0.0]))
    medial, _, outward = frame(thumb_m - CENTRE_M)
    radius_m = np.linalg.norm(thumb_m - CENTRE_M)
    little_m = CENTRE_M + radius_m * unit(thumb_m + 0.012 * medial - CENTRE_M)
    # The sulcus bends between the two: turn the second until the topographies are as alike as set.
    angles = np.radians(np.arange(0, 60.0))[:, None]
    radial = (moment @ outward) * outward
    turned = (
        radial + np.cos(angles) * (moment - radial) + np.sin(angles) * np.cross(outward, moment)
    )
    positions_m = np.vstack([thumb_m, np.tile(little_m, (len(turned), 1))])
    alike = np.corrcoef(brain_fields(subject.sensors, positions_m, np.vstack([moment, turned])))
    little = turned[np.abs(alike[0, 1:] - _FINGER_CORRELATION).argmin()]
    parts = [(0.025, 0.004, -0.6), (0.04, 0.007, 1.0), (0.065, 0.009, 0.6)]
    return [
        subject.plant(name, dipole, _transient(subject, parts, 0.002, 0.11, k, size), target=name)
        for k, (name, dipole, size) in enumerate(
            [("thumb", (thumb_m, moment), 0.6), ("little", (little_m, little), 0.4)]
        )
    ]


def _transient(
    subject: Subject,
    parts: list[waves.Kernel],
    latency_sd_s: float,
    length_s: float,
    label: int,
    size: float,
) -> waves.Wave:
    peak = size * subject.options.strength * subject.levels.rms
    shape = waves.kernels([(at, sd, peak * height) for at, sd, height in parts], latency_sd_s)
    course = waves.Response(subject.train, shape, (0.0, length_s), label, subject.options.active_s)
    return waves.sampled(course, subject.sfreq)
