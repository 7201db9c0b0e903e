"""One target's statistics: its MI spectrum, its evidence, and the component it settles on."""

from collections.abc import Collection

import numpy as np

from processors.evidence import Evidence, draw_span
from processors.mi.history import BinHistory
from processors.mi.significance import WindowTest
from processors.mi.spectrum import SlidingMI
from processors.mi.trials import Trial
from processors.streams import Array
from streamer.engine.ranking.selection import Selection
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.targets.kinds import Target
from streamer.engine.unmixing.decomposer import Decomposer
from streamer.engine.unmixing.fit import Fit
from streamer.settings import RankingSettings

_MIN_EVENTS, _MIN_TRIALS = 4, 3  # with fewer, one at the window's edge is unlike its surrogates
_MARKER_WAIT_S = 1.5  # bets go in order of time, so they wait for markers that come late


class Tally:
    """The state of one target since the session or the round began.

    Attributes
    ----------
    trials : list of Trial
        Those in the present window.
    confirmed_at_s : ndarray, shape (n_slots,)
        NaN where nothing is confirmed.
    mi : ndarray, shape (n_slots,)
        As reported: less the bias, if that is set, and so possibly below zero.
    selected, pinned : int or None
        Component ids.
    is_settled : bool
        The selected component is confirmed, and its topography is steady.
    """

    def __init__(
        self,
        target: Target,
        number: int,
        plan: Plan,
        settings: RankingSettings,
        history: BinHistory,
        start: int,
    ) -> None:
        self.alpha, self._unbiased = settings.alpha, settings.bias_correction == "surrogate"
        self.target, self._plan, self._seed = target, plan, (plan.seed, number)
        self._spectrum = SlidingMI(
            history,
            target.n_symbols,
            target.reach,
            continuous=target.continuous,
            n_surrogates=settings.surrogates,
            scheme=settings.scheme,
            seed=(*self._seed, 0),
        )
        self._evidence = Evidence(
            plan.n_slots,
            target.n_symbols,
            continuous=target.continuous,
            with_spread=not plan.smooth,
        )
        self.log10_threshold = float(np.log10(plan.n_slots * plan.n_targets / settings.alpha))
        self.trials: list[Trial] = []
        self.is_tested = self.is_settled = False
        self.p = self.p_corrected = np.ones(plan.n_slots)
        self.mi = self.mi_threshold = np.zeros(plan.n_slots)
        self.confirmed_at_s = np.full(plan.n_slots, np.nan)
        self._selection = Selection()
        self.pinned: int | None = None
        self._next_bet = start
        self._marked_at = np.full(plan.n_slots, -np.inf)

    @property
    def selected(self) -> int | None:
        return self._selection.selected

    @property
    def log10_evidence(self) -> Array:
        return self._evidence.log10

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
        if self._unbiased:
            bias = test.chance if test else spectrum.mean(axis=0)
        threshold = test.threshold if test else spectrum.max(axis=0)
        self.is_tested = test is not None
        untested = np.ones(len(coverage))
        self.p, self.p_corrected = (test.p, test.p_corrected) if test else (untested, untested)
        self.mi, self.mi_threshold = coverage * (spectrum[0] - bias), coverage * (threshold - bias)

    def forget(self, slots: Array) -> None:
        self._evidence.forget(slots)
        self.confirmed_at_s[slots] = np.nan
        self._marked_at[slots] = -np.inf

    def grown_tenfold(self) -> Array:
        """Mark the confirmed slots whose evidence has grown tenfold since their last mark."""
        grown = self.confirmed & (self._evidence.log10 >= self._marked_at + 1)
        self._marked_at[grown] = self._evidence.log10[grown]
        return grown

    def bet(self, signal: Signal, decomposer: Decomposer, ids: Array, final: bool) -> None:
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
            same = earlier.ids == ids
            feature = signal.feature(earlier.filters * same[:, None], span.start, span.stop)
            self._evidence.bet(trial, span, feature)
            passed = (self._evidence.log10 >= self.log10_threshold) & ~self.confirmed
            self.confirmed_at_s[passed] = signal.time_s

    def select(self, fit: Fit, barred: Collection[int], time_s: float) -> None:
        """Follow the pinned component, or else the best confirmed one that is not `barred`."""
        eligible = self.confirmed & ~np.isin(fit.ids, list(barred))
        scores = dict(zip(fit.ids[eligible].tolist(), self.mi[eligible], strict=True))
        self._selection.update(fit, scores, self.pinned, time_s)
        confirmed = bool(self.confirmed[fit.ids == self.selected].all())
        self.is_settled = self._selection.is_steady and confirmed
