"""One target's results for the sites, over all features."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.feature_mixture import log10_sum
from processors.evidence.scoring_base import Found
from processors.features.base import Feature
from processors.sites.block_filters import BlockFilters
from processors.sites.status import Finding, Statuses, decide
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.breadth_check import BreadthCheck
from streamer.engine.sites.ecog_artifacts import ArtifactFlags, EcogArtifacts
from streamer.engine.sites.feature_results import FeatureResults
from streamer.engine.sites.scalp_emg_check import ScalpEmgCheck
from streamer.engine.targets.base import Target
from streamer.engine.thread_pool import ONE_THREAD, ThreadPool


class SiteResults:
    """The state of one target since the session or the round began. Arrays are by channel.

    Attributes
    ----------
    confirmed_at_s : ndarray
        NaN where nothing is confirmed. A confirmation stays.
    found : dict
        For each feature, the part of its response that each site reports.
    feature_log10 : dict
        Each feature's part of the evidence `log10`.
    shown : dict
        For each feature, the sites that have shown in it a response that can take the headline.
    leading : list of Feature
        The feature that a site is reported in: the one with most evidence, of those that count.
        A response that is shown goes before its rebound. Until the site is confirmed, it is the
        target's leading one.
    expected : list of bool or None
        Whether that is such a response. None if nothing is expected, and nothing speaks against it.
    flags : ArtifactFlags
        On muscle, leads and narrow peaks in the contacts' high gamma.
    is_fall : ndarray of bool
        The site reports a fall in power, or the rebound after one.
    n_bets : int
    """

    def __init__(
        self,
        target: Target,
        plan: Plan,
        parts: Sequence[FeatureResults],
        *,
        ecog_artifacts: EcogArtifacts | None,
        breadth_check: BreadthCheck | None,
        emg_check: ScalpEmgCheck | None,
        signal: Signal,
    ) -> None:
        self.target, self._plan, self._emg_check = target, plan, emg_check
        self._ecog_artifacts, self.breadth_check = ecog_artifacts, breadth_check
        self.flags = ArtifactFlags.none(len(plan.picks))
        self._parts = {part.feature: part for part in parts}
        self.confirmed_at_s = np.full(len(plan.picks), np.nan)
        self._has_counted = np.zeros(len(plan.picks), bool)
        self._stands_alone = np.zeros(len(plan.picks), bool)  # confirmed without a slow wave too
        self._signal, self.n_bets = signal, 0
        self._findings: dict[str, list[Finding]] = {}  # by the detector's stage
        self._decided: tuple[Array, Statuses] | None = None
        self._sum_up(ONE_THREAD)

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)

    @property
    def statuses(self) -> Statuses:
        """Each site's status, from all that has been found so far."""
        bad = self._signal.bad
        if self._decided is None or (self._decided[0] != bad).any():
            findings = chain([Finding(bad, "bad")], *self._findings.values())
            self._decided = bad, decide(self.confirmed, findings)
        return self._decided[1]

    @property
    def responds(self) -> Array:
        return self.statuses.responds

    @property
    def hidden(self) -> Array:
        """Mark the contacts where an artifact would have hidden a response."""
        is_doubted = self.flags.doubtful | self.flags.narrow
        return (self.flags.hidden | self.confirmed) & is_doubted & self.statuses.suspect

    def report(self, stage: str, findings: list[Finding]) -> None:
        """Take a stage's findings, in place of its last."""
        self._findings[stage], self._decided = findings, None

    def filters(self, feature: Feature, good: Array) -> BlockFilters:
        return self._parts[feature].filters(good)

    def left_out(self, feature: Feature) -> Array:
        """Mark the contacts that predict no other in a feature."""
        return self._parts[feature].left_out

    def log10_of(self, feature: Feature) -> Array:
        """Give the evidence in a feature alone, without its prior."""
        return self.feature_log10[feature] - np.log10(feature.share)

    def intervals(self, feature: Feature) -> Array:
        """Give each site's interval for its effect in a feature, (n_channels, 2)."""
        return self._parts[feature].intervals(self.found[feature], self.confirmed, self._plan.alpha)

    def heights(self, feature: Feature, among: Array) -> Array:
        """Give every site's largest effect of the kinds that the sites `among` report."""
        found, means = self.found[feature], self._parts[feature].means
        if feature.is_linear:
            return np.abs(means[np.unique(found.rows[among])]).max(axis=0)
        kinds = np.unique([found.rows[among], np.sign(found.effects[among])], axis=1).astype(int)
        return (means[kinds[0]] * kinds[1][:, None]).max(axis=0)

    def use_flags(self, flags: ArtifactFlags) -> None:
        self.flags = flags
        self._parts[self._plan.ranked].use_flags(flags)

    def update(self, time_s: float, good: Array, threads: ThreadPool) -> None:
        for span in self.target.due:
            threads.map(partial(self._bet, span, good), self._parts.values())
            log10 = log10_sum([part.log10 for part in self._parts.values()])
            plain = [part.log10 for each, part in self._parts.items() if not each.is_slow_wave]
            self._stands_alone |= log10_sum(plain) >= self._plan.log10_threshold
            if len(new := np.flatnonzero((log10 >= self._plan.log10_threshold) & ~self.confirmed)):
                new = new[self.target.may_confirm(self.filters(self._plan.ranked, good)[new])]
                self.confirmed_at_s[new] = time_s
            if self._emg_check:
                self._emg_check.add(span, self.filters(self._emg_check.rhythms, good))
            self.n_bets += 1
        if self.target.due:
            if self._ecog_artifacts:
                ranked, confirmed = self._parts[self._plan.ranked], self.confirmed
                self._ecog_artifacts.assess(filters := ranked.filters(good), confirmed)
                flags = self._ecog_artifacts.flags
                if check := self.breadth_check:
                    flags = check.added_to(flags, filters, ranked.may_respond, confirmed)
                self.use_flags(flags)
            self._sum_up(threads)

    def _bet(self, span: Span, good: Array, part: FeatureResults) -> None:
        part.bet(span)
        if self._ecog_artifacts and part.feature is self._plan.ranked:
            self._ecog_artifacts.add(span, part.filters(good))

    def _sum_up(self, threads: ThreadPool) -> None:
        parts, confirmed = list(self._parts.values()), self.confirmed
        self.feature_log10 = {part.feature: part.log10 for part in parts}
        log10 = np.array([part.log10 for part in parts])
        self.log10 = log10_sum(log10)
        # Among confirmed sites the kind of response is a further test, corrected for their number.
        enough = np.log10(max(confirmed.sum(), 1) / self._plan.alpha)
        readings = threads.map(lambda part: part.read(enough, confirmed), parts)
        self.found: dict[Feature, Found] = {
            part.feature: reading.found for part, reading in zip(parts, readings, strict=True)
        }
        counting = np.array([reading.log10_counting for reading in readings])
        # The eyes confirm many sites by a slow wave. That must not ease the test of their power.
        is_plain = np.array([not part.feature.is_slow_wave for part in parts])
        counting[np.ix_(is_plain, confirmed & ~self._stands_alone)] = -np.inf
        self._has_counted |= confirmed & (log10_sum(counting) >= enough)
        counts = self._has_counted & np.isfinite(counting).any(axis=0)
        shown = counts & (counting >= np.minimum(enough, counting.max(axis=0)))
        self.shown = dict(zip(self._parts, shown, strict=True))
        during = (counting >= enough) & ~np.array([each.found.is_rebound for each in readings])
        claims = np.where(during | ~during.any(axis=0), counting, -np.inf)
        best = np.where(counts, claims, log10).argmax(axis=0)
        usual = list(self._parts).index(self.target.leading)
        leading = np.where(confirmed, best, usual), np.arange(len(confirmed))
        self.leading = [parts[number].feature for number in leading[0]]
        ocular = ~counts & np.array([each.ocular for each in readings])[leading]
        fits = np.where(confirmed, counts, np.isfinite(counting[leading])).tolist()
        self.expected = [
            fit if self.target.expected or (feature.is_slow_wave and not fit) else None
            for fit, feature in zip(fits, self.leading, strict=True)
        ]
        self.report("sites", self._own_findings(ocular))
        self.shown = {each: marked & ~self.statuses.suspect for each, marked in self.shown.items()}

    def _own_findings(self, ocular: Array) -> list[Finding]:
        """Give what the sites' own signals say against their responses."""
        flags, is_emg = self.flags, self._find_scalp_emg() & self.confirmed
        is_power = np.array([not feature.is_linear for feature in self.leading])
        is_lower = self._reported(lambda found: (found.effects < 0) | found.is_rebound)
        self.is_fall = is_lower & (not self.target.contrast)
        # A muscle explains a rise in any band, and a contact's high gamma whatever its sign.
        is_ranked = np.array([feature is self._plan.ranked for feature in self.leading])
        may_be_one = is_ranked | (is_power & ~self.is_fall) | ~self.confirmed
        for at in np.flatnonzero(is_emg & self.is_fall).tolist():
            self.expected[at] = False
        return [
            Finding(ocular, "eyes", "ocular"),
            Finding(is_emg & ~self.is_fall, "scalp muscle", "muscle"),
            Finding(is_emg & self.is_fall, "relaxing muscle"),
            Finding(flags.doubtful & flags.tugged, "own lead", "movement"),
            Finding(flags.doubtful & may_be_one, "not cortex", flags.label),
            Finding(flags.narrow & may_be_one, "narrow", "narrowband"),
            Finding(self.target.stimulated, "stimulated"),
            Finding(flags.doubtful & flags.hidden, "hidden"),
            Finding(np.array([fit is False for fit in self.expected]), "other response"),
        ]

    def _find_scalp_emg(self) -> Array:
        """Mark the sites whose own spectrum shows a muscle, and let them report what it does."""
        if not (emg_check := self._emg_check):
            return np.zeros(len(self.leading), bool)
        # Against a baseline that holds a burst, the time after it passes for a fall.
        rises = self._parts[emg_check.rhythms].rises()
        is_echo = self.confirmed & (rises.effects > 0) & emg_check.is_muscle(rises)
        is_echo &= self._reported(emg_check.goes_along)
        is_echo &= self._reported(lambda found: rises.effects > np.abs(found.effects))
        self.found[emg_check.rhythms] = self.found[emg_check.rhythms].or_else(rises, is_echo)
        for at in np.flatnonzero(is_echo).tolist():
            self.leading[at] = emg_check.rhythms
            self.expected[at] = self.target.expected > 0 if self.target.expected else None
        return self._reported(emg_check.is_muscle)

    def _reported(self, test: Callable[[Found], Array]) -> Array:
        """Put a test to the power that each site reports; false where that is a waveform."""
        passed = np.zeros(len(self.leading), bool)
        for feature in dict.fromkeys(each for each in self.leading if not each.is_linear):
            passed |= test(self.found[feature]) & [each is feature for each in self.leading]
        return passed
