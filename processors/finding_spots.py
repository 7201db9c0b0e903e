"""Keeps each finding at its spot on the picture when the contacts lie elsewhere."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from processors.snapshot import Stimulation
from processors.stimulation_findings import contacts_at

Pixels = Mapping[str, Sequence[float]]


def spot_of(entry: Stimulation, pixels: Pixels) -> list[float] | None:
    """Give an entry's row and column on the picture; None if it has none."""
    return entry.get("pixel") or _middle(contacts_at(entry), pixels)


def pinned(entry: Stimulation, pixel: list[float] | None) -> Stimulation:
    """Take an entry off its contacts, and put it at `pixel`, or for None off the map."""
    loose = unpinned(entry)
    if entry["contacts"]:
        loose["moved"] = True
    if pixel:
        loose["pixel"] = pixel
    return loose


def unpinned(entry: Stimulation) -> Stimulation:
    """Put an entry back on its contacts."""
    bare = entry.copy()
    bare.pop("pixel", None)
    bare.pop("moved", None)
    return bare


def after_placing(log: Sequence[Stimulation], before: Pixels, after: Pixels) -> list[Stimulation]:
    """Pin the entries whose contacts have left their spot, and unpin those that have them back."""
    slack_px = _slack_px(before or after)

    def kept(entry: Stimulation) -> Stimulation:
        spot, now = spot_of(entry, before), _middle(entry["contacts"], after)
        if not spot or now == _middle(entry["contacts"], before):
            return entry
        return unpinned(entry) if now and math.dist(now, spot) <= slack_px else pinned(entry, spot)

    return list(map(kept, log))


def lie_elsewhere(before: Pixels, after: Pixels) -> bool:
    """Tell whether any contact that both place has moved by more than a correction."""
    slack_px = _slack_px(before)
    return any(math.dist(before[x], after[x]) > slack_px for x in before.keys() & after.keys())


def _slack_px(pixels: Pixels) -> float:
    """Give half the usual distance between neighbours. A smaller step is only a correction."""
    if len(pixels) < 2:
        return 0.0
    points = np.array(list(pixels.values()), dtype=float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    return float(np.median(distances.min(axis=1))) / 2


def _middle(contacts: Sequence[str], pixels: Pixels) -> list[float] | None:
    points = [pixels[name] for name in contacts if name in pixels]
    return np.mean(points, axis=0).round(1).tolist() if points else None
