"""Keeps a search for the central sulcus for each target of stimuli."""

from processors.contacts import patches
from processors.snapshot import Sensors
from streamer.engine.notices import Notices
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.buffer import Signal
from streamer.engine.sites.watch import SiteWatch
from streamer.engine.sulcus.sulcus import Sulcus
from streamer.engine.targets.base import Target

_ENOUGH_PULSES = 200


class SulcusFinder:
    """Finds nothing unless the plan asks for it and there are implanted contacts."""

    def __init__(
        self,
        plan: Plan,
        sensors: Sensors,
        signal: Signal,
        ranker: Ranker,
        watch: SiteWatch,
        notices: Notices,
    ) -> None:
        self._signal, self._ranker, self._watch = signal, ranker, watch
        names = [channel.name for channel in plan.channels]
        self.patches = patches(names, sensors) if plan.sulcus else []
        self.found: dict[str, Sulcus] = {}
        for grid in (patch.guessed for patch in self.patches if patch.guessed):
            notices.warn(
                f"The electrode {grid.name!r} is taken as a grid with rows of {grid.row_length}. "
                "If it is not, give its rows in input.layout, or positions with --montage."
            )

    def is_settled(self, name: str, has_place: bool) -> bool:
        """Tell whether a target needs no more events. A place alone does not cut a search short."""
        if (sulcus := self.found.get(name)) is None:
            return has_place
        return bool(sulcus.pairs) or (has_place and sulcus.n_events >= _ENOUGH_PULSES)

    def add(self, target: Target) -> None:
        if self.patches and target.epochs:
            self.found[target.name] = Sulcus(target.epochs, self.patches)

    def update(self, final: bool) -> None:
        for name, sulcus in self.found.items():
            sites, tally = self._watch.tallies[name], self._ranker.tallies[name]
            sulcus.update(
                self._signal.bad, bool(sites.confirmed.any() or tally.confirmed.any()), final
            )
