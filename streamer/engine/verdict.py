"""One target's statistics: its MI spectrum, its evidence, and the component it settles on."""

from collections import deque
from collections.abc import Collection

import numpy as np

from processors.evidence import Evidence, draw_span
from processors.mi.history import BinHistory
from processors.mi.significance import WindowTest
from processors.mi.spectrum import SlidingMI
from processors.mi.trials import Trial
from processors.streams import Array
from streamer.engine.decomposer import Decomposer
from streamer.engine.plan import Plan
from streamer.engine.signal import Signal
from streamer.engine.targets import Target

_MIN_EVENTS, _MIN_TRIALS = 4, 3  # with fewer, one at the window's edge is unlike its surrogates
_MARKER_WAIT_S = 1.5  # bets go in order of time, so they wait for markers that come late
_SWITCH_RATIO, _SWITCH_AFTER_S = 1.25, 3.0
_SETTLED_R, _SETTLED_S = 0.98, 10.0


class Verdict:
    """The state of one target since the session or the block began.

    Attributes
    ----------
    trials : list of Trial
        Those in the present window.
    confirmed_at_s : ndarray, shape (n_places,)
        NaN where nothing is confirmed.
    mi : ndarray, shape (n_places,)
        As reported: less the bias, if that is set, and so possibly below zero.
    selected, pinned : int or None
        Component ids.
    """

    def __init__(
        self, target: Target, number: int, plan: Plan, history: BinHistory, start: int
    ) -> None:
        ranking = plan.settings.ranking
        self.target, self._plan, self._seed = target, plan, (plan.settings.seed, number)
        self._spectrum = SlidingMI(
            history,
            target.n_symbols,
            target.reach,
            continuous=target.continuous,
            n_surrogates=ranking.surrogates,
            scheme=ranking.scheme,
            seed=(*self._seed, 0),
        )
        self.evidence = Evidence(
            plan.n_places,
            target.n_symbols,
            continuous=target.continuous,
            with_spread=not plan.smooth,
        )
        self.log10_threshold = float(np.log10(plan.n_places * plan.n_targets / ranking.alpha))
        self.trials: list[Trial] = []
        self.test: WindowTest | None = None
        self.mi = self.mi_threshold = np.zeros(plan.n_places)
        self.confirmed_at_s = np.full(plan.n_places, np.nan)
        self.selected: int | None = None
        self.pinned: int | None = None
        self._next_bet = start
        self._borne_out_at = np.full(plan.n_places, -np.inf)
        self._challenged: tuple[int, float] | None = None
        self._recent: deque[tuple[float, int, Array]] = deque()

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)

    @property
    def n_events(self) -> int:
        return sum(len(trial.events) for trial in self.trials)

    @property
    def is_testable(self) -> bool:
        return len(self.trials) >= _MIN_TRIALS and (
            self.target.continuous or self.n_events >= _MIN_EVENTS
        )

    def spectrum(self, start: int, stop: int) -> Array:
        """Slide the window, and give the observed and the surrogates' MI."""
        self.trials = self.target.surrogate_trials(start, stop)
        return self._spectrum.update(self.trials, start, stop)

    def accept(self, spectrum: Array, test: WindowTest | None, coverage: Array) -> None:
        """Take the test. A component known for a share of the window gets that share of its MI."""
        bias: Array | float = 0.0
        if self._plan.settings.ranking.bias_correction == "surrogate":
            bias = test.chance if test else spectrum.mean(axis=0)
        threshold = test.threshold if test else spectrum.max(axis=0)
        self.test = test
        self.mi, self.mi_threshold = coverage * (spectrum[0] - bias), coverage * (threshold - bias)

    def forget(self, places: Array) -> None:
        self.evidence.forget(places)
        self.confirmed_at_s[places] = np.nan
        self._borne_out_at[places] = -np.inf

    def borne_out(self) -> Array:
        """Mark the confirmed places whose evidence has grown tenfold since their last mark."""
        grown = self.confirmed & (self.evidence.log10 >= self._borne_out_at + 1)
        self._borne_out_at[grown] = self.evidence.log10[grown]
        return grown

    def bet(self, signal: Signal, decomposer: Decomposer, final: bool) -> None:
        """Bet on each trial whose span is complete, with filters from before that span."""
        stop = signal.n_steps
        settled = stop if final else stop - self._plan.steps(_MARKER_WAIT_S)
        for trial in self.target.trials(self._next_bet, stop):
            rng = np.random.default_rng((*self._seed, 1, trial.onset))
            span = draw_span(trial, self.target.span_width(trial), rng)
            if span.stop > stop or trial.onset + trial.length > settled:
                break
            self._next_bet = trial.onset + trial.events[-1] + 1
            earlier = decomposer.before(span.start)
            if earlier is None or signal.is_broken(span.start, span.stop):
                continue
            same = earlier.ids == decomposer.components.ids
            feature = signal.feature(earlier.filters * same[:, None], span.start, span.stop)
            self.evidence.bet(trial, span, feature)
            passed = (self.evidence.log10 >= self.log10_threshold) & ~self.confirmed
            self.confirmed_at_s[passed] = signal.time_s

    def select(
        self, ids: Array, topographies: Array, barred: Collection[int], time_s: float
    ) -> None:
        """Follow the pinned component, or else the best confirmed one that is not `barred`."""
        if self.pinned is not None:
            self.selected = self.pinned if self.pinned in ids else None
        else:
            eligible = self.confirmed & ~np.isin(ids, list(barred))
            self._choose(dict(zip(ids[eligible].tolist(), self.mi[eligible], strict=True)), time_s)
        if self.selected is None or (self._recent and self._recent[-1][1] != self.selected):
            self._recent.clear()
        if self.selected is not None:
            self._recent.append((time_s, self.selected, topographies[ids == self.selected][0]))
            while len(self._recent) > 1 and self._recent[1][0] <= time_s - _SETTLED_S:
                self._recent.popleft()

    def _choose(self, scores: dict[int, float], time_s: float) -> None:
        best = max(scores, key=lambda id_: scores[id_], default=None)
        if best is None or self.selected is None or self.selected not in scores:
            self.selected, self._challenged = best, None
        elif best == self.selected or scores[best] <= _SWITCH_RATIO * max(scores[self.selected], 0):
            self._challenged = None
        elif self._challenged is None or self._challenged[0] != best:
            self._challenged = (best, time_s)
        elif time_s - self._challenged[1] >= _SWITCH_AFTER_S:
            self.selected, self._challenged = best, None

    def is_settled(self, ids: Array) -> bool:
        """Tell whether the selected component is confirmed and its topography is steady."""
        if not self._recent or self._recent[-1][0] - self._recent[0][0] < _SETTLED_S:
            return False
        latest = self._recent[-1][2]
        steady = all(abs(past @ latest) >= _SETTLED_R for _, _, past in self._recent)
        return steady and bool(self.confirmed[ids == self.selected].all())
