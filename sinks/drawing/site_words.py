"""What a target's sites stand for, which lead, and their effects in people's units."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

from processors.localisation.sensor_weighting import to_si
from processors.snapshot import BandEffect, Ranking, Reason, Site, Snapshot
from processors.streams import Channel
from sinks.drawing.palette import Tone

# A site's status, with bad channels apart from the other untested ones. In the order of a listing.
Standing = Literal["responds", "unexpected", "doubtful", "bad", "open", "untested", "silent"]
TONES: dict[Standing, Tone] = {
    "responds": "confirmed",
    "unexpected": "unexpected",
    "doubtful": "artifact",
    "bad": "alarm",
    "open": "muted",
    "untested": "muted",
    "silent": "muted",
}
UNTESTED: dict[Reason, str] = {
    "noisy": "too noisy",
    "hidden": "hidden by muscle",
    "own lead": "its lead moves",
    "stimulated": "stimulated",
    "paired": "in a responding pair",
    "shared": "changes along with others",
}
_ORDER = get_args(Standing)
_USUAL_UNITS = ((".?V", "µV", 1e6), (".?T", "fT", 1e15), (".?T/.?m", "fT/cm", 1e13))
_LEAST_FULL_DB = 2.0  # or noise would fill the scale until something responds


@dataclass(frozen=True)
class Finding:
    """A site as it is shown. `share` is its effect over that of a full mark, and may exceed 1."""

    site: Site
    standing: Standing
    share: float
    is_place: bool
    is_focus: bool

    @property
    def remark(self) -> str:
        return remark(self.site, self.standing)


def remark(site: Site, stands: Standing) -> str:
    """Say why this is not plainly a response; "" if it is."""
    if stands == "doubtful":
        return f"doubtful: {site['artifact']}"
    if stands == "untested" and "reason" in site:
        return f"untested: {UNTESTED.get(site['reason'], site['reason'])}"
    return {"responds": "", "bad": "bad channel", "open": "not confirmed"}.get(stands, stands)


def standing(snapshot: Snapshot, site: Site) -> Standing:
    return "bad" if site["channel"] in snapshot["health"]["bad_channels"] else site["status"]


def name(site: Site) -> str:
    """Give a site's channel, or both contacts of a bipolar pair, as "LA3-LA4"."""
    return "-".join(filter(None, (site["channel"], site.get("against"))))


def full_sizes(snapshot: Snapshot, target: str) -> dict[str, float]:
    """Give the effect of a full mark, by people's unit.

    The best standing sets it, so that a large artifact does not shrink the responses.
    """
    best: dict[str, tuple[int, float]] = {}
    for site in snapshot["rankings"][target]["sites"]:
        if (stands := standing(snapshot, site)) != "bad":
            unit, factor = usual_unit(site["effect_unit"])
            claim = -min(_ORDER.index(stands), _ORDER.index("open")), abs(site["effect"]) * factor
            best[unit] = max(claim, best.get(unit, claim))
    return {unit: max(size, _LEAST_FULL_DB * (unit == "dB")) for unit, (_, size) in best.items()}


def findings(snapshot: Snapshot, target: str) -> list[Finding]:
    """Give one for each of the target's sites, in their order."""
    ranking, full, found = snapshot["rankings"][target], full_sizes(snapshot, target), []
    for site in ranking["sites"]:
        unit, factor = usual_unit(site["effect_unit"])
        share = site["effect"] * factor / (full.get(unit) or float("inf"))
        roles = site["channel"] == ranking["place"], site["channel"] in ranking["foci"]
        found.append(Finding(site, standing(snapshot, site), share, *roles))
    return found


def leading(snapshot: Snapshot, target: str) -> list[Finding]:
    """Give the place, the other foci, and then the confirmed sites by standing and size."""

    def order(each: Finding) -> tuple[bool, bool, int, float]:
        return not each.is_place, not each.is_focus, _ORDER.index(each.standing), -abs(each.share)

    listed = (f for f in findings(snapshot, target) if f.site["confirmed"] or f.is_place)
    return sorted(listed, key=order)


