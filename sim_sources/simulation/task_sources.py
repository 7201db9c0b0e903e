"""The sources that respond to a task. Sizes are set against the background on the sensors."""

from math import isqrt

import numpy as np

from processors.streams import Array
from sim_sources.simulation import time_courses
from sim_sources.simulation.ground_truth import PlantedSource, Subject
from sim_sources.simulation.head import brain_fields, dipole_near
from sim_sources.simulation.randomness import ColouredNoise, Seed, frequencies_hz
from sim_sources.simulation.sensors import CENTRE_M, CORTEX_M, HAND_AREA, frame, unit

BETA_HZ = (15.0, 25.0)
HIGH_GAMMA_HZ = (70.0, 170.0)
_BROADBAND_FROM_HZ = 40.0
_FINGER_CORRELATION = 0.85
_PULSE_UV = 5000.0


def evoked(subject: Subject) -> list[PlantedSource]:
    """A late sensory response, whose largest peak is 1.2 times the background's RMS."""
    rng = subject.seed.child("evoked").rng()
    direction = np.array([rng.choice([-0.6, 0.6]), -0.35, 0.7])
    parts = [(0.1, 0.02, -0.7), (0.19, 0.035, 1.0), (0.32, 0.05, 0.5)]
    wave = _transient(subject, parts, latency_sd_s=0.01, length_s=0.5, label=0, size=1.2)
    dipole = dipole_near(rng, subject.sensors, direction)
    return [subject.plant("evoked", dipole, wave, target="stimulus")]


def motor(subject: Subject) -> list[PlantedSource]:
    """A beta rhythm as strong as the background in its band, which loses 60% of its amplitude."""
    seed, options = subject.seed.child("motor"), subject.options
    moving = time_courses.plateau(
        subject.movements, start_s=-0.1, length_s=2.0, edge_s=0.3, active_s=options.active_s
    )
    rms = subject.levels.band_rms(BETA_HZ)

    def envelope(times_s: Array) -> Array:
        return rms * np.maximum(1 - 0.6 * options.strength * moving(times_s), 0)

    wave = time_courses.rhythm(seed, subject.sfreq, BETA_HZ, envelope, 0.3)
    toward = HAND_AREA if options.toward is None else np.array(options.toward, float)
    dipole = dipole_near(seed.rng(), subject.sensors, toward)
    return [subject.plant("motor", dipole, wave, target="move", envelope=envelope)]


def flickers(subject: Subject) -> list[PlantedSource]:
    """The visual cortex follows the flicker that is looked at, from 0.6 s after its cue for 4.6 s.

    Each has a spot of its own, and a second harmonic of half the size.
    """
    options, count = subject.options, len(subject.options.flicker_hz)

    def source(number: int, label: str, hz: float) -> PlantedSource:
        looking = time_courses.plateau(
            subject.train,
            start_s=0.6,
            length_s=4.6,
            edge_s=0.4,
            active_s=options.active_s,
            label=number,
        )
        size = 2 * options.strength * subject.levels.band_rms((hz - 0.5, hz + 0.5))

        def course(times_s: Array) -> Array:
            phases = 2 * np.pi * hz * times_s
            second = 0.5 * np.sin(2 * phases) * (4 * hz < subject.sfreq)
            return size * looking(times_s) * (np.sin(phases) + second)

        toward = np.array([0.3 * (0.5 - (number + 0.5) / count), -0.95, 0.15])
        dipole = dipole_near(subject.seed.child(f"flicker {number}").rng(), subject.sensors, toward)
        return subject.plant(
            label, dipole, time_courses.sampled(course, subject.sfreq), target=label
        )

    return [source(number, *each) for number, each in enumerate(options.flicker_hz.items())]


def high_gamma(subject: Subject) -> list[PlantedSource]:
    """A patch of cortex that about triples the high-gamma power of the nearest electrode."""
    seed, options = subject.seed.child("high-gamma"), subject.options
    moving = time_courses.plateau(
        subject.movements, start_s=-0.05, length_s=1.0, edge_s=0.15, active_s=options.active_s
    )
    rms = broadband_rms(subject)

    def envelope(times_s: Array) -> Array:
        return rms * (0.4 + 1.4 * options.strength * moving(times_s))

    wave = broadband(seed, subject, envelope)
    centre_m, outward = dipole_near(seed.rng(), subject.sensors, HAND_AREA)
    across, forward, _ = frame(outward)
    patch_m = centre_m + 0.005 * np.array([0 * across, across, -across, forward, -forward])
    dipoles = (patch_m, np.tile(outward, (len(patch_m), 1)))
    return [subject.plant("high-gamma", dipoles, wave, target="move", envelope=envelope)]


