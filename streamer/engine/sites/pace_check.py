"""Finds the responses that events at a fixed pace cannot vouch for.

A test of timing confirms whatever keeps step with the events: also a ventilator at their pace, and
the late response to another task that always comes just before.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from processors.evidence.candidate_onsets import draw_span
from processors.evidence.e_process import is_known
from processors.features.base import Feature
from processors.sites.peak_test import t_values
from processors.sites.status import Finding
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.target_results import SiteResults

_LEAST_EVENTS, _EVENTS_HELD = 4, 20
_JITTER = 0.02  # of the interval; a few trials with more have drifted out of any rhythm's phase
_LEAST_UNCUED, _MOST_UNCUED = 3, 16
_MOST_BEATS = 8  # beyond the first or the last event, over which a rhythm still keeps its phase
_SETTLED_S = 4.0  # events are known by so long after their window, also if an answer times them
_SURE_T, _SHARE = 3.0, 0.5  # to doubt a response, this share of it must surely be there otherwise


def fixed_interval(intervals: Sequence[float] | Array) -> float | None:
    """Give the interval that three quarters of these keep, if there is one."""
    if len(intervals) < _LEAST_EVENTS - 1:
        return None
    usual = float(np.median(intervals))
    is_kept = np.abs(np.subtract(intervals, usual)) <= _JITTER * usual
    return usual if usual > 0 and is_kept.mean() >= 0.75 else None


class PaceCheck:
    """Follows one target's events, as the first steps of their windows.

    Attributes
    ----------
    onsets : deque of int
        The latest ones.
    pace_s : float or None
        The interval, while it is fixed.
    """

    def __init__(self, plan: Plan, signal: Signal, sites: SiteResults, *, by_turns: bool) -> None:
        """`by_turns` asks also for another task's response, which only high gamma can time."""
        self._plan, self._signal, self._sites, self._by_turns = plan, signal, sites, by_turns
        self.onsets: deque[int] = deque(maxlen=_EVENTS_HELD)
        self._times_s: deque[float] = deque(maxlen=_EVENTS_HELD)
        self._pace = plan.pace
        self.pace_s: float | None = None
        self._tried: set[int] = set()
        self._uncued: list[dict[Feature, Array]] = []
        self._is_early = np.zeros(len(plan.picks), bool)

    def expect(self, new: Sequence[int]) -> None:
        """Take the events that the target's last update took in."""
        self.onsets += new
        self._times_s += self._sites.target.onsets_s
        if new:
            self.pace_s = fixed_interval(np.diff(self._times_s))

    def update(self, onsets: Sequence[int], others: Sequence["PaceCheck"]) -> None:
        """Judge the confirmed sites. `onsets` are those of all targets' events, in order."""
        sites, n_uncued = self._sites, len(self._uncued)
        if self.pace_s and sites.target.spans and n_uncued < _MOST_UNCUED:
            self._measure_uncued(self.pace_s * self._plan.step_sfreq, onsets)
        if sites.target.due and self._by_turns and any(self._follows(x.onsets) for x in others):
            self._is_early = self._find_early()
        if (sites.target.due or len(self._uncued) > n_uncued) and sites.confirmed.any():
            findings = [
                Finding(self._find_rhythms(), "rhythm", "rhythm"),
                Finding(self._is_early, "other task", "other task"),
            ]
            sites.report("pace", findings)

    def _measure_uncued(self, pace: float, onsets: Sequence[int]) -> None:
        """Measure a trial wherever the pace would have put an event, and none was near."""
        plan, signal = self._plan, self._signal
        length, beats = self._pace.length, pace * np.arange(1, _MOST_BEATS + 1)
        latest = signal.n_steps - 3 * length - plan.steps(_SETTLED_S)
        skipped = np.r_[self.onsets[0] - beats, self.onsets[-1] + beats].round().astype(int)
        for onset in skipped[skipped <= latest].tolist():
            # A response may outlast its window, and an awaited cue is prepared for.
            first, last = (bisect_left(onsets, onset + n * length) for n in (-3, 2))
            if first == last and onset // length not in self._tried:
                self._tried.add(onset // length)
                self._uncued += filter(None, [self._responses_at(onset)])

    def _responses_at(self, onset: int) -> dict[Feature, Array]:
        """Give the sites' responses to an event at this step; none if its signal is not whole."""
        plan, signal, sites = self._plan, self._signal, self._sites
        (trial,) = self._pace.bet_trials([onset])
        span = draw_span(trial, self._pace.length, np.random.default_rng(0), sites.target.margins)
        if span.start < signal.first_row // plan.hop or signal.is_broken(span.start, span.stop):
            return {}
        good, measured = signal.good_since(span.start), {}
        for feature, scoring in sites.target.scorings.items():
            filters = sites.filters(feature, good)
            values = signal.feature(filters, span.start, span.stop, feature.measured_on)
            response = feature.to_effect * scoring.response(span, values)[0]
            measured[feature] = response * is_known(values)
        return measured

    def _find_rhythms(self) -> Array:
        """Mark the confirmed sites whose response also comes where an event was left out."""
        sites, marked = self._sites, np.zeros(len(self._is_early), bool)
        for at in np.flatnonzero(sites.confirmed) if len(self._uncued) >= _LEAST_UNCUED else ():
            found = sites.found[feature := sites.leading[at]]
            shares = np.array([each[feature][found.rows[at], at] for each in self._uncued])
            shares = shares / (found.effects[at] or np.inf)
            marked[at] = shares.mean() > _SHARE and t_values(shares) > _SURE_T
        return marked

    def _follows(self, others: Sequence[int]) -> bool:
        """Tell whether the events come at a fixed time after another target's."""
        before = np.searchsorted(others, self.onsets) - 1
        lags = [
            at - others[n] for at, n in zip(self.onsets, before.tolist(), strict=True) if n >= 0
        ]
        lag = fixed_interval(lags)
        return lag is not None and lag > self._plan.steps(self._plan.event_s) / 2

    def _find_early(self) -> Array:
        """Mark the confirmed contacts whose rise is already under way when the event comes."""
        plan, signal, sites = self._plan, self._signal, self._sites
        marked, length = self._is_early.copy(), plan.steps(plan.event_s)
        event, part = length + plan.steps(-plan.event_window_s[0]), max(length // 6, 1)
        is_rise = np.array([each is plan.ranked for each in sites.leading])
        is_rise &= sites.found[plan.ranked].effects > 0
        if not (rising := np.flatnonzero(sites.confirmed & is_rise)).size:
            return marked
        filters = sites.filters(plan.ranked, ~signal.bad)[rising]
        courses = np.array(
            [signal.feature(filters, at - length, at + 2 * length) for at in self.onsets]
        )
        courses = courses[np.isfinite(courses).all(axis=(1, 2))]
        if len(courses) < _LEAST_EVENTS or not part <= event <= 3 * length:
            return marked
        parts = courses[:, : 3 * length // part * part].reshape(len(courses), -1, part, len(rising))
        levels = parts.mean(axis=2)
        levels_at_rest = np.quantile(levels.mean(axis=0), 0.25, axis=0)
        early = courses[:, event - part : event].mean(axis=1) - levels_at_rest
        peak = levels.mean(axis=0)[length // part : 2 * length // part].max(axis=0) - levels_at_rest
        marked[rising] = (early.mean(axis=0) > _SHARE * peak) & (t_values(early) > _SURE_T)
        return marked
