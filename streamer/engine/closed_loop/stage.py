"""Keeps each target's filters for envelope and phase, and the record of how well they did."""

from collections import deque
from collections.abc import Mapping

from processors.channels.labels import counterparts
from processors.closed_loop.phase_tracker import TrackerChoice
from processors.snapshot import Loop
from processors.streams import Marker
from streamer.engine.closed_loop.filter_fitter import CarriedFit, FilterFitter, SelectedComponent
from streamer.engine.closed_loop.phase_scoring import Hit, PhaseScoring
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.closed_loop import LoopPlan
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal


class LoopStage:
    """Keeps each target's fitter and scoring. `earlier` is the previous session's, by target.

    Attributes
    ----------
    fitters, scorings : dict
        By target. A rule on a class that is no target has them too, with nothing to tune.
    hits : deque of Hit
        For someone to take away.
    """

    def __init__(
        self,
        plan: Plan,
        loop: LoopPlan,
        signal: Signal,
        ranker: Ranker,
        earlier: Mapping[str, Loop],
    ) -> None:
        self._plan, self.loop, self._signal, self._ranker = plan, loop, signal, ranker
        self._earlier = earlier
        self.fitters: dict[str, FilterFitter] = {}
        self.scorings: dict[str, PhaseScoring] = {}
        self.hits: deque[Hit] = deque(maxlen=100_000)

    def choice(self) -> TrackerChoice:
        good, tunings = ~self._signal.bad, {}
        for name in self._ranker.by_target:
            tuning = (fitter := self.fitters.get(name)) and fitter.fitted and fitter.fitted.tuning
            tunings[name] = tuning if tuning and not tuning.filter[~good].any() else None
        return TrackerChoice(tunings, good, is_masked=self._signal.is_masked)

    def fire(self, fired: Marker) -> None:
        signal = self._signal
        time_s = signal.time_s if signal.origin_s is None else signal.time_of(fired.stamp_s)
        self.scorings[fired.label].fire(Hit(fired.label, time_s, fired.stamp_s))

    def update(self, slowed: int = 1, final: bool = False) -> None:
        rows = self._signal.loop_rows
        assert rows
        for name in dict.fromkeys([*self._ranker.by_target, *self.loop.rules]):
            if name not in self.fitters:
                self.fitters[name] = FilterFitter(self._plan, self.loop, rows, self._carried(name))
                self.scorings[name] = PhaseScoring(self.loop, rows)
            fitter = self.fitters[name]
            self.hits += self.scorings[name].update(fitter.fitted, final)
            fitter.update(self._source(name), slowed)

    def give_up_waiting(self) -> None:
        """Pass on the triggers whose truth is still to come, as at a session's end."""
        for name, scoring in self.scorings.items():
            self.hits += scoring.update(self.fitters[name].fitted, final=True)

    def _source(self, name: str) -> SelectedComponent | None:
        if (results := self._ranker.by_target.get(name)) is None:
            return None
        carried = results.carried
        if carried and (own := carried.filter_without(self._signal.bad)) is not None:
            return SelectedComponent(
                carried.id, own, carried.topography, self._narrow(carried.band_hz)
            )
        if (chosen := self._ranker.selected(name)) is None:
            return None
        band_hz = self._narrow(chosen.band_hz)
        return SelectedComponent(chosen.id, chosen.filter, chosen.topography, band_hz)

    def _narrow(self, band_hz: list[float] | None) -> tuple[float, float] | None:
        is_own = band_hz and tuple(band_hz) != self._plan.band_hz
        return (band_hz[0], band_hz[1]) if band_hz and is_own else None

    def _carried(self, name: str) -> CarriedFit | None:
        then = self._earlier.get(name)
        if not then or then["component"] is None or not (band_hz := then["band_hz"]):
            return None
        if self.loop.band_hz not in (None, tuple(band_hz)):
            return None
        fit = then.get("fit") if then["delay_s"] == self.loop.delay_s else None
        channel = counterparts(self._plan.channels, [then["channel"] or ""])
        return CarriedFit(
            then["component"], next(iter(channel), None), (band_hz[0], band_hz[1]), fit
        )
