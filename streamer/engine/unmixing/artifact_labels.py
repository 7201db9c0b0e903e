"""Labels the artifacts among the components, at set amounts of signal."""

import numpy as np

from processors.artifacts import (
    LabelMemory,
    Measures,
    judge,
    line_shares,
    measure_spatial,
    measure_temporal,
)
from processors.signal.filters import MAINS_HZ
from processors.snapshot import Artifact
from processors.streams import Array
from processors.unmixing.component_matching import Components, unit_rows
from processors.unmixing.whitening import Whitening
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal

_SLOW_HZ = 4.0
_FIRST_S = 5.0
_SOONEST_S, _LATEST_S = 3.5, 9.5  # assessments thin out as the decomposition settles
_LINE_S = 4.0
_EARLY_S = 0.06


class Labeller:
    """Follows one group of components.

    Attributes
    ----------
    events_s : list of list of float
        Each target's recent events. They only serve to tell their own rhythm from a heart's.
    """

    def __init__(self, plan: Plan, signal: Signal, notices: Notices) -> None:
        self._plan, self._signal, self._notices = plan, signal, notices
        self._memory = LabelMemory()
        self._assessed_s = -np.inf
        self.events_s: list[list[float]] = []
        self._known = np.empty(0, int)
        mains_hz, (low_hz, high_hz) = {*MAINS_HZ, *plan.mains_hz}, plan.band_hz
        lines_hz = [n * hz for hz in mains_hz for n in range(1, int(2 * high_hz / hz) + 1)]
        self._lines_hz = [hz for hz in lines_hz if low_hz / 2 < hz < plan.sfreq / 2]

    @property
    def labels(self) -> dict[int, Artifact]:
        return self._memory.labels

    def update(self, components: Components, whitening: Whitening) -> None:
        """Look at all components if that is due, and in any case at those never seen."""
        seen_s, chosen = self._signal.wideband_s, components.present
        self._memory.keep(components.ids)
        if seen_s < _FIRST_S:  # it stays 0 while labels are switched off
            return
        if seen_s - self._assessed_s >= min(max(seen_s / 6, _SOONEST_S), _LATEST_S):
            self._assessed_s = seen_s
        else:
            chosen = chosen & ~np.isin(components.ids, self._known)
        self._known = components.ids
        if chosen.any():
            with self._notices.survived("Artifact labelling", "Artifacts may reach the map."):
                topographies, measures = self.measure(components[chosen], whitening)
                self._memory.assess(components.ids[chosen], topographies, measures)

    def suspects(self, components: Components, whitening: Whitening) -> Array:
        """Tell which of these would be labelled now, and remember nothing of it."""
        if len(components.ids) and self._signal.wideband_s >= _FIRST_S:
            with self._notices.survived("Artifact labelling", "Artifacts may reach the map."):
                return np.any(list(judge(self.measure(components, whitening)[1]).values()), axis=0)
        return np.zeros(len(components.ids), bool)

    def measure(self, components: Components, whitening: Whitening) -> tuple[Array, Measures]:
        """Give the unit topographies that were judged, and their measures."""
        plan, signal, good = self._plan, self._signal, whitening.good
        patterns = components.patterns
        if plan.method == "channels":
            # A channel's own topography is one sensor. What it picks up has a field.
            patterns = components.filters @ whitening.covariance @ whitening.reference
        topographies = unit_rows(patterns / whitening.scale)
        data, eog_ecg, wide_sfreq = signal.wideband(whitening.referencing)
        data *= (1 / whitening.scale[:, None]).astype(np.float32)
        filters = components.filters * whitening.scale
        stop = signal.n_rows
        rows = signal.rows(max(signal.first_row, stop - round(_LINE_S * plan.row_sfreq)), stop)
        sources = np.nan_to_num(components.filters.astype(np.float32) @ rows.T)
        return topographies, Measures(
            measure_temporal(
                data, wide_sfreq, filters, topographies, eog_ecg=eog_ecg, lags_s=self._lags_s()
            ),
            measure_spatial(
                topographies[:, good], [plan.channels[i] for i in np.flatnonzero(good)]
            ),
            line_shares(sources, plan.row_sfreq, self._lines_hz),
            fitted_on_slow=plan.band_hz[0] < _SLOW_HZ,
        )

    def _lags_s(self) -> list[Array]:
        times_s, lags_s = self._signal.wideband_times(), []
        for events_s in filter(None, self.events_s):
            # A little early, since the bands are cut without delay and so spread both ways.
            starts_s = np.r_[np.nan, np.sort(events_s) - _EARLY_S]
            lags_s.append(times_s - starts_s[np.searchsorted(starts_s[1:], times_s)])
        return lags_s
