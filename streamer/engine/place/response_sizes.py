"""The size of each trial's response at the channels that could be the place."""

from dataclasses import dataclass

import numpy as np

from processors.features.base import Feature
from processors.sites.response_sizes import field_sizes, is_borrowed, step_sizes
from processors.sites.slow_wave_checks import plain_gradients, scalp_groups
from processors.streams import Array
from processors.unmixing.average_reference import reference_matrix
from streamer.engine.place.trial_responses import ArtifactRemover, Responses
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.target_results import SiteResults
from streamer.engine.unmixing.fit_result import Fit

_RIVALS = 32


@dataclass(frozen=True)
class Sizes:
    """Each trial's response: `trials` is (n_trials, n), at the n `channels` that were measured.

    `false` marks, of all channels, those whose response is a copy of another's.
    """

    channels: Array
    trials: Array
    false: Array

    @property
    def means(self) -> Array:
        """The mean at every channel; 0 where nothing was measured."""
        means = np.zeros(len(self.false))
        means[self.channels] = self.trials.mean(axis=0)
        return means

    def without(self, false: Array) -> "Sizes":
        """Take these channels out of the comparison."""
        return Sizes(self.channels, self.trials * ~false[self.channels], self.false | false)


class ResponseSizer:
    """Measures one feature, without the artifacts that `cleaner` takes out.

    `own` marks the sites that back a place. The one with most evidence sets the band.
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        sites: SiteResults,
        *,
        feature: Feature,
        cleaner: ArtifactRemover,
        own: Array,
    ) -> None:
        self._plan, self._signal, self._sites = plan, signal, sites
        self._feature, self._cleaner, self._own = feature, cleaner, own
        found, band, self._is_rebound = sites.found[feature], 0, False
        if (shown := own & sites.shown[feature]).any():
            strongest = np.where(shown, sites.feature_log10[feature], -np.inf).argmax()
            band, self._is_rebound = int(found.bands[strongest]), bool(found.is_rebound[strongest])
        self._responses = Responses(signal, sites.target, feature, band)

    def of_power(self, backed: Array, place: int | None) -> Sizes:
        """Compare the sites' effects, in dB."""
        target, channels = self._sites.target, self._rivals(backed, place)
        filters = self._filters(channels)
        changes, levels = self._responses.with_levels(self._cleaner.cleaned(filters))
        scoring = target.scorings[self._feature]
        # Every band has the same templates, so the first band's rows stand for any.
        rows = np.resize(scoring.rebound_rows, changes.shape[1]) == self._is_rebound
        direction = -target.expected if self._is_rebound else target.expected
        trials = step_sizes(changes[:, rows], direction)
        if self._feature is self._plan.ranked:
            trials = self._without_jolts(trials, channels)
        false, borrowed = np.zeros((2, len(backed)), bool)
        borrowed[channels] = is_borrowed(filters[:, channels], trials.mean(axis=0), levels)
        return Sizes(channels, trials, false).without(
            borrowed & (np.array(self._plan.types) == "eeg")
        )

    def of_waveform(self, fit: Fit, slots: Array) -> Sizes:
        """Compare the channels' parts in the clearest course of the own sites and the `slots`."""
        cleaner, responses = self._cleaner, self._responses
        field = self._field() / fit.scale[:, None]
        fields = responses.of(cleaner.cleaned(field))
        models = np.vstack((cleaner.cleaned(self._filters(self._own)), fit.filters[slots]))
        trials = field_sizes(fields, responses.of(models))
        return Sizes(np.arange(len(field)), trials, cleaner.echoes(responses, field, fields))

    def _without_jolts(self, trials: Array, channels: Array) -> Array:
        """Bring the sizes of the contacts that jolts add to down to their cortex's."""
        flags = self._sites.flags
        own = flags.rises_db[channels] / self._feature.to_effect
        shares = (own / np.maximum(trials.mean(axis=0), 1e-9)).clip(0, 1)
        return trials * np.where(flags.shaken[channels], shares, 1.0)

    def _rivals(self, backed: Array, place: int | None) -> Array:
        """Choose the channels to measure anew: of many, only those with the largest effects."""
        if self._plan.n_sites <= 2 * _RIVALS or len(self._cleaner.suspects):
            return np.arange(len(backed))
        order = np.argsort(-np.abs(self._sites.found[self._feature].effects), kind="stable")
        present = [] if place is None else [place]
        return np.unique([*order[:_RIVALS], *order[backed[order]][: _RIVALS // 2], *present])

    def _filters(self, channels: Array) -> Array:
        plan, good = self._plan, ~self._signal.bad
        filters = self._sites.filters(self._feature, good)[channels]
        if plan.partners:  # a contact's response shows alike in both of its pairs
            paired = np.array([bool(others) for others in plan.partners])[channels]
            return np.where(paired[:, None], reference_matrix(plan.pools, good)[channels], filters)
        return filters

    def _field(self) -> Array:
        """Measure the field against the average: one electrode's response would show on all."""
        plan, good = self._plan, ~self._signal.bad
        field = reference_matrix(plan.field_pools, good, plan.projections)
        if self._feature.is_slow_wave:  # as there, a plain gradient is taken for a far source's
            for group in scalp_groups(plan.channels, good):
                gradients = plain_gradients([plan.channels[pick] for pick in np.flatnonzero(group)])
                field[group] -= gradients @ gradients.T @ field[group]
        return field
