"""Keeps a search for each target's place."""

from processors.snapshot import Sensors
from streamer.engine.place.channel_neighbours import ChannelLayout
from streamer.engine.place.peak_search import PeakSearch
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.stage import SiteStage
from streamer.engine.targets.base import Target
from streamer.engine.unmixing.fit_result import Fit


class PlaceStage:
    def __init__(
        self, plan: Plan, sensors: Sensors, signal: Signal, ranker: Ranker, site_stage: SiteStage
    ) -> None:
        self._layout = ChannelLayout(plan, sensors)
        self._plan, self._signal, self._ranker, self._site_stage = plan, signal, ranker, site_stage
        self.searches: dict[str, PeakSearch] = {}

    def placed(self, with_site: bool) -> dict[str, bool]:
        """Tell whether each target has its place, and if asked, a confirmed site too."""
        needs_site = with_site and self._plan.n_sites > 0
        return {
            name: search.place is not None
            and (not needs_site or bool(self._site_stage.by_target[name].responds.any()))
            for name, search in self.searches.items()
        }

    def add(self, target: Target) -> None:
        results, sites = (
            self._ranker.by_target[target.name],
            self._site_stage.by_target[target.name],
        )
        self.searches[target.name] = PeakSearch(
            self._plan, self._signal, results, sites, self._layout
        )

    def update(self, fit: Fit, final: bool) -> None:
        for name, search in self.searches.items():
            search.update(fit, self._ranker.barred_for(fit, name), final)

    def reconsider(self, fit: Fit) -> None:
        """Look again at once, since the user has ruled a component in or out."""
        for name, search in self.searches.items():
            search.reconsider(fit, self._ranker.barred_for(fit, name), True)
