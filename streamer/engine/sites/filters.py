"""The sites' spatial filters in one band, kept up with the signal."""

import numpy as np

from processors.sites.derivations import Derivations
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal

_MEMORY_S = 40.0
_LOUD = 3.0  # new signal counts as if its power were at most this many times the usual


class SiteFilters:
    """Follows the covariance of implanted contacts. It never sees the events."""

    def __init__(self, plan: Plan, signal: Signal, band: int) -> None:
        self._plan, self._signal, self._band = plan, signal, band
        self._derivations = Derivations(
            plan.channels, plan.pools, plan.bands[band].smooth > 0, plan.by_shaft, plan.partners
        )
        self.implanted = self._derivations.implanted
        self._covariance = np.zeros((self.implanted.sum(),) * 2)
        self._n_steps, self._n_rows = 0, 0.0

    def update(self) -> None:
        start, self._n_steps = self._n_steps, self._signal.n_steps
        if not self.implanted.any() or start == self._n_steps:
            return
        rows = self._signal.band_rows(start, self._n_steps, self._band)
        rows = rows[np.isfinite(rows[:, 0])].compress(self.implanted, axis=1).astype(np.float64)
        if not len(rows):
            return
        new, usual = rows.T @ rows / len(rows), np.trace(self._covariance)
        if np.trace(new) > _LOUD * usual > 0:
            new *= _LOUD * usual / np.trace(new)
        self._n_rows = min(self._n_rows + len(rows), max(self._plan.rows(_MEMORY_S), len(rows)))
        self._covariance += len(rows) / self._n_rows * (new - self._covariance)

    def filters(self, good: Array, responding: Array) -> Array:
        return self._derivations.filters(good, self._covariance, responding)
