"""The engine's estimators, for arrays that are already in memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.errors import InputError
from processors.evidence.intervals import IntervalScoring
from processors.evidence.spans import draw_span
from processors.evidence.wealth import Evidence
from processors.mi.history import MAX_WINDOW, BinHistory
from processors.mi.significance import WindowTest, surrogate_test
from processors.mi.spectrum import SlidingMI
from processors.mi.trials import Pace
from processors.streams import Array
from processors.unmixing.ica import STRETCH_S, fit_rotation
from processors.unmixing.whitening import whiten


class Unmixing(NamedTuple):
    """Each is (n_components, n_channels); the components are ``data @ filters.T``."""

    filters: Array
    topographies: Array


def fit_ica(data: Array, sfreq: float, max_components: int = 64) -> Unmixing:
    """Decompose filtered (n_samples, n_channels) of one sensor type, to its true rank."""
    data, size = _columns(data), max(2, round(STRETCH_S * sfreq))
    if len(data) < 10 * size or not np.isfinite(data).all() or not np.ptp(data, axis=0).any():
        raise InputError("The ICA needs 2 s or more of finite, varying samples. Cut out the rest.")
    data = (data - data.mean(axis=0))[: len(data) // size * size]
    types, good = ["misc"] * data.shape[1], np.ones(data.shape[1], bool)
    space = whiten(data, types, good).truncated(max_components)
    white = (data @ space.filters.T).astype(np.float32)
    rotation = fit_rotation(white.reshape(-1, size, white.shape[1]))
    return Unmixing(rotation @ space.filters, rotation @ space.patterns)


def mi_spectrum(
    components: Array,
    sfreq: float,
    onsets_s: Sequence[float],
    window_s: tuple[float, float] = (0.0, 0.6),
    *,
    bins: int = 3,
    steps: int = 16,
    surrogates: int = 1000,
    seed: int = 0,
) -> WindowTest:
    """Test the MI of each column of (n_samples, n_components) with the events, as one window.

    The components must not have been fitted to these events. NaN marks samples to leave out.
    """
    components = _columns(components)
    if len(components) > MAX_WINDOW:
        raise InputError(f"One window holds at most {MAX_WINDOW} samples. Decimate them first.")
    pace, starts = _events(len(components), sfreq, onsets_s, window_s, steps)
    history = BinHistory(len(components), components.shape[1], bins)
    history.rebuild(components, 0)
    estimator = SlidingMI(history, pace.n_steps, pace.reach, n_surrogates=surrogates, seed=(seed,))
    return surrogate_test([estimator.update(pace.surrogate_trials(starts), 0, len(components))])[0]


def log10_evidence(
    components: Array,
    sfreq: float,
    onsets_s: Sequence[float],
    window_s: tuple[float, float] = (0.0, 0.6),
    *,
    steps: int = 16,
    seed: int = 0,
) -> Array:
    """Give the evidence after each bet, (n_bets, n_components); arguments as for `mi_spectrum`.

    A component is confirmed once it has passed ``log10(n_components / alpha)``.
    """
    components, rng, course = _columns(components), np.random.default_rng(seed), []
    pace, starts = _events(len(components), sfreq, onsets_s, window_s, steps)
    evidence = Evidence(components.shape[1], IntervalScoring(pace, pace.n_steps))
    for trial in pace.bet_trials(starts):
        span = draw_span(trial, pace.span_width(starts, trial), rng)
        if span.start >= 0 and span.stop <= len(components):
            evidence.bet(span, components[span.start : span.stop])
            course.append(evidence.log10)
    return np.reshape(course, (-1, components.shape[1]))


def _columns(values: Array) -> Array:
    values = np.asarray(values, np.float64)
    if values.ndim != 2 or not 0 < values.shape[1] <= len(values):
        raise InputError(
            f"Got shape {values.shape}. Give one column a signal, and time in the rows."
        )
    return values


def _events(
    n_samples: int,
    sfreq: float,
    onsets_s: Sequence[float],
    window_s: tuple[float, float],
    steps: int,
) -> tuple[Pace, list[int]]:
    pace = Pace(sfreq, window_s[1] - window_s[0], steps)
    starts = sorted({round((onset_s + window_s[0]) * sfreq) for onset_s in onsets_s})
    starts = [start for start in starts if 0 <= start <= n_samples - pace.length]
    if pace.length < 1 or len(starts) < 4:
        raise InputError(
            "Fewer than 4 event windows lie within the samples. Give times in seconds."
        )
    return pace, starts
