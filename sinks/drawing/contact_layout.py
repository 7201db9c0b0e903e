"""Where each contact lies on the map of all tasks: on the picture, or beside it by its name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from processors.channels.electrodes import Electrode, electrodes
from processors.snapshot import Chart, Sensors
from processors.streams import Array
from sinks.drawing.sensor_projection import lay_out
from sinks.drawing.svg import printable
from sinks.drawing.topographies import short_names

PITCH = 40.0  # between neighbours, in the figure's units
TITLE = 0.4  # its height, in pitches
_GAP, _HEAD = 0.35, 0.65
_LEAST_SPAN = 7.0  # pitches; a few contacts must not be blown up
_MARGIN, _LEAST_VIEW = 1.5, 10.0  # of the picture around the contacts, in pitches
_LONGEST_ROW = 20

Box = tuple[float, float, float, float]  # left, top, width, height


@dataclass
class ContactLayout:
    """Where each contact lies on the map, in the figure's units, with y downward.

    Attributes
    ----------
    spots : dict
        By channel's index: x, y, and the distance to its neighbours.
    frame, view : tuple or None
        Where the picture goes, and the part of it that is shown there, in its pixels.
    """

    width: float = 0.0
    height: float = 0.0
    spots: dict[int, tuple[float, float, float]] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    plates: list[tuple[Box, str]] = field(default_factory=list)
    tags: list[tuple[float, float, str]] = field(default_factory=list)
    frame: Box | None = None
    view: Box | None = None
    notes: list[str] = field(default_factory=list)

    def pixel(self, x: float, y: float) -> list[float] | None:
        """Give the picture's row and column at a point, or None beside it."""
        if not self.frame or not self.view:
            return None
        across, down = (x - self.frame[0]) / self.frame[2], (y - self.frame[1]) / self.frame[3]
        point = [self.view[1] + down * self.view[3], self.view[0] + across * self.view[2]]
        return [value - 0.5 for value in point] if 0 <= across <= 1 and 0 <= down <= 1 else None

    def shows(self, row: float, column: float) -> bool:
        """Tell whether a pixel of the picture is in view."""
        if not self.view:
            return False
        left, top, width, height = self.view
        return -1 <= row - top <= height and -1 <= column - left <= width

    def point(self, row: float, column: float) -> tuple[float, float]:
        assert self.frame and self.view
        zoom = self.frame[2] / self.view[2]
        return (
            self.frame[0] + zoom * (column + 0.5 - self.view[0]),
            self.frame[1] + zoom * (row + 0.5 - self.view[1]),
        )


@dataclass
class _Part:
    """Contacts on a plate of their own, in pitches."""

    title: str
    picks: list[int]
    xy: Array

    @property
    def size(self) -> Array:
        width, height = np.ptp(self.xy, axis=0) + 1.2
        return np.array([max(width, 0.62 * TITLE * len(self.title) + 0.3), height + _HEAD])


