"""Follows each site's power above the brain's rhythms, where a scalp muscle has most of its own."""

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.e_process import is_known
from processors.evidence.scoring_base import Found
from processors.features.base import Feature
from processors.sites.block_filters import BlockFilters
from processors.streams import Array
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target

_LEAST_TRIALS, _SURE_T = 4, 3.0
# The change up there over the site's own, both in dB. A rhythm that falls with the task is what the
# user came for, so it is doubted only if the higher band clearly falls by more.
_OF_A_RISE, _OF_A_FALL = 0.8, 1.25
_ALONG = 0.4
_FILTERED_OUT = np.log(300)  # below the rhythms' density; a brain alone falls by about 10


class ScalpEmgCheck:
    """Finds scalp muscle, whose flat spectrum makes its change in dB grow with frequency."""

    def __init__(
        self, band: Feature, rhythms: Feature, signal: Signal, target: Target, *, judged: Array
    ) -> None:
        """Follow `band`, above the watched `rhythms`, at the channels that `judged` marks."""
        self._band, self.rhythms, self._signal, self._judged = band, rhythms, signal, judged
        self._n_spans = 0
        self._scoring = scoring = target.scoring_of(band)
        self._sums = np.zeros((3, scoring.n_rows, len(judged)))  # of 1, x and x squared
        templates = np.arange(len(scoring.weights))
        self._templates = scoring.found(np.zeros((scoring.n_rows, len(templates))), templates)

    def add(self, span: Span, filters: BlockFilters) -> None:
        values = self._signal.feature(filters, span.start, span.stop, self._band)
        self._n_spans += 1
        if self._n_spans == _LEAST_TRIALS:
            self._judged = self._judged & ~self._is_filtered_out(span, filters, values)
        response, weight = self._scoring.response(span, values)
        powers = (self._band.to_effect * response) ** np.arange(3)[:, None, None]
        self._sums += (weight > 0) * is_known(values) * powers

    def is_muscle(self, found: Found) -> Array:
        """Mark the sites whose change in power, at the time that is `found`, is a muscle's."""
        change, error = self._changes(found)
        needed = np.abs(found.effects) * np.where(found.effects > 0, _OF_A_RISE, _OF_A_FALL)
        return change > np.maximum(needed, _SURE_T * error)

    def goes_along(self, found: Found) -> Array:
        """Mark the sites at which the higher band changes much as their own does."""
        return self._changes(found)[0] > _ALONG * np.abs(found.effects)

    def _changes(self, found: Found) -> tuple[Array, Array]:
        """Give the higher band's change in the direction of each site's own, and its error."""
        templates, sites = self._templates, np.arange(len(found.rows))
        rows = 0 * sites
        if found.windows is not None and templates.windows is not None:
            apart = np.abs(templates.windows - found.windows[:, None]).sum(axis=2)
            rows = templates.rows[apart.argmin(axis=1)]
        count, total, squares = self._sums[:, rows, sites]
        is_known_well, count = self._judged & (count >= _LEAST_TRIALS), np.maximum(count, 2)
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        return is_known_well * np.sign(found.effects) * total / count, np.sqrt(variance / count)

    def _is_filtered_out(self, span: Span, filters: BlockFilters, values: Array) -> Array:
        """Mark the sites that were low-passed, whose higher band holds only clicks."""
        lower = self._signal.feature(filters, span.start, span.stop, self.rhythms)
        apart = np.sort(lower - values, axis=0)  # NaN goes last
        usual = apart[(np.isfinite(apart).sum(axis=0) - 1) // 2, np.arange(len(filters))]
        return (
            usual + np.log(np.ptp(self._band.band_hz) / np.ptp(self.rhythms.band_hz))
            > _FILTERED_OUT
        )
