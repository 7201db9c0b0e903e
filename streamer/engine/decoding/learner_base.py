"""Keeps the model: refits it as trials come, and follows slow drift without them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processors.decoding.model_base import Model, Summariser, filling
from processors.decoding.saved_calibration import Calibration, Example
from processors.localisation.sensor_weighting import to_si
from processors.streams import Array
from streamer.engine.decoding.trial_cutter import Cut
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.unmixing.fit_result import Fit

_NEW_SHARE = 0.05
_FIRST_MEMORY_S, _MEMORY_S = 40.0, 180.0
_OTHER_SCALE = np.log(10.0)  # in power


class ModelLearner(ABC):
    """Holds the present `calibration`, which is None until there is a model.

    Attributes
    ----------
    summariser : Summariser
        An earlier session's, if there is one, since its trials are learnt from too.
    is_carried : bool
        The model is still that session's.
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        classes: Sequence[str],
        previous: Calibration | None,
        notices: Notices,
    ) -> None:
        self._plan, self._signal, self._classes, self._notices = plan, signal, classes, notices
        self.calibration = self._previous = previous
        self.is_carried = previous is not None
        self.summariser = previous.model.summariser(plan.row_sfreq) if previous else self._anew()
        self._examples = [deque[Example](maxlen=self.summariser.most_trials) for _ in classes]
        for example in previous.examples if previous else ():
            self._examples[example.label].append(example)
        self._session = (
            1 + max((each.session for each in previous.examples), default=0) if previous else 0
        )
        self._n_new, self._followed, self._followed_s = 0, 0, 0.0

    @abstractmethod
    def begin(self) -> bool:
        """Make a model without any trial, if that is possible and due. Tell whether it was."""

    @abstractmethod
    def refit(
        self, fit: Fit, mi: Mapping[int, float], barred: Collection[int], slowed: int
    ) -> bool:
        """Tell whether it was due. With `slowed` 0, any new trial makes it so."""

    @abstractmethod
    def _anew(self) -> Summariser:
        """Give the summariser of a session that starts from no other."""

    def model(self, good: Array) -> Model | None:
        if (held := self.calibration) is None:
            return None
        return held.model if good.all() else held.model.after(filling(held.covariance, good))

    def teach(self, cut: Cut, scores: Array | None) -> None:
        """Learn a trial. `scores` were given before the label was known."""
        assert cut.summary is not None
        self._examples[cut.label].append(Example(cut.label, self._session, cut.summary, cut.good))
        self._n_new += 1

    def follow(self) -> None:
        """Move the filters' usual power towards that of the new signal. No label has a say."""
        start, self._followed = max(self._followed, self._signal.first_row), self._signal.n_rows
        if (held := self.calibration) is None or (model := self.model(~self._signal.bad)) is None:
            return
        for level in self._levels(model, start):
            change, model = level - held.model.usual, held.model
            if (
                self.is_carried
                and not self._followed_s
                and abs(off := np.median(change)) > _OTHER_SCALE
            ):
                model, change = replace(model, filters=model.filters * np.exp(-off / 2)), 0.0
                self._notices.warn(
                    f"The signal is {np.exp(off / 2):.2g} times as large as in the calibration. "
                    "The decoder is scaled to it. If the unit is wrong, use --set input.unit=uV."
                )
            self._followed_s += 1
            step = np.clip(change, -2, 2) / min(_FIRST_MEMORY_S + self._followed_s, _MEMORY_S)
            self.calibration = held = replace(held, model=replace(model, usual=model.usual + step))

    @property
    def _all_examples(self) -> list[Example]:
        return [example for own in self._examples for example in own]

    @property
    def _memory_start(self) -> int:
        return max(self._signal.first_row, self._signal.n_rows - self._plan.rows(_MEMORY_S))

    def _has_news(self, slowed: int) -> bool:
        return self._n_new > slowed * _NEW_SHARE * sum(map(len, self._examples))

    def _filled(self, examples: list[Example], covariance: Array, good: Array) -> Array:
        """Give their summaries, with the `good` channels that a trial lacked filled in."""
        summaries = np.array([example.summary for example in examples])
        lacking = np.reshape([good & ~example.good for example in examples], (-1, len(good)))
        for gone in np.unique(lacking[lacking.any(axis=1)], axis=0):
            own, matrix = (lacking == gone).all(axis=1), filling(covariance, good & ~gone)
            summaries[own] = self.summariser.transformed(summaries[own], matrix)
        return summaries

    def _adopt(
        self, model: Model, covariance: Array, mi: Mapping[int, float], examples: list[Example]
    ) -> None:
        plan, self._n_new, self.is_carried = self._plan, 0, False
        if len(levels := self._levels(model, self._memory_start)):
            model = model.with_usual(levels.mean(axis=0))
        self.calibration = Calibration(
            classes=tuple(self._classes),
            channels=tuple(channel.name for channel in plan.channels),
            to_si=to_si(plan.channels),
            band_hz=plan.band_hz,
            window_s=plan.event_window_s,
            model=model,
            covariance=covariance,
            mi=mi,
            examples=tuple(examples),
        )

    def _levels(self, model: Model, start: int) -> Array:
        """Give the filters' log power in each usable second from row `start` on."""
        sfreq = self._plan.row_sfreq
        outputs = self._signal.rows(start, self._signal.n_rows) @ model.filters.T.astype(np.float32)
        parts = np.array_split(outputs, max(1, round(len(outputs) / sfreq)))
        usable = (part[np.isfinite(part[:, 0])] for part in parts)
        levels = [model.log_powers(part, sfreq) for part in usable if len(part) > sfreq / 2]
        return np.reshape(levels, (-1, len(model.filters)))
