"""Whether a wave that reverses is the N20, by the waves before and after it.

The P30 has the N20's field with the opposite sign, and so has the N20 of an inverted amplifier.
Either gives the right pair of contacts, and the wrong sides.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from processors.stimulus.epochs import TIMES_S, trimmed
from processors.stimulus.reversal import Poles
from processors.stimulus.waves import Wave, flank, stretch
from processors.streams import Array

_EARLIEST_S = 0.012  # no N20 peaks sooner
_P30_LAG = 16  # samples after a usual N20, at the most
_FALL = 5  # samples, in which most of an earlier wave's flank would pass
# Sizes are shares of the wave's own. An N20 is a quarter of the swing to its P25 and P30, or more.
_LEAST_WAVE = 0.2
_LEAST_P25 = 0.15
# A P30 whose dipole is tipped has a radial part too. Its flank stays below this share of the P30.
_TIPPED = 0.15
# To rule a wave out, to see it, and to warn of it. The first is mild, since a swap must get past
# both the earlier and the later waves.
_BOUND_Z, _CLEAR_Z, _ALARM_Z = 1.0, 3.0, 4.5


class Doubt(Enum):
    """Why the sides are not named, the weightiest first."""

    P25_NEGATIVE = "the P25 is negative, so the polarity seems wrong"
    NOT_FIRST = "an opposite wave comes first"
    NO_P30 = "no opposite P30 follows"
    MAY_NOT_BE_FIRST = "an earlier wave is not ruled out"
    HIDDEN = "the stimulus artifact may hide an earlier wave"
    P25_UNSURE = "a negative P25 is not ruled out"


class _Estimate(NamedTuple):
    mean: Array
    error: Array

    @classmethod
    def of(cls, values: Array) -> "_Estimate":
        """`values` has the epochs on its first axis."""
        mean, z = trimmed(values)
        return cls(mean, np.abs(mean) / np.maximum(np.abs(z), 1e-9))

    def __neg__(self) -> "_Estimate":
        return _Estimate(-self.mean, self.error)

    def shows(self, size: float, z: float = _CLEAR_Z) -> Array:
        return (self.mean > size) & (self.mean > z * self.error)

    def allows(self, size: float) -> Array:
        return self.mean + _BOUND_Z * self.error > size


def doubt(epochs: Array, wave: Wave, poles: Poles) -> Doubt | None:
    """Give None if `wave` is an N20, so that its negative pole lies behind the sulcus."""
    peak, clean = wave.peak, wave.clean
    negative, positive = (_pole(epochs, poles, side) for side in (poles.negative, poles.positive))
    # The dipole's own course, free of the reference. The level before the pulse is 0, and stands
    # in for the bridge.
    dipole = positive - negative
    dipole[:, :clean] = 0
    if (size := trimmed(dipole[:, peak] - dipole[:, peak - flank(peak)])[0]) <= 0:
        return Doubt.NOT_FIRST
    dipole /= size
    reach = round(_P30_LAG * max(1, stretch(peak)))

    before = np.arange(max(clean, peak - reach), peak - 1)
    earlier = _Estimate.of(dipole[:, before - _FALL] - dipole[:, before])
    if earlier.shows(_LEAST_WAVE)[before - _FALL >= clean].any():
        return Doubt.NOT_FIRST

    foot = max(clean, peak - flank(peak))
    later = _Estimate.of(dipole[:, [foot]] - dipole[:, peak : peak + reach + 1])
    if later.mean[0] >= 0 or not later.shows(_LEAST_WAVE).any():
        return Doubt.NO_P30

    # On its way to the P30 the dipole passes through nothing. What is left just then, as it
    # still rises, is the P25.
    after = int((later.mean > 0).argmax())
    share = later.mean[after] / (later.mean[after] - later.mean[after - 1])
    crossing = share * epochs[:, peak + after] + (1 - share) * epochs[:, peak + after + 1]
    radial = _over_far(crossing - epochs[:, foot], poles) / (size / 2)
    p25 = _Estimate.of(radial.mean(axis=1))

    # The P30 is followed by a negative wave of the crown, so a positive one vouches for the N20.
    if p25.shows(_LEAST_WAVE):
        return None
    if TIMES_S[clean] > _EARLIEST_S and peak - clean <= _P30_LAG:
        return Doubt.HIDDEN
    if earlier.allows(_LEAST_WAVE).any():
        return Doubt.MAY_NOT_BE_FIRST
    if not (-p25).allows(_LEAST_P25):
        return None
    # A positive wave under one of the far contacts is not negative at the sulcus.
    is_central = (trimmed(radial)[0] < 0).all()
    is_negative = (-p25).shows(max(_LEAST_WAVE, _TIPPED * later.mean.max()), _ALARM_Z)
    return Doubt.P25_NEGATIVE if is_negative and is_central else Doubt.P25_UNSURE


def _pole(values: Array, poles: Poles, side: list[int]) -> Array:
    """Average the contacts of one pole, which are on the last axis, the largest counting most."""
    weights = np.square(np.array(poles.heights)[side])
    return values[..., side] @ (weights / weights.sum())


def _over_far(values: Array, poles: Poles) -> Array:
    """Give (n_epochs, n_far): what both poles share, against each far contact or the reference."""
    sides = poles.negative, poles.positive
    # Each counts by the other's height, which cancels the dipole.
    weights = [abs(_pole(np.array(poles.heights), poles, side)) for side in sides[::-1]]
    shared = np.average([_pole(values, poles, side) for side in sides], axis=0, weights=weights)
    return shared[:, None] - (values[:, poles.far] if poles.far else 0)
