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
# A broad field's poles must be more alike, each cover a share of the contacts, and meet where it is
# steep. A single pole less an active reference seldom does all three.
_BROAD_BALANCE, _BROAD_SHARE, _BROAD_STEEP = 0.5, 1 / 3, 0.7
_OWN_MEAN = 0.25  # of a contact's noise; their mean has far less only if it was taken off
_CLEAR = 0.15  # of the pole, below which a contact's sign may be that of the reference
_STEEP = 0.3  # of the steepest step between neighbours
_ONE_POLE = "only one sign is clear, as beside the sulcus; move the electrode towards the peak"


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
    absent : str or None
        Why there is no reversal.
    """

    negative: list[int] = field(default_factory=list)
    positive: list[int] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    near: list[int] = field(default_factory=list)
    far: list[int] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)
    absent: str | None = None


def poles(sizes: Array, points: Array, pairs: Array, shown: Collection[int] = ()) -> Poles:
    """Find both poles of a dipole in the wave's `sizes`, (n_epochs, n_contacts).

    `points` has a row for each contact's position, and `pairs`, (n_pairs, 2), are neighbours. The
    contacts `shown` had a sign last time, and keep it on less evidence.

    An average reference gives a single pole a false twin, and so does an active reference
    electrode. So a sign must hold against the contacts far from the steepest step too.
    """
    steps, steps_z = np.abs(trimmed(sizes[:, pairs[:, 0]] - sizes[:, pairs[:, 1]]))
    if steps_z[steps.argmax()] < _STEP_Z and not shown:
        return Poles(absent="no step between neighbours is clear yet")
    steepest = pairs[steps.argmax()]
    distances = np.linalg.norm(points - points[steepest].mean(axis=0), axis=1)
    far = distances >= 0.9 * np.quantile(distances, 0.75)
    far[steepest] = False
    limits = np.where(np.isin(np.arange(len(points)), list(shown))[:, None], _KEEP_Z, _SIGN_Z)
    field_, sides, balance = _signs(sizes, far, pairs, limits)
    has_one = any(side.any() for side in sides)
    # A broad field leaves no contact far from it. Then the amplifier's reference must serve, unless
    # that is these contacts' own mean.
    if balance <= _BALANCE and sizes.mean(axis=1).std() > _OWN_MEAN * sizes.std(axis=0).min():
        far = np.zeros_like(far)
        field_, sides, balance = _signs(sizes, far, pairs, limits)
        is_within = np.any([side[pairs].all(axis=1) for side in sides], axis=0)
        is_central = steps[~is_within].max(initial=0) >= _BROAD_STEEP * steps.max()
        is_even = balance > _BROAD_BALANCE and min(map(np.sum, sides)) >= _BROAD_SHARE * len(far)
        balance *= is_central and is_even
    if balance <= _BALANCE:
        return Poles(absent=_ONE_POLE if has_one else "its field is not clearly a dipole's")
    negative, positive = sides
    steep = pairs[steps >= _STEEP * steps.max()]
    both = np.vstack((steep, steep[:, ::-1]))
    crossing = both[negative[both[:, 0]] & positive[both[:, 1]]]
    touching = [set(both[side[both[:, 0]], 1].tolist()) for side in sides]
    near = sorted(at for at in touching[0] & touching[1] if not (negative | positive)[at])
    if not len(crossing) and not near:
        return Poles(absent="its two signs lie too far apart to place the change")
    return Poles(
        negative=np.flatnonzero(negative).tolist(),
        positive=np.flatnonzero(positive).tolist(),
        pairs=[(a, b) for a, b in crossing.tolist()],
        near=near,
        far=np.flatnonzero(far).tolist(),
        heights=field_.tolist(),
    )


def _signs(
    sizes: Array, far: Array, pairs: Array, limits: Array
) -> tuple[Array, list[Array], float]:
    """Give the field against the `far` contacts, its two poles, and the weaker over the stronger.

    `limits`, (n_contacts, 2), are the z that a sign needs against those and as it was recorded.
    """
    level = sizes[:, far].mean(axis=1, keepdims=True) if far.any() else 0.0
    (field_, z), recorded_z = trimmed(sizes - level), trimmed(sizes)[1]
    sides, heights = [], []
    for sign in (-1, 1):
        height = (sign * field_[~far]).max()
        # A slope that runs on to the far contacts is no pole.
        is_pole = height >= 0.8 * (sign * field_).max() and _is_single(sign * field_, pairs)
        sure = (sign * z >= limits[:, 0]) & (sign * recorded_z >= limits[:, 1])
        sides.append(is_pole & sure & (sign * field_ >= _CLEAR * height))
        heights.append((sign * field_ * sides[-1]).max())
    return field_, sides, float(min(heights) / (max(heights) or np.inf))


def _is_single(field_: Array, pairs: Array) -> bool:
    """Tell whether a field has one pole of each sign, as a dipole's has and an artifact's not."""
    joined = pairs[(field_[pairs] > 0).all(axis=1)]
    links = coo_array((np.ones(len(joined)), tuple(joined.T)), shape=(len(field_),) * 2)
    lobes = connected_components(links, directed=False)[1]
    return bool((field_[lobes != lobes[field_.argmax()]] < _RIVAL * field_.max()).all())
