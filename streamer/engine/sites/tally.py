"""One target's results for the sites, over all features."""

from collections.abc import Sequence

import numpy as np

from processors.evidence.mixture import log10_sum
from processors.evidence.scoring import Found
from processors.features.base import Feature
from processors.snapshot import Artifact
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sites.feature import FeatureTally
from streamer.engine.sites.origins import Origins, Verdicts
from streamer.engine.sites.tension import Tension
from streamer.engine.targets.base import Target


class SiteTally:
    """The state of one target since the session or the round began. Arrays are by channel.

    Attributes
    ----------
    confirmed_at_s : ndarray
        NaN where nothing is confirmed. A confirmation stays.
    found : dict
        For each feature, the part of its response that each site reports.
    feature_log10 : dict
        Each feature's part of the evidence `log10`.
    counts : ndarray of bool
        The site is confirmed, and has shown a response of a kind that can take the headline.
    shown : dict
        For each feature, the sites that count and have shown such a response in it.
    leading : list of Feature
        The feature that a site is reported in: the one with most evidence, of those that count.
        A response that is shown goes before its rebound.
    expected : list of bool or None
        Whether that is such a response. None if nothing is expected, and nothing speaks against it.
    ocular : ndarray of bool
        The site is confirmed by a slow wave that is the eyes'.
    verdicts : Verdicts
        On the origins of the contacts' high gamma.
    artifacts : dict
        The label of each confirmed site that is doubtful by its own signal. It does not count.
    doubted : ndarray of bool
        Those but for the `ocular`, and the contacts that would be doubtful if they were confirmed.
    n_bets : int
    """

    def __init__(
        self,
        target: Target,
        plan: Plan,
        parts: Sequence[FeatureTally],
        *,
        origins: Origins | None,
        tension: Tension | None,
    ) -> None:
        self.target, self._plan, self._origins, self._tension = target, plan, origins, tension
        self.verdicts = Verdicts.none(len(plan.picks))
        self._parts = {part.feature: part for part in parts}
        self.confirmed_at_s = np.full(len(plan.picks), np.nan)
        self._has_counted = np.zeros(len(plan.picks), bool)
        self._stands_alone = np.zeros(len(plan.picks), bool)  # confirmed without a slow wave too
        self.n_bets = 0
        self._sum_up()

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)

    @property
    def hidden(self) -> Array:
        """Mark the contacts where an artifact would have hidden a response."""
        verdicts = self.verdicts
        return (verdicts.hidden | self.confirmed) & verdicts.doubtful & self.doubted

    def filters(self, feature: Feature, good: Array) -> Array:
        return self._parts[feature].filters(good)

    def heights(self, feature: Feature, among: Array) -> Array:
        """Give every site's largest effect of the kinds that the sites `among` report."""
        found, means = self.found[feature], self._parts[feature].means
        if feature.is_linear:
            return np.abs(means[np.unique(found.rows[among])]).max(axis=0)
        kinds = np.unique([found.rows[among], np.sign(found.effects[among])], axis=1).astype(int)
        return (means[kinds[0]] * kinds[1][:, None]).max(axis=0)

    def is_tense(self, channel: int) -> bool:
        """Tell whether a site's own spectrum shows its change in power to be a muscle's."""
        feature, tension = self.leading[channel], self._tension
        return bool(tension and not feature.is_linear and tension.explains(self.found[feature], channel))

    def is_fall(self, channel: int) -> bool:
        """Tell whether a site reports a fall in power, or the rebound after one."""
        feature = self.leading[channel]
        found = self.found[feature]
        is_lower = found.effects[channel] < 0 or found.is_rebound[channel]
        return bool(is_lower and not feature.is_linear and not self.target.contrast)

    def heed(self, verdicts: Verdicts) -> None:
        self.verdicts = verdicts
        self._parts[self._plan.ranked].heed(verdicts)

    def update(self, time_s: float, good: Array) -> None:
        for span in self.target.due:
            for part in self._parts.values():
                part.bet(span)
            log10 = log10_sum([part.log10 for part in self._parts.values()])
            plain = [part.log10 for each, part in self._parts.items() if not each.needs_vetting]
            self._stands_alone |= log10_sum(plain) >= self._plan.log10_threshold
            if len(new := np.flatnonzero((log10 >= self._plan.log10_threshold) & ~self.confirmed)):
                new = new[self.target.may_confirm(self.filters(self._plan.ranked, good)[new])]
                self.confirmed_at_s[new] = time_s
            if self._origins:
                self._origins.add(span, self.filters(self._plan.ranked, good))
            if self._tension:
                self._tension.add(span, self.filters(self._tension.rhythms, good))
            self.n_bets += 1
        if self.target.due:
            if self._origins:
                self._origins.look(self.filters(self._plan.ranked, good), self.confirmed)
                self.heed(self._origins.verdicts)
            self._sum_up()

    def _sum_up(self) -> None:
        parts, confirmed = list(self._parts.values()), self.confirmed
        self.feature_log10 = {part.feature: part.log10 for part in parts}
        log10 = np.array([part.log10 for part in parts])
        self.log10 = log10_sum(log10)
        # Among confirmed sites the kind of response is a further test, corrected for their number.
        enough = np.log10(max(confirmed.sum(), 1) / self._plan.alpha)
        readings = [part.read(enough, confirmed) for part in parts]
        self.found: dict[Feature, Found] = {
            part.feature: reading.found for part, reading in zip(parts, readings, strict=True)
        }
        counting = np.array([reading.log10_counting for reading in readings])
        # The eyes confirm many sites by a slow wave. That must not ease the test of their power.
        is_plain = np.array([not part.feature.needs_vetting for part in parts])
        counting[np.ix_(is_plain, confirmed & ~self._stands_alone)] = -np.inf
        self._has_counted |= confirmed & (log10_sum(counting) >= enough)
        self.counts = self._has_counted & np.isfinite(counting).any(axis=0)
        shown = self.counts & (counting >= np.minimum(enough, counting.max(axis=0)))
        self.shown = dict(zip(self._parts, shown, strict=True))
        during = (counting >= enough) & ~np.array([each.found.is_rebound for each in readings])
        claims = np.where(during | ~during.any(axis=0), counting, -np.inf)
        leading = np.where(self.counts, claims, log10).argmax(axis=0), np.arange(len(confirmed))
        self.leading = [parts[number].feature for number in leading[0]]
        self.ocular = ~self.counts & np.array([each.ocular for each in readings])[leading]
        fits = np.where(confirmed, self.counts, np.isfinite(counting[leading])).tolist()
        self.expected = [
            fit if self.target.expected or (feature.needs_vetting and not fit) else None
            for fit, feature in zip(fits, self.leading, strict=True)
        ]
        self.artifacts = {
            at: label for at in np.flatnonzero(confirmed).tolist() if (label := self._label(at))
        }
        self.doubted = self.verdicts.doubtful & ~confirmed
        self.doubted[[at for at in self.artifacts if not self.ocular[at]]] = True
        for at in np.flatnonzero(self.counts).tolist():
            if self.is_fall(at) and self.is_tense(at):  # a muscle relaxes, or tenses afterwards
                self.doubted[at], self.expected[at] = True, False
        self.counts &= ~self.doubted
        self.shown = {feature: marked & self.counts for feature, marked in self.shown.items()}

    def _label(self, channel: int) -> Artifact | None:
        verdicts, feature = self.verdicts, self.leading[channel]
        if self.ocular[channel]:
            return "ocular"
        if not verdicts.doubtful[channel]:
            return "muscle" if self.is_tense(channel) and not self.is_fall(channel) else None
        if verdicts.tugged[channel]:
            return "movement"
        if feature is not self._plan.ranked and (feature.is_linear or self.is_fall(channel)):
            return None
        return "muscle" if verdicts.has_muscle else "movement"