def other_foci(ranking: Ranking) -> list[str]:
    """Name the foci beside the place. A bipolar one is a pair."""
    names = {site["channel"]: name(site) for site in ranking["sites"] if "against" in site}
    return [
        names.get(channel, channel) for channel in ranking["foci"] if channel != ranking["place"]
    ]


def count_confirmed(snapshot: Snapshot, target: str) -> int:
    """Count the confirmed sites that are neither unexpected, artifacts nor bad."""
    return sum(standing(snapshot, s) == "responds" for s in snapshot["rankings"][target]["sites"])


def doubtful(snapshot: Snapshot, target: str) -> dict[str, list[str]]:
    """Give the channels that are confirmed but may be no brain's, by the reason."""
    found: dict[str, list[str]] = {}
    for site in snapshot["rankings"][target]["sites"]:
        if site["artifact"] and standing(snapshot, site) == "doubtful":
            found.setdefault(site["artifact"], []).append(site["channel"])
    return found


def more(rest: list[Finding]) -> str:
    """Sum up the sites that a list has no room for."""
    counts = Counter(each.standing.replace("responds", "confirmed") for each in rest)
    return "More: " + ", ".join(f"{count} {stands}" for stands, count in counts.items())


def amount(value: float, unit: str) -> str:
    size = abs(value)
    if 100 <= size < 1e5:
        digits = f"{size:.0f}"
    else:
        digits = f"{size:.1f}" if unit == "dB" or 1 <= size < 100 else f"{size:.2g}"
    return f"{digits} {unit}".rstrip()


def effect(part: Site | BandEffect) -> str:
    """Spell out an effect, as "−3.2 dB at 14-30 Hz", or "+4.1 µV" for a waveform."""
    unit, factor = usual_unit(part["effect_unit"])
    signed = ("−" if part["effect"] < 0 else "+") + amount(part["effect"] * factor, unit)
    band_hz = part["band_hz"]
    return f"{signed} at {band_hz[0]:g}-{band_hz[1]:g} Hz" if band_hz else signed


def during(window_s: list[float]) -> str:
    """Spell out a window, as "−0.5 to 3 s"."""
    return f"{window_s[0] + 0:g} to {window_s[1] + 0:g} s".replace("-", "−")


def timed_effect(site: Site) -> str:
    """Spell out an effect with its time, as "−3.2 dB at 14-30 Hz, 0 to 4 s"."""
    return (
        f"{effect(site)}, {during(window_s)}"
        if (window_s := site.get("window_s"))
        else effect(site)
    )


def interval(site: Site) -> str:
    """Spell out an effect's interval, as "−0.9 to +1.1 dB"; "" while there is none."""
    unit, factor = usual_unit(site["effect_unit"])
    ends = [
        ("−" if end < 0 else "+") + amount(end * factor, unit)
        for end in site.get("effect_interval") or ()
    ]
    return " to ".join(ends).replace(f" {unit} to", " to")


def other_bands(site: Site) -> str:
    """Give the site's effects in the two other features that have the most evidence."""
    others = [band for band in site.get("bands", ()) if band["band_hz"] != site["band_hz"]]
    others.sort(key=lambda band: -band["log10_evidence"])
    return ", ".join(effect(band) for band in others[:2])


def difference(ranking: Ranking) -> str:
    """Say which way round a contrast's effects are; "" for any other target."""
    return " less ".join(ranking["contrast"] or ())


@lru_cache(maxsize=64)
def usual_unit(unit: str) -> tuple[str, float]:
    """Give the unit that people read, and the factor to it. An unknown unit stays."""
    to_base = float(to_si([Channel("", unit=unit)])[0])
    for pattern, usual, factor in _USUAL_UNITS:
        if re.fullmatch(pattern, unit) and (to_base != 1 or unit[0] in "VT"):
            return usual, to_base * factor
    return unit, 1.0
