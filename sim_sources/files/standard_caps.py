"""MNE's standard caps, and the axes that a cap's standard names show."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from processors.brain_projection import TO_RAS, Axes
from processors.channels.spelling import standard_name
from processors.streams import Array

_STANDARD_MONTAGE = "colin27_1005"
_LEAST_LIKENESS = 0.8  # real caps reach 0.95, and one that is turned by 90° at most 0.5


def standard_key(name: str) -> str:
    return standard_name(name).casefold()


def built_in_cap(name: str) -> dict[str, Array]:
    """Give the positions of one of MNE's montages, in the head frame."""
    import mne

    montage = mne.channels.make_standard_montage(name)
    return mne.channels.transform_to_head(montage).get_positions()["ch_pos"]


@cache
def standard_positions() -> dict[str, Array]:
    """Give the 10-05 positions by `standard_key`."""
    return {standard_key(n): at_m for n, at_m in reversed(built_in_cap(_STANDARD_MONTAGE).items())}


def axes_of_cap(names: Sequence[str], points: Array) -> Axes | None:
    """Give the axes under which (n, 3) points lie where their 10-05 names belong, if any."""
    placed = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    known = [at for at in placed if standard_key(names[at]) in standard_positions()]
    if len(known) < max(3, len(placed) / 2) or not np.ptp(points[known], axis=0).any():
        return None
    usual = np.array([standard_positions()[standard_key(names[at])] for at in known])
    own, usual = (each - each.mean(axis=0) for each in (points[known], usual))
    likeness = {axes: np.sum(own @ turn * usual) for axes, turn in TO_RAS.items()}
    best = max(likeness, key=likeness.__getitem__)
    is_alike = likeness[best] > _LEAST_LIKENESS * np.linalg.norm(own) * np.linalg.norm(usual)
    return best if is_alike else None
