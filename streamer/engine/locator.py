"""Locates components, and keeps each location for as long as it fits the topography."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from processors.localisation import LeadField, Localiser, sharpen, weighted_centres
from processors.localisation.sphere import LEAST_CHANNELS, placed
from processors.snapshot import Head, SourceMap
from processors.streams import Array
from streamer.engine.analysis import Analysis
from streamer.engine.head import build_lead_field, users_lead_field

_IMPLANTED = ("ecog", "seeg", "dbs")
_MOVED_R, _OUTDATED_R = 0.995, 0.9  # of a topography with the one that was located
_AGAIN_S = 15.0
_MOST_AT_ONCE = 12
_MAP_POINTS = 100


@dataclass(frozen=True)
class Place:
    """`goodness` and `source_map` are None for a centre on implanted electrodes."""

    topography: Array
    at_s: float
    position_m: Sequence[float]
    goodness: float | None = None
    poor: bool = False
    source_map: SourceMap | None = None


class Locator:
    """Holds a `Place` for each located id."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, plan = analysis, analysis.plan
        settings = plan.settings
        self.places: dict[int, Place] = {}
        self._lead: LeadField | None = None
        self._building: Generator[None, None, LeadField] | None = None
        self._localiser: Localiser | None = None
        self._prepared = (0.0, np.empty(0, bool))
        self._implanted = np.isin(plan.types, _IMPLANTED)
        if settings.sources.locate and settings.sources.forward:
            self._lead = users_lead_field(plan)
        # A plain channel's topography is that sensor, and says nothing of a source under the skull.
        if settings.decomposition.method == "channels":
            self._lead = None
        elif self._lead is None and len(placed(plan.channels)) >= LEAST_CHANNELS:
            self._building = build_lead_field(plan)

    @property
    def head(self) -> Head | None:
        if self._lead is None:
            return None
        centre_m, radius_m = self._lead.centre_m.round(5).tolist(), round(self._lead.radius_m, 5)
        return Head(centre_m=centre_m, radius_m=radius_m)

    def prune(self) -> None:
        """Drop the places of components that have gone, or have become something else."""
        now = dict(zip(self._analysis.ids.tolist(), self._analysis.topographies, strict=True))
        self.places = {
            id_: place
            for id_, place in self.places.items()
            if id_ in now and abs(now[id_] @ place.topography) >= _OUTDATED_R
        }

    def prepare(self) -> bool:
        """Do one piece of the work on the head model, and tell whether there was any."""
        if building := self._building:
            self._building = None  # so that a failure is the end of it
            try:
                next(building)
                self._building = building
            except StopIteration as done:
                self._lead = done.value
            return True
        whitening, time_s = self._analysis.decomposer.whitening, self._analysis.signal.time_s
        at_s, good = self._prepared
        if self._lead is None or whitening is None:
            return False
        # The covariance settles as the memory fills.
        memory_s = self._analysis.plan.settings.decomposition.memory_s
        if np.array_equal(good, whitening.good) and time_s < at_s + min(2 * at_s, memory_s):
            return False
        self._prepared, self._localiser = (time_s, whitening.good), None
        channels = self._analysis.plan.channels
        self._localiser = Localiser(self._lead, channels, self._bads(), whitening.covariance)
        return True

    def locate(self, wanted: Sequence[int], urgent: Sequence[int]) -> None:
        """Locate the places `wanted` if new, or moved a while ago; the `urgent` once moved."""
        analysis = self._analysis
        due = [place for place in wanted if self._is_due(place, place in urgent)]
        peaks = np.abs(analysis.topographies).argmax(axis=1)
        # A user's head model may cover implanted electrodes too.
        modelled = np.isin(
            [channel.name for channel in analysis.plan.channels],
            self._lead.ch_names if self._lead else [],
        )
        if centred := [p for p in due if self._implanted[peaks[p]] and not modelled[peaks[p]]]:
            self._centres(centred)
        if self._localiser and (fitted := [p for p in due if modelled[peaks[p]]]):
            self._dipoles(self._localiser, fitted[:_MOST_AT_ONCE])

    def _is_due(self, place: int, urgent: bool) -> bool:
        analysis = self._analysis
        if (known := self.places.get(int(analysis.ids[place]))) is None:
            return True
        moved = abs(known.topography @ analysis.topographies[place]) < _MOVED_R
        moved |= known.at_s < self._prepared[0]
        return moved and (urgent or analysis.signal.time_s >= known.at_s + _AGAIN_S)

    def _centres(self, places: list[int]) -> None:
        analysis = self._analysis
        topographies = analysis.topographies[places]
        outside = [c.name for c in analysis.plan.channels if c.type not in _IMPLANTED]
        centres = weighted_centres(topographies, analysis.plan.channels, {*self._bads(), *outside})
        for place, topography, centre_m in zip(places, topographies, centres, strict=True):
            if centre_m is not None:
                found = Place(topography, analysis.signal.time_s, centre_m)
                self.places[int(analysis.ids[place])] = found

    def _dipoles(self, localiser: Localiser, places: list[int]) -> None:
        analysis = self._analysis
        patterns = analysis.decomposer.components.patterns[places]
        by_norm = analysis.plan.settings.sources.map == "minimum-norm"
        maps = sharpen((localiser.minimum_norm if by_norm else localiser.correlation)(patterns))
        for place, dipole, values in zip(places, localiser.dipoles(patterns), maps, strict=True):
            id_, best = int(analysis.ids[place]), np.argsort(-values)[:_MAP_POINTS]
            self.places[id_] = Place(
                analysis.topographies[place],
                analysis.signal.time_s,
                dipole.position_m,
                round(dipole.goodness, 4),
                dipole.poor or dipole.at_edge,
                SourceMap(
                    id=id_,
                    points_m=localiser.lead.points_m[best].round(4).tolist(),
                    values=values[best].astype(float).round(3).tolist(),
                ),
            )

    def _bads(self) -> list[str]:
        whitening, channels = self._analysis.decomposer.whitening, self._analysis.plan.channels
        assert whitening is not None
        return [channels[index].name for index in np.flatnonzero(~whitening.good)]
