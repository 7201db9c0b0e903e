"""Interpolates between sensors on the head, and no further than a little beyond them."""

from collections.abc import Iterator

import contourpy
import numpy as np

from processors.streams import Array

_RINGS, _SPOKES = 22, 73


class Field:
    """A smooth surface through values at `xy`, on a polar mesh whose rim follows the sensors.

    Sensors at one point, such as a pair of planar gradiometers, count by their root mean square.
    """

    def __init__(self, xy: Array, spacing: float) -> None:
        same = np.linalg.norm(xy[:, None] - xy, axis=2) < 1e-3
        first = np.unique(same.argmax(axis=1))
        xy, self._members = xy[first], same[first] / same[first].sum(axis=1, keepdims=True)
        self.paired = len(first) < len(same)
        centre = xy.mean(axis=0)
        angles = np.linspace(0, 2 * np.pi, _SPOKES)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        # Each ray ends at the sensors' widened convex hull, or at the head's outline.
        support = ((xy - centre) @ rays.T).max(axis=0)
        to_sensors, to_hull = (
            ((support + margin) / np.maximum(rays @ rays.T, 1e-9)).min(axis=1)
            for margin in (1e-3, spacing)
        )
        along = rays @ centre
        to_outline = np.sqrt(along**2 + 1 - centre @ centre) - along
        self.rim = centre + rays * np.minimum(to_hull, to_outline)[:, None]
        self._mesh = centre + np.linspace(1e-4, 1, _RINGS)[:, None, None] * (self.rim - centre)
        # Multiquadrics with a constant term are smooth, and overshoot less than splines.
        system = np.ones((len(xy) + 1, len(xy) + 1))
        system[:-1, :-1], system[-1, -1] = _kernel(xy, xy, spacing), 0.0
        # Beyond the sensors the value is held: a slope carried on would draw a peak of its own.
        reach = np.minimum(np.linalg.norm(self._mesh - centre, axis=2), to_sensors)
        basis = _kernel((centre + reach[..., None] * rays).reshape(-1, 2), xy, spacing)
        self._weights = (
            np.column_stack([basis, np.ones(len(basis))]) @ np.linalg.inv(system)[:, :-1]
        )

    def above(self, values: Array, levels: Array) -> Iterator[list[Array]]:
        """Give, for each level, the outlines of where the surface lies above it."""
        values = np.sqrt(self._members @ values**2) if self.paired else values
        surface = np.clip(self._weights @ values, values.min(), values.max())
        contours = contourpy.contour_generator(
            self._mesh[..., 0],
            self._mesh[..., 1],
            surface.reshape(_RINGS, _SPOKES),
            fill_type="OuterOffset",
        )
        for level in levels:
            outlines, offsets = contours.filled(level, np.inf)[:2]
            yield [
                ring
                for points, starts in zip(outlines, offsets, strict=True)
                for ring in np.split(np.asarray(points), np.asarray(starts)[1:-1])
            ]


def _kernel(points: Array, sensors: Array, spacing: float) -> Array:
    return np.sqrt(((points[:, None] - sensors) ** 2).sum(axis=2) + (0.4 * spacing) ** 2)
