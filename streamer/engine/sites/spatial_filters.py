"""The sites' spatial filters for one feature, kept up with the signal."""

import numpy as np

from processors.array_helpers import as_slice
from processors.ecog_artifacts.cortical_rise import NULLING
from processors.features.base import Feature
from processors.sites.block_filters import BlockFilters, FilterBlock
from processors.sites.spatial_filters import Derivations, residual_filters
from processors.streams import Array
from processors.unmixing.whitening import products
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal

_MEMORY_S = 40.0
_MOST_KEPT = 16  # blocks of each group
_LOUD = 3.0  # new signal counts as if its power were at most this many times the usual
_NEW_SHARE = 0.1  # filters are made anew once this share of the covariance is new
# Of a site's power. A response that makes up less changes it by a tenth of a decibel at most.
_NEGLIGIBLE = 0.005


class SiteFilters:
    """Follows the covariance within each group of implanted contacts. It never sees the events."""

    def __init__(self, plan: Plan, signal: Signal, feature: Feature, predicted: Array) -> None:
        """`predicted` marks the contacts that are regressed on one another."""
        self._plan, self._signal, self._feature = plan, signal, feature
        partners = None if predicted.any() else plan.partners
        self._derivations = Derivations(
            plan.channels, plan.pools, feature.laplacian, predicted, partners, plan.projections
        )
        self.implanted, self._groups = self._derivations.implanted, self._derivations.groups
        self._covariances = [np.zeros((len(group),) * 2) for group in self._groups]
        self._n_steps, self._n_rows, self._n_new = 0, 0.0, 0
        self._unpredicted = self._derivations.unpredicted(np.ones(len(plan.picks), bool))
        self._made: list[dict[bytes, FilterBlock]] = [{} for _ in self._groups]

    def update(self) -> None:
        start, self._n_steps = self._n_steps, self._signal.n_steps
        if not self._groups or start == self._n_steps:
            return
        rows = self._signal.feature_rows(start, self._n_steps, self._feature)
        if not (is_known := np.isfinite(rows[:, 0])).all():
            rows = rows[is_known]
        if not len(rows):
            return
        sums = [products(rows[:, as_slice(group)]) for group in self._groups]
        power, usual = sum(map(np.trace, sums)) / len(rows), sum(map(np.trace, self._covariances))
        damping = _LOUD * usual / power if power > _LOUD * usual > 0 else 1.0
        self._n_rows = min(self._n_rows + len(rows), max(self._plan.rows(_MEMORY_S), len(rows)))
        for covariance, new in zip(self._covariances, sums, strict=True):
            covariance *= 1 - len(rows) / self._n_rows
            covariance += np.multiply(new, damping / self._n_rows, out=new)
        self._n_new += len(rows)
        if self._n_new > _NEW_SHARE * self._n_rows:
            self._made, self._n_new = [{} for _ in self._groups], 0

    def filters(self, good: Array, responding: Array, muscle: Array) -> BlockFilters:
        """Give the filters, with zeros for a site that is not `good`.

        Contacts that may be `responding` predict no other: they would lend it their response. The
        filters cancel the sources whose fields are the columns of `muscle`.
        """
        if (self._unpredicted.reference.good != good).any():
            self._unpredicted = self._derivations.unpredicted(good.copy())
        predicted = [
            self._block(number, good[group], responding[group], muscle[group])
            for number, group in enumerate(self._groups)
        ]
        return BlockFilters(self._unpredicted.reference, [*predicted, *self._unpredicted.blocks])

    def differ(self, first: BlockFilters, second: BlockFilters) -> Array:
        """Mark the contacts whose two filters pass signals that are more than negligibly apart."""
        marked = np.zeros(len(first), bool)
        for covariance, one, other in zip(
            self._covariances, first.blocks, second.blocks, strict=False
        ):
            if one is not other:
                change, power = (
                    np.einsum("ij,ij->i", weights @ covariance, weights)
                    for weights in (one.weights - other.weights, one.weights)
                )
                marked[one.channels] = change > _NEGLIGIBLE * power
        return marked

    def _block(self, number: int, good: Array, responding: Array, muscle: Array) -> FilterBlock:
        made, key = self._made[number], good.tobytes() + responding.tobytes() + muscle.tobytes()
        if key not in made:
            if len(made) >= _MOST_KEPT:
                made.clear()
            covariance = self._covariances[number]
            if muscle.size:
                covariance = covariance + NULLING * muscle @ muscle.T
            usable = good & (np.diag(covariance) > 0)
            weights = residual_filters(covariance, usable, usable & ~responding)
            made[key] = FilterBlock(self._groups[number], weights)
        return made[key]
