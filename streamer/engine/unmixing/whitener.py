"""Whitens the rows of each refit. Of many channels, it only updates what the last refit found."""

import numpy as np

from processors.streams import Array
from processors.unmixing.reference import Reference
from processors.unmixing.whitening import Whitening, products, whiten, whiten_all, whiten_leading
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.settings import DecompositionSettings

_MOST_AFRESH = 160  # channels, whose covariance is cheap enough to compute anew each time
_SPARE = 16  # components beyond those that the ICA takes, so that its weakest converge too
_FEW = 1 / 5  # of the channels; for more components than this, a whole decomposition is as quick
_PIECE = 4000  # rows; all at once would take as much memory again as the ring
_MOST_TURNOVERS = 10  # of the rows, after which the sums start afresh and lose their rounding


class Whitener:
    """Only a plain ICA can do with the leading components. The other methods need them all."""

    def __init__(self, plan: Plan, settings: DecompositionSettings, signal: Signal) -> None:
        self._plan, self._signal, self._rank = plan, signal, settings.max_components + _SPARE
        is_plain = settings.method == "ica" and not (settings.factors or settings.frozen)
        self._is_partial = is_plain and self._rank < _FEW * len(plan.picks)
        self._last: Whitening | None = None
        self._sums, self._numbers = np.zeros(0), np.empty(0, int)
        self._n_taken_out = self._n_rewrites = 0

    def whiten(self, numbers: Array, good: Array) -> Whitening:
        """Take the rising `numbers` of usable rows."""
        plan = self._plan
        if len(good) <= _MOST_AFRESH:
            return whiten(self._signal.rows_at(numbers), plan.types, good, plan.pools)
        covariance, reference = self._covariance(numbers), Reference(plan.pools, good)
        if not self._is_partial:
            return whiten_all(covariance, plan.types, reference)
        self._last = whiten_leading(
            covariance, plan.types, reference, rank=self._rank, last=self._last
        )
        return self._last

    def _covariance(self, numbers: Array) -> Array:
        signal, cores = self._signal, self._signal.cores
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
                for sums in cores.map(lambda half: products(signal.rows_at(half)), halves):
                    change(self._sums, sums, out=self._sums)
        self._numbers = numbers
        return self._sums / len(numbers)
