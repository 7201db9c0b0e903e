"""Where the N20 changes sign, from epochs on the times of `TIMES_S`."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from processors.stimulus.epochs import TIMES_S, trimmed
from processors.streams import Array

_LATENCIES_S = (0.016, 0.027)  # later, the P30 has a reversal of its own, the other way round
_FLANK = 7  # samples that are fitted on either side of the peak
_SETTLED = 2  # of those, the first that lies clear of the bridge
_RIDGE = 0.05
_PEAK_Z, _LEAST_PEAK = 4.0, 0.2
_STEP_Z = 4.5  # between the two of a pair. The question is asked of many pairs, again and again
# A contact's sign against the distant contacts and against the amplifier's reference: to show, and
# to stay once shown.
_SIGN_Z, _KEEP_Z = (3.3, 2.0), (2.0, 1.0)
_RIVAL = 0.6  # of a pole, for a second one of its sign
_BALANCE = 0.25  # the weaker pole over the stronger
_CLEAR = 0.15  # of the pole, below which a contact's sign may be that of the reference
_STEEP = 0.3  # of the steepest step between neighbours


@dataclass(frozen=True)
class Poles:
    """The N20's field on one patch, in indices of its contacts. All are empty without a reversal.

    Attributes
    ----------
    pairs : list of (int, int)
        Neighbours, the negative one first.
    near : list of int
        Contacts without a clear sign that touch both poles.
    """

    negative: list[int] = field(default_factory=list)
    positive: list[int] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    near: list[int] = field(default_factory=list)


def earliest_peak(epochs: Array, pairs: Array) -> int | None:
    """Give the sample of the first clear peak between neighbours, where common noise cancels."""
    first, last = np.searchsorted(TIMES_S, _LATENCIES_S).tolist()
    part = epochs[:, first - _FLANK : last + _FLANK + 1]
    waves = part[..., pairs[:, 0]] - part[..., pairs[:, 1]]
    waves = (waves[:, :-2] + 2 * waves[:, 1:-1] + waves[:, 2:]) / 4
    mean, at = waves.mean(axis=0), np.arange(last - first + 1) + _FLANK - 1
    rise, z = trimmed(waves[:, at] - waves[:, at - (_FLANK - 1)])
    # An artifact's tail has a slope too, but no summit.
    drops = np.sign(rise) * (mean[at] - mean[at + np.arange(-1, _FLANK)[:, None]])
    climb = np.array(
        [
            (np.sign(up) * (mean[n] - mean[_SETTLED:n])).max(0)
            for n, up in zip(at, rise, strict=True)
        ]
    )
    summit = (drops[:3] >= 0).all(axis=0) & (drops[1:].max(axis=0) > climb / 3)
    sizes = (np.abs(rise) * (summit & (np.abs(z) > _PEAK_Z))).max(axis=1)
    if not sizes.any():
        return None
    earliest = int((sizes >= _LEAST_PEAK * sizes.max()).argmax())
    return first + earliest + int(sizes[earliest : earliest + 2].argmax())


def peak_sizes(epochs: Array, peak: int) -> Array:
    """Give each epoch's wave at `peak` as (n, n_channels), without the flank of the next waves.

    The P25 over the crown is often larger, and would turn the contact just behind the sulcus.
    """
    part = epochs[:, peak - _FLANK : peak + _FLANK + 1].astype(np.float64)
    mean = part.mean(axis=0)
    mean -= mean.mean(axis=1, keepdims=True)
    models, inverses = _models()
    misfit = np.square(models @ (inverses @ mean) - mean).sum(axis=(1, 2))
    # The P30 has the N20's own field, so it misleads no one, and keeping it out would cost noise.
    model = models[misfit.argmin(), :, :-1]
    noise = part - part.mean(axis=0)
    noise -= noise.mean(axis=1, keepdims=True)
    noise /= np.sqrt(np.square(noise).mean(axis=(1, 2), keepdims=True)) + 1e-300
    covariance = np.tensordot(noise, noise, ((0, 2), (0, 2))) / noise[:, 0].size
    weights = np.linalg.solve(covariance + _RIDGE * np.eye(len(covariance)), model)
    return np.linalg.solve(model.T @ weights, weights.T)[0] @ part


def poles(sizes: Array, points: Array, pairs: Array, shown: Collection[int] = ()) -> Poles:
    """Find both poles of a dipole in `sizes`, (n, n_contacts). `shown` had a sign at the last look.

    An average reference gives a single pole a false twin, and so does an active reference
    electrode. So a sign must hold against the contacts far from the steepest step too.
    """
    steps, steps_z = np.abs(trimmed(sizes[:, pairs[:, 0]] - sizes[:, pairs[:, 1]]))
    if steps_z[steps.argmax()] < _STEP_Z and not shown:
        return Poles()
    steepest = pairs[steps.argmax()]
    distances = np.linalg.norm(points - points[steepest].mean(axis=0), axis=1)
    far = distances >= 0.9 * np.quantile(distances, 0.75)
    far[steepest] = False
    level = sizes[:, far].mean(axis=1, keepdims=True) if far.any() else 0.0
    (field_, z), recorded_z = trimmed(sizes - level), trimmed(sizes)[1]
    limits = np.where(np.isin(np.arange(len(z)), list(shown))[:, None], _KEEP_Z, _SIGN_Z)
    sides, heights = [], []
    for sign in (-1, 1):
        height = (sign * field_[~far]).max()
        # A slope that runs on to the edge of the electrode is no pole.
        is_pole = height >= 0.8 * (sign * field_).max() and _is_single(sign * field_, pairs)
        sure = (sign * z >= limits[:, 0]) & (sign * recorded_z >= limits[:, 1])
        sides.append(is_pole & sure & (sign * field_ >= _CLEAR * height))
        heights.append((sign * field_ * sides[-1]).max())
    if min(heights) <= _BALANCE * max(heights):
        return Poles()
    negative, positive = sides
    steep = pairs[steps >= _STEEP * steps.max()]
    both = np.vstack((steep, steep[:, ::-1]))
    crossing = both[negative[both[:, 0]] & positive[both[:, 1]]]
    touching = [set(both[side[both[:, 0]], 1].tolist()) for side in sides]
    near = sorted(at for at in touching[0] & touching[1] if not (negative | positive)[at])
    if not len(crossing) and not near:
        return Poles()
    listed = [np.flatnonzero(side).tolist() for side in sides]
    return Poles(listed[0], listed[1], [(a, b) for a, b in crossing.tolist()], near)


def _is_single(field_: Array, pairs: Array) -> bool:
    """A dipole has one pole of each sign. An artifact's signs are scattered over the contacts."""
    joined = pairs[(field_[pairs] > 0).all(axis=1)]
    links = coo_array((np.ones(len(joined)), tuple(joined.T)), shape=(len(field_),) * 2)
    lobes = connected_components(links, directed=False)[1]
    return bool((field_[lobes != lobes[field_.argmax()]] < _RIVAL * field_.max()).all())


@cache
def _models() -> tuple[Array, Array]:
    """Give the ways (n, n_times, 4) to make an N20, a P25, a level and a P30, with inverses."""
    times_ms = np.arange(-_FLANK, _FLANK + 1.0)

    def wave(at_ms: float, width_ms: float) -> Array:
        return np.exp(-0.5 * ((times_ms - at_ms) / width_ms) ** 2)

    ways = product((-1, -0.5, 0, 0.5, 1), (1.5, 2, 2.5, 3.2), (4, 5, 6, 7), (2, 2.7, 3.5))
    models = np.array(
        [
            [wave(at, width), wave(at + lag, later), np.ones(len(times_ms)), wave(11, 3)]
            for at, width, lag, later in ways
        ]
    ).transpose(0, 2, 1)
    return models, np.linalg.pinv(models)
