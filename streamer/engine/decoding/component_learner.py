"""Learns band power or a waveform from labelled trials, in the space of the components."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from processors.decoding.band_power_model import BandCovariances, filter_bank
from processors.decoding.lda import Training
from processors.decoding.model_base import Model, Summariser
from processors.decoding.performance import Confidence
from processors.decoding.saved_calibration import Example
from processors.decoding.tangent_space_fit import fit_power
from processors.decoding.waveform_model import BinMeans, fit_waves
from processors.streams import Array
from streamer.engine.decoding.learner_base import ModelLearner
from streamer.engine.decoding.trial_cutter import Cut
from streamer.engine.unmixing.fit_result import Fit

_LEAST_NEW = 3  # of each class, before they join an earlier session's


class ComponentLearner(ModelLearner):
    """Learns from the components. It has no model until each class has a trial."""

    _barred = frozenset[int]()

    def begin(self) -> bool:
        return False

    def teach(self, cut: Cut, scores: Array | None) -> None:
        super().teach(cut, scores)
        if scores is not None:
            self._confidence.add(cut.label, scores)

    def refit(
        self, fit: Fit, mi: Mapping[int, float], barred: Collection[int], slowed: int
    ) -> bool:
        examples, labels = self._all_examples, range(len(self._classes))
        counts = Counter((example.session, example.label) for example in examples)
        if any(counts[self._session, n] < (_LEAST_NEW if self._previous else 1) for n in labels):
            return False
        blind = (fit.ids >= 0) & (np.array(fit.kinds) != "guided")
        out = blind & np.isin(fit.ids, list(barred))
        is_due = self._has_news(slowed) or not self.calibration
        if not (is_due or set(fit.ids[out].tolist()) - self._barred) or not (blind & ~out).any():
            return False
        self._barred = frozenset(fit.ids[out].tolist())
        examples = [each for each in examples if all(counts[each.session, n] for n in labels)]
        basis = fit.filters[blind & ~out]
        prior = self._prior(fit.ids[blind & ~out].tolist(), mi, examples)
        training = Training(
            summaries=self._filled(examples, fit.covariance, fit.good),
            labels=np.array([example.label for example in examples]),
            sessions=np.array([example.session for example in examples]),
            basis=basis - basis @ fit.patterns[out].T @ fit.filters[out],
            mi=np.array(list(prior.values())),
        )
        model = replace(self._fitted(training), gain=self._confidence.gain)
        self._adopt(model, fit.covariance, prior, examples)
        return True

    @cached_property
    def _confidence(self) -> Confidence:
        return Confidence()

    def _anew(self) -> Summariser:
        plan = self._plan
        if not plan.ranks_power:
            return BinMeans()
        return BandCovariances(plan.row_sfreq, filter_bank(plan.band_hz, len(plan.picks)))

    def _fitted(self, training: Training) -> Model:
        if isinstance(self.summariser, BandCovariances):
            return fit_power(training, self.summariser.bank_hz)
        return fit_waves(training)

    def _prior(
        self, ids: list[int], mi: Mapping[int, float], examples: list[Example]
    ) -> dict[int, float]:
        """Weigh an earlier session's MI by its share of the trials."""
        share = float(np.mean([example.session == self._session for example in examples]))
        then = self._previous.mi if self._previous else {}
        return {id_: share * mi[id_] + (1 - share) * then.get(id_, mi[id_]) for id_ in ids}
