"""Whitens the rows and fits the components that are not guided: by ICA, SVD, or as channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processors.streams import Array
from processors.unmixing.component_matching import Components, match_components
from processors.unmixing.ica import complete_rotation, improve_rotation
from processors.unmixing.whitening import Whitening, products, whiten, whiten_all, whiten_leading
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import TimedTarget
from streamer.engine.thread_pool import ONE_THREAD, ThreadPool
from streamer.engine.unmixing import event_statistics
from streamer.settings import DecompositionSettings

_MOST_AFRESH = 160  # channels, whose covariance is cheap enough to compute anew each time
_SPARE = 16  # components beyond those that the ICA takes, so that its weakest converge too
_FEW = 1 / 5  # of the channels; for more components than this, a whole decomposition is as quick
_PIECE = 4000  # rows; all at once would take as much memory again as the ring
_MOST_TURNOVERS = 10  # of the rows, after which the sums start afresh and lose their rounding
FIT_ROWS = 24_000
_ICA_STEPS, _ICA_WORK = 5, 60_000  # at least 5 steps, and more while there are few rows
ROWS_PER_WEIGHT = 2
_PIECE_VALUES = 2**19  # about as many as stay in the processor's cache


class Whitener:
    """Whitens each refit's rows. Only a plain ICA can do with just the leading components."""

    def __init__(self, plan: Plan, settings: DecompositionSettings, signal: Signal) -> None:
        self._plan, self._signal, self._rank = plan, signal, settings.max_components + _SPARE
        is_plain = settings.method == "ica" and not (settings.factors or settings.frozen)
        self._is_partial = is_plain and self._rank < _FEW * len(plan.picks)
        self._last: Whitening | None = None
        self._sums, self._numbers = np.zeros(0), np.empty(0, int)
        self._n_taken_out = self._n_rewrites = 0

    def whiten(self, numbers: Array, good: Array) -> Whitening:
        """Take the rising `numbers` of usable rows."""
        plan, reference = self._plan, self._plan.reference(good.copy())
        if len(good) <= _MOST_AFRESH:
            return whiten(self._signal.rows_at(numbers), plan.types, reference)
        covariance = self._covariance(numbers)
        if not self._is_partial:
            return whiten_all(covariance, plan.types, reference)
        self._last = whiten_leading(
            covariance, plan.types, reference, rank=self._rank, last=self._last
        )
        return self._last

    def _covariance(self, numbers: Array) -> Array:
        signal, threads = self._signal, self._signal.threads
        gone = np.setdiff1d(self._numbers, numbers, assume_unique=True)
        self._n_taken_out += len(gone)
        if (
            len(gone) >= len(self._numbers) / 2
            or (gone < signal.first_row).any()
            or signal.n_rewrites != self._n_rewrites
            or self._n_taken_out > _MOST_TURNOVERS * len(numbers)
        ):
            self._sums, self._numbers = np.zeros((len(self._plan.picks),) * 2), numbers[:0]
            gone, self._n_taken_out, self._n_rewrites = numbers[:0], 0, signal.n_rewrites
        new = np.setdiff1d(numbers, self._numbers, assume_unique=True)
        for change, rows in ((np.add, new), (np.subtract, gone)):
            for start in range(0, len(rows), _PIECE):
                halves = np.array_split(rows[start : start + _PIECE], 2)
                for sums in threads.map(lambda half: products(signal.rows_at(half)), halves):
                    change(self._sums, sums, out=self._sums)
        self._numbers = numbers
        return self._sums / len(numbers)


@dataclass(frozen=True)
class Sample:
    """A fit's rows: how to `read` them, their `numbers` (n_stretches, n_rows), its first step."""

    read: Callable[[Array], Array]
    numbers: Array
    start: int
    threads: ThreadPool = ONE_THREAD

    def through(self, filters: Array) -> Array:
        """Give the rows through (n, n_channels), as (n_stretches, n_rows, n)."""
        transposed, numbers = filters.T.astype(np.float32), self.numbers.ravel()
        pieces = np.array_split(numbers, 1 + len(numbers) * len(transposed) // _PIECE_VALUES)
        courses = np.concatenate(self.threads.map(lambda at: self.read(at) @ transposed, pieces))
        return courses.reshape(*self.numbers.shape, -1)


def affordable(whitening: Whitening, old: Components, sample: Sample, most: int) -> Whitening:
    """Give the number of components to fit, which grows with the data: n have n x n weights."""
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
        event_statistics.evoked(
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
