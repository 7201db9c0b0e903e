"""Which channels lie next to each other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from processors.channels.electrodes import contacts, patches
from processors.snapshot import Sensors
from processors.streams import Array

_NEXT = 1.6  # of the pitch, which takes in the diagonals
_WIDEST_M = 0.09  # C3 lies next to Cz, and not next to C4
_ONE_SPOT_M = 0.002  # a magnetometer and its gradiometers
_INSIDE = 4  # neighbours, without the diagonals
# As many neighbours as on a triangular mesh, each sharing a quarter of the variance or more.
_MOST_ALIKE, _LEAST_R = 6, 0.5


def known_neighbours(names: Sequence[str], sensors: Sensors) -> tuple[Array, Array]:
    """Find neighbours by an implant's layout, and outside the skull by the sensors' positions.

    Give the adjacency matrix, (n_channels, n_channels) of bool, and mark the channels whose
    neighbours are known, (n_channels,).
    """
    neighbours, known = np.zeros((len(names),) * 2, bool), np.zeros(len(names), bool)
    for patch in patches(names, sensors):
        neighbours[np.ix_(patch.picks, patch.picks)] = _near(patch.points, 0.0, np.inf)
        known[patch.picks] = True
    implanted, positions_m = set(contacts(names, sensors)), sensors["positions_m"]
    for group in (("eeg",), ("mag", "grad")):
        picks = [
            pick
            for pick, kind in enumerate(sensors["types"])
            if kind in group and positions_m[pick] and pick not in implanted
        ]
        if picks:
            points_m = np.array([positions_m[pick] for pick in picks])
            neighbours[np.ix_(picks, picks)] = _near(points_m, _ONE_SPOT_M, _WIDEST_M)
            known[picks] = True
    return neighbours, known


def at_edge(names: Sequence[str], sensors: Sensors) -> Array:
    """Mark the contacts with fewer neighbours than those inside their grid or strip have."""
    marked = np.zeros(len(names), bool)
    for patch in patches(names, sensors):
        counts = np.bincount(patch.pairs.ravel(), minlength=len(patch.picks))
        marked[patch.picks] = counts < min(counts.max(), _INSIDE)
    return marked


def alike_neighbours(covariance: Array) -> Array:
    """Give each channel's most correlated ones, as the neighbours on a cap without positions.

    `covariance` and the adjacency matrix that is given are both (n_channels, n_channels).
    """
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    r = covariance / spread / spread[:, None] - np.eye(len(spread))
    least = np.sort(r, axis=1)[:, -min(_MOST_ALIKE, len(r)), None]
    alike = r >= np.maximum(least, _LEAST_R)
    return alike | alike.T


def _near(points: Array, one_spot: float, widest: float) -> Array:
    distances = cdist(points, points)
    pitch = np.where(distances > one_spot, distances, np.inf).min(axis=1)
    near = distances < np.minimum(_NEXT * np.maximum.outer(pitch, pitch), widest)
    return near & ~np.eye(len(points), dtype=bool)
