"""Follows each site's power above the brain's rhythms, where a scalp muscle has most of its own."""

import numpy as np

from processors.evidence.scoring import Found
from processors.evidence.spans import Span
from processors.evidence.wealth import is_known
from processors.features.base import Feature
from processors.streams import Array
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.base import Target

_LEAST_TRIALS, _SURE_T = 4, 3.0
# The change up there over the site's own, both in dB. A rhythm that falls with the task is what the
# user came for, so it is doubted only if the higher band clearly falls by more.
_OF_A_RISE, _OF_A_FALL = 0.8, 1.25
_FILTERED_OUT = np.log(300)  # below the rhythms' density; a brain alone falls by about 10


class Tension:
    """A muscle's spectrum is flatter than the brain's, so its change in dB grows with frequency."""

    def __init__(
        self, band: Feature, rhythms: Feature, signal: Signal, target: Target, *, judged: Array
    ) -> None:
        """`rhythms` is a band that sites watch, and `judged` marks the channels to speak for."""
        self._band, self.rhythms, self._signal, self._judged = band, rhythms, signal, judged
        self._n_spans = 0
        self._scoring = scoring = target.scoring_of(band)
        self._sums = np.zeros((3, scoring.n_rows, len(judged)))  # of 1, x and x squared
        templates = np.arange(len(scoring.weights))
        self._templates = scoring.found(np.zeros((scoring.n_rows, len(templates))), templates)

    def add(self, span: Span, filters: Array) -> None:
        values = self._signal.feature(filters, span.start, span.stop, self._band)
        self._n_spans += 1
        if self._n_spans == _LEAST_TRIALS:
            self._judged = self._judged & ~self._is_filtered_out(span, filters, values)
        response, weight = self._scoring.response(span, values)
        powers = (self._band.to_effect * response) ** np.arange(3)[:, None, None]
        self._sums += (weight > 0) * is_known(values) * powers

    def explains(self, found: Found, channel: int) -> bool:
        """Tell whether a site's change in power, at the time that is `found`, is a muscle's."""
        row, templates = 0, self._templates
        if found.windows is not None and templates.windows is not None:
            apart = np.abs(templates.windows - found.windows[channel]).sum(axis=1)
            row = templates.rows[apart.argmin()]
        count, total, squares = self._sums[:, row, channel]
        if count < _LEAST_TRIALS or not self._judged[channel]:
            return False
        effect = found.effects[channel]
        change = np.sign(effect) * total / count
        error = np.sqrt(max(squares / count - change**2, 0) / (count - 1))
        needed = abs(effect) * (_OF_A_RISE if effect > 0 else _OF_A_FALL)
        return bool(change > max(needed, _SURE_T * error))

    def _is_filtered_out(self, span: Span, filters: Array, values: Array) -> Array:
        """In a recording that was low-passed, the higher band holds only clicks."""
        lower = self._signal.feature(filters, span.start, span.stop, self.rhythms)
        apart = np.sort(lower - values, axis=0)  # NaN goes last
        usual = apart[(np.isfinite(apart).sum(axis=0) - 1) // 2, np.arange(len(filters))]
        return usual + np.log(np.ptp(self._band.band_hz) / np.ptp(self.rhythms.band_hz)) > _FILTERED_OUT
