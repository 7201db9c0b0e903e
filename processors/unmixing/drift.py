"""Notices when new data no longer fit the present decomposition."""

import numpy as np

from processors.streams import Array
from processors.unmixing.whitening import Whitening


class DriftWatch:
    """Watches how much of each new stretch lies in directions that used to be quiet.

    When sensors move, strong sources spill into those directions. The measure is a ratio of
    medians, so a change of gain, a blink or a stronger rhythm leaves it much as it is.
    """

    def __init__(self) -> None:
        from river.drift import PageHinkley

        self._detector = PageHinkley(min_instances=15, delta=0.35, threshold=4.0, mode="up")

    def update(self, rows: Array, whitening: Whitening) -> bool:
        """Take about a second of (n_samples, n_channels) that the fit has not seen."""
        white = rows[:: 1 + len(rows) // 128] @ whitening.filters.T
        strong = max(1, white.shape[1] // 4)
        if len(white) < 8 or white.shape[1] < 4:
            return False
        power = np.median(white**2, axis=0) + 1e-300
        self._detector.update(float(np.log(np.median(power[strong:]) / np.median(power[:strong]))))
        return bool(self._detector.drift_detected)
