"""Predicts each trial, scores the prediction, and only then learns the trial."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from processors.decoding.model_base import Model
from processors.decoding.performance import ChanceTest, Order, Performance
from processors.decoding.saved_calibration import Calibration
from processors.errors import choices
from processors.snapshot import Decision
from processors.streams import Array
from streamer.engine.decoding import artifact_check
from streamer.engine.decoding.component_learner import ComponentLearner
from streamer.engine.decoding.ssvep_learner import FlickerLearner
from streamer.engine.decoding.trial_cutter import Cut, TrialCutter
from streamer.engine.notices import Notices
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.targets.events import EventTarget
from streamer.engine.unmixing.fit_result import Fit
from streamer.settings import REST

_MISSED_AFTER = 8  # trials of the other classes
_MOST_WAITING = 10_000
_BLOCKS = (
    "The classes come in blocks, so the decoder cannot be tested: a slow drift would tell them "
    "apart as well, and its accuracy may be too high. Mix the classes, in a random order."
)


class _Pairing:
    """Feeds a `ChanceTest` with trials two by two, each pair through the model before it."""

    def __init__(self) -> None:
        self.test = ChanceTest()
        self._first: tuple[Cut, Model | None] | None = None

    def add(self, cut: Cut, model: Model | None) -> None:
        if self._first is None:
            self._first = cut, model
            return
        (first, model), self._first = self._first, None
        if model and first.summary is not None and cut.summary is not None:
            scores = np.array([model.scores(first.summary), model.scores(cut.summary)])
            self.test.bet((first.label, cut.label), model.gain * scores)


class Decoder:
    """Predicts, scores and then learns each trial. Its classes are event targets, and `REST`.

    Attributes
    ----------
    decisions : deque of Decision
        For someone to take away.
    n_fits : int
    patterns : ndarray, shape (n_classes, n_channels), or None
    doubt : str or None
        Why it may be reading an artifact.
    """

    def __init__(
        self,
        plan: Plan,
        classes: Sequence[str],
        *,
        rests: bool,
        learns: bool,
        previous: Calibration | None,
        signal: Signal,
        ranker: Ranker,
        notices: Notices,
    ) -> None:
        self._plan, self._signal, self._ranker, self._notices = plan, signal, ranker, notices
        self.classes, self.learns = tuple(classes), learns
        self._rest = self.classes.index(REST) if rests else None
        kind = FlickerLearner if plan.flicker_hz else ComponentLearner
        self._learner = kind(plan, signal, classes, previous, notices)
        self._trials = TrialCutter(plan, signal, self._learner.summariser, classes, self._rest)
        self._counts = Counter[int]()
        self.decisions: deque[Decision] = deque(maxlen=_MOST_WAITING)
        self.latest: Decision | None = None
        self.patterns: Array | None = None
        self.doubt: str | None = None
        self.n_fits = 0
        self.new_block()

    @property
    def calibration(self) -> Calibration | None:
        return self._learner.calibration

    @property
    def is_carried(self) -> bool:
        return self._learner.is_carried

    @property
    def model(self) -> Model | None:
        """The model for the channels that are good now."""
        return self._learner.model(~self._signal.bad)

    @property
    def log10_evidence(self) -> float:
        return min(pairing.test.log10 for pairing in self._pairings)

    @property
    def log10_threshold(self) -> float:
        return -math.log10(self._plan.alpha)

    @property
    def is_untestable(self) -> bool:
        """The classes come in blocks, so that they cannot be told from a drift."""
        return self.passed_at_s is None and self._order.is_blocked

    def new_block(self) -> None:
        """Score from nothing. What was learnt stays."""
        self.scores = Performance(len(self.classes))
        self._order = Order()
        self.passed_at_s: float | None = None
        # Rest is easy to tell, and must not vouch for the tasks: they have a test of their own.
        self._pairings = [
            _Pairing() for _ in range(1 + (self._rest is not None and len(self.classes) > 2))
        ]

    def update(self, fit: Fit | None, targets: Sequence[Target], slowed: int, final: bool) -> None:
        learner = self._learner
        self.n_fits += learner.begin()
        for cut in self._trials.new([each for each in targets if isinstance(each, EventTarget)]):
            scores = self._decide(cut, learner.model(cut.good))
            if self.learns and cut.summary is not None:
                learner.teach(cut, scores)
        learner.follow()
        had_passed = self.passed_at_s is not None
        if not had_passed and all(p.test.highest >= self.log10_threshold for p in self._pairings):
            self.passed_at_s = self._signal.time_s
        self._warn_of_missing(final)
        if self.is_untestable:
            self._notices.warn(_BLOCKS, "blocks")
        else:
            self._notices.withdraw("blocks")
        if fit is None:
            return
        is_new = self.learns and learner.refit(
            fit, self._mi(fit), self._ranker.barred, slowed * (not final)
        )
        self.n_fits += is_new
        has_news = is_new or self.patterns is None or had_passed != (self.passed_at_s is not None)
        if has_news and (held := learner.calibration):
            self._audit(held, fit)

    def _decide(self, cut: Cut, model: Model | None) -> Array | None:
        scores, p = None, None
        if cut.summary is not None:
            p = np.full(len(self.classes), 1 / len(self.classes))
            if model:
                p = model.probabilities(scores := model.scores(cut.summary))
            self.scores.add(cut.label, p := p.round(9))
            self._counts[cut.label] += 1
            if cut.label != self._rest:
                self._order.add(cut.label)
            for pairing in self._pairings[: 1 if cut.label == self._rest else 2]:
                pairing.add(cut, model)
        listed = None if p is None else p.tolist()
        self.latest = Decision(onset_s=cut.onset_s, label=self.classes[cut.label], p=listed)
        self.decisions.append(self.latest)
        return scores

    def _mi(self, fit: Fit) -> dict[int, float]:
        by_target = [
            results for name, results in self._ranker.by_target.items() if name in self.classes
        ]
        best = np.max([results.mi for results in by_target], axis=0).clip(0)
        return dict(zip(fit.ids.tolist(), best.tolist(), strict=True))

    def _audit(self, held: Calibration, fit: Fit) -> None:
        plan, works = self._plan, self.passed_at_s is not None or self.is_carried
        self.patterns = artifact_check.patterns(held, plan.pools, fit.scale)
        if not plan.flicker_hz:
            self.doubt = artifact_check.doubt(held, fit, self.patterns, plan.channels, works)
        if self.doubt:
            self._notices.warn(self.doubt, "decoder's doubt")
        else:
            self._notices.withdraw("decoder's doubt")

    def _warn_of_missing(self, final: bool) -> None:
        missing = [name for at, name in enumerate(self.classes) if not self._counts[at]]
        if self.calibration or not missing or not (final or self._counts.total() >= _MISSED_AFTER):
            self._notices.withdraw("classes")
            return
        remedy = "Check its label with --event, or leave it out of --decode."
        if missing == [REST] and self._rest is not None:
            remedy = "Leave more time between events, or mark rests: --event rest=LABEL."
        self._notices.warn(
            f"The decoder has no trial of {choices(missing)}, and so no model. {remedy}", "classes"
        )
