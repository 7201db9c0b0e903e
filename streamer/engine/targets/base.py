"""What every target offers: trials on the feature's steps, and the spans to bet on."""

import re
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from processors.evidence.candidate_onsets import Span, draw_span
from processors.evidence.scoring_base import Scoring
from processors.features.base import Feature
from processors.mi.surrogate_trials import Trial
from processors.ssep.epochs import Epochs
from processors.streams import IMPLANTED_TYPES, Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.movement_timing import Answered

_MARKER_WAIT_S = 1.5  # bets go in order of time, so they wait for markers that come late
_CROWDED_S = 0.5


def _stimulated_pair(name: str, plan: Plan) -> Array:
    words = re.split(r"[\s_:,+/-]+", name.casefold())
    named = np.array(
        [x.name.casefold() in words and x.type in IMPLANTED_TYPES for x in plan.channels]
    )
    return named & (named.sum() == 2)


class Target(ABC):
    """What components and sites are tested against.

    Attributes
    ----------
    total : int
        Events or blocks since the session or the round began.
    features : list of Feature
        Those that are watched for it. A contrast has its first target's.
    scorings : dict
        The templates of each.
    due : list of Span
        The bets that the last update completed.
    spans : deque of Span
        Those of this round whose signal is still held, the due ones included.
    onsets_s : list of float
        The times of the events, or of a reference's movements, that the last update took in.
    epochs : Epochs or None
        Of this round's events, if the plan keeps them.
    answered : Answered or None
        How its cues were answered, where a channel shows that.
    margins : (int, int)
        The steps that its scores read before a trial and after it.
    stimulated : ndarray of bool
        The two contacts that its name has, as in `LA1-LA2`. They sit out its trials.
    is_movement : bool
        Its events are the onsets in an EMG or the like.
    """

    continuous = is_movement = False
    contrast: tuple[str, str] | None = None
    epochs: Epochs | None = None
    answered: Answered | None = None

    def __init__(
        self,
        name: str,
        number: int,
        n_symbols: int,
        *,
        plan: Plan,
        signal: Signal,
        notices: Notices,
    ) -> None:
        self.name, self.number, self.n_symbols = name, number, n_symbols
        self._plan, self._signal, self._notices = plan, signal, notices
        pace = plan.pace
        self.reach, self._timing = pace.reach, None if self.continuous else pace
        self.features = plan.features_of(self.contrast[0] if self.contrast else name)
        self.scorings = {each: self.scoring_of(each) for each in self.features}
        before, after = np.max([each.margins for each in self.scorings.values()], axis=0).tolist()
        self.margins = before, after
        self.stimulated = _stimulated_pair(name, plan)
        self.total = self._next_bet = 0
        self.due: list[Span] = []
        self.onsets_s: list[float] = []
        self.spans: deque[Span] = deque()

    @property
    def expected(self) -> int:
        """The expected change: 1 for a rise, -1 for a fall, 0 for either, as for any contrast."""
        return 0 if self.contrast else self._plan.expected

    @property
    def shows_movement(self) -> bool:
        """Whether a channel shows that the task is being done. A voice may be the examiner's."""
        return self.is_movement or bool(self.answered and not self.answered.is_voice)

    @property
    def own_feature(self) -> Feature | None:
        """The one that is watched for it alone, as its flicker's power is."""
        return next((each for each in self.features if each.target), None)

    @property
    def leading(self) -> Feature:
        """The feature in which its response is most expected."""
        return self.own_feature or self._plan.leading

    @property
    def n_active(self) -> int:
        """How many of the `due` spans hold an event, or a change of the reference."""
        return len(self.due)

    def scoring_of(self, feature: Feature) -> Scoring:
        return feature.scoring(self._timing, self.n_symbols)

    def may_confirm(self, filters: Array) -> Array:
        """Tell for each spatial filter whether its response cannot be a stimulator's artifact."""
        return np.ones(len(filters), bool)

    def update(self, final: bool) -> None:
        """Catch up with the signal. At the `final` update of a run, nothing is waited for."""
        signal = self._signal
        self.onsets_s = []
        self._advance()
        self.due = self._complete(
            signal.n_steps - (0 if final else self._plan.steps(_MARKER_WAIT_S)), final
        )
        self.spans += self.due
        while self.spans and self.spans[0].trial.onset < signal.first_row // self._plan.hop:
            self.spans.popleft()

    def new_block(self) -> None:
        self.total, self._next_bet = 0, self._signal.n_steps
        self.spans.clear()
        self.answered = None

    @abstractmethod
    def _advance(self) -> None:
        """Take in what the new signal completes."""

    @abstractmethod
    def _complete(self, settled: int, final: bool) -> list[Span]:
        """Give the new spans whose signal is there. No marker before step `settled` is awaited."""


class TimedTarget(Target):
    """A target that is tested by moving its trials in time."""

    @abstractmethod
    def trials(self, start: int, stop: int) -> list[Trial]:
        """Give the trials that lie whole within these steps, in order."""

    def surrogate_trials(self, start: int, stop: int) -> list[Trial]:
        """Give the same as the pieces that a surrogate moves."""
        return self.trials(start, stop)

    @abstractmethod
    def _span_width(self, trial: Trial) -> int:
        """Give the range of candidate onsets for a bet on `trial`."""

    def _complete(self, settled: int, final: bool) -> list[Span]:
        signal, spans = self._signal, []
        stop = signal.n_steps
        for trial in self.trials(self._next_bet, stop):
            rng = np.random.default_rng((self._plan.seed, self.number, 1, trial.onset))
            width = self._span_width(trial)
            span = draw_span(trial, width, rng, self.margins)
            # Events that come thick and fast share a trial, so its end must be waited for too.
            is_crowded = width <= max(trial.length, self._plan.steps(_CROWDED_S))
            heard = trial.onset + (trial.length if is_crowded else trial.events[-1])
            if (span.stop > stop and not final) or heard > settled:
                break
            self._next_bet = trial.onset + trial.events[-1] + 1
            is_broken = signal.is_broken(span.start, span.stop)
            if is_broken and signal.breaks_follow_task:
                continue  # the break would tell the true onset from the other candidates
            if span.start < 0 or span.stop > stop or is_broken:
                onsets = span.start + span.candidates
                whole = (onsets >= 0) & (onsets + trial.length <= stop)
                whole &= [not signal.is_broken(at, at + trial.length) for at in onsets.tolist()]
                if not whole[span.true]:
                    continue
                span = span.only(whole, stop)
            spans.append(span)
        return spans