def make_contact_layout(
    names: Sequence[str],
    sensors: Sensors,
    picks: list[int],
    chart: Chart,
    tagged: Sequence[Sequence[float]],
    *,
    aspect: float,
    whole: bool = False,
) -> ContactLayout:
    """Fill a figure of about this `aspect`, width over height. `whole` shows the picture alone.

    `tagged` are further pixels to keep in view, as row and column.
    """
    layout, named = ContactLayout(), electrodes(names, sensors["types"], picks)
    layout.labels = dict(zip(picks, short_names([names[pick] for pick in picks]), strict=True))
    layout.labels |= {at: str(n) for each in named for at, n in each.numbers.items()}
    placed = [pick for pick in picks if names[pick] in chart["pixels"]]
    whole, rest = whole and bool(chart["picture"]), [p for p in picks if p not in placed]
    parts = [] if whole else _parts(rest, sensors, named, layout)
    sizes = [part.size for part in parts]
    xy_px = np.array([chart["pixels"][names[pick]][::-1] for pick in placed]).reshape(-1, 2)
    room_px = _room(xy_px, placed, named)
    if placed or chart["picture"]:
        pitch_px = float(np.median(room_px)) if len(placed) > 1 else None
        in_view = np.vstack([xy_px, np.reshape(tagged, (-1, 2))[:, ::-1]])
        layout.view = view = _view(
            in_view, None if whole else pitch_px, chart, None if parts else aspect
        )
        # However far away the photo was taken, it neither dwarfs the rest nor is dwarfed.
        beside = math.sqrt(sum(size.prod() for size in sizes))
        span = max(view[2:]) / pitch_px if pitch_px else _LEAST_VIEW
        span = min(max(span, 1.2 * beside), 40.0)
        zoom = span / max(view[2:])
        sizes.insert(0, zoom * np.array(view[2:]))
        if rest:
            layout.notes.append(f"Contacts that are not placed on the picture: {len(rest)}.")
    corners, extent = _packed(sizes, aspect)
    page = np.maximum(extent, _LEAST_SPAN * np.array([min(aspect, 1), 0.3]))
    layout.width, layout.height = (PITCH * page).tolist()
    boxes: list[Box] = [
        tuple((PITCH * np.append(corner + (page - extent) / 2, size)).tolist())
        for corner, size in zip(corners, sizes, strict=True)
    ]
    if layout.view:
        layout.frame = boxes.pop(0)
        for pick, (column, row), room in zip(placed, xy_px, room_px, strict=True):
            room = PITCH * (zoom * room if len(placed) > 1 else 1.0)
            layout.spots[pick] = *layout.point(row, column), float(room)
        _tag(layout, named)
    for part, box in zip(parts, boxes, strict=True):
        layout.plates.append((box, part.title))
        xy = PITCH * (part.xy - part.xy.min(axis=0) + [0.6, 0.6 + _HEAD]) + box[:2]
        layout.spots |= {
            p: (x, y, PITCH) for p, (x, y) in zip(part.picks, xy.tolist(), strict=True)
        }
    if others := len(names) - len(picks):
        layout.notes.append(f"Channels that are no contacts, and not drawn: {others}.")
    return layout


def _parts(
    rest: list[int], sensors: Sensors, named: list[Electrode], layout: ContactLayout
) -> list[_Part]:
    parts, left = [], set(rest)

    def add(title: str, picks: list[int], xy: Array) -> None:
        parts.append(_Part(printable(title, 36), picks, xy))
        left.difference_update(picks)

    groups: dict[str, list[int]] = {}
    for pick in rest:
        if sensors["layout"][pick] or sensors["positions_m"][pick]:
            kind = "" if sensors["layout"][pick] else sensors["types"][pick]
            groups.setdefault(kind, []).append(pick)
    for picks in groups.values():
        flat = sensors.copy()
        flat["types"] = ["ecog"] * len(picks)
        flat["layout"] = [sensors["layout"][pick] for pick in picks]
        flat["positions_m"] = [sensors["positions_m"][pick] for pick in picks]
        if projected := lay_out(flat, 0):
            owners = [each for each in named if not each.numbers.keys().isdisjoint(picks)]
            if len(owners) > 1:  # on one plate, a number alone could be either's
                layout.labels |= {
                    at: f"{each.name[-3:]}{number}"
                    for each in owners
                    for at, number in each.numbers.items()
                    if at in picks
                }
            add(
                ", ".join(e.name for e in owners), picks, projected.xy * [1, -1] / projected.spacing
            )
    by_name = len(parts)
    for each in named:
        if cells := {at: cell for at, cell in each.cells.items() if at in left}:
            xy, title = np.array(list(cells.values()), dtype=float), each.name
            if each.is_grid:
                title = f"{title}: rows of {each.row_length} are a guess".lstrip(": ")
            elif np.ptp(xy[:, 0]) >= _LONGEST_ROW:
                xy = np.column_stack(np.divmod(np.arange(len(xy)), _LONGEST_ROW)[::-1])
            add(title, list(cells), xy)
    if left:
        width = max(math.ceil(math.sqrt(len(left))), 4)
        add("Others", sorted(left), np.column_stack(np.divmod(np.arange(len(left)), width)[::-1]))
    if parts[by_name:] and len(rest) == len(layout.labels):
        layout.notes.append("Laid out by name, not as it lies on the brain.")
    return parts


