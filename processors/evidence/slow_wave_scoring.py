"""A slow waveform around events: the movement-related cortical potential."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.scoring_base import (
    Found,
    Scoring,
    at,
    centred,
    half_height,
    running_views,
    summed_parts,
    unit_variance,
)
from processors.mi.surrogate_trials import Pace
from processors.streams import Array

_PART_S = 0.2  # the narrowest template's SD, so finer parts would add little
_REACH_S = 2.4  # on either side of the event
_PEAKS_S = (0.0, 0.2, 0.4, 0.7, 1.0)  # a marker may lie after the EMG's onset, or be its cue
_WIDTHS_S = (0.2, 0.45)  # standard deviations
_FLANKS = 2.5  # times as wide as the peak
BASELINE_S = (-2.4, -1.6)  # the readiness potential is still small then


class PeakScoring(Scoring):
    """Scores a slow wave by differences of Gaussians, so that a drift scores nothing.

    A response has a row for each step around the event, less the baseline.

    Parameters
    ----------
    event : int
        The steps from the start of the event window to the event.

    Attributes
    ----------
    times_s : ndarray, shape (n_rows,)
        From the event.
    """

    exponents: ClassVar[Mapping[float, float]] = {0.7: 0.2, 1.5: 0.35, 3.0: 0.45}
    templates_share = 0.75
    late_share = 0.5

    def __init__(self, pace: Pace, event: int) -> None:
        self.n_views, self.n_parts = 1, round(2 * _REACH_S / _PART_S)
        edges_s = np.linspace(-_REACH_S, _REACH_S, self.n_parts + 1)
        self._edges = edges = event + np.round(edges_s * pace.sfreq).astype(int)
        self._steps = np.arange(edges[0], edges[-1])
        self.n_rows = len(self._steps)
        self.times_s = (self._steps - event) / pace.sfreq
        self.margins = (max(-edges[0], 0), max(edges[-1] - pace.length, 0))
        peaks = [(peak_s, width_s) for peak_s in _PEAKS_S for width_s in _WIDTHS_S]
        middles_s = (edges_s[1:] + edges_s[:-1]) / 2
        templates = [
            _bell(middles_s, at_s, w) - _bell(middles_s, at_s, _FLANKS * w) for at_s, w in peaks
        ]
        self._templates = (templates / np.maximum(np.diff(edges), 1)).astype(np.float32)
        self._near = np.array([np.abs(self.times_s - at_s) <= 1.5 * w for at_s, w in peaks])
        self.weights = np.full(len(peaks), 1 / len(peaks))

    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        runs = [
            (event + self._edges[part], event + self._edges[part + 1], part)
            for event in span.trial.events
            for part in range(self.n_parts)
        ]
        sums = summed_parts(running_views(values, 1), runs, self.n_parts, span.candidates)
        return unit_variance(self._templates @ sums[:, 0]), sums

    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        """Give the baseline-corrected epoch, (n_rows, n_columns), and its weight in an average."""
        onsets, weights = span.truth()
        epoch = weights @ at(centred(values), self._steps[:, None] + onsets)
        return epoch - epoch[self.times_s <= BASELINE_S[1]].mean(axis=0), 1 / (weights @ weights)

    def found(self, means: Array, templates: Array) -> Found:
        """Report the largest deflection near the best template's peak, and its width."""
        rows = (np.abs(means) * self._near[templates].T).argmax(axis=0)
        return Found.at(rows, means, self._steps[0] + half_height(means, rows))


def _bell(times_s: Array, centre_s: float, width_s: float) -> Array:
    bell = np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)
    return bell / bell.sum()
