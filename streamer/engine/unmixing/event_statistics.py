"""Averages, covariances and factors around a target's trials, for fits that use the events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.streams import Array
from processors.unmixing.factor_analysis import partitioned_factors
from processors.unmixing.guided_components import EvokedResponse, PowerResponse
from processors.unmixing.whitening import Whitening
from streamer.engine.setup.plan import LEVELS, Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.targets.events import EventTarget

_MIN_EVENTS = 2
_NOISE_EPOCHS = 8
_MIN_FACTOR_EVENTS = 4
_BACKGROUND_ROWS = 12_000


def evoked(
    target: TimedTarget,
    signal: Signal,
    *,
    start: int,
    numbers: Array,
    white: Array,
    filters: Array,
    scale: Array,
) -> EvokedResponse | None:
    """Average the white components by time from the event, or by level of the reference.

    `white` holds the rows `numbers` through `filters`; `start` is the first step to use.
    """
    if isinstance(target, EventTarget):
        length = target.length
        first, last = max(start, signal.first_row + length), signal.n_steps - length // 2
        if len(starts := target.starts(first, last)) < _MIN_EVENTS:
            return None
        lags = np.array(starts)[:, None] + np.arange(-length, length + length // 2)
        counts = signal.usable_at(lags).sum(axis=0)
        epochs = np.nan_to_num(signal.rows_at(lags), copy=False)
        means = epochs.sum(axis=0) @ filters.T / np.maximum(counts, 1)[:, None]
        flattened = _flatten(means, epochs[-_NOISE_EPOCHS:] / scale)
        return EvokedResponse(means[length : 2 * length], means[:length], flattened)
    symbols = _symbols(target, signal, start, numbers, 1)
    levels = [white[symbols == level] for level in range(LEVELS)]
    # Weighted so that a rare level, whose mean is noisy, counts for little.
    rows = [part.sum(axis=0) / np.sqrt(len(part) * len(white)) for part in levels if len(part)]
    average = np.array(rows, np.float64)
    return EvokedResponse(average, average[:0], average) if len(rows) > 1 else None


def _flatten(average: Array, epochs: Array) -> Array:
    """Weight `average` (n_times, rank) by the inverse noise of `epochs` (n, time, channel).

    The sensors' noise is mostly slow, and would otherwise swamp the topography of a brief response.
    """
    size = 2 * len(average)
    power = (np.abs(np.fft.rfft(epochs, size, axis=1)) ** 2).sum(axis=(0, 2))
    weights = (power / max(power.mean(), 1e-300) + 1) ** -0.5
    return np.fft.irfft(np.fft.rfft(average, size, axis=0) * weights[:, None], axis=0)


def power(
    target: TimedTarget, plan: Plan, signal: Signal, *, start: int, numbers: Array, white: Array
) -> PowerResponse | None:
    """Label the stretches `white`, which hold the rows `numbers`, with the target's symbols."""
    # Steps lag their rows by half of the smoothing.
    middles = numbers[:, numbers.shape[1] // 2] + (plan.smooth * plan.hop - 1) // 2
    symbols = _symbols(target, signal, start, middles, plan.hop)
    if target.continuous:
        white, symbols = white[symbols >= 0], symbols[symbols >= 0]
    enough = len(target.trials(start, signal.n_steps)) >= _MIN_EVENTS and len(set(symbols)) > 1
    return PowerResponse(white, symbols + 1) if enough else None


def _symbols(target: TimedTarget, signal: Signal, start: int, numbers: Array, hop: int) -> Array:
    """Give the target's symbol at each of the rows `numbers`; -1 outside its trials."""
    symbols = np.full(signal.n_steps - start + 2, -1)
    for trial in target.trials(start, signal.n_steps):
        for first, last, symbol in trial.runs:
            symbols[1 + trial.onset - start + first : 1 + trial.onset - start + last] = symbol
    return symbols[np.clip(numbers // hop - start + 1, 0, len(symbols) - 1)]


def factor_space(
    whitening: Whitening, signal: Signal, targets: Sequence[TimedTarget], start: int, n_factors: int
) -> Whitening | None:
    """Contrast the averages in the event windows with the single trials just before them.

    `start` is the first step to use. None while there are too few events.
    """
    befores, averages = [], []
    for target in targets:
        assert isinstance(target, EventTarget)
        length = target.length
        starts = target.starts(max(start, signal.first_row + length), signal.n_steps)
        lags = np.array(starts, int)[:, None] + np.arange(-length, length)
        lags = lags[signal.usable_at(lags).all(axis=1)]
        if len(lags) >= _MIN_FACTOR_EVENTS:
            befores.append(lags[:, :length].ravel())
            # Scaled so that the noise in each target's average is alike.
            averages.append(signal.rows_at(lags[:, length:]).sum(axis=0) / np.sqrt(len(lags)))
    if not averages or len(numbers := np.concatenate(befores)) < len(whitening.filters):
        return None
    scaled = whitening.reference / whitening.scale[:, None]
    before = signal.rows_at(numbers[:: 1 + len(numbers) // _BACKGROUND_ROWS]) @ scaled.T
    factors = partitioned_factors(before, np.concatenate(averages) @ scaled.T, n_factors)
    _, sizes, axes = np.linalg.svd(whitening.carry(factors.reduction @ scaled), full_matrices=False)
    axes = axes[sizes > 1e-3 * sizes[0]]
    return replace(whitening, filters=axes @ whitening.filters, patterns=axes @ whitening.patterns)
