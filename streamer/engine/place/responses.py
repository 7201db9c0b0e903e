"""Each trial's response through any filters, measured anew from the signal that is still held."""

import numpy as np

from processors.evidence.spans import extent
from processors.features.base import Feature
from processors.streams import Array
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import Target

_MOST_SPANS = 400


class Responses:
    """Of one target, in one band of a feature. The target must have spans."""

    def __init__(self, signal: Signal, target: Target, feature: Feature, band: int = 0) -> None:
        self._signal, self._feature = signal, feature.only(band)
        self._scoring = target.scorings[feature]
        self._spans = list(target.spans)[-_MOST_SPANS:]
        self._start, self._stop = extent(self._spans)

    def of(self, filters: Array) -> Array:
        """Give (n_trials, n_rows, n_filters), with the rows of `Scoring.response`."""
        return self.with_levels(filters)[0]

    def with_levels(self, filters: Array) -> tuple[Array, Array]:
        """Also give each filter's mean value: for power, the logarithm of its usual power."""
        return self._measured(self._signal.feature(filters, self._start, self._stop, self._feature))

    def rows(self, filters: Array) -> Array:
        """Give the signal (n_samples, n_filters) that the responses are measured on."""
        return self._signal.feature_rows(self._start, self._stop, self._feature, filters)

    def of_rows(self, rows: Array) -> tuple[Array, Array]:
        """As `with_levels`, of `rows` or mixtures of them."""
        return self._measured(self._feature.values(rows))

    def _measured(self, values: Array) -> tuple[Array, Array]:
        found = [
            self._scoring.response(span, span.part_of(values, self._start)) for span in self._spans
        ]
        responses, weights = (np.array(each) for each in zip(*found, strict=True))
        some = values[:: 1 + len(values) // 1000].reshape(-1, values.shape[1])
        levels = np.nansum(some, axis=0) / np.maximum(np.isfinite(some).sum(axis=0), 1)
        return responses * (weights / max(weights.mean(), 1e-300))[:, None, None], levels
