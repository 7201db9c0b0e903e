"""Keeps what is shown of a held ranking's components, which the ICA may since have let go."""

from typing import NamedTuple

from processors.snapshot import Average, Component, Snapshot, SourceMap
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.ranking.target_results import Held
from streamer.engine.setup.plan import Plan
from streamer.engine.snapshot.plot_data import leading_averages


class _Shown(NamedTuple):
    held: Held
    components: list[Component]
    averages: list[Average]
    source_maps: list[SourceMap]


class HeldRankings:
    """Takes those parts from the first snapshot of a pause, and puts them into the later ones."""

    def __init__(self, plan: Plan, ranker: Ranker) -> None:
        self._plan, self._ranker = plan, ranker
        self._shown: dict[str, _Shown] = {}

    def add_to(self, snapshot: Snapshot, with_curves: bool) -> None:
        held = {name: each.held for name, each in self._ranker.by_target.items() if each.held}
        self._shown = {name: self._shown_of(name, each, snapshot) for name, each in held.items()}
        components, detail = snapshot["components"], snapshot["detail"]
        # An id that was noise in one ranking may since have found another's source.
        for name, shown in sorted(self._shown.items(), key=lambda each: -each[1].held.step):
            listed = {component["id"] for component in components}
            components += [each for each in shown.components if each["id"] not in listed]
            mapped = {each["id"] for each in detail["source_maps"]}
            detail["source_maps"] += [
                each for each in shown.source_maps if each["id"] not in mapped
            ]
            if with_curves:
                detail["averages"][name] = shown.averages

    def _shown_of(self, name: str, held: Held, snapshot: Snapshot) -> _Shown:
        if (known := self._shown.get(name)) and known.held is held:
            return known
        time_s = round(held.time_s, 3)
        return _Shown(
            held,
            [{**component, "held_from_s": time_s} for component in snapshot["components"]],
            leading_averages(self._plan, self._ranker, name, held.ids),
            list(snapshot["detail"]["source_maps"]),
        )
