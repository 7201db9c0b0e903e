"""The search for one target's place."""

from collections.abc import Collection

import numpy as np

from processors.evidence.wealth import MAY_RESPOND
from processors.features.base import Feature
from processors.sites.singling import single_out
from processors.sites.sizes import field_sizes, step_sizes
from processors.snapshot import Artifact
from processors.streams import IMPLANTED_TYPES, Array
from processors.unmixing.whitening import reference_matrix
from streamer.engine.place.cleaner import Cleaner
from streamer.engine.place.responses import Responses
from streamer.engine.ranking.tally import Tally
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.sites.tally import SiteTally
from streamer.engine.unmixing.fit import Fit

_LEAST_SPANS, _RIVALS = 4, 32
_NEAR_PEAK = 0.7  # of a topography's largest value
# A new look waits for this share of new trials: before there is a place, and after.
_SOON, _LATER = 0.05, 0.2


class Search:
    """Names the channel with the largest response, once no other can be much larger.

    That channel must be a confirmed site, or near the peak of a confirmed component. Artifacts and
    unexpected responses count for neither. A place stays until another is clearly better, or until
    it turns out to be an artifact.

    Attributes
    ----------
    place : int or None
    artifacts : dict
        The label of each confirmed site that an artifact explains.
    """

    def __init__(self, plan: Plan, signal: Signal, tally: Tally, sites: SiteTally) -> None:
        self._plan, self._signal, self._tally, self._sites = plan, signal, tally, sites
        self._target = target = tally.target
        self._direction = target.expected
        self._implanted = np.isin(plan.types, IMPLANTED_TYPES)
        self.place: int | None = None
        self.artifacts: dict[int, Artifact] = {}
        self._band = plan.leading  # that of the place
        self._n_spans = self._due = 0
        self._seen: object = None

    def update(self, fit: Fit, barred: Collection[int], final: bool) -> None:
        self._n_spans += len(self._target.due)
        self.reconsider(fit, barred, final)

    def reconsider(self, fit: Fit, barred: Collection[int], at_once: bool) -> None:
        tally, sites, held = self._tally, self._sites, len(self._target.spans)
        if self.place in self._signal.marked_bad:
            self.place = None
        if held < _LEAST_SPANS or not (sites.confirmed.any() or tally.confirmed.any()):
            return
        responding = tally.confirmed | (tally.log10_evidence >= MAY_RESPOND)
        cleaner = Cleaner(fit, barred, responding, bool(self._implanted.any()))
        suspects = set(fit.ids[cleaner.suspects].tolist())
        # While an artifact responds, no newly confirmed site may go unchecked.
        seen = suspects, bool(suspects) and int(sites.confirmed.sum())
        if at_once or self._n_spans >= self._due or seen != self._seen:
            self._look(fit, barred, cleaner)
            wait = min(_SOON * self._n_spans if self.place is None else np.inf, _LATER * held)
            self._due, self._seen = self._n_spans + max(1, int(wait)), seen

    def _look(self, fit: Fit, barred: Collection[int], cleaner: Cleaner) -> None:
        tally, sites = self._tally, self._sites
        explained = self._explain(cleaner)
        if self.place is not None and explained[self.place]:
            self.place = None
        own = sites.confirmed & ~explained & ~self._signal.bad
        slots = tally.confirmed & ~np.isin(fit.ids, list(barred))
        if sites.expected is not None:
            own &= sites.expected
            slots &= tally.directions == self._direction
        heights = np.abs(fit.topographies[slots])
        backed = own | (heights >= _NEAR_PEAK * heights.max(axis=1, keepdims=True)).any(axis=0)
        if len(cleaner.suspects):  # a source that was taken out still leaks into other components
            backed &= own | ~self._implanted
        if not (backed := backed & ~explained & ~self._signal.bad).any():
            return
        band = self._plan.leading if self._direction else self._plan.ranked
        if own.any() and not self._direction:
            band = self._plan.features[sites.leading[np.where(own, sites.log10, -np.inf).argmax()]]
        responses, filters = Responses(self._signal, self._target, band), self._filters(band)
        rivals = np.arange(len(backed))
        if not band.is_linear:
            rivals = self._rivals(band, backed) if not len(cleaner.suspects) else rivals
            sizes = step_sizes(responses.of(cleaner.cleaned(filters[rivals])), self._direction)
        else:
            field = self._field() / fit.scale[:, None]
            fields = responses.of(cleaner.cleaned(field))
            echoes = cleaner.echoes(responses, field, fields)
            if self.place is not None and echoes[self.place]:
                self.place = None
            if not (backed := backed & ~echoes).any():
                return
            models = np.vstack((cleaner.cleaned(filters[own]), fit.filters[slots]))
            sizes = field_sizes(fields, responses.of(models))
        present = None if self.place is None else rivals.tolist().index(self.place)
        if (found := single_out(sizes, backed[rivals], present)) not in (None, present):
            self.place, self._band = int(rivals[found]), band

    def _rivals(self, band: Feature, backed: Array) -> Array:
        """Of many channels, only those with the largest effects are worth measuring anew."""
        if self._plan.n_sites <= 2 * _RIVALS:
            return np.arange(len(backed))
        features = self._plan.features
        order = np.argsort(-np.abs(self._sites.band_effects[features.index(band)]), kind="stable")
        present = [] if self.place is None else [self.place]
        return np.unique([*order[:_RIVALS], *order[backed[order]][: _RIVALS // 2], *present])

    def _filters(self, band: Feature) -> Array:
        plan, good = self._plan, ~self._signal.bad
        filters = self._sites.filters(band, good)
        if plan.partners:  # a contact's response shows alike in both of its pairs
            paired = np.array([bool(others) for others in plan.partners])
            return np.where(paired[:, None], reference_matrix(plan.pools, good), filters)
        return filters

    def _field(self) -> Array:
        """Against one electrode, every other would show that one's response."""
        plan = self._plan
        pools = [
            pool or kind * (kind not in ("mag", "grad"))
            for pool, kind in zip(plan.pools, plan.types, strict=True)
        ]
        return reference_matrix(pools, ~self._signal.bad)

    def _explain(self, cleaner: Cleaner) -> Array:
        """Label the sites, and mark those channels whose response is mostly no brain's."""
        sites, good = self._sites, ~self._signal.bad
        features = self._plan.features
        explained, self.artifacts = np.zeros(len(good), bool), {}
        bands = np.where(sites.confirmed, sites.leading, -1)
        if self.place is not None and not sites.confirmed[self.place]:
            bands[self.place] = features.index(self._band)
        for number in set(bands.tolist()) - {-1} if len(cleaner.suspects) else ():
            band = features[number]
            channels, filters = np.flatnonzero(bands == number), sites.filters(band, good)
            responses = Responses(self._signal, self._target, band)
            explained[channels] = cleaner.explained(responses, filters[channels])
            for channel in channels[(explained & sites.confirmed)[channels]].tolist():
                if label := cleaner.label(filters[channel]):
                    self.artifacts[channel] = label
        return explained
