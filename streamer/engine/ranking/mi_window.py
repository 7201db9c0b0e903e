"""The MI of one target over a stretch of the signal, observed and for its surrogates."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from processors.mi.amplitude_bins import BinHistory
from processors.mi.contrast import ContrastMI
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_test import surrogate_test
from processors.streams import Array
from streamer.engine.targets.base import Target, TimedTarget
from streamer.engine.targets.contrast import ContrastTarget
from streamer.settings import RankingSettings

_MIN_EVENTS, _MIN_PIECES = 4, 3  # with fewer, one at the window's edge is unlike its surrogates


class Measured(NamedTuple):
    """A target's MI, before it is tested.

    Attributes
    ----------
    values : ndarray, shape (1 + n_surrogates, n_slots)
        The observed MI first.
    known : ndarray, shape (n_slots,)
        The steps at which each component is known.
    n_events, n_pieces : int
        Its events, and the pieces that a surrogate moves or labels anew.
    """

    values: Array
    known: Array
    n_events: int
    n_pieces: int
    continuous: bool

    @property
    def is_testable(self) -> bool:
        return (self.continuous or self.n_events >= _MIN_EVENTS) and self.n_pieces >= _MIN_PIECES


@dataclass(frozen=True)
class Spectrum:
    """A tested MI spectrum. Arrays are by slot; `mi` is less its bias, and may be below zero."""

    mi: Array
    threshold: Array
    p: Array
    p_corrected: Array
    n_events: int = 0
    is_tested: bool = False

    @classmethod
    def blank(cls, n_slots: int) -> Self:
        return cls(*np.zeros((2, n_slots)), *np.ones((2, n_slots)))


def tested(measured: list[Measured], settings: RankingSettings) -> list[Spectrum]:
    """Test the targets together. A component known for a share of the time gets that share."""
    ready = [each.values for each in measured if each.is_testable]
    tests, spectra = iter(surrogate_test(ready, settings.alpha, settings.correction)), []
    for each in measured:
        values, share = each.values, each.known / max(each.known.max(), 1)
        if each.is_testable:
            test = next(tests)
            chance, threshold, p, corrected = test.chance, test.threshold, test.p, test.p_corrected
        else:
            chance, threshold = values.mean(axis=0), values.max(axis=0)
            p = corrected = np.ones(len(share))
        bias = chance * (settings.bias_correction == "surrogate")
        mi, threshold = share * (values[0] - bias), share * (threshold - bias)
        spectra.append(Spectrum(mi, threshold, p, corrected, each.n_events, each.is_testable))
    return spectra


class RankingWindow:
    """One target's MI over a window that slides. `columns` of the history stand for the slots.

    Attributes
    ----------
    onsets : list of int
        The first step of each event, or block, in the window.
    """

    def __init__(
        self,
        target: Target,
        settings: RankingSettings,
        history: BinHistory,
        columns: Array,
        seed: int,
    ) -> None:
        self.target, self.columns, self._settings = target, columns, settings
        self._history, self._seed, seeds = history, seed, (seed, target.number, 0)
        self.onsets: list[int] = []
        self.estimator: ContrastMI | SlidingMI
        if isinstance(target, ContrastTarget):
            ramp = target.ramp
            self.estimator = ContrastMI(history, ramp.runs, settings.surrogates, seeds)
        else:
            self.estimator = SlidingMI(
                history,
                target.n_symbols,
                target.reach,
                continuous=target.continuous,
                n_surrogates=settings.surrogates,
                scheme=settings.scheme,
                seed=seeds,
            )

    def another(self) -> "RankingWindow":
        """Give an empty window on the same target and components."""
        return RankingWindow(self.target, self._settings, self._history, self.columns, self._seed)

    def slide(self, start: int, stop: int) -> Measured:
        target, estimator = self.target, self.estimator
        if isinstance(estimator, ContrastMI):
            assert isinstance(target, ContrastTarget)
            groups = target.groups(start, stop)
            self.onsets = [onset for group in groups for onset in group.onsets]
            values, n_pieces = estimator.update(groups), len(groups)
        else:
            assert isinstance(target, TimedTarget)
            trials = target.surrogate_trials(start, stop)
            self.onsets = [trial.onset + at for trial in trials for at in trial.events]
            values, n_pieces = estimator.update(trials, start, stop), len(trials)
        known = self._history.counts(start, stop).sum(axis=0)[self.columns]
        values = values.take(self.columns, axis=1)
        return Measured(values, known, len(self.onsets), n_pieces, target.continuous)
