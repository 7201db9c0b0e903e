"""The sites' spatial filters for one feature, kept up with the signal."""

import numpy as np

from processors.features.base import Feature
from processors.origins.cortex import NULLING
from processors.sites.derivations import Derivations
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal

_MEMORY_S = 40.0
_MOST_KEPT = 16
_LOUD = 3.0  # new signal counts as if its power were at most this many times the usual
_NEW_SHARE = 0.1  # filters are made anew once this share of the covariance is new


class SiteFilters:
    """Follows the covariance of implanted contacts. It never sees the events."""

    def __init__(self, plan: Plan, signal: Signal, feature: Feature) -> None:
        self._plan, self._signal, self._feature = plan, signal, feature
        self._derivations = Derivations(
            plan.channels, plan.pools, feature.laplacian, plan.by_shaft, plan.partners
        )
        self.implanted = self._derivations.implanted
        self._covariance = np.zeros((self.implanted.sum(),) * 2)
        self._n_steps, self._n_rows, self._n_new = 0, 0.0, 0
        self._made: dict[bytes, Array] = {}

    def update(self) -> None:
        start, self._n_steps = self._n_steps, self._signal.n_steps
        if not self.implanted.any() or start == self._n_steps:
            return
        rows = self._signal.feature_rows(start, self._n_steps, self._feature)
        rows = rows[np.isfinite(rows[:, 0])].compress(self.implanted, axis=1)
        if not len(rows):
            return
        new, usual = (rows.T @ rows).astype(np.float64) / len(rows), np.trace(self._covariance)
        if np.trace(new) > _LOUD * usual > 0:
            new *= _LOUD * usual / np.trace(new)
        self._n_rows = min(self._n_rows + len(rows), max(self._plan.rows(_MEMORY_S), len(rows)))
        self._covariance += len(rows) / self._n_rows * (new - self._covariance)
        self._n_new += len(rows)
        if self._n_new > _NEW_SHARE * self._n_rows:
            self._made, self._n_new = {}, 0

    def filters(self, good: Array, responding: Array, muscle: Array) -> Array:
        """Give (n_sites, n_channels), which must not be changed.

        They cancel the sources whose fields are the columns of `muscle`.
        """
        key = good.tobytes() + (responding & self.implanted).tobytes() + muscle.tobytes()
        if key not in self._made:
            if len(self._made) >= _MOST_KEPT:
                self._made.clear()
            covariance, fields = self._covariance, muscle[self.implanted]
            if fields.size:
                covariance = covariance + NULLING * fields @ fields.T
            self._made[key] = self._derivations.filters(good, covariance, responding)
            self._made[key].flags.writeable = False
        return self._made[key]
