"""The space of the factors that follow the events, for an ICA to work in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.unmixing.factors import partitioned_factors
from processors.unmixing.whitening import Whitening
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.targets.events import EventTarget

_MIN_EVENTS = 4
_BACKGROUND_ROWS = 12_000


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
        if len(lags) >= _MIN_EVENTS:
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
