"""Notices when new data no longer fit the present decomposition."""

from collections import deque

import numpy as np

from processors.streams import Array
from processors.unmixing.whitening import Whitening

WATCHED_S = 8  # a correlation must show in both halves of this, which a blink or a burst does not
_MOST_COMPONENTS = 32  # the strongest; the pairs to watch grow with their square


class DriftDetector:
    """Watches for correlations between the white components that last for several seconds.

    There are none as long as the mixing stays as it was. A change of gain makes none, a blink or
    a burst makes none that last, and a source that grows stronger makes few. A Page-Hinkley test
    tells when their size has risen.
    """

    def __init__(self) -> None:
        from river.drift import PageHinkley

        self._detector = PageHinkley(min_instances=15, delta=0.025, threshold=0.1, mode="up")
        self._recent: deque[Array] = deque(maxlen=WATCHED_S)
        self._agreements: deque[Array] = deque(maxlen=WATCHED_S)  # of those, by this whitening
        self._whitening: Whitening | None = None

    def update(self, rows: Array, whitening: Whitening) -> float | None:
        """Take about a second of (n_samples, n_channels), newer than the fit.

        Returns
        -------
        float or None
            On a drift, the root mean square of the lasting agreement in sign: 0.05 to 0.08 for
            the ordinary changes of a session, and about 0.1 when a cap has slipped by 2 cm.
        """
        filters = whitening.filters[:_MOST_COMPONENTS]
        if len(rows) < 8 or len(filters) < 4:
            return None
        self._recent.append(rows[:: 1 + len(rows) // 128].copy())
        if len(self._recent) < WATCHED_S:
            return None
        if whitening is not self._whitening:
            self._whitening = whitening
            self._agreements.extend(_agreement(second, filters) for second in self._recent)
        else:
            self._agreements.append(_agreement(self._recent[-1], filters))
        agreement = np.array(self._agreements)
        early, late = (
            agreement[: WATCHED_S // 2].mean(axis=0),
            agreement[WATCHED_S // 2 :].mean(axis=0),
        )
        size = float(np.sqrt(max(np.mean(early * late), 0.0)))
        self._detector.update(size)
        return size if self._detector.drift_detected else None


def _agreement(rows: Array, filters: Array) -> Array:
    """Correlate the components' signs, so that no loud source or moment counts for more."""
    signs, order = np.sign(rows @ filters.T), np.arange(len(filters))
    return (signs.T @ signs)[order[:, None] < order] / len(rows)
