"""Contacts on a picture: from a grid's corners to all of them, and from pixels to rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from processors.channels.electrodes import Electrode, contacts, electrodes
from processors.errors import InputError
from processors.snapshot import Sensors
from processors.streams import Array


def corners(cells: Array) -> Array:
    """Give a grid's four corner cells, going round, or a strip's two ends, or the one cell."""
    (left, top), (right, bottom) = cells.min(axis=0), cells.max(axis=0)
    going_round = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return np.array(list(dict.fromkeys(going_round)))


def spread(cells: Array, clicked: Array) -> Array:
    """Give the pixels of all `cells`, (n, 2), from those of their `corners`.

    A flat grid seen at a slant is a projective image of itself: its far rows lie closer together.
    """
    ends = corners(cells).astype(float)
    if len(ends) == 1:
        return np.repeat(clicked, len(cells), axis=0)
    sides = np.roll(clicked, -1, axis=0) - clicked
    if np.linalg.norm(sides, axis=1).min() < np.ptp(cells, axis=0).max():
        raise InputError("Two clicks lie on one spot. Click each contact that is asked for.")
    if len(ends) == 2:
        shares = np.linalg.norm(cells - ends[0], axis=1) / np.linalg.norm(ends[1] - ends[0])
        return clicked[0] + shares[:, None] * sides[0]
    following = np.roll(sides, -1, axis=0)
    turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
    if not ((turns > 0).all() or (turns < 0).all()):
        raise InputError("These corners do not go round the grid. Click them in the order asked.")
    plane = np.column_stack([ends, np.ones(4)])
    blank = np.zeros_like(plane)
    design = np.block(
        [[plane, blank, -ends * clicked[:, :1]], [blank, plane, -ends * clicked[:, 1:]]]
    )
    homography = np.append(np.linalg.solve(design, clicked.T.ravel()), 1).reshape(3, 3)
    mapped = np.column_stack([cells, np.ones(len(cells))]) @ homography.T
    return mapped[:, :2] / mapped[:, 2:]


def as_placed(electrode: Electrode, points: Mapping[int, Sequence[float]]) -> Electrode | None:
    """Give `electrode` the rows that its contacts' `points` show; None if they show none.

    A row ends where the way to the next contact leads back, from whatever side it is seen.
    """
    strip = replace(electrode, row_length=max(electrode.numbers.values()) + 1)
    at = {n: np.array(points[index]) for index, (n, _) in strip.cells.items() if index in points}
    steps = {n + 1: at[n + 1] - point for n, point in at.items() if n + 1 in at}
    if 2 * len(steps) < len(electrode.numbers):
        return None
    starts = {n for n, step in steps.items() if step @ steps[min(steps)] < 0}
    if not (length := math.gcd(*starts)):
        return strip
    regular = length > 1 and starts == {n for n in steps if n % length == 0}
    return replace(electrode, row_length=length) if regular else None


def with_placed_rows(
    names: Sequence[str], sensors: Sensors, pixels: Mapping[str, Sequence[float]]
) -> Sensors:
    """Give a layout to each electrode that only the picture says anything of."""
    layout = list(sensors["layout"])
    points = {index: pixels[name] for index, name in enumerate(names) if name in pixels}
    for electrode in electrodes(names, sensors["types"], contacts(names, sensors)):
        known = any(layout[i] or sensors["positions_m"][i] for i in electrode.numbers)
        if not known and (placed := as_placed(electrode, points)):
            top = 2 + max((cell[1] for cell in layout if cell), default=0)
            for index, (column, row) in placed.cells.items():
                layout[index] = [column, top + row]
    return {**sensors, "layout": layout}
