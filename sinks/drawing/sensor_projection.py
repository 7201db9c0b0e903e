"""Lays sensors out on a plane: on a head seen from above, or as a grid or strips."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from processors.snapshot import Sensors
from processors.streams import Array

IMPLANTED = ("ecog", "seeg", "dbs")
_USUAL_CENTRE_M = np.array([0.0, 0.0, 0.04])
_LEAST_PLACED = 0.75  # below this share, a map would hide too many of the sensors
_HEAD_FILL = 0.94


@dataclass(frozen=True)
class Layout:
    """Where some of the channels are drawn.

    Attributes
    ----------
    picks : ndarray, shape (n,)
        Indices of the channels.
    xy : ndarray, shape (n, 2)
        Within -1 to 1, y upward. On a head, the nose is up and the subject's left is left.
    spacing : float
        The usual distance between neighbours.
    """

    kind: Literal["head", "grid"]
    picks: Array
    xy: Array
    spacing: float
    has_sides: bool = True


def lay_out(sensors: Sensors, channel: int) -> Layout | None:
    """Lay out the sensors of the kind of `channel`; None if it or many others lack a position."""
    if sensors["layout"][channel] is not None:
        picks = np.flatnonzero([cell is not None for cell in sensors["layout"]])
        return _grid(picks, np.array([sensors["layout"][pick] for pick in picks]) * [1.0, -1.0])
    kind = sensors["types"][channel]
    alike = [index for index, other in enumerate(sensors["types"]) if other == kind]
    picks = np.array([index for index in alike if sensors["positions_m"][index] is not None])
    if channel not in picks or len(picks) < max(2, _LEAST_PLACED * len(alike)):
        return None
    positions_m = np.array([sensors["positions_m"][pick] for pick in picks], dtype=float)
    if not np.ptp(positions_m, axis=0).any():
        return None
    if kind not in IMPLANTED:
        xy = _from_above(positions_m)
        spacing = float(np.median(_nearest(xy, apart=True)))
        return Layout("head", picks, xy, spacing, not sensors.get("sides_unknown"))
    flat = _face_on(positions_m)
    # Contacts that lie behind each other, as in depth electrodes, would cover each other.
    if np.quantile(_nearest(flat), 0.1) <= 0.4 * np.median(_nearest(positions_m)):
        return None
    return _grid(picks, flat)


def _grid(picks: Array, xy: Array) -> Layout:
    spacing = float(np.quantile(_nearest(xy, apart=True), 0.25))
    reach = (np.ptp(xy, axis=0).max() + spacing) / 2
    centre = (xy.max(axis=0) + xy.min(axis=0)) / 2
    return Layout("grid", picks, (xy - centre) / reach, spacing / reach)


def _from_above(positions_m: Array) -> Array:
    """Project so that distance from the vertex is kept."""
    offsets = positions_m - _USUAL_CENTRE_M
    # A sphere's centre by least squares, held near the usual one where few sensors leave it open.
    squares = (offsets**2).sum(axis=1)
    design = 2 * (offsets - offsets.mean(axis=0))
    offsets = offsets - np.linalg.solve(
        design.T @ design + 2e-3 * np.eye(3), design.T @ (squares - squares.mean())
    )
    polar = np.arctan2(np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2])
    azimuth = np.arctan2(offsets[:, 1], offsets[:, 0])
    radius = _HEAD_FILL * polar / max(polar.max(), np.pi / 2)
    return radius[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


def _face_on(positions_m: Array) -> Array:
    """Look at the electrodes' plane from outside the head, so that nothing is mirrored."""
    centre_m = positions_m.mean(axis=0)
    normal = np.linalg.eigh((positions_m - centre_m).T @ (positions_m - centre_m))[1][:, 0]
    outward = normal @ (centre_m - _USUAL_CENTRE_M)
    if np.ptp(positions_m[:, 2]) == 0:  # plain x and y, as in an electrode file without depth
        return positions_m[:, :2]
    normal = normal if outward >= 0 else -normal
    up = np.array([0.0, 1.0, 0.0] if abs(normal[2]) > 0.85 else [0.0, 0.0, 1.0])
    up -= normal * (up @ normal)
    up /= np.linalg.norm(up)
    flat = (positions_m - centre_m) @ np.column_stack([np.cross(up, normal), up])
    # Turn by at most 45 degrees, so that the rows of a grid run level.
    steps = flat[_distances(flat).argmin(axis=1)] - flat
    turn = np.angle(np.exp(4j * np.arctan2(steps[:, 1], steps[:, 0])).sum()) / 4
    return flat @ np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])


def _distances(points: Array) -> Array:
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances


def _nearest(points: Array, apart: bool = False) -> Array:
    """Give each point's distance to the next; with `apart`, to the next that lies elsewhere."""
    distances = _distances(points)
    if not apart:
        return distances.min(axis=1)
    nearest = np.where(distances > 1e-4, distances, np.inf).min(axis=1)
    return np.where(np.isfinite(nearest), nearest, 1.0)
