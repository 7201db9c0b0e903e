"""Tests every channel against every target, through filters that need no ICA."""

import numpy as np

from processors.channels.electrodes import contacts
from processors.sites.neighbours import at_edge
from processors.snapshot import Sensors
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.ecog_artifacts import EcogArtifacts
from streamer.engine.sites.feature_results import FeatureResults
from streamer.engine.sites.scalp_emg_check import ScalpEmgCheck
from streamer.engine.sites.spatial_filters import SiteFilters
from streamer.engine.sites.target_results import SiteResults
from streamer.engine.targets.base import Target
from streamer.engine.thread_pool import ThreadPool
from streamer.settings import SiteSettings


class SiteStage:
    """Keeps a `SiteResults` for each target. While sites are switched off, none is bet on."""

    def __init__(
        self,
        plan: Plan,
        sensors: Sensors,
        settings: SiteSettings,
        *,
        signal: Signal,
        notices: Notices,
        threads: ThreadPool,
    ) -> None:
        self._plan, self._signal, self._threads = plan, signal, threads
        names = [channel.name for channel in plan.channels]
        self._contacts = np.array(contacts(names, sensors) if plan.judges_contacts else [], int)
        self._at_edge = at_edge(names, sensors)
        self._filters = {each: SiteFilters(plan, signal, each) for each in plan.features}
        self.by_target: dict[str, SiteResults] = {}
        for low_hz, high_hz in settings.bands_hz * settings.enabled:
            if high_hz >= plan.sfreq / 2:
                notices.warn(
                    f"Sites do not watch {low_hz:g}-{high_hz:g} Hz, which is not below the Nyquist "
                    f"frequency, {plan.sfreq / 2:g} Hz. Give lower bands in sites.bands_hz."
                )

    def add(self, target: Target) -> None:
        parts = [
            FeatureResults(target, self._plan, self._signal, feature, self._filters[feature])
            for feature in target.features
        ]
        ecog_artifacts = None
        if len(self._contacts) and not target.contrast:
            ecog_artifacts = EcogArtifacts(
                self._plan,
                self._signal,
                self._threads,
                contacts=self._contacts,
                at_edge=self._at_edge,
                continuous=target.continuous,
            )
        emg_check = None
        if band := self._plan.scalp_emg_band:
            others = ~np.isin(np.arange(len(self._at_edge)), self._contacts)
            rhythms = next(each for each in self._filters if not each.is_linear)
            emg_check = ScalpEmgCheck(band, rhythms, self._signal, target, judged=others)
        self.by_target[target.name] = SiteResults(
            target,
            self._plan,
            parts,
            ecog_artifacts=ecog_artifacts,
            emg_check=emg_check,
            signal=self._signal,
        )

    def update(self) -> None:
        self._threads.map(SiteFilters.update, self._filters.values())
        for results in self.by_target.values() if self._plan.n_sites else ():
            target = results.target
            if target.contrast and target.due:
                first, second = (self.by_target[name].flags for name in target.contrast)
                results.use_flags(first.joined(second))
            results.update(self._signal.time_s, ~self._signal.bad, self._threads)
