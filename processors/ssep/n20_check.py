"""Whether a wave that reverses is the N20, by the waves before and after it.

The P30 has the N20's field with the opposite sign, and so has the N20 of an inverted amplifier.
Either gives the right pair of contacts, and the wrong sides.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from processors.ssep.epochs import TIMES_S, trimmed
from processors.ssep.first_wave import P30_LAG, Wave, flank, likeness, stretch
from processors.ssep.phase_reversal import Poles
from processors.streams import Array

_EARLIEST = int(np.searchsorted(TIMES_S, 0.012))  # no N20 peaks sooner
_RISE = 5  # samples, in which most of an earlier wave's flank would pass
# Sizes are shares of the wave's own. An N20 is a quarter of the swing to its P25 and P30, or more.
_LEAST_WAVE = 0.2
_LEAST_P25 = 0.15  # a smaller one says nothing of the polarity
_TIPPED = 0.15  # of the P30: the radial part of its flank, if its dipole is tipped from the N20's
_AKIN = 0.5  # a cosine with its own field that a wave keeps even under a larger one
# To rule a wave out (one-sided, at 95%), to see it, and to warn of it at any time in a session.
_BOUND_Z, _CLEAR_Z, _ALARM_Z = 1.645, 3.0, 4.5
_HINT_Z = 1.0  # a stated polarity stands unless there is a hint against it


class Doubt(Enum):
    """Why the sides are not named, the weightiest first."""

    P25_NEGATIVE = "the P25 is negative, so the polarity seems wrong"
    NOT_FIRST = "an opposite wave comes first"
    NO_P30 = "no opposite P30 follows"
    HIDDEN = "the stimulus artifact may hide an earlier wave"
    MAY_NOT_BE_FIRST = "an earlier wave is not ruled out"
    P25_UNSURE = "a negative P25 is not ruled out"
    MAY_BE_P14 = "no P25 tells the N20 from the P14"
    POLARITY_UNKNOWN = "no P25 shows the amplifier's polarity; state it with input.invert"


class _Estimate(NamedTuple):
    mean: Array
    error: Array

    @classmethod
    def of(cls, values: Array) -> "_Estimate":
        """`values` has the epochs on its first axis."""
        mean, z = trimmed(values)
        return cls(mean, np.abs(mean) / np.maximum(np.abs(z), 1e-9))

    def shows(self, size: float, z: float = _CLEAR_Z) -> Array:
        return (self.mean > size) & (self.mean > z * self.error)

    def allows(self, size: float, z: float = _BOUND_Z) -> Array:
        return self.mean + z * self.error > size


def doubt(epochs: Array, pairs: Array, wave: Wave, poles: Poles, is_stated: bool) -> Doubt | None:
    """Give the reason to doubt that `wave` is an N20, with its negative pole behind the sulcus.

    `epochs` is (n_epochs, n_times, n_contacts), and `pairs`, (n_pairs, 2), are neighbours.
    Unless the amplifier's polarity `is_stated`, the waves must show it.
    """
    peak, clean = wave.peak, wave.clean
    # The dipole's own course, free of the reference. The level before the pulse is 0, and stands
    # in for the bridge.
    dipole = _pole(epochs, poles, poles.positive) - _pole(epochs, poles, poles.negative)
    dipole[:, :clean] = 0
    if (size := trimmed(dipole[:, peak] - dipole[:, peak - flank(peak)])[0]) <= 0:
        return Doubt.NOT_FIRST
    dipole /= size
    reach = round(P30_LAG * max(1, stretch(peak)))

    before = np.arange(max(clean, _EARLIEST, peak - reach), peak - 1)
    earlier = _Estimate.of(dipole[:, before - _RISE] - dipole[:, before])
    for at in () if wave.has_twin else before[earlier.shows(_LEAST_WAVE)]:
        # What is there as the bridge ends may be left of the artifact, unless it has this field.
        if at - _RISE >= clean or likeness(-epochs[:, at], wave.sizes, pairs) > _AKIN:
            return Doubt.NOT_FIRST

    later = _Estimate.of(dipole[:, [wave.foot]] - dipole[:, peak : peak + reach + 1])
    opposite = (
        epochs[:, wave.foot] - epochs[:, peak + lag]
        for lag in np.flatnonzero(later.shows(_LEAST_WAVE))
    )
    if later.mean[0] >= 0 or not any(likeness(x, wave.sizes, pairs) > _AKIN for x in opposite):
        return Doubt.NO_P30

    radial = _radial(epochs, wave, poles, later.mean) / (size / 2)
    p25, inverse = _Estimate.of(radial.mean(axis=1)), _Estimate.of(-radial.mean(axis=1))
    least_p25 = max(_LEAST_WAVE, _TIPPED * later.mean.max())
    # The crown's wave after the P30 is negative, so a positive one vouches for the N20.
    # Where the polarity rests on it alone, it must be no negative wave under some far contacts.
    is_central = is_stated or _Estimate.of(radial).shows(0.0).all()
    if is_central and p25.shows(least_p25, _CLEAR_Z if is_stated else _ALARM_Z):
        return None
    is_covered = wave.follows_remnant or clean > _EARLIEST
    if is_covered and peak - clean <= P30_LAG:
        return Doubt.HIDDEN
    if earlier.allows(_LEAST_WAVE).any() and not wave.has_twin:
        return Doubt.MAY_NOT_BE_FIRST
    if not inverse.allows(_LEAST_P25, _HINT_Z):
        if not is_stated:
            return Doubt.POLARITY_UNKNOWN
        return Doubt.MAY_BE_P14 if wave.has_twin else None
    # No alarm for a positive wave under one far contact, nor from a foot on the artifact's remnant.
    is_sound = (trimmed(radial)[0] < 0).all() and wave.foot > clean
    is_negative = is_sound and inverse.shows(least_p25, _ALARM_Z)
    return Doubt.P25_NEGATIVE if is_negative else Doubt.P25_UNSURE


def _radial(epochs: Array, wave: Wave, poles: Poles, swing: Array) -> Array:
    """Give the P25 as (n_epochs, n_far): what both poles share, against each far contact.

    On its way to the P30 the dipole passes through nothing, and leaves the P25 alone. That is read
    a sample later, as it still rises. `swing` is the dipole's course from the peak on, negated.
    """
    past = int((swing > 0).argmax())
    share, at = swing[past] / (swing[past] - swing[past - 1]), wave.peak + past
    values = share * epochs[:, at] + (1 - share) * epochs[:, at + 1] - epochs[:, wave.foot]
    sides = poles.negative, poles.positive
    # Each pole counts by the other's height, which cancels what there is of the dipole.
    weights = [abs(_pole(np.array(poles.heights), poles, side)) for side in sides[::-1]]
    shared = np.average([_pole(values, poles, side) for side in sides], axis=0, weights=weights)
    return shared[:, None] - (values[:, poles.far] if poles.far else 0)


def _pole(values: Array, poles: Poles, side: list[int]) -> Array:
    """Average the contacts of one pole, which are on the last axis, the largest counting most."""
    weights = np.square(np.array(poles.heights)[side])
    return values[..., side] @ (weights / weights.sum())
