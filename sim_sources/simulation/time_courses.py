"""Time courses of single sources. A wave maps a block's number to its samples, (BLOCK,)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processors.streams import Array
from sim_sources.simulation.randomness import (
    ColouredNoise,
    EventTrain,
    Seed,
    SlowNoise,
    band_noise,
    block_times_s,
)

Wave = Callable[[int], Array]
Course = Callable[[Array], Array]  # rising times in seconds to values
Kernel = tuple[float, float, float]  # latency in s, standard deviation in s, height


@dataclass(frozen=True)
class EvokedWave:
    """The same shape after each event, varied by that event's random draws."""

    train: EventTrain
    shape: Callable[[Array, Array], Array]  # (lags in s, draws) to values
    span_s: tuple[float, float]  # the lags outside which the shape is zero
    label: int | None = None
    active_s: tuple[float, float] = (0.0, math.inf)

    def __call__(self, times_s: Array) -> Array:
        values = np.zeros(len(times_s))
        before_s, after_s = self.span_s
        events = self.train.between(times_s[0] - after_s, times_s[-1] - before_s)
        for onset_s, label, draws in zip(events.onsets_s, events.labels, events.draws, strict=True):
            if self.label in (None, label) and self.active_s[0] <= onset_s < self.active_s[1]:
                span = slice(*np.searchsorted(times_s, (onset_s + before_s, onset_s + after_s)))
                values[span] += self.shape(times_s[span] - onset_s, draws)
        return values


def kernels(parts: Sequence[Kernel], latency_sd_s: float) -> Callable[[Array, Array], Array]:
    """Sum up to four Gaussians, each with its own latency and height (SD 20%) in every trial."""
    latency_s, width_s, height = np.array(parts).T

    def shape(lags_s: Array, draws: Array) -> Array:
        centres_s = latency_s + latency_sd_s * draws[: len(parts)]
        heights = height * (1 + 0.2 * draws[4 : 4 + len(parts)])
        return np.exp(-0.5 * ((lags_s[:, None] - centres_s) / width_s) ** 2) @ heights

    return shape


def plateau(
    train: EventTrain,
    *,
    start_s: float,
    length_s: float,
    edge_s: float,
    active_s: tuple[float, float] = (0.0, math.inf),
    label: int | None = None,
) -> Course:
    """Rise from 0 to about 1 with each event. Plateaus on one train vary together, by trial."""

    def shape(lags_s: Array, draws: Array) -> Array:
        stop_s = start_s + length_s * (1 + 0.1 * np.clip(draws[0], -3, 3))
        inside = np.clip(np.minimum(lags_s - start_s, stop_s - lags_s) / edge_s + 0.5, 0, 1)
        return np.sin(np.pi / 2 * inside) ** 2 * max(1 + 0.2 * draws[1], 0)

    span_s = (start_s - edge_s, start_s + 1.3 * length_s + edge_s)
    return EvokedWave(train, shape, span_s, label, active_s)


def held(lags_s: Array, length_s: float, edge_s: float) -> Array:
    """Turn the times since each movement, (n_samples, n), into 1 during any and 0 between."""
    inside = np.minimum(lags_s, length_s - lags_s) / edge_s + 0.5
    return inside.clip(0, 1).max(axis=1, initial=0.0)


def sampled(course: Course, sfreq: float) -> Wave:
    return lambda block: course(block_times_s(block, sfreq))


def rhythm(
    seed: Seed, sfreq: float, band_hz: tuple[float, float], envelope: Course, spread: float = 0.0
) -> Wave:
    """Band-limited noise whose RMS follows `envelope`, waxing and waning by a log SD `spread`."""
    carrier = band_noise(seed.child("carrier"), sfreq, band_hz)
    return modulated(seed, sfreq, carrier, envelope, spread)


def modulated(
    seed: Seed, sfreq: float, carrier: ColouredNoise, envelope: Course, spread: float
) -> Wave:
    slow = SlowNoise(seed.child("swell"), 0.5)

    def wave(block: int) -> Array:
        times_s = block_times_s(block, sfreq)
        return (carrier(block) * slow.swell(times_s, spread))[:, 0] * envelope(times_s)

    return wave


def blinks(seed: Seed, sfreq: float) -> Wave:
    """Fifteen a minute, of unit height; the lid closes faster than it opens."""
    shape = kernels([(0.15, 0.04, 0.7), (0.22, 0.07, 0.45)], 0.005)
    return sampled(EvokedWave(EventTrain(seed, 4.0, None), shape, (-0.1, 0.6)), sfreq)


def heartbeat(seed: Seed, sfreq: float) -> Wave:
    """P, R, S and T waves at 60 to 80 beats a minute, the R wave of unit height."""
    train = EventTrain(seed.child("beats"), seed.rng().uniform(0.75, 1.0), 0.1)
    parts = [(-0.16, 0.025, 0.1), (0.0, 0.011, 1.0), (0.03, 0.011, -0.25), (0.25, 0.045, 0.25)]
    return sampled(EvokedWave(train, kernels(parts, 0.001), (-0.3, 0.5)), sfreq)


def mains(seed: Seed, sfreq: float, mains_hz: float) -> Wave:
    """A tone of unit height and a third harmonic, wandering by some hundredths of a hertz."""
    slow = SlowNoise(seed, 15.0, 2)

    def course(times_s: Array) -> Array:
        wander, swell = slow(times_s).T
        phase = 2 * np.pi * mains_hz * times_s + 2 * wander
        third = 0.2 * np.sin(3 * phase) if 3 * mains_hz < sfreq / 2 else 0.0
        return (np.sin(phase) + third) * (1 + 0.1 * swell)

    return sampled(course, sfreq)


def muscle(seed: Seed, sfreq: float, bursts: Course, rest: float) -> Wave:
    """Broadband activity of RMS `rest`, rising by 1 in a burst."""
    band_hz = (20.0, min(250.0, 0.45 * sfreq))
    return rhythm(seed, sfreq, band_hz, lambda times_s: rest + bursts(times_s), 0.15)
