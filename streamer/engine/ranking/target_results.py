"""One target's results for the components: MI, tests, evidence, and the one it selects."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from processors.evidence.e_process import MAY_RESPOND
from processors.snapshot import Confirmation
from processors.streams import Array
from processors.unmixing.component_matching import unit_rows
from streamer.engine.ranking.all_trials import AllTrials
from streamer.engine.ranking.component_evidence import ComponentEvidence
from streamer.engine.ranking.mi_window import Measured, RankingWindow, Spectrum
from streamer.engine.ranking.pauses import Pauses
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.previous_session import Carried
from streamer.engine.unmixing.fit_result import Fit

_SWITCH_RATIO, _SWITCH_AFTER_S = 1.25, 3.0
_STEADY_R, _STEADY_S = 0.98, 10.0
_STILL_HELD_R = 0.95  # a component that a held ranking rests on keeps its id only so long
_PROMISING_P = 0.5  # corrected
_NIL_P = 0.1  # uncorrected


@dataclass(frozen=True)
class Ranked:
    """A target's ranking at one moment. Arrays and `bands_hz` are by slot of `fit`."""

    fit: Fit
    spectrum: Spectrum
    log10_evidence: Array
    confirmed_at_s: Array
    directions: Array
    bands_hz: Sequence[list[float] | None]
    record: list[Confirmation]

    @property
    def ids(self) -> Array:
        return self.fit.ids

    @property
    def mi(self) -> Array:
        return self.spectrum.mi

    @property
    def n_events(self) -> int:
        return self.spectrum.n_events

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)


@dataclass(frozen=True)
class Held(Ranked):
    """The ranking that stands since a target's events paused, of the window's `n_trials`."""

    all_trials: Measured | None
    time_s: float
    step: int
    n_trials: int

    def strayed(self, fit: Fit, alpha: float) -> Array:
        """Mark the slots of `fit` whose ids this rests on, and whose topographies have changed."""
        matters = self.confirmed | (self.spectrum.p_corrected <= alpha)
        matters &= (self.ids == fit.ids) & ~np.isin(self.ids, list(self.fit.artifacts))
        then = unit_rows(self.fit.topographies * fit.good)
        return matters & (np.abs(np.einsum("kc,kc->k", then, fit.topographies)) < _STILL_HELD_R)


class Selection:
    """Holds the `selected` id until another has been clearly better for a while."""

    def __init__(self) -> None:
        self.selected: int | None = None
        self._challenged: tuple[int, float] | None = None
        self._recent: deque[tuple[float, int, Array]] = deque()

    @property
    def is_steady(self) -> bool:
        """Whether the selected component's topography has stopped changing."""
        if not self._recent or self._recent[-1][0] - self._recent[0][0] < _STEADY_S:
            return False
        latest = self._recent[-1][2]
        return all(abs(past @ latest) >= _STEADY_R for _, _, past in self._recent)

    def update(self, fit: Fit, scores: dict[int, float], pinned: int | None, time_s: float) -> None:
        """Take the `scores` of the eligible ids. A pinned one goes before them all."""
        if pinned is not None:
            self.selected = pinned if pinned in fit.ids else None
        else:
            self._choose(scores, time_s)
        if self.selected is None or (self._recent and self._recent[-1][1] != self.selected):
            self._recent.clear()
        if self.selected is not None:
            topography = fit.topographies[fit.ids == self.selected][0]
            self._recent.append((time_s, self.selected, topography))
            while len(self._recent) > 1 and self._recent[1][0] <= time_s - _STEADY_S:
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


