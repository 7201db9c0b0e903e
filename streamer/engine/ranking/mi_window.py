"""The MI spectrum of one target over the sliding window, observed and for its surrogates."""

from processors.mi.amplitude_bins import BinHistory
from processors.mi.contrast import ContrastMI
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_trials import Trial
from processors.streams import Array
from streamer.engine.targets.base import Target, TimedTarget
from streamer.engine.targets.contrast import ContrastTarget
from streamer.settings import RankingSettings

_MIN_EVENTS, _MIN_TRIALS = 4, 3  # with fewer, one at the window's edge is unlike its surrogates


class RankingWindow:
    """One target's MI over the sliding window, of its `trials`; a contrast has only groups."""

    def __init__(
        self, target: Target, settings: RankingSettings, history: BinHistory, seed: int
    ) -> None:
        self._target, seeds = target, (seed, target.number, 0)
        self.trials: list[Trial] = []
        self.n_events, self.is_testable = 0, False
        if isinstance(target, ContrastTarget):
            ramp = target.ramp
            self._contrast = ContrastMI(history, ramp.runs, settings.surrogates, seeds)
        else:
            self._sliding = SlidingMI(
                history,
                target.n_symbols,
                target.reach,
                continuous=target.continuous,
                n_surrogates=settings.surrogates,
                scheme=settings.scheme,
                seed=seeds,
            )

    def slide(self, start: int, stop: int) -> Array:
        """Give (1 + n_surrogates, n_slots), the observed MI first."""
        target = self._target
        if isinstance(target, ContrastTarget):
            groups = target.groups(start, stop)
            self.n_events = sum(len(group.onsets) for group in groups)
            self.is_testable = len(groups) >= _MIN_TRIALS
            return self._contrast.update(groups)
        assert isinstance(target, TimedTarget)
        self.trials = target.surrogate_trials(start, stop)
        self.n_events = sum(len(trial.events) for trial in self.trials)
        enough = target.continuous or self.n_events >= _MIN_EVENTS
        self.is_testable = enough and len(self.trials) >= _MIN_TRIALS
        return self._sliding.update(self.trials, start, stop)
