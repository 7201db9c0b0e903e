"""The engine's estimators, for arrays that are already in memory."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from processors.errors import InputError
from processors.evidence.candidate_onsets import draw_span
from processors.evidence.e_process import Evidence
from processors.evidence.power_scoring import StepScoring
from processors.evidence.scoring_base import Scoring
from processors.evidence.waveform_scoring import IntervalScoring
from processors.mi.amplitude_bins import MAX_WINDOW, BinHistory
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_test import WindowTest, surrogate_test
from processors.mi.surrogate_trials import Pace
from processors.streams import Array
from processors.unmixing.ica import STRETCH_S, fit_rotation
from processors.unmixing.whitening import whiten


class Unmixing(NamedTuple):
    """A fitted ICA. Arrays are (n_components, n_channels); components are ``data @ filters.T``."""

    filters: Array
    topographies: Array


def fit_ica(data: Array, sfreq: float, max_components: int = 64) -> Unmixing:
    """Decompose channels of one sensor type by a session's ICA, to their true rank.

    Parameters
    ----------
    data : ndarray, shape (n_samples, n_channels)
        Filtered, in any unit; 2 s or more.
    sfreq : float
        The sample rate in Hz.
    max_components : int
        Only so many principal components are unmixed.

    Returns
    -------
    filters, topographies : ndarray, shape (n_components, n_channels)
        As a named tuple. The components are ``data @ filters.T``.
    """
    data, size = _columns(data), max(2, round(STRETCH_S * sfreq))
    if len(data) < 10 * size or not np.isfinite(data).all() or not np.ptp(data, axis=0).any():
        raise InputError("The ICA needs 2 s or more of finite, varying samples. Cut out the rest.")
    data = (data - data.mean(axis=0))[: len(data) // size * size]
    space = whiten(data, ["misc"] * data.shape[1]).truncated(max_components)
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
    """Give each component's normalised MI with the events, and its max-statistic test.

    Parameters
    ----------
    components : ndarray, shape (n_samples, n_components)
        Filtered waveforms or log band power, not fitted to these events. NaN is left out.
    sfreq : float
        The sample rate in Hz.
    onsets_s : sequence of float
        The events, in seconds from the first sample.
    window_s : (float, float)
        The event window, in seconds from each event.
    bins : int
        The number of equal-count amplitude bins.
    steps : int
        The number of parts that the event window is cut into.
    surrogates : int
        The number of randomisations of the events.
    seed : int
        Seeds them.

    Returns
    -------
    WindowTest
        With arrays by component: `mi`, the surrogates' mean `chance`, `p`, `p_corrected`, and the
        `threshold` above which `mi` is significant at 0.05.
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
    feature: Literal["waveform", "power"] = "waveform",
    smooth_s: float = 0.25,
) -> Array:
    """Give the common logarithm of each component's e-process after each trial.

    A component is confirmed once it has reached ``log10(n_components / alpha)``. The equations are
    in docs/methods/e-process.md. No direction and no rebound is expected.

    Parameters
    ----------
    components, sfreq, onsets_s, window_s, steps
        As for `mi_spectrum`.
    seed : int
        Seeds the true onset's position among each trial's candidates.
    feature : {"waveform", "power"}
        What `components` hold: filtered signals, or the logarithm of their band power. Each has its
        own templates. Power that is scored as a waveform keeps the error rate, but is compared with
        no baseline.
    smooth_s : float
        For power, the seconds that it was averaged over.

    Returns
    -------
    ndarray, shape (n_trials, n_components)
        Without the trials whose candidate onsets reach beyond the samples.
    """
    components, rng, course = _columns(components), np.random.default_rng(seed), []
    pace, starts = _events(len(components), sfreq, onsets_s, window_s, steps)
    scoring = _scoring(feature, pace, smooth_s)
    evidence = Evidence(components.shape[1], scoring)
    for trial in pace.bet_trials(starts):
        span = draw_span(trial, pace.span_width(starts, trial), rng, scoring.margins)
        if span.start >= 0 and span.stop <= len(components):
            evidence.bet(span, components[span.start : span.stop])
            course.append(evidence.log10)
    return np.reshape(course, (-1, components.shape[1]))


def _scoring(feature: str, pace: Pace, smooth_s: float) -> Scoring:
    if feature == "waveform":
        return IntervalScoring(pace, pace.n_steps)
    if feature != "power":
        raise InputError(f"There is no feature {feature!r}. Give 'waveform' or 'power'.")
    if not 0 < smooth_s < np.inf:
        raise InputError(f"smooth_s is {smooth_s}. Give the power's smoothing time in seconds.")
    return StepScoring(pace, pace.n_steps, correlated=max(1, round(smooth_s * pace.sfreq)))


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
