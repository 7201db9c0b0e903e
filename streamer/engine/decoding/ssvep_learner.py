"""Decodes flickers from the first trial, and learns each one's field from those that follow."""

from collections.abc import Collection, Mapping

import numpy as np

from processors.decoding.ssvep_model import FlickerModel, ToneSpectra, fit_flicker
from processors.streams import Array
from streamer.engine.decoding.learner_base import ModelLearner
from streamer.engine.setup.flicker import tones
from streamer.engine.unmixing.fit_result import Fit

_LEAST_S, _ENOUGH_S = 1.0, 120.0  # of signal, for the noise
_GROWN = 1.3


class FlickerLearner(ModelLearner):
    """Learns flickers from the channels: no artifact is a tone above its neighbours."""

    _noise_s = 0.0

    def begin(self) -> bool:
        """Measure the noise anew while there is little of it. That needs no labels."""
        held_s = (self._signal.n_rows - self._memory_start) / self._plan.row_sfreq
        is_due = (
            not self._previous and self._noise_s < _ENOUGH_S and held_s > _GROWN * self._noise_s
        )
        return is_due and self._fit()

    def refit(
        self, fit: Fit, mi: Mapping[int, float], barred: Collection[int], slowed: int
    ) -> bool:
        return self._has_news(slowed) and self._fit()

    def _anew(self) -> ToneSpectra:
        return ToneSpectra(self._plan.row_sfreq, tuple(hz for hz, _ in self._tones()))

    def _flicker_hz(self) -> list[float]:
        return [self._plan.flicker_hz.get(name, 0.0) for name in self._classes]

    def _tones(self) -> list[tuple[float, int]]:
        return tones(self._flicker_hz(), self._plan.band_hz, self._plan.mains_hz)

    def _owners(self) -> Array:
        if self._previous and isinstance(model := self._previous.model, FlickerModel):
            return model.owners
        return np.array([owner for _, owner in self._tones()])

    def _fit(self) -> bool:
        plan, signal, examples = self._plan, self._signal, self._all_examples
        rows = signal.rows(self._memory_start, signal.n_rows) * ~signal.bad
        usable = rows[np.isfinite(rows[:, 0])].astype(np.float64)
        if len(usable) < plan.rows(_LEAST_S):
            return False
        self._noise_s, covariance = len(rows) / plan.row_sfreq, usable.T @ usable / len(usable)
        summaries = self._filled(examples, covariance, ~signal.bad)
        assert isinstance(self.summariser, ToneSpectra)
        model = fit_flicker(
            rows,
            self.summariser,
            [(each.label, summary) for each, summary in zip(examples, summaries, strict=True)],
            flicker_hz=np.array(self._flicker_hz()),
            owners=self._owners(),
            duration_s=plan.event_s,
        )
        self._adopt(model, covariance, {}, examples)
        return True
