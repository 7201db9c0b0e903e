"""Keeps the model: refits it as trials come, and follows slow drift without them."""

from collections import Counter, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processors.decoding.calibration import Calibration, Lesson
from processors.decoding.fitting import fitted, spatial_filters
from processors.decoding.model import Model, filling, transformed
from processors.decoding.scores import Confidence
from processors.localisation.weighting import to_si
from processors.streams import Array
from streamer.engine.decoding.trials import Cut
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.unmixing.fit import Fit

_MOST_POWER, _MOST_WAVES = 80, 1500  # trials of each class
_NEW_SHARE = 0.05
_LEAST_NEW = 3  # of each class, before they join an earlier session's
_FIRST_MEMORY_S, _MEMORY_S = 40.0, 180.0
_OTHER_SCALE = np.log(10.0)  # in power


class Learner:
    """Holds the present `calibration`, which is None until each class has a trial.

    Attributes
    ----------
    is_carried : bool
        The model is still an earlier session's.
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        classes: Sequence[str],
        earlier: Calibration | None,
        notices: Notices,
    ) -> None:
        self._plan, self._signal, self._classes, self._notices = plan, signal, classes, notices
        self.calibration = self._earlier = earlier
        self.is_carried = earlier is not None
        most = _MOST_POWER if plan.ranks_power else _MOST_WAVES
        self._lessons = [deque[Lesson](maxlen=most) for _ in classes]
        for lesson in earlier.lessons if earlier else ():
            self._lessons[lesson.label].append(lesson)
        self._session = (
            1 + max((each.session for each in earlier.lessons), default=0) if earlier else 0
        )
        self._confidence, self._n_new, self._barred = Confidence(), 0, set[int]()
        self._followed, self._followed_s = 0, 0.0

    def model(self, good: Array) -> Model | None:
        if (held := self.calibration) is None:
            return None
        return held.model if good.all() else held.model.after(filling(held.covariance, good))

    def teach(self, cut: Cut, scores: Array | None) -> None:
        """`scores` were given before the label was known."""
        assert cut.summary is not None
        self._lessons[cut.label].append(Lesson(cut.label, self._session, cut.summary, cut.good))
        self._n_new += 1
        if scores is not None:
            self._confidence.add(cut.label, scores)

    def refit(
        self, fit: Fit, mi: Mapping[int, float], barred: Collection[int], slowed: int
    ) -> bool:
        """Tell whether it was due. With `slowed` 0, any new trial makes it so."""
        lessons = [lesson for own in self._lessons for lesson in own]
        counts = Counter((lesson.session, lesson.label) for lesson in lessons)
        least = _LEAST_NEW if self._earlier else 1
        whole = {s for s, _ in counts if all(counts[s, n] for n in range(len(self._classes)))}
        if any(counts[self._session, n] < least for n in range(len(self._classes))):
            return False
        blind = (fit.ids >= 0) & (np.array(fit.kinds) != "guided")
        out = blind & np.isin(fit.ids, list(barred))
        is_due = self._n_new > slowed * _NEW_SHARE * len(lessons) or not self.calibration
        if not (is_due or set(fit.ids[out].tolist()) - self._barred) or not (blind & ~out).any():
            return False
        self._n_new, self._barred = 0, set(fit.ids[out].tolist())
        lessons = [lesson for lesson in lessons if lesson.session in whole]
        basis = fit.filters[blind & ~out]
        basis = basis - basis @ fit.patterns[out].T @ fit.filters[out]
        prior = self._prior(fit.ids[blind & ~out].tolist(), mi, lessons)
        model = self._fitted(lessons, fit, basis, np.array(list(prior.values())))
        plan = self._plan
        self.calibration, self.is_carried = (
            Calibration(
                tuple(self._classes),
                tuple(channel.name for channel in plan.channels),
                to_si(plan.channels),
                plan.band_hz,
                plan.event_window_s,
                model,
                fit.covariance,
                prior,
                tuple(lessons),
            ),
            False,
        )
        return True

    def follow(self) -> None:
        """Move the filters' usual power towards that of the new signal. No label has a say."""
        start, self._followed = max(self._followed, self._signal.first_row), self._signal.n_rows
        if (held := self.calibration) is None or (model := self.model(~self._signal.bad)) is None:
            return
        for level in self._levels(model.filters, start):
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

    def _prior(
        self, ids: list[int], mi: Mapping[int, float], lessons: list[Lesson]
    ) -> dict[int, float]:
        """Weigh an earlier session's MI by its share of the trials."""
        share = float(np.mean([lesson.session == self._session for lesson in lessons]))
        then = self._earlier.mi if self._earlier else {}
        return {id_: share * mi[id_] + (1 - share) * then.get(id_, mi[id_]) for id_ in ids}

    def _fitted(self, lessons: list[Lesson], fit: Fit, basis: Array, mi: Array) -> Model:
        is_power = self._plan.ranks_power
        summaries = np.array([lesson.summary for lesson in lessons], np.float64)
        lacking = np.array([fit.good & ~lesson.good for lesson in lessons])
        for gone in np.unique(lacking[lacking.any(axis=1)], axis=0):
            own, matrix = (lacking == gone).all(axis=1), filling(fit.covariance, fit.good & ~gone)
            summaries[own] = transformed(summaries[own], matrix, is_power)
        labels, sessions = np.array([(lesson.label, lesson.session) for lesson in lessons]).T
        filters, mixes = spatial_filters(summaries, labels, sessions, basis, mi, is_power)
        signal = self._signal
        levels = self._levels(
            filters, max(signal.first_row, signal.n_rows - self._plan.rows(_MEMORY_S))
        )
        usual = levels.mean(axis=0) if len(levels) else np.zeros(len(filters))
        start = Model(is_power, filters, np.empty(0), np.empty(0), usual, self._confidence.gain)
        return fitted(start, mixes, summaries, labels, sessions)

    def _levels(self, filters: Array, start: int) -> Array:
        """Give the log power in each usable second from row `start` on."""
        outputs = self._signal.rows(start, self._signal.n_rows) @ filters.T.astype(np.float32)
        parts = np.array_split(outputs, max(1, round(len(outputs) / self._plan.row_sfreq)))
        usable = (part[np.isfinite(part[:, 0])] for part in parts)
        enough = [part for part in usable if len(part) > self._plan.row_sfreq / 2]
        powers = [np.square(part, dtype=np.float64).mean(axis=0) for part in enough]
        return np.log(np.reshape(powers, (-1, len(filters))) + 1e-300)
