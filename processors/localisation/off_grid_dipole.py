"""Move a dipole off the grid, through a smooth local model of the lead field.

Interpolation serves a user's own head model as well as the sphere, and needs no forward code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from processors.localisation.leadfield import LeadField
from processors.localisation.sensor_weighting import orthonormal
from processors.streams import Array

_POWERS = np.array([p for p in product(range(4), repeat=3) if sum(p) <= 3])  # a cubic's 20 terms
_NEIGHBOURS = 81  # on a regular grid, all within 2.5 steps
_MOVES = np.array(list(product((0.0, -1.0, 1.0), repeat=3)))  # staying put comes first
_FINEST_M = 2e-4  # the search ends at this stride, far below the head model's own error
_MOST_MOVES = 40  # within one patch; this and the next bound the cost
_MOST_PATCHES = 3


@dataclass(frozen=True)
class Refined:
    """A position (3,), the gain there (3, n_channels), and whether the brain's edge stopped it."""

    position_m: Array
    gain: Array
    at_edge: bool


Explained = Callable[[Array], Array]  # from points' orthonormal rows (n, rank, n_channels) to (n,)


def refine(lead: LeadField, gain: Array, rank: int, explained: Explained, start: int) -> Refined:
    """Climb from grid point `start` to where most is `explained` by a dipole.

    `gain` is the lead's, (n_points, 3, n_channels), in the space that `explained` works in.
    """
    position_m = lead.points_m[start]
    for _ in range(_MOST_PATCHES):
        patch = _Patch(lead, gain, position_m)
        position_m = patch.climb(explained, rank)
        # Farther out the cubic is less exact, so fit another around the new place.
        if np.linalg.norm(position_m - patch.origin_m) < lead.step_m:
            break
    at_edge = not patch.inside(position_m + 2 * _FINEST_M * _MOVES).all()
    return Refined(position_m, patch.gain(position_m[None])[0], at_edge)


class _Patch:
    """The gain near `origin_m` as a cubic in position."""

    def __init__(self, lead: LeadField, gain: Array, origin_m: Array) -> None:
        self._lead, self.origin_m = lead, origin_m
        squares = np.sum((lead.points_m - origin_m) ** 2, axis=1) / lead.step_m**2
        near = np.argpartition(squares, _NEIGHBOURS)[:_NEIGHBOURS]
        self._points_m = lead.points_m[near]
        weights = np.exp(-squares[near, None] / 2)
        inverse = np.linalg.pinv(weights * self._terms(self._points_m)) * weights.T
        self._coefficients = inverse @ gain[near].reshape(_NEIGHBOURS, -1)

    def _terms(self, positions_m: Array) -> Array:
        steps = (positions_m - self.origin_m) / self._lead.step_m
        powers = steps[..., None] ** np.arange(4)
        return np.prod(powers[:, np.arange(3), _POWERS], axis=-1)

    def gain(self, positions_m: Array) -> Array:
        return (self._terms(positions_m) @ self._coefficients).reshape(len(positions_m), 3, -1)

    def inside(self, positions_m: Array) -> Array:
        squares = np.sum((positions_m[:, None] - self._points_m) ** 2, axis=-1).min(axis=1)
        radii_m = np.linalg.norm(positions_m - self._lead.centre_m, axis=1)
        return (squares <= self._lead.step_m**2) & (radii_m <= self._lead.reach_m)

    def climb(self, explained: Explained, rank: int) -> Array:
        position_m, stride_m = self.origin_m, self._lead.step_m / 2
        for _ in range(_MOST_MOVES):
            trials_m = position_m + stride_m * _MOVES
            scores = explained(orthonormal(self.gain(trials_m), rank))
            best = int(np.argmax(scores * self.inside(trials_m)))
            position_m = trials_m[best]
            if best == 0:
                stride_m /= 2
            if stride_m < _FINEST_M:
                break
        return position_m
