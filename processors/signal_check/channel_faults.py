"""Which channels are flat, saturated, noisy, full of mains or bridged.

A channel is compared with its peers, the others of its type, so neither unit nor gain matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from processors.signal_check.channel_levels import ChannelLevels
from processors.streams import BRAIN_TYPES, Array, Channel

Fault = Literal["missing", "flat", "saturated", "mains", "noisy", "bridged"]

_MEASURED_TYPES = (*BRAIN_TYPES, "emg", "eog", "ecg")
# Sound channels differ by a factor of 3 or so, with their distance from the reference and the eyes.
_FAINT, _LOUD = 1 / 10, 4.0
# A saturated channel has this share of its samples at an extreme, and this many times as many as at
# the next value. A coarse converter repeats its extremes too, but the next values as well.
_CLIPPED_SHARE, _OVER_NEXT_VALUE = 0.02, 5.0
_MAINS_SHARE = 0.7  # of the peers' signal, or half its power; less is no sign of a poor contact
_BRIDGED = 1 / 5  # of the usual distance from a channel to the one that is most like it
_LEAST_USUAL = 0.005  # of their level, or copies would be the usual where most channels are
_SAME = 0.1  # of their own level; two faint channels are near without being alike


@dataclass(frozen=True)
class Faults:
    """The faulty channels: `found` by index, and `partners` for what a bridged one copies."""

    found: dict[int, Fault]
    partners: dict[int, int]


def find_faults(
    data: Array, channels: Sequence[Channel], levels: ChannelLevels, skipped: Sequence[int] = ()
) -> Faults:
    """Judge (n_samples, n_channels). A channel gets the first fault that it has.

    The `skipped` ones are neither judged nor anyone's peers. EMG, EOG and ECG have no peers.
    """
    judged = [
        at for at, c in enumerate(channels) if c.type in _MEASURED_TYPES and at not in skipped
    ]
    found = {at: fault for at in judged if (fault := _by_itself(data[:, at], levels.signal[at]))}
    partners: dict[int, int] = {}
    kinds = [(c.type, c.unit) for c in channels]
    for kind in dict.fromkeys(kinds[at] for at in judged if kinds[at][0] in BRAIN_TYPES):
        peers = np.array([at for at in judged if kinds[at] == kind and at not in found], int)
        found |= _among_peers(levels, peers)
        if kind[0] not in ("mag", "grad"):
            partners |= _bridges(levels, np.setdiff1d(peers, list(found)))
    bridged: dict[int, Fault] = dict.fromkeys(partners, "bridged")
    return Faults(dict(sorted((found | bridged).items())), partners)


def _by_itself(values: Array, level: float) -> Fault | None:
    if np.isfinite(values).mean() < 0.5:
        return "missing"
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    if len(counts) == 1:
        return "flat"
    # A coarse converter repeats its extremes too, but the values beside them more often.
    for at_limit, beside in ((counts[0], counts[1]), (counts[-1], counts[-2])):
        if at_limit > max(_CLIPPED_SHARE * len(values), _OVER_NEXT_VALUE * beside):
            return "saturated"
    return None if level else "flat"


def _among_peers(levels: ChannelLevels, peers: Array) -> dict[int, Fault]:
    """Find channels whose level stands out. Of just two, nothing tells which is sound."""
    if len(peers) < 3:
        return {}
    signal, high, mains = levels.signal[peers], levels.high[peers], levels.lines[:, peers]
    usual = np.median(signal)
    with_mains = np.hypot(usual, np.median(mains.max(axis=0)))
    is_humming = mains > _LOUD * np.median(mains, axis=1, keepdims=True)
    is_humming &= mains > _MAINS_SHARE * np.fmax(with_mains, high)
    tests: dict[Fault, Array] = {
        "noisy": (signal > _LOUD * usual) | (high > _LOUD * np.median(high)),
        "mains": np.logical_or.reduce(is_humming),
        "flat": signal < _FAINT * usual,
    }
    return {at: fault for fault, failed in tests.items() for at in peers[failed].tolist()}


def _bridges(levels: ChannelLevels, peers: Array) -> dict[int, int]:
    """Find pairs that gel or fluid bridges, which leaves little difference between them.

    Such a group still gives one signal. So its first channel stands, and the others are its copies.
    """
    if len(peers) < 2:
        return {}
    products = levels.coefficients[peers] @ levels.coefficients[peers].T
    powers = np.diag(products)
    distances = np.sqrt((powers[:, None] + powers - 2 * products).clip(min=0))
    np.fill_diagonal(distances, np.inf)
    # The two least may be the bridge's own, and two channels have no other.
    least = np.append(np.sort(distances.min(axis=1)), _SAME * np.sqrt(powers.max()))
    usual = max(least[max(len(peers) // 2, 2)], _LEAST_USUAL * np.sqrt(np.median(powers)))
    are_bridged = distances < np.minimum(_BRIDGED * usual, _SAME * np.sqrt(powers))
    groups = connected_components(are_bridged, directed=False)[1]
    firsts = peers[np.unique(groups, return_index=True)[1]][groups]
    return {at: first for at, first in np.column_stack((peers, firsts)).tolist() if at != first}