def broadband(seed: Seed, subject: Subject, envelope: time_courses.Course) -> time_courses.Wave:
    """Give cortex at work: noise from 40 Hz up, falling like the background, of RMS `envelope`."""
    gain = np.sqrt(_broadband_spectrum(subject))[:, None]
    carrier = ColouredNoise(seed.child("carrier"), lambda white: white * gain)
    return time_courses.modulated(seed, subject.sfreq, carrier, envelope, 0.15)


def broadband_rms(subject: Subject) -> float:
    """Give the RMS at which such noise has as much high gamma as the background."""
    hz = frequencies_hz(subject.sfreq)
    within = (hz >= HIGH_GAMMA_HZ[0]) & (hz <= HIGH_GAMMA_HZ[1])
    share = (_broadband_spectrum(subject) * within).mean()
    return float(subject.levels.band_rms(HIGH_GAMMA_HZ) / np.sqrt(share))


def _broadband_spectrum(subject: Subject) -> Array:
    hz = frequencies_hz(subject.sfreq)
    power = subject.levels.density(hz) / (1 + (_BROADBAND_FROM_HZ / np.maximum(hz, 1)) ** 10)
    return power / power.mean()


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
        subject.plant(
            name,
            dipole,
            _transient(subject, parts, latency_sd_s=0.002, length_s=0.11, label=k, size=size),
            target=name,
        )
        for k, (name, dipole, size) in enumerate(
            [("thumb", (thumb_m, moment), 0.6), ("little", (little_m, little), 0.4)]
        )
    ]


def nerve(subject: Subject) -> list[PlantedSource]:
    """The N20 and P30 in the back wall of the sulcus, the P25 on its crown, and the artifact."""
    rng, sensors = subject.seed.child("nerve").rng(), subject.sensors
    _, forward, outward = frame(HAND_AREA)
    count = len(sensors.names)
    rows_m = (
        ((sensors.positions_m - CENTRE_M) @ forward)
        .reshape(isqrt(count) if count > 12 else count, -1)
        .mean(axis=1)
    )
    behind = np.clip(len(rows_m) // 2 - 1 + rng.integers(-1, 2), 0, len(rows_m) - 2)
    sulcus_m = rows_m[behind] + rng.uniform(0.35, 0.65) * (rows_m[behind + 1] - rows_m[behind])

    def plant(
        name: str, at_m: float, depth_m: float, radial: bool, wave: time_courses.Wave
    ) -> PlantedSource:
        up = unit(CORTEX_M * outward + at_m * forward)
        dipole = CENTRE_M + (CORTEX_M - depth_m) * up, up if radial else frame(up)[1]
        return subject.plant(name, dipole, wave, target="stimulus")

    def early(parts: list[time_courses.Kernel], size: float) -> time_courses.Wave:
        later_s = subject.options.n20_s - 0.02
        parts = [(at_s + later_s, sd_s, height) for at_s, sd_s, height in parts]
        return _transient(
            subject, parts, latency_sd_s=0.0003, length_s=0.06 + later_s, label=0, size=size
        )

    n20 = plant(
        "N20", sulcus_m, 0.011, False, early([(0.02, 0.002, 1), (0.031, 0.0035, -0.9)], 0.4)
    )
    p25 = plant("P25", sulcus_m - 0.005, 0.008, True, early([(0.025, 0.0025, 1)], 0.7))

    def pulse(lags_s: Array, _: Array) -> Array:
        return _PULSE_UV * np.where(lags_s < 0.001, 1, -0.6 * np.exp(1 - lags_s / 0.001))

    wave = time_courses.sampled(
        time_courses.EvokedWave(subject.train, pulse, (0.0, 0.03)), subject.sfreq
    )
    pickup = rng.uniform(-0.5, 1, len(sensors.names))
    pickup /= np.abs(pickup).max()
    after = pickup if len(subject.placements) > 1 else None
    return [
        n20,
        p25,
        PlantedSource("pulse", "stimulus", None, pickup, after, None, subject.sfreq, wave),
    ]


def _transient(
    subject: Subject,
    parts: list[time_courses.Kernel],
    *,
    latency_sd_s: float,
    length_s: float,
    label: int,
    size: float,
) -> time_courses.Wave:
    peak = size * subject.options.strength * subject.levels.rms
    shape = time_courses.kernels(
        [(at, sd, peak * height) for at, sd, height in parts], latency_sd_s
    )
    course = time_courses.EvokedWave(
        subject.train, shape, (0.0, length_s), label, subject.options.active_s
    )
    return time_courses.sampled(course, subject.sfreq)
