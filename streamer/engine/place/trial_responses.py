"""Measures each trial's response anew through any filters, with artifacts taken out of them."""

from collections.abc import Collection

import numpy as np

from processors.evidence.candidate_onsets import extent
from processors.features.base import Feature
from processors.snapshot import Artifact
from processors.streams import Array
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.unmixing.fit_result import Fit

_MOST_SPANS = 400
_MOSTLY, _ECHO = 0.5, 0.7


class Responses:
    """Measures one target's trials, in one band of a feature. The target must have spans."""

    def __init__(self, signal: Signal, target: Target, feature: Feature, band: int = 0) -> None:
        self._signal, self._feature = signal, feature.only(band)
        self._scoring = target.scorings[feature]
        self._spans = list(target.spans)[-_MOST_SPANS:]
        self._start, self._stop = extent(self._spans)

    def of(self, filters: Array) -> Array:
        """Give (n_trials, n_rows, n_filters), with the rows of `Scoring.response`."""
        return self.with_levels(filters)[0]

    def with_levels(self, filters: Array) -> tuple[Array, Array]:
        """Give the responses, and each filter's mean value.

        For power, the log of its usual power.
        """
        return self._measured(self._signal.feature(filters, self._start, self._stop, self._feature))

    def rows(self, filters: Array) -> Array:
        """Give the signal (n_samples, n_filters) that the responses are measured on."""
        return self._signal.feature_rows(self._start, self._stop, self._feature, filters)

    def of_rows(self, rows: Array) -> tuple[Array, Array]:
        """Give `with_levels` of `rows`, or of mixtures of them."""
        return self._measured(self._feature.values(rows))

    def _measured(self, values: Array) -> tuple[Array, Array]:
        found = [
            self._scoring.response(span, span.part_of(values, self._start)) for span in self._spans
        ]
        responses, weights = (np.array(each) for each in zip(*found, strict=True))
        some = values[:: 1 + len(values) // 1000].reshape(-1, values.shape[1])
        levels = np.nansum(some, axis=0) / np.maximum(np.isfinite(some).sum(axis=0), 1)
        return responses * (weights / max(weights.mean(), 1e-300))[:, None, None], levels


class ArtifactRemover:
    """Takes artifacts and `barred` ids out of filters. `responding` marks slots that may respond.

    An implanted contact's filter is so sharp that any more taken out of it adds noise, so it loses
    only the components that respond.
    """

    def __init__(
        self, fit: Fit, barred: Collection[int], responding: Array, implanted: bool
    ) -> None:
        # A guided component repeats a blind one, or is barred only for being another target's.
        is_barred = np.isin(fit.ids, list(set(barred) - fit.doubted))
        is_barred &= np.array(fit.kinds) != "guided"
        self._fit, self.suspects = fit, np.flatnonzero(is_barred & responding)
        removed = is_barred & responding if implanted else is_barred
        self._filters, self._patterns = fit.filters[removed], fit.patterns[removed]

    def cleaned(self, filters: Array) -> Array:
        return filters - filters @ self._patterns.T @ self._filters

    def explained(self, responses: Responses, filters: Array) -> Array:
        """Tell for each filter whether most of its response goes with the components."""
        both = responses.of(np.vstack((filters, self.cleaned(filters)))).mean(axis=0)
        whole, left = np.split(both, 2, axis=1)
        peak = np.abs(whole).argmax(axis=0), np.arange(len(filters))
        return left[peak] * whole[peak] < _MOSTLY * whole[peak] ** 2

    def echoes(self, responses: Responses, field: Array, left: Array) -> Array:
        """Mark the channels where what is `left` of a waveform is a copy of a larger one that went.

        No filter removes a source entirely, and its leak must not take its place.
        """
        if not len(self.suspects) or left.shape[1] <= 2 * len(self.suspects):
            return np.zeros(len(field), bool)
        gone = responses.of(self._fit.filters[self.suspects]).mean(axis=0)
        largest = np.square(gone @ self._fit.patterns[self.suspects] @ field.T).sum(axis=0).max()
        # Products of two halves of the trials, whose noise then adds nothing.
        halves = np.array([left[half::2].mean(axis=0) for half in (0, 1)])
        whole = halves.prod(axis=0).sum(axis=0)
        alike = (np.linalg.qr(gone)[0].T @ halves).prod(axis=0).sum(axis=0)
        return (alike > _ECHO * whole) & (whole < largest)

    def label(self, site_filter: Array) -> Artifact | None:
        """Name the responding artifact that is largest in a site; None if that is only excluded."""
        slot = self.suspects[np.abs(self._fit.patterns[self.suspects] @ site_filter).argmax()]
        return self._fit.artifacts.get(int(self._fit.ids[slot]))
