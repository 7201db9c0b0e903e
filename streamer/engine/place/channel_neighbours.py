"""Where the session's channels lie: next to which others, and whether by the eyes."""

import numpy as np

from processors.artifacts.topography_measures import eye_sensors
from processors.sites.foci import summits
from processors.sites.neighbours import alike_neighbours, known_neighbours
from processors.snapshot import Sensors
from processors.streams import IMPLANTED_TYPES, Array
from processors.unmixing.average_reference import reference_matrix
from streamer.engine.setup.plan import Plan
from streamer.engine.unmixing.fit_result import Fit


class ChannelLayout:
    """The channels' neighbours. `by_the_eyes` marks those beside them, and on the forehead."""

    def __init__(self, plan: Plan, sensors: Sensors) -> None:
        self._pools, names = plan.field_pools, [channel.name for channel in plan.channels]
        self._known, is_known = known_neighbours(names, sensors)
        self._unplaced = ~is_known & ~np.isin(plan.types, IMPLANTED_TYPES)
        self.by_the_eyes = eye_sensors(plan.channels)[1]

    def under_the_eyes(self, fit: Fit, heights: Array) -> Array:
        """Mark the channels on the slopes of a peak that lies by the eyes."""
        if not self.by_the_eyes.any():
            return self.by_the_eyes
        return self.by_the_eyes[summits(heights, self.neighbours(fit))]

    def neighbours(self, fit: Fit) -> Array:
        """Give (n_channels, n_channels) of bool. The signal tells where nothing else does."""
        if not self._unplaced.any():
            return self._known
        reference = reference_matrix(self._pools, fit.good)
        alike = alike_neighbours(reference @ fit.covariance @ reference)
        return self._known | (alike & self._unplaced & self._unplaced[:, None])
