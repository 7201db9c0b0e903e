"""Fits the mains between the responses, since a notch would ring on each of them.

A notch's ringing has the response's own field and alternating signs, and lasts into the next
epoch. It would pass for a wave before the N20, or after it.
"""

from functools import lru_cache

import numpy as np

from processors.streams import Array

MEMORY_S = 1.0  # by then a sample's weight has faded to 8%
_FADE_S = 0.4  # the mains drift, so older samples count for less
_RESPONSE_S = (-0.003, 0.07)  # the bridge, and the waves that are as fast as the mains
_RESPONSE_WEIGHT = 0.01  # not 0, for pulses so quick that nothing lies between the responses
_TOP_HZ = 500.0  # each further harmonic adds two regressors, and their noise
_RIDGE = 1e-4  # 50 and 60 Hz cannot be told apart in a recording's first moments


def hum(
    data: Array, sfreq: float, mains_hz: tuple[float, ...], pulses_s: Array, wanted: slice
) -> Array:
    """Give the mains and its harmonics in the `wanted` samples, by weighted least squares.

    `data` is (n_samples, n_channels), and `pulses_s` count from its first sample.
    """
    sines, design = (each[: len(data)] for each in _sines(sfreq, mains_hz, int(len(data) / sfreq)))
    times_s = np.arange(len(data)) / sfreq
    is_response = np.zeros(len(data), bool)
    for start, stop in np.searchsorted(times_s, np.add.outer(pulses_s, _RESPONSE_S)):
        is_response[start:stop] = True
    weights = np.exp((times_s - times_s[-1]) / _FADE_S) * np.where(is_response, _RESPONSE_WEIGHT, 1)
    # The steps from sample to sample are free of the slow waves, which are far larger.
    steps = np.diff(data, axis=0, prepend=data[:1])
    steps[~np.isfinite(steps)] = 0
    weighted = weights * design.T
    gram = weighted @ design
    return sines[wanted] @ np.linalg.solve(gram + _RIDGE * np.diag(np.diag(gram)), weighted @ steps)


@lru_cache(maxsize=4)
def _sines(sfreq: float, mains_hz: tuple[float, ...], seconds: int) -> tuple[Array, Array]:
    """Give a sine and a cosine of each line, for over so many seconds, and their steps."""
    top_hz = min(_TOP_HZ, 0.49 * sfreq)
    lines_hz = sorted({n * hz for hz in mains_hz for n in range(1, int(top_hz / hz) + 1)})
    phases = 2 * np.pi * np.outer(np.arange((seconds + 1) * sfreq) / sfreq, lines_hz)
    sines = np.hstack((np.sin(phases), np.cos(phases)))
    return sines, np.diff(sines, axis=0, prepend=sines[:1])
