"""Task-related signals in brain noise, after sections 2.5 and 3.2 of Ossadtchi et al. 2014."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.validation.common import SFREQ, band_passed, brain_signal
from processors.streams import Array
from sim_sources.simulation import make_scene, time_courses

# Latency in s, width in s and height of each Gaussian kernel.
EARLY = ((0.05, 0.012, -0.7), (0.09, 0.018, 1.0), (0.14, 0.022, 0.5))
SECOND = ((0.07, 0.015, 0.6), (0.13, 0.02, -1.0))
LATE = ((0.1, 0.02, -0.7), (0.19, 0.035, 1.0), (0.32, 0.05, 0.5))
RELATED = np.arange(100) < 10


def background(
    seed: int, n_trials: int, n_channels: int, interval_s: float = 1.0, **options: Any
) -> tuple[Array, Array]:
    """Give MEG without a response, (n_samples, n_channels), and the samples of its events."""
    scene = make_scene(
        "null",
        seed=seed,
        duration_s=(1.1 * n_trials + 6) * interval_s,
        sfreq=SFREQ,
        sensors="meg",
        n_channels=n_channels,
        interval_s=interval_s,
        artifacts=(),
        **options,
    )
    stamps_s = [event.stamp_s for event in scene.events(0, scene.duration_s)][:n_trials]
    starts = np.round(np.array(stamps_s) * SFREQ).astype(int)
    return brain_signal(scene)[: starts[-1] + round(interval_s * SFREQ)], starts


def responses(
    rng: np.random.Generator,
    parts: Sequence[time_courses.Kernel],
    starts: Array,
    size: int,
    count: int,
) -> Array:
    """Give (size, count) trains whose kernels vary by 10 ms in latency and 20% in height."""
    shape, lags_s = time_courses.kernels(parts, 0.01), np.arange(round(0.6 * SFREQ)) / SFREQ
    trains = np.zeros((size, count))
    for start in starts:
        for train in trains.T:
            train[start : start + len(lags_s)] += shape(lags_s, rng.normal(size=8))
    return band_passed(trains)


def components(
    rng: np.random.Generator,
    noise: Array,
    starts: Array,
    parts: Sequence[time_courses.Kernel],
    peak: float,
) -> Array:
    """Standardise 100 noise signals, shuffle them, and add a response to those in `RELATED`."""
    values = (noise / noise.std(axis=0))[:, rng.permutation(len(RELATED))]
    values[:, RELATED] += peak * responses(rng, parts, starts, len(values), int(RELATED.sum()))
    return values


def average(values: Array, starts: Array, length: int) -> Array:
    return values[starts[:, None] + np.arange(length)].mean(axis=0)


def averaged_power(values: Array, starts: Array, length: int) -> Array:
    return np.sum(average(values, starts, length) ** 2, axis=0)
