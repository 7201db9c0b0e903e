"""Projects a brain's surface or MRI from the side, above and behind. All is in RAS, in mm."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from scipy import ndimage

from processors.snapshot import Anatomy, Side
from processors.streams import Array

Axes = Literal["RAS", "LPS", "ALS"]
# The rows are where x, y and z point, so points times the matrix are in RAS.
TO_RAS: dict[Axes, Array] = {
    "RAS": np.eye(3),
    "LPS": np.diag([-1.0, -1.0, 1.0]),
    "ALS": np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]),
}
PIXEL_MM = 0.5
# The rows are what points right, down and at the viewer.
AXES: dict[Side, Array] = {
    "left": np.array([[0, -1, 0], [0, 0, -1], [-1, 0, 0]]),
    "right": np.array([[0, 1, 0], [0, 0, -1], [1, 0, 0]]),
    "above": np.array([[1, 0, 0], [0, -1, 0], [0, 0, 1]]),
    "behind": np.array([[1, 0, 0], [0, 0, -1], [0, -1, 0]]),
}
_MARGIN_MM = 8.0
_AMBIENT, _SULCUS_MM = 0.3, 8.0  # the least light; and the widest groove that is shaded
_MOST_STEPS = 40  # along a triangle's edge
_BRIGHTEST = 99.5  # percentile, since fat and vessels would leave the brain dark


def in_ras(anatomy: Anatomy, names: list[str]) -> Array:
    """Give these contacts' positions, (n, 3)."""
    points_mm = np.array([anatomy["positions_mm"][name] for name in names]).reshape(-1, 3)
    return points_mm @ TO_RAS[anatomy["axes"]]


def shown_from(contacts_mm: Array, middle_mm: float) -> dict[Side, Array]:
    """Mark which of (n, 3) contacts each view shows, if any. A side shows those nearer to it."""
    is_left, everyone = contacts_mm[:, 0] < middle_mm, np.ones(len(contacts_mm), bool)
    marked = dict(zip(AXES, (is_left, ~is_left, everyone, everyone), strict=True))
    return {side: own for side, own in marked.items() if own.any()}


def box_around(points_mm: Array, side: Side) -> list[float]:
    """Give left, top, width and height around (n, 3) points, in whole mm."""
    flat = points_mm @ AXES[side][:2].T
    low, high = np.floor(flat.min(axis=0) - _MARGIN_MM), np.ceil(flat.max(axis=0) + _MARGIN_MM)
    return [*low.tolist(), *(high - low).tolist()]


def picture_shape(box_mm: list[float]) -> tuple[int, int]:
    """Give the rows and columns of pixels for a box from `box_around`."""
    return round(box_mm[3] / PIXEL_MM), round(box_mm[2] / PIXEL_MM)


@dataclass(frozen=True)
class Surface:
    """A triangle mesh: `vertices_mm` is (n, 3), and each row of `triangles` indexes three."""

    vertices_mm: Array
    triangles: Array

    @property
    def outline_mm(self) -> Array:
        """Points (n, 3) that a picture must hold."""
        return self.vertices_mm

    def joined(self, other: "Surface") -> "Surface":
        """Give one mesh of both, such as of two hemispheres."""
        return Surface(
            np.vstack((self.vertices_mm, other.vertices_mm)),
            np.vstack((self.triangles, other.triangles + len(self.vertices_mm))),
        )

    def picture(self, side: Side, box_mm: list[float], contacts_mm: Array) -> Array:
        """Shade what is nearest to the viewer, from 0 to 1; NaN where there is nothing.

        The picture has the `picture_shape` of `box_mm`.
        """
        turned = self.vertices_mm @ AXES[side].T
        corners = np.column_stack((turned, _facing(turned, self.triangles)))[self.triangles]
        x, y, nearness, facing = _spread_over(corners).T
        shape = picture_shape(box_mm)
        pixels = ((y - box_mm[1]) / PIXEL_MM).astype(int), ((x - box_mm[0]) / PIXEL_MM).astype(int)
        nearest, light = np.full(shape, -np.inf), np.full(shape, np.nan)
        np.maximum.at(nearest, pixels, nearness)
        is_seen = nearness == nearest[pixels]
        light[pixels[0][is_seen], pixels[1][is_seen]] = facing[is_seen]
        # What lies deeper than its surroundings is darker, which brings out the sulci.
        nearest[np.isnan(light)] = nearness.min()
        sunk_mm = ndimage.grey_closing(nearest, round(_SULCUS_MM / PIXEL_MM)) - nearest
        return (_AMBIENT + (1 - _AMBIENT) * light) * (1 - 0.6 * (sunk_mm / _SULCUS_MM).clip(0, 1))


@dataclass(frozen=True)
class Volume:
    """An MRI. `affine` takes a voxel's indices to mm."""

    values: Array
    affine: Array

    @property
    def outline_mm(self) -> Array:
        """The corners of the box around what is brighter than the background."""
        is_bright = self.values >= self.values.mean()
        spans = [
            np.flatnonzero(is_bright.any(axis=others))[[0, -1]]
            for others in ((1, 2), (0, 2), (0, 1))
        ]
        return np.array(list(product(*spans))) @ self.affine[:3, :3].T + self.affine[:3, 3]

    def picture(self, side: Side, box_mm: list[float], contacts_mm: Array) -> Array:
        """Cut a slice through the middle of `contacts_mm`, (n, 3), from 0 to 1.

        The picture has the `picture_shape` of `box_mm`.
        """
        rows, columns = (np.indices(picture_shape(box_mm)) + 0.5) * PIXEL_MM
        depth = np.full(rows.shape, np.median(contacts_mm @ AXES[side][2]))
        points_mm = np.stack((box_mm[0] + columns, box_mm[1] + rows, depth), axis=-1) @ AXES[side]
        voxels = voxels_at(points_mm, self.affine)
        cut = ndimage.map_coordinates(self.values, np.moveaxis(voxels, -1, 0), order=1)
        return (cut / max(np.percentile(cut, _BRIGHTEST), 1e-30)).clip(0, 1)


def voxels_at(points_mm: Array, affine: Array) -> Array:
    """Give fractional indices, (..., 3)."""
    inverse = np.linalg.inv(affine)
    return points_mm @ inverse[:3, :3].T + inverse[:3, 3]


def _facing(vertices: Array, triangles: Array) -> Array:
    """Give the cosine between each vertex's normal and the last axis."""
    a, b, c = vertices[triangles].swapaxes(0, 1)
    normals = np.zeros(vertices.shape)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    return np.abs(normals[:, 2]) / (np.linalg.norm(normals, axis=1) + 1e-30)


def _spread_over(corners: Array) -> Array:
    """Interpolate (n_triangles, 3, n_values) at points that leave no pixel between them."""
    edges_mm = np.linalg.norm((corners - np.roll(corners, 1, axis=1))[..., :2], axis=2).max(axis=1)
    steps = np.ceil(1.2 * edges_mm / PIXEL_MM).clip(1, _MOST_STEPS).astype(int)
    parts = []
    for n in np.unique(steps).tolist():
        weights = np.array([(i, j, n - i - j) for i in range(n + 1) for j in range(n + 1 - i)]) / n
        parts.append((weights @ corners[steps == n]).reshape(-1, corners.shape[2]))
    return np.vstack(parts)
