"""Keeps the trials of a slow waveform, to tell a movement's potential from other slow waves."""

from collections import deque

import numpy as np

from processors.artifacts.topography_measures import eye_sensors
from processors.evidence.candidate_onsets import Span
from processors.evidence.scoring_base import Found
from processors.evidence.slow_wave_scoring import PeakScoring
from processors.features.base import Feature
from processors.sites.slow_wave_checks import (
    away_from_eyes_ratios,
    begins_before_event,
    plain_gradients,
    scalp_groups,
)
from processors.streams import Array
from processors.unmixing.average_reference import reference_matrix
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target

_LEAST_TRIALS, _MOST_TRIALS = 4, 60
_LEAST_WEIGHT = 0.1  # of the largest: a block without movement shows no field
# The margin over the eyes' field that a wave needs, for uneven gains; and what it must keep.
_TO_PASS, _TO_STAY = 1.5, 1.0


class MrcpCheck:
    """Tells a movement's slow wave from the eyes' and the cue's.

    Without positions, and under the skull, no slow wave passes: its field cannot be judged.
    """

    def __init__(self, plan: Plan, signal: Signal, target: Target, feature: Feature) -> None:
        self._plan, self._signal, self._feature = plan, signal, feature
        self._scoring = target.scorings[feature]
        self._can_pass = bool(scalp_groups(plan.channels, np.ones(len(plan.picks), bool)))
        self._sites: deque[Array] = deque(maxlen=_MOST_TRIALS)
        self._channels: deque[Array] = deque(maxlen=_MOST_TRIALS)
        self._passed, self._heaviest = np.zeros(len(plan.picks), bool), 0.0

    def add(self, span: Span, response: Array, weight: float) -> None:
        """Take a trial's `response` at the sites, and its `weight` in an average."""
        self._heaviest = max(self._heaviest, weight)
        if self._can_pass and weight > _LEAST_WEIGHT * self._heaviest:
            signal, feature, scale = self._signal, self._feature, np.sqrt(weight)
            channels = feature.values(signal.feature_rows(span.start, span.stop, feature))
            self._sites.append(scale * response)
            self._channels.append(scale * self._scoring.response(span, channels)[0])

    def judge(self, found: Found, sites: Array) -> tuple[Array, Array]:
        """Mark those of the `sites` whose wave is a movement's, and those whose is the eyes'."""
        passed, ocular = np.zeros((2, len(sites)), bool)
        if len(self._sites) < _LEAST_TRIALS or not sites.any():
            return passed, ocular
        for group in scalp_groups(self._plan.channels, ~self._signal.bad):
            if (chosen := sites & group).any():
                passed[chosen], ocular[chosen] = self._by_field(group, found.rows, chosen)
        if isinstance(self._scoring, PeakScoring):  # a continuous reference has no cue
            epochs = np.array(self._sites)
            peaks = epochs.mean(axis=0)[found.rows, np.arange(len(sites))]
            passed &= self._passed | begins_before_event(epochs, self._scoring.times_s, peaks)
        self._passed = passed
        return passed, ocular

    def _by_field(self, group: Array, peak_rows: Array, chosen: Array) -> tuple[Array, Array]:
        """Judge the field of one type of sensors, at the time of each `chosen` site's peak."""
        plan, picks = self._plan, np.flatnonzero(group).tolist()
        channels = [plan.channels[pick] for pick in picks]
        nearest, beside = eye_sensors(channels)
        if nearest.all() or not nearest.any():
            return np.zeros(chosen.sum(), bool), np.zeros(chosen.sum(), bool)
        rows, numbers = np.unique(peak_rows[chosen], return_inverse=True)
        fields = np.array([epoch[rows] for epoch in self._channels])
        fields = (fields @ reference_matrix(plan.field_pools, group))[..., group]
        ratios = away_from_eyes_ratios(fields, nearest, plain_gradients(channels))[:, numbers]
        needed = np.where(self._passed[chosen], _TO_STAY, _TO_PASS)
        return ratios.min(axis=0) > needed, (ratios.max(axis=0) < 1) & beside.any()