def _room(xy_px: Array, placed: list[int], named: list[Electrode]) -> Array:
    """Give each contact its electrode's pitch, so that sizes within one can be compared."""
    if len(placed) < 2:
        return np.ones(len(placed))
    distances = np.linalg.norm(xy_px[:, None] - xy_px, axis=2)
    nearest = np.where(distances > 0.5, distances, np.inf).min(axis=1)
    nearest = np.where(np.isfinite(nearest), nearest, PITCH)
    room = np.full(len(placed), np.median(nearest))
    for each in named:
        if (own := np.isin(placed, list(each.numbers))).any():
            room[own] = min(np.quantile(nearest[own], 0.35), room[own][0])
    return room


def _view(xy_px: Array, pitch_px: float | None, chart: Chart, aspect: float | None) -> Box:
    """Show the contacts with their surroundings, and more of those where `aspect` has room."""
    pitch = pitch_px or PITCH
    if not (photo := chart["picture"]):
        return (*(xy_px.min(axis=0) - 1.2 * pitch), *(np.ptp(xy_px, axis=0) + 2.4 * pitch))
    size = np.array([photo["width_px"], photo["height_px"]], dtype=float)
    if not pitch_px:
        return 0.0, 0.0, photo["width_px"], photo["height_px"]
    extent = np.ptp(xy_px, axis=0)
    shown = np.minimum(np.maximum(extent + 2 * _MARGIN * pitch, _LEAST_VIEW * pitch), size)
    if aspect:
        shown = np.minimum(np.maximum(shown, shown[::-1] * [aspect, 1 / aspect]), size)
    corner = np.clip(xy_px.min(axis=0) + (extent - shown) / 2, 0, size - shown)
    return (*corner.tolist(), *shown.tolist())


def _tag(layout: ContactLayout, named: list[Electrode]) -> None:
    """Write each electrode's name where its line of contacts would begin."""
    assert layout.frame
    corner, size = np.reshape(layout.frame, (2, 2))
    for each in named:
        spots = np.array([layout.spots[at] for at in each.numbers if at in layout.spots])
        if each.name and len(spots) > 1:
            name, away = printable(each.name, 10), spots[0, :2] - spots[1, :2]
            half = 0.36 * TITLE * PITCH * np.array([len(name) + 1, 2])
            away /= max(float(np.linalg.norm(away)), 1e-9)
            at = spots[0, :2] + away * (0.62 * spots[0, 2] + half)
            x, y = np.clip(at, half + corner, corner + size - half).tolist()
            layout.tags.append((x, y, name))


def _packed(sizes: list[Array], aspect: float) -> tuple[list[Array], Array]:
    """Stack the parts in columns, of the height that leaves them largest."""
    heights = np.cumsum([size[1] + _GAP for size in sizes])
    tallest = max(size[1] for size in sizes) + _GAP
    tried = []
    for limit in {tallest, *heights[heights > tallest].tolist()}:
        corners, left, top, right = [], 0.0, 0.0, 0.0
        for size in sizes:
            if top and top + size[1] > limit:
                left, top = right + _GAP, 0.0
            corners.append(np.array([left, top]))
            top, right = top + size[1] + _GAP, max(right, left + size[0])
        extent = np.max([c + size for c, size in zip(corners, sizes, strict=True)], axis=0)
        tried.append((max(extent[0] / aspect, extent[1]), limit, corners, extent))
    return min(tried, key=lambda each: each[:2])[2:]
