"""The search for one target's place and foci."""

from collections.abc import Collection

import numpy as np

from processors.features.base import Feature
from processors.sites.peak_test import significant_peak
from processors.sites.status import Finding
from processors.streams import IMPLANTED_TYPES, Array
from streamer.engine.place.channel_neighbours import ChannelLayout
from streamer.engine.place.foci import NEAR_PEAK, Foci
from streamer.engine.place.response_sizes import ResponseSizer
from streamer.engine.place.trial_responses import ArtifactRemover, Responses
from streamer.engine.ranking.target_results import ComponentResults
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.target_results import SiteResults
from streamer.engine.unmixing.fit_result import Fit

_LEAST_SPANS = 4
# A search measures every held trial anew, so the next waits for new trials: this share of those
# held, and without a place at most this share of all so far.
_WAIT_SHARE, _WAIT_SHARE_WITHOUT_PLACE = 0.2, 0.05


class PeakSearch:
    """Names the channel with the largest response, once no other can be much larger.

    That channel must be a confirmed site, or near the peak of a confirmed component. Artifacts and
    unexpected responses count for neither. A place stays until another is clearly better, or until
    it turns out to be an artifact.

    Attributes
    ----------
    place : int or None
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        results: ComponentResults,
        sites: SiteResults,
        layout: ChannelLayout,
    ) -> None:
        self._plan, self._signal, self._results, self._sites = plan, signal, results, sites
        self._target, self._layout = results.target, layout
        self._implanted = np.isin(plan.types, IMPLANTED_TYPES)
        self.place: int | None = None
        self._feature = self._target.leading  # that of the place
        self._foci: list[int] = []
        self._n_spans = self._due_at_span = 0
        self._searched_with: tuple[set[int], int] | None = None  # suspects, and confirmed sites

    @property
    def foci(self) -> list[int]:
        """The place, and then the other foci; none without a place."""
        if self.place is None:
            return []
        sound = self._sites.responds
        return [self.place, *(at for at in self._foci if at != self.place and sound[at])]

    def update(self, fit: Fit, barred: Collection[int], final: bool) -> None:
        """Search if that is due, or if the events pause without a place. In a pause it stands."""
        self._n_spans += len(self._target.due)
        held = self._results.held
        is_last_chance = bool(held and held.step == self._signal.n_steps and self.place is None)
        if held and not (self._target.due or is_last_chance):
            self._drop_unsound_place()
        else:
            self.reconsider(fit, barred, final or is_last_chance)

    def _drop_unsound_place(self) -> None:
        statuses, place = self._sites.statuses, self.place
        if place is not None and (place in self._signal.marked_bad or statuses.suspect[place]):
            self.place = None

    def reconsider(self, fit: Fit, barred: Collection[int], at_once: bool) -> None:
        """Search if that is due. `barred` are the ids of artifacts and of excluded components."""
        results, sites, held = self._results, self._sites, len(self._target.spans)
        self._drop_unsound_place()
        if held < _LEAST_SPANS or not (sites.confirmed.any() or results.confirmed.any()):
            return
        cleaner = ArtifactRemover(fit, barred, results.may_respond, bool(self._implanted.any()))
        suspects = set(fit.ids[cleaner.suspects].tolist())
        # While an artifact responds, no newly confirmed site may go unchecked.
        state = suspects, int(sites.confirmed.sum()) if suspects else 0
        if at_once or self._n_spans >= self._due_at_span or state != self._searched_with:
            self._search(fit, barred, cleaner)
            wait = _WAIT_SHARE * held
            if self.place is None:
                wait = min(wait, _WAIT_SHARE_WITHOUT_PLACE * self._n_spans)
            self._due_at_span, self._searched_with = self._n_spans + max(1, int(wait)), state

    def _search(self, fit: Fit, barred: Collection[int], cleaner: ArtifactRemover) -> None:
        """Label the artifacts, check the present place, name the best one, and find its foci."""
        by_artifact, statuses = self._label_artifacts(cleaner), self._sites.statuses
        if self.place is not None:
            if self._signal.is_recovering(self.place):
                return  # the place is being stimulated, and no neighbour may take over meanwhile
            is_eyes = self._feature.is_slow_wave and statuses.reason[self.place] == "eyes"
            if by_artifact[self.place] or is_eyes:
                self.place = None
        ignored = by_artifact | self._signal.bad | statuses.suspect
        components = self._backing_components(fit, barred)
        sites = statuses.responds & ~ignored
        ignored |= self._name_place(fit, cleaner, sites, components, ignored)
        self._foci = self._foci_beside_place(fit, components, ignored)

    def _backing_components(self, fit: Fit, barred: Collection[int]) -> Array:
        """Mark the confirmed components, by slot, that can back a place."""
        flags, statuses = self._sites.flags, self._sites.statuses
        if flags.has_artifact or statuses.is_out_of_turn.any():  # either leaks into many components
            return np.zeros_like(self._results.confirmed)
        # A component isolates a nuisance so well that the spill of its peaks can look broad.
        peaked = check.peaked_ids if (check := self._sites.breadth_check) else ()
        backing = self._results.confirmed & ~np.isin(fit.ids, [*barred, *peaked])
        if self._target.expected:
            backing &= self._results.directions == self._target.expected
        return backing

    def _foci_beside_place(self, fit: Fit, components: Array, ignored: Array) -> list[int]:
        if self.place is None:
            return []
        foci = Foci(
            self._signal,
            self._sites,
            neighbours=self._layout.neighbours(fit),
            ignored=ignored,
            by_the_eyes=self._layout.by_the_eyes,
            topographies=fit.topographies[components],
        )
        features = list(dict.fromkeys([self._feature, *self._target.features]))
        return foci.beside(self.place, features)

    def _name_place(
        self, fit: Fit, cleaner: ArtifactRemover, sites: Array, components: Array, ignored: Array
    ) -> Array:
        """Set `place`, and mark the channels whose response is a copy of another's.

        `sites`, by channel, and `components`, by slot, mark those that can back it.
        """
        feature = self._feature_to_compare(sites)
        if feature.is_slow_wave:  # the components know nothing of so low a band
            cleaner = ArtifactRemover(fit, barred=(), responding=components, implanted=False)
            components = np.zeros_like(components)
        heights = np.abs(fit.topographies[components])
        by_component = (heights >= NEAR_PEAK * heights.max(axis=1, keepdims=True)).any(axis=0)
        if len(cleaner.suspects):  # a source that was taken out still leaks into other components
            by_component &= ~self._implanted
        if sites.any() and not feature.is_linear:  # a topography is far broader than a Laplacian
            by_component[:] = False
        if not (backed := (sites | by_component) & ~ignored).any():
            return ignored
        sizer = ResponseSizer(
            self._plan, self._signal, self._sites, feature=feature, cleaner=cleaner, own=sites
        )
        if feature.is_linear:
            sizes = sizer.of_waveform(fit, components)
        else:
            statuses = self._sites.statuses
            sizes = sizer.of_power(backed, self.place).without(statuses.suspect)
            if self._plan.expected:  # blinks that pause for the task pass for a fall or a rebound
                sizes = sizes.without(self._layout.under_the_eyes(fit, sizes.means))
        if self.place is not None and feature is self._feature and sizes.false[self.place]:
            self.place = None
        if (eligible := (backed & ~sizes.false)[sizes.channels]).any():
            present = None if self.place is None else sizes.channels.tolist().index(self.place)
            good = ~self._signal.bad[sizes.channels]
            found = significant_peak(sizes.trials, eligible, present, good)
            if found not in (None, present):
                self.place, self._feature = int(sizes.channels[found]), feature
        return sizes.false

    def _feature_to_compare(self, backing: Array) -> Feature:
        """Give the one with most evidence. Of the bands of power, the most expected goes first."""
        target, sites = self._target, self._sites
        usual = target.leading if target.expected else self._plan.ranked
        evidence = {
            feature: sites.feature_log10[feature][shown].max()
            for feature in target.features
            if (shown := backing & sites.shown[feature]).any()
        }
        best = max(evidence, key=evidence.__getitem__, default=usual)
        is_usual = self._target.expected and usual in evidence and not best.is_slow_wave
        return usual if is_usual else best

    def _label_artifacts(self, cleaner: ArtifactRemover) -> Array:
        """Label the sites, and mark those channels whose response is mostly no brain's."""
        sites, good = self._sites, ~self._signal.bad
        explained, findings = np.zeros(len(good), bool), []
        groups: dict[tuple[Feature, int], list[int]] = {}
        checked = sites.confirmed | (np.arange(len(good)) == self.place)
        for channel in np.flatnonzero(checked).tolist() if len(cleaner.suspects) else ():
            feature = sites.leading[channel] if sites.confirmed[channel] else self._feature
            if not feature.is_slow_wave:
                band = int(sites.found[feature].bands[channel])
                groups.setdefault((feature, band), []).append(channel)
        for (feature, band), channels in groups.items():
            filters = sites.filters(feature, good)
            responses = Responses(self._signal, self._target, feature, band)
            explained[channels] = cleaner.explained(responses, filters[channels])
        for channel in np.flatnonzero(explained & sites.confirmed).tolist():
            label = cleaner.label(sites.filters(sites.leading[channel], good)[[channel]][0])
            # A component with muscle in it holds rhythms too. A fall goes by its own spectrum,
            # and so does a flicker's response.
            if label == "muscle" and (sites.is_fall[channel] or sites.leading[channel].target):
                explained[channel] = False
            elif label:
                findings.append(Finding(np.arange(len(good)) == channel, "component", label))
        sites.report("components", findings)
        return explained
