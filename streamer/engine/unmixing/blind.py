"""One fit of the components that are not guided: by ICA, by SVD, or the channels themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processors.streams import Array
from processors.unmixing.ica import complete_rotation, improve_rotation
from processors.unmixing.identity import Components, match_components
from processors.unmixing.whitening import Whitening
from streamer.engine.cores import ONE_CORE, Cores
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.unmixing import responses

FIT_ROWS = 24_000
_ICA_STEPS, _ICA_WORK = 5, 60_000  # at least 5 steps, and more while there are few rows
ROWS_PER_WEIGHT = 2
_PIECE_VALUES = 2**19  # about as many as stay in the processor's cache


@dataclass(frozen=True)
class Sample:
    """A fit's rows: how to `read` them, their `numbers` (n_stretches, n_rows), its first step."""

    read: Callable[[Array], Array]
    numbers: Array
    start: int
    cores: Cores = ONE_CORE

    def through(self, filters: Array) -> Array:
        """Give the rows through (n, n_channels), as (n_stretches, n_rows, n)."""
        transposed, numbers = filters.T.astype(np.float32), self.numbers.ravel()
        pieces = np.array_split(numbers, 1 + len(numbers) * len(transposed) // _PIECE_VALUES)
        courses = np.concatenate(self.cores.map(lambda at: self.read(at) @ transposed, pieces))
        return courses.reshape(*self.numbers.shape, -1)


def affordable(whitening: Whitening, old: Components, sample: Sample, most: int) -> Whitening:
    """n components have n x n weights to learn, so their number grows with the data."""
    rank = max(int(np.sqrt(sample.numbers.size / ROWS_PER_WEIGHT)), 8, int(old.present.sum()))
    return whitening.truncated(min(most, rank))


def ica(
    old: Components, space: Whitening, sample: Sample, next_id: int, *, effort: float = 1.0
) -> Components:
    rotation = complete_rotation(old[old.present].within(space))
    n_steps = min(30, max(round(effort * _ICA_STEPS), _ICA_WORK // sample.numbers.size))
    return match_components(
        old, improve_rotation(sample.through(space.filters), rotation, n_steps), space, next_id
    )


def svd(
    old: Components,
    whitening: Whitening,
    sample: Sample,
    *,
    signal: Signal,
    targets: Sequence[TimedTarget],
    next_id: int,
) -> Components:
    scaled, scale = whitening.reference / whitening.scale[:, None], whitening.scale
    numbers = sample.numbers.ravel()
    rows = sample.read(numbers) @ scaled.T
    found = [
        responses.evoked(
            t, signal, start=sample.start, numbers=numbers, white=rows, filters=scaled, scale=scale
        )
        for t in targets
    ]
    if not (averages := [response.average for response in found if response]):
        return old
    _, strengths, axes = np.linalg.svd(np.concatenate(averages), full_matrices=False)
    axes = axes[strengths > 1e-4 * strengths[0]][: len(old.ids)]
    new = match_components(old, whitening.carry(axes @ scaled), whitening, next_id)
    # As in the paper, a singular vector is both the filter and the topography.
    along = new.filters * scale
    patterns = along * scale / np.maximum((along**2).sum(axis=1), 1e-300)[:, None]
    return Components(new.ids, new.filters, patterns)


def channels(whitening: Whitening) -> Components:
    spread = np.sqrt(
        np.abs(np.diag(whitening.reference @ whitening.covariance @ whitening.reference))
    )
    present = whitening.good & (spread > 0)
    filters = whitening.reference * (present / np.where(present, spread, 1.0))[:, None]
    return Components(
        np.where(present, np.arange(len(present)), -1), filters, np.diag(spread * present)
    )


def kept(components: Components, whitening: Whitening) -> Components:
    """Copy components at unit variance, rebuilding filters that have lost a channel."""
    filters, patterns = components.filters, components.patterns * whitening.good
    if not components.are_usable_with(whitening):
        filters = components.within(whitening) @ whitening.filters
    spread = np.sqrt(np.abs(np.einsum("kc,kc->k", filters @ whitening.covariance, filters)))
    spread = np.where(spread > 0, spread, 1.0)[:, None]
    return Components(components.ids.copy(), filters / spread, patterns * spread)
