"""One target's sites and foci as plain data."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from processors.features.base import Feature
from processors.sites.spatial_filters import paired
from processors.snapshot import BandEffect, Silence, Site
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sites.silence import SilenceTest
from streamer.engine.sites.target_results import SiteResults


def describe_sites(
    plan: Plan, results: SiteResults, silence: SilenceTest | None, bad: Array
) -> list[Site]:
    """Give one target's sites."""
    effects = {feature: _effects(plan, results, feature) for feature in results.found}
    intervals = {each: _pairs(results.intervals(each)) for each in dict.fromkeys(results.leading)}
    log10, at_s = results.log10.round(3).tolist(), results.confirmed_at_s.round(3).tolist()
    confirmed, statuses = results.confirmed.tolist(), results.statuses
    status, reasons = statuses.status.tolist(), statuses.reason.tolist()
    sites, against = [], paired(plan.partners or (), ~bad)
    for index, channel in enumerate(plan.channels):
        best = effects[results.leading[index]][index]
        site = Site(
            channel=channel.name,
            status=status[index],
            confirmed=confirmed[index],
            confirmed_at_s=at_s[index] if confirmed[index] else None,
            log10_evidence=log10[index],
            effect=best["effect"],
            effect_interval=intervals[results.leading[index]][index],
            effect_unit=best["effect_unit"],
            band_hz=best["band_hz"],
            window_s=best["window_s"],
            expected=results.expected[index],
            artifact=statuses.artifacts.get(index),
        )
        if reasons[index]:
            site["reason"] = reasons[index]
        if index in against:
            site["against"] = plan.channels[against[index]].name
        if len(effects) > 1:
            site["bands"] = [each[index] for each in effects.values()]
        sites.append(site)
    if silence and silence.effects:
        sizes, windows, ends = silence.effects
        own = zip(
            sites, sizes.round(3).tolist(), _seconds(plan, windows), _pairs(ends), strict=True
        )
        for site, size, window_s, interval in compress(own, silence.contacts & ~results.confirmed):
            site.update({"effect": size, "window_s": window_s, "effect_interval": interval})
    return sites


def describe_silence(silence: SilenceTest) -> Silence:
    return Silence(
        below_db=silence.limit_db,
        band_hz=list(silence.band_hz),
        n_contacts=int(silence.contacts.sum()),
        n_trials=silence.n_done,
        n_more=silence.n_more,
        unfinished=silence.is_at_limit and bool(silence.undecided.any()),
    )


def describe_foci(plan: Plan, foci: Sequence[int], sites: Sequence[Site]) -> list[str]:
    """Put the largest first. Effects in another unit than that of the place, `foci[0]`, go last."""

    def order(at: int) -> tuple[bool, float]:
        return sites[at]["effect_unit"] != sites[foci[0]]["effect_unit"], -abs(sites[at]["effect"])

    return [plan.channels[at].name for at in (sorted(foci, key=order) if sites else foci)]


def _effects(plan: Plan, results: SiteResults, feature: Feature) -> list[BandEffect]:
    """Give each channel's effect in one feature."""
    found, log10 = results.found[feature], results.feature_log10[feature].round(3).tolist()
    windows_s: Sequence[list[float] | None] = [None] * len(log10)
    if found.windows is not None and results.n_bets:
        windows_s = _seconds(plan, found.windows)
    bands_hz = {band: feature.reported_hz(band) for band in np.unique(found.bands).tolist()}
    return [
        BandEffect(
            band_hz=bands_hz[band],
            window_s=window_s,
            log10_evidence=part,
            effect=effect,
            effect_unit=feature.effect_unit(channel.unit),
        )
        for channel, band, window_s, part, effect in zip(
            plan.channels,
            found.bands.tolist(),
            windows_s,
            log10,
            _four_digits(found.effects).tolist(),
            strict=True,
        )
    ]


def _seconds(plan: Plan, windows: Array) -> list[list[float]]:
    times_s = plan.event_window_s[0] + windows / plan.step_sfreq
    return times_s.round(1 if plan.event_s >= 1 else 3).tolist()


def _pairs(intervals: Array) -> list[list[float] | None]:
    """Round (n, 2) to four digits; None for one that is still infinite."""
    is_finite = np.isfinite(intervals[:, 0]) & np.isfinite(intervals[:, 1])
    pairs = _four_digits(np.where(is_finite[:, None], intervals, 0.0)).tolist()
    return [
        pair if finite else None for pair, finite in zip(pairs, is_finite.tolist(), strict=True)
    ]


def _four_digits(values: Array) -> Array:
    """Round to four significant digits: a waveform may be in volts or in tesla."""
    values = values.astype(np.float64)
    scale = 10.0 ** (3 - np.floor(np.log10(np.abs(values).clip(1e-19, 1e3))))
    return np.round(values * scale) / scale
