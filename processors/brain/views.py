"""The directions from which a brain is seen."""

import numpy as np

from processors.snapshot import Anatomy, Side
from processors.streams import Array

PIXEL_MM = 0.5
# The rows are what points right, down and at the viewer.
AXES: dict[Side, Array] = {
    "left": np.array([[0, -1, 0], [0, 0, -1], [-1, 0, 0]]),
    "right": np.array([[0, 1, 0], [0, 0, -1], [1, 0, 0]]),
    "above": np.array([[1, 0, 0], [0, -1, 0], [0, 0, 1]]),
    "behind": np.array([[1, 0, 0], [0, 0, -1], [0, -1, 0]]),
}
_MARGIN_MM = 8.0


def in_ras(anatomy: Anatomy, names: list[str]) -> Array:
    """Give these contacts' positions, (n, 3)."""
    points_mm = np.array([anatomy["positions_mm"][name] for name in names]).reshape(-1, 3)
    return points_mm * [-1, -1, 1] if anatomy["axes"] == "LPS" else points_mm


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
