"""Tests every channel against every target, through filters that need no ICA."""

import numpy as np

from processors.channels.electrodes import contacts
from processors.ecog_artifacts.breadth import LEAST_WIDTH_HZ
from processors.features.band_power import BandPower
from processors.sites.neighbours import at_edge
from processors.snapshot import Sensors
from processors.streams import IMPLANTED_TYPES
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.breadth_check import BreadthCheck
from streamer.engine.sites.ecog_artifacts import EcogArtifacts
from streamer.engine.sites.feature_results import FeatureResults
from streamer.engine.sites.pace_check import PaceCheck
from streamer.engine.sites.scalp_emg_check import ScalpEmgCheck
from streamer.engine.sites.silence import SilenceTest
from streamer.engine.sites.spatial_filters import SiteFilters
from streamer.engine.sites.target_results import SiteResults
from streamer.engine.targets.base import Target
from streamer.engine.thread_pool import ThreadPool
from streamer.settings import SiteSettings

_MOST_ONSETS = 1000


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
        predicted = np.isin(plan.types, IMPLANTED_TYPES) & (not plan.by_shaft)
        self._filters = {each: SiteFilters(plan, signal, each, predicted) for each in plan.features}
        self._limit_db, self._notices = settings.silent_below_db, notices
        self._regression = self._regression_for_silence(contacts(names, sensors))
        self._onsets: list[int] = []  # the first steps of all targets' latest events
        self._new: dict[str, list[int]] = {}  # each target's of the last update
        self.paces: dict[str, PaceCheck] = {}
        self.silences: dict[str, SilenceTest] = {}
        self.by_target: dict[str, SiteResults] = {}
        for low_hz, high_hz in settings.bands_hz * settings.enabled:
            if high_hz >= plan.sfreq / 2:
                notices.warn(
                    f"Sites do not watch {low_hz:g}-{high_hz:g} Hz, which is not below the Nyquist "
                    f"frequency, {plan.sfreq / 2:g} Hz. Give lower bands in sites.bands_hz."
                )

    def _regression_for_silence(self, picks: list[int]) -> SiteFilters | None:
        """Give the filters to rule responses out with; None unless this is power on an implant.

        Most formats call every channel EEG, so numbered ones count too, but only in high gamma.
        """
        plan, feature = self._plan, self._plan.leading
        is_contact = np.isin(np.arange(len(plan.picks)), picks) & plan.maps_high_gamma
        is_contact |= np.isin(plan.types, IMPLANTED_TYPES)
        if (
            type(feature) is not BandPower
            or plan.flicker_hz
            or not (plan.n_sites and is_contact.any())
        ):
            return None
        if (self._filters[feature].implanted == is_contact).all():
            return self._filters[feature]
        return SiteFilters(plan, self._signal, feature, is_contact)

    def add(self, target: Target) -> None:
        parts = [
            FeatureResults(target, self._plan, self._signal, feature, self._filters[feature])
            for feature in target.features
        ]
        ecog_artifacts = breadth_check = None
        if len(self._contacts) and not target.contrast:
            if np.ptp(self._plan.band_hz) >= LEAST_WIDTH_HZ and not self._plan.flicker_hz:
                breadth_check = BreadthCheck(self._plan, self._signal, target, self._contacts)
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
            breadth_check=breadth_check,
            emg_check=emg_check,
            signal=self._signal,
        )
        if not target.contrast:
            by_turns = bool(breadth_check) and not target.is_movement
            self.paces[target.name] = PaceCheck(
                self._plan, self._signal, self.by_target[target.name], by_turns=by_turns
            )
        if self._regression and not target.contrast:
            self._notices.withdraw(f"late {target.name}")
            self.silences[target.name] = SilenceTest(
                self._plan,
                self._signal,
                self.by_target[target.name],
                self._notices,
                feature=self._plan.leading,
                filters=self._regression,
                limit_db=self._limit_db,
            )

    def is_settled(self, name: str, has_place: bool) -> bool:
        """Tell whether a target needs no more events. An implant's map must be complete."""
        if not self.silences:
            return has_place
        results = self.by_target[name]
        target = results.target
        if contrast := target.contrast:
            return has_place or all(self.silences[part].is_at_limit for part in contrast)
        silence = self.silences[name]
        is_complete = not silence.undecided.any() and (has_place or not results.responds.any())
        return is_complete or silence.is_at_limit

    def rule_out(self, final: bool) -> None:
        """Decide which contacts are silent. Call it once the artifacts among them are labelled."""
        for name, silence in self.silences.items():
            silence.update(self._new[name], self._onsets, final)

    def update(self) -> None:
        filters = dict.fromkeys(filter(None, (*self._filters.values(), self._regression)))
        self._threads.map(SiteFilters.update, filters)
        for results in self.by_target.values() if self._plan.n_sites else ():
            target = results.target
            if target.contrast and target.due:
                first, second = (self.by_target[name].flags for name in target.contrast)
                results.use_flags(first.joined(second))
            results.update(self._signal.time_s, ~self._signal.bad, self._threads)
        self._check_paces()

    def _check_paces(self) -> None:
        start_s = self._plan.event_window_s[0]
        for name in self.paces:
            times_s = self.by_target[name].target.onsets_s
            steps = [self._signal.step_at(time_s + start_s) for time_s in times_s]
            self._new[name] = [step for step in steps if step is not None]
            self._onsets = sorted(self._onsets + self._new[name])[-_MOST_ONSETS:]
        for name, check in self.paces.items():
            check.expect(self._new[name])
        for check in self.paces.values():
            check.update(self._onsets, [each for each in self.paces.values() if each is not check])
