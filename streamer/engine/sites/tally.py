"""One target's results for the sites, over all bands."""

from collections.abc import Sequence

import numpy as np

from processors.features.base import Feature
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sites.feature import FeatureTally
from streamer.engine.targets.base import Target


class SiteTally:
    """The state of one target since the session or the round began. Arrays are by channel.

    Attributes
    ----------
    confirmed_at_s : ndarray
        NaN where nothing is confirmed. A confirmation stays.
    band_log10, band_effects : ndarray, shape (n_bands, n_channels)
    leading : ndarray of int
        The band that a site is reported in: the expected one if it has enough evidence by itself,
        or else the one with most.
    expected : ndarray of bool, or None
        Whether that is the expected band and direction; None if nothing is expected.
    n_bets : int
    """

    def __init__(self, target: Target, plan: Plan, bands: Sequence[FeatureTally]) -> None:
        self.target, self._plan, self._bands = target, plan, bands
        self.confirmed_at_s = np.full(len(plan.picks), np.nan)
        self._has_shown = np.zeros(len(plan.picks), bool)  # the expected change, at any time
        self.n_bets = 0
        self._sum_up()

    @property
    def confirmed(self) -> Array:
        return np.isfinite(self.confirmed_at_s)

    def filters(self, feature: Feature, good: Array) -> Array:
        return next(each for each in self._bands if each.feature is feature).filters(good)

    def update(self, time_s: float, good: Array) -> None:
        for span in self.target.due:
            for band in self._bands:
                band.bet(span)
            passed = self._log10() >= self._plan.log10_threshold
            if len(new := np.flatnonzero(passed & ~self.confirmed)):
                new = new[self.target.may_confirm(self._bands[0].filters(good)[new])]
                self.confirmed_at_s[new] = time_s
            self.n_bets += 1
        if self.target.due:
            self._sum_up()

    def _log10(self) -> Array:
        return np.logaddexp.reduce([np.log(10) * band.log10 for band in self._bands]) / np.log(10)

    def _sum_up(self) -> None:
        self.log10 = self._log10()
        self.band_log10 = np.array([band.log10 for band in self._bands])
        self.leading = self.band_log10.argmax(axis=0)
        # Among confirmed sites the expected change is a further test, corrected for their number.
        enough = np.log10(max(self.confirmed.sum(), 1) / self._plan.alpha)
        self.band_effects = np.array([band.effects(enough) for band in self._bands])
        self.expected: Array | None = None
        features = self._plan.features
        number = features.index(self._plan.leading)
        if direction := (band := self._bands[number]).expected:
            as_expected = direction * self.band_effects[number] > 0
            self._has_shown |= self.confirmed & (band.log10_towards(direction) >= enough)
            self.leading[self._has_shown & as_expected] = number
            self.expected = (self.leading == number) & as_expected
