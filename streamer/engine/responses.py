"""Averages and covariances of the signal around a target's trials, for fits that use the events."""

import numpy as np

from processors.streams import Array
from processors.unmixing.guided import EvokedResponse, PowerResponse
from streamer.engine.plan import LEVELS, Plan
from streamer.engine.signal import Signal
from streamer.engine.targets import ContinuousTarget, EventTarget, Target

_MIN_EVENTS = 2
_MIN_ROWS = 50


def evoked(
    target: Target, signal: Signal, start: int, numbers: Array, white: Array, filters: Array
) -> EvokedResponse | None:
    """Average the white components by time from the event, or by level of the reference.

    `white` holds the rows `numbers` through `filters`; `start` is the first step to use.
    """
    if isinstance(target, EventTarget):
        starts = np.array(
            target.starts(max(start, signal.rows.start + target.length), signal.n_steps)
        )
        if len(starts) < _MIN_EVENTS:
            return None
        lags = starts[:, None] + np.arange(-target.length, target.length)
        counts = signal.usable.take(lags).sum(axis=0)
        sums = np.nansum(signal.rows.take(lags), axis=0) @ filters.T
        means = sums / np.maximum(counts, 1)[:, None]
        return EvokedResponse(means[target.length :], means[: target.length])
    symbols = _symbols(target, signal, start, numbers, 1)
    levels = [white[symbols == level] for level in range(LEVELS)]
    # Weighted so that a rare level, whose mean is noisy, counts for little.
    rows = [part.sum(axis=0) / np.sqrt(len(part) * len(white)) for part in levels if len(part)]
    return EvokedResponse(np.array(rows, np.float64), white[:0]) if len(rows) > 1 else None


def power(
    target: Target, plan: Plan, signal: Signal, start: int, numbers: Array, white: Array
) -> PowerResponse | None:
    """Compare the white components' covariance within the trials' active parts and outside them."""
    # Steps lag their rows by half of the smoothing.
    shifted = numbers + (plan.smooth * plan.hop - 1) // 2
    symbols = _symbols(target, signal, start, shifted, plan.hop)
    if isinstance(target, ContinuousTarget):
        # Rest is the commonest level, whichever way the channel is wired.
        rest = np.bincount(symbols[symbols >= 0], minlength=LEVELS).argmax()
        task, background = white[(symbols >= 0) & (symbols != rest)], white[symbols == rest]
    else:
        task, background = white[symbols >= 0], white[symbols < 0]
        if len(background) < 0.1 * len(white):  # windows back to back: compare their halves
            early = symbols < target.n_symbols // 2
            task, background = white[early], white[~early]
    if min(len(task), len(background)) < max(_MIN_ROWS, 2 * white.shape[1]):
        return None
    during, outside = (
        (part.T @ part).astype(np.float64) / len(part) for part in (task, background)
    )
    return PowerResponse(during, outside)


def _symbols(target: Target, signal: Signal, start: int, numbers: Array, hop: int) -> Array:
    """Give the target's symbol at each of the rows `numbers`; -1 outside its trials."""
    symbols = np.full(signal.n_steps - start + 2, -1)
    for trial in target.trials(start, signal.n_steps):
        for first, last, symbol in trial.runs:
            symbols[1 + trial.onset - start + first : 1 + trial.onset - start + last] = symbol
    return symbols[np.clip(numbers // hop - start + 1, 0, len(symbols) - 1)]