class ComponentResults:
    """The state of one target since the session or the round began. Arrays are by slot.

    Attributes
    ----------
    spectrum : Spectrum
        Of the present window.
    held : Held or None
        What is shown, and selected from, in place of the present results.
    directions : ndarray
        1 where the evidence is for a rise, -1 for a fall.
    selected, pinned : int or None
        Component ids.
    carried : Carried or None
        An earlier session's selection, until this one confirms its own or the user chooses.
    is_settled : bool
        The selected component is confirmed, and its topography is steady.
    """

    def __init__(self, window: RankingWindow, evidence: ComponentEvidence, plan: Plan) -> None:
        self.target, self.window, self.evidence = window.target, window, evidence
        self.all_trials, self._pauses = AllTrials(window, plan), Pauses(plan)
        self._selection = Selection()
        n_slots = len(evidence.log10)
        self.spectrum, self.is_settled = Spectrum.blank(n_slots), False
        self.held: Held | None = None
        self.directions = evidence.directions()
        self.pinned: int | None = None
        self.carried: Carried | None = None
        self._marked, self._marked_at = np.full(n_slots, -np.inf), np.zeros(n_slots, int)
        self._rechecked: tuple[Fit | None, set[int]] = None, set()

    @property
    def mi(self) -> Array:
        return self.spectrum.mi

    @property
    def is_tested(self) -> bool:
        return self.spectrum.is_tested

    @property
    def n_events(self) -> int:
        return self.spectrum.n_events

    @property
    def onsets(self) -> list[int]:
        """The first step of each event, or block, in the window."""
        return self.window.onsets

    @property
    def selected(self) -> int | None:
        return self._selection.selected

    @property
    def carried_id(self) -> int | None:
        return self.carried.id if self.carried else None

    @property
    def log10_evidence(self) -> Array:
        return self.evidence.log10

    @property
    def confirmed_at_s(self) -> Array:
        return self.evidence.confirmed_at_s

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)

    @property
    def may_respond(self) -> Array:
        return self.confirmed | (self.log10_evidence >= MAY_RESPOND)

    def bet(self, fit: Fit) -> None:
        order = np.argsort(-self.spectrum.mi, kind="stable")
        self.evidence.bet(fit, order[self.spectrum.p_corrected[order] <= _PROMISING_P].tolist())
        self.directions = self.evidence.directions()

    def hand_over(self, old_ids: Array, old_filters: Array, fit: Fit) -> dict[int, int]:
        """Follow a refit, and give the heirs of the ids that it ended."""
        self._marked[fit.ids != old_ids] = -np.inf
        heirs = self.evidence.hand_over(old_ids, old_filters, fit)
        if self.pinned in heirs:
            self.pinned = heirs[self.pinned]
        return heirs

    def grown_tenfold(self, step: int) -> Array:
        """Mark the confirmed slots whose evidence has grown tenfold since their last mark."""
        grown = self.confirmed & (self.log10_evidence >= self._marked + 1)
        self._marked[grown], self._marked_at[grown] = self.log10_evidence[grown], step
        return grown

    def emptied(self, fit: Fit) -> list[int]:
        """Give the confirmed slots with no MI left, whose filters have lost what confirmed them."""
        if self._rechecked[0] is not fit:
            self._rechecked = fit, set()
        is_nil = self.confirmed & (self.spectrum.p > _NIL_P) & self.spectrum.is_tested
        slots = sorted(set(np.flatnonzero(is_nil).tolist()) - self._rechecked[1])
        self._rechecked[1].update(slots)
        return [slot for slot in slots if self.evidence.has_lost(fit, slot, self._marked_at[slot])]

    def follow_pauses(self, present: Ranked, window: tuple[int, int], time_s: float) -> None:
        """Hold the `present` ranking if the events have paused, until enough have come again."""
        (start, stop), pauses, target = window, self._pauses, self.target
        pauses.add(target.n_active, stop)
        if self.held and target.n_active and self._has_resumed(self.held, start):
            self.held = None
        if not pauses.is_paused(stop):
            self.all_trials.update(present.fit, start, stop)
        elif not self.held:
            self.all_trials.update(present.fit, start, stop, at_once=True)
            self.held = Held(
                **vars(present),
                all_trials=self.all_trials.measured(present.fit, start, stop),
                time_s=time_s,
                step=stop,
                n_trials=pauses.count_after(start),
            )

    def _has_resumed(self, held: Held, window_start: int) -> bool:
        """Tell whether the present window has as much to say as the ranking that is `held`."""
        n_trials = self._pauses.count_after(min(held.step, window_start))
        is_full = n_trials >= held.n_trials / 2
        is_full &= self.spectrum.is_tested or not held.spectrum.is_tested
        return is_full or bool((self.confirmed_at_s > held.time_s).any())

    def select(self, ranked: Ranked, barred: Collection[int], time_s: float) -> None:
        """Follow the pinned component, or else the best confirmed one that is not `barred`.

        One that changes as expected goes before any that does not.
        """
        fit, is_expected = ranked.fit, ranked.directions == self.target.expected
        eligible = ranked.confirmed & ~np.isin(fit.ids, list(barred))
        if (eligible & is_expected).any():
            eligible &= is_expected
        scores = dict(zip(fit.ids[eligible].tolist(), ranked.spectrum.mi[eligible], strict=True))
        # A pinned one gives way only to itself, once that is confirmed.
        is_anew = bool(scores) if self.pinned is None else self.pinned in scores
        if self.carried and (is_anew or (self.carried.id in barred and self.pinned is None)):
            self.carried = None
        kept = self.carried_id if self.pinned is None else self.pinned
        self._selection.update(fit, scores, kept, time_s)
        confirmed = bool(ranked.confirmed[fit.ids == self.selected].all())
        self.is_settled = self._selection.is_steady and confirmed
