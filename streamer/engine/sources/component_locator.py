"""Locates components, and keeps each location for as long as it fits the topography."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from processors.localisation import LeadField, Localiser, sharpen, weighted_centres
from processors.localisation.head_sphere import LEAST_CHANNELS, placed
from processors.snapshot import Head, SourceMap
from processors.streams import IMPLANTED_TYPES, Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sources.head_model import build_lead_field, users_lead_field
from streamer.engine.unmixing.fit_result import Fit
from streamer.settings import SourceSettings

_MOVED_R, _OUTDATED_R = 0.995, 0.9  # of a topography with the one that was located
_AGAIN_S = 15.0
_MOST_AT_ONCE = 12
_MAP_POINTS = 100


@dataclass(frozen=True)
class Located:
    """A component's location. `goodness` and `source_map` are None on implanted electrodes."""

    topography: Array
    at_s: float
    position_m: Sequence[float]
    goodness: float | None = None
    poor: bool = False
    source_map: SourceMap | None = None


class Locator:
    """Holds what is `located`, by id."""

    def __init__(self, plan: Plan, settings: SourceSettings) -> None:
        self._plan, self._by_norm = plan, settings.map == "minimum-norm"
        self.located: dict[int, Located] = {}
        self._lead: LeadField | None = None
        self._building: Generator[None, None, LeadField] | None = None
        self._localiser: Localiser | None = None
        self._prepared = (0.0, np.empty(0, bool))
        self._implanted = np.isin(plan.types, IMPLANTED_TYPES)
        if settings.locate and settings.forward:
            self._lead = users_lead_field(settings.forward, plan)
        # A plain channel's topography is that sensor, and says nothing of a source under the skull.
        if plan.method == "channels":
            self._lead = None
        elif self._lead is None and len(placed(plan.channels)) >= LEAST_CHANNELS:
            self._building = build_lead_field(plan)

    @property
    def head(self) -> Head | None:
        if self._lead is None:
            return None
        centre_m, radius_m = self._lead.centre_m.round(5).tolist(), round(self._lead.radius_m, 5)
        return Head(centre_m=centre_m, radius_m=radius_m)

    @property
    def has_model(self) -> bool:
        """Whether there is a head model, or one is being built."""
        return bool(self._lead or self._building)

    @property
    def is_ready(self) -> bool:
        return self._localiser is not None

    @property
    def modelled(self) -> Array:
        """Mark the channels in the head model. A user's may cover implanted electrodes too."""
        names = [channel.name for channel in self._plan.channels]
        return np.isin(names, self._lead.ch_names if self._lead else [])

    def localiser_on(self, fit: Fit, good: Array) -> Localiser:
        """Give a localiser for the `good` channels. One must be ready."""
        assert self._lead and self._localiser
        if np.array_equal(good, self._prepared[1]):
            return self._localiser
        return Localiser(self._lead, self._plan.channels, self._bads(good), fit.covariance)

    def prune(self, fit: Fit) -> None:
        """Drop the locations of components that have gone, or have become something else."""
        now = dict(zip(fit.ids.tolist(), fit.topographies, strict=True))
        self.located = {
            id_: known
            for id_, known in self.located.items()
            if id_ in now and abs(now[id_] @ known.topography) >= _OUTDATED_R
        }

    def prepare(self, fit: Fit, time_s: float) -> bool:
        """Do one piece of the work on the head model, and tell whether there was any."""
        if building := self._building:
            self._building = None  # so that a failure is the end of it
            try:
                next(building)
                self._building = building
            except StopIteration as done:
                self._lead = done.value
            return True
        if self._lead is None:
            return False
        # The covariance settles as the memory fills.
        at_s, good = self._prepared
        if np.array_equal(good, fit.good) and time_s < at_s + min(2 * at_s, self._plan.memory_s):
            return False
        self._prepared, self._localiser = (time_s, fit.good), None
        channels = self._plan.channels
        self._localiser = Localiser(self._lead, channels, self._bads(fit.good), fit.covariance)
        return True

    def locate(self, fit: Fit, time_s: float, wanted: Sequence[int], urgent: Sequence[int]) -> None:
        """Locate the slots `wanted` if new, or moved a while ago; the `urgent` once moved."""
        due = [slot for slot in wanted if self._is_due(fit, time_s, slot, slot in urgent)]
        peaks, modelled = np.abs(fit.topographies).argmax(axis=1), self.modelled
        if centred := [s for s in due if self._implanted[peaks[s]] and not modelled[peaks[s]]]:
            self._centres(fit, time_s, centred)
        if self._localiser and (fitted := [s for s in due if modelled[peaks[s]]]):
            self._dipoles(self._localiser, fit, time_s, fitted[:_MOST_AT_ONCE])

    def _is_due(self, fit: Fit, time_s: float, slot: int, urgent: bool) -> bool:
        if (known := self.located.get(int(fit.ids[slot]))) is None:
            return True
        moved = abs(known.topography @ fit.topographies[slot]) < _MOVED_R
        moved |= known.at_s < self._prepared[0]
        return moved and (urgent or time_s >= known.at_s + _AGAIN_S)

    def _centres(self, fit: Fit, time_s: float, slots: list[int]) -> None:
        channels, topographies = self._plan.channels, fit.topographies[slots]
        outside = [channel.name for channel in channels if channel.type not in IMPLANTED_TYPES]
        centres = weighted_centres(topographies, channels, {*self._bads(fit.good), *outside})
        for slot, topography, centre_m in zip(slots, topographies, centres, strict=True):
            if centre_m is not None:
                self.located[int(fit.ids[slot])] = Located(topography, time_s, centre_m)

    def _dipoles(self, localiser: Localiser, fit: Fit, time_s: float, slots: list[int]) -> None:
        patterns = fit.patterns[slots]
        mapping = localiser.minimum_norm if self._by_norm else localiser.correlation
        maps = sharpen(mapping(patterns))
        for slot, dipole, values in zip(slots, localiser.dipoles(patterns), maps, strict=True):
            id_, best = int(fit.ids[slot]), np.argsort(-values)[:_MAP_POINTS]
            self.located[id_] = Located(
                fit.topographies[slot],
                time_s,
                dipole.position_m,
                round(dipole.goodness, 4),
                dipole.poor or dipole.at_edge,
                SourceMap(
                    id=id_,
                    points_m=localiser.lead.points_m[best].round(4).tolist(),
                    values=values[best].astype(float).round(3).tolist(),
                ),
            )

    def _bads(self, good: Array) -> list[str]:
        return [self._plan.channels[index].name for index in np.flatnonzero(~good)]
