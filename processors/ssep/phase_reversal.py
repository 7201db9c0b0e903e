"""The phase reversal: between which contacts a wave changes sign."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from processors.ssep.epochs import trimmed
from processors.streams import Array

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
    """A wave's field on one patch, in indices of its contacts. All are empty without a reversal.

    Attributes
    ----------
    pairs : list of (int, int)
        Neighbours, the negative one first.
    near : list of int
        Contacts without a clear sign that touch both poles.
    far : list of int
        Contacts far from the reversal, against which `heights` are taken.
    heights : list of float
        The wave's size on each contact.
    """

    negative: list[int] = field(default_factory=list)
    positive: list[int] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    near: list[int] = field(default_factory=list)
    far: list[int] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)


def poles(sizes: Array, points: Array, pairs: Array, shown: Collection[int] = ()) -> Poles:
    """Find both poles of a dipole in the wave's `sizes`, (n_epochs, n_contacts).

    `points` has a row for each contact's position, and `pairs`, (n_pairs, 2), are neighbours. The
    contacts `shown` had a sign last time, and keep it on less evidence.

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
    return Poles(
        negative=np.flatnonzero(negative).tolist(),
        positive=np.flatnonzero(positive).tolist(),
        pairs=[(a, b) for a, b in crossing.tolist()],
        near=near,
        far=np.flatnonzero(far).tolist(),
        heights=field_.tolist(),
    )


def _is_single(field_: Array, pairs: Array) -> bool:
    """Tell whether a field has one pole of each sign, as a dipole's has and an artifact's not."""
    joined = pairs[(field_[pairs] > 0).all(axis=1)]
    links = coo_array((np.ones(len(joined)), tuple(joined.T)), shape=(len(field_),) * 2)
    lobes = connected_components(links, directed=False)[1]
    return bool((field_[lobes != lobes[field_.argmax()]] < _RIVAL * field_.max()).all())
