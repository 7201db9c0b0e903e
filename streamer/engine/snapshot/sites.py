"""One target's sites as plain data."""

from collections.abc import Mapping

from processors.sites.derivations import paired
from processors.snapshot import Artifact, BandEffect, Site
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sites.tally import SiteTally


def describe_sites(
    plan: Plan, tally: SiteTally, artifacts: Mapping[int, Artifact], bad: Array
) -> list[Site]:
    """`artifacts` are by channel."""
    parts, effects = tally.band_log10.round(3).T.tolist(), tally.band_effects.T.tolist()
    log10, at_s = tally.log10.round(3).tolist(), tally.confirmed_at_s.round(3).tolist()
    confirmed, leading = tally.confirmed.tolist(), tally.leading.tolist()
    expected = [None] * len(log10) if tally.expected is None else tally.expected.tolist()
    sites, against = [], paired(plan.partners or (), ~bad)
    for index, channel in enumerate(plan.channels):
        bands = [
            BandEffect(
                band_hz=feature.reported_hz,
                log10_evidence=part,
                effect=float(f"{effect:.4g}"),  # a waveform may be in volts or in tesla
                effect_unit=feature.effect_unit(channel.unit),
            )
            for feature, part, effect in zip(
                plan.features, parts[index], effects[index], strict=True
            )
        ]
        best = bands[leading[index]]
        sites.append(
            Site(
                channel=channel.name,
                confirmed=confirmed[index],
                confirmed_at_s=at_s[index] if confirmed[index] else None,
                log10_evidence=log10[index],
                effect=best["effect"],
                effect_unit=best["effect_unit"],
                band_hz=best["band_hz"],
                expected=expected[index],
                artifact=artifacts.get(index),
            )
        )
        if index in against:
            sites[-1]["against"] = plan.channels[against[index]].name
        if len(bands) > 1:
            sites[-1]["bands"] = bands
    return sites
