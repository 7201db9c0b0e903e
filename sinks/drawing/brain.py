"""The map of all tasks on a brain, from each side that has contacts."""

from pathlib import Path

import numpy as np

from processors.brain_projection import AXES, in_ras
from processors.snapshot import BrainKind, Side, Snapshot
from processors.streams import Array
from sinks.drawing import task_map, task_map_marks
from sinks.drawing.contact_layout import ContactLayout
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg, printable
from sinks.session_folder.writer import brain_picture

_UNITS_A_MM = 4.0  # the marks' outlines are rounded to a tenth of a unit
_TEXT, _GAP = 44.0, 60.0
_ROOM_MM = (7.0, 12.0)  # of a mark, however near or far the contacts are
_MOST_NAMED = 6
_EDGES: dict[Side, tuple[str, str]] = {
    "left": ("front", "back"),
    "right": ("back", "front"),
    "above": ("L", "R"),
    "behind": ("L", "R"),
}
_CAPTIONS: dict[BrainKind, str] = {
    "template": "A template's brain (fsaverage), not the patient's.",
    "skull": "The inside of a template's skull (fsaverage), not the patient's.",
    "surface": "The surface that was given.",
    "mri": "The MRI, cut through the contacts' middle.",
}


def has_brain(snapshot: Snapshot) -> bool:
    return "anatomy" in snapshot and bool(snapshot["anatomy"]["views"]) and "detail" in snapshot


def is_best_on_brain(snapshot: Snapshot) -> bool:
    """Tell whether to open on the brain: for depth electrodes, and for a patient's own scan."""
    has_depth = not {"seeg", "dbs"}.isdisjoint(snapshot["detail"]["sensors"]["types"])
    return has_depth or snapshot["anatomy"]["brain"] in ("surface", "mri")


class BrainMaps:
    """Draws the map on the brain's pictures in `folder`. Without them the contacts stand alone."""

    def __init__(self, palette: Palette, folder: Path | None) -> None:
        self._palette, self._folder, self._maps = palette, folder, task_map.TaskMaps(palette)
        self._pictures: dict[Side, bytes] = {}

    def draw(self, snapshot: Snapshot, aspect: float, only: str | None = None) -> Svg:
        """Lay the views out in the rows that fill a room of this width over height best."""
        views = {side: self._view(snapshot, side, only) for side in snapshot["anatomy"]["views"]}
        width = max(view.width for view in views.values()) + _GAP
        height = max(view.height for view in views.values()) + 1.5 * _TEXT
        grids = [(n, -(-len(views) // n)) for n in range(1, len(views) + 1)]
        n_columns, n_rows = min(grids, key=lambda x: max(x[0] * width / aspect, x[1] * height))
        svg, palette = Svg(n_columns * width, n_rows * height), self._palette
        for number, (side, view) in enumerate(views.items()):
            middle, y = (
                (number % n_columns + 0.5) * width,
                (number // n_columns + 1) * height - _TEXT,
            )
            left, right = middle - view.width / 2, middle + view.width / 2
            svg.include(view, (left, y - 0.5 * _TEXT - view.height))
            title = f"from {'the ' * (side in ('left', 'right'))}{side}"
            svg.text((middle, y), title, _TEXT, palette.muted)
            svg.text((left, y), _EDGES[side][0], _TEXT, palette.text, "start", bold=True)
            svg.text((right, y), _EDGES[side][1], _TEXT, palette.text, "end", bold=True)
        return svg

    def caption(self, snapshot: Snapshot) -> str:
        anatomy = snapshot["anatomy"]
        said = [_CAPTIONS[anatomy["brain"] or "surface"]]
        if not all(map(self._picture, anatomy["views"])):
            said = ["The brain's pictures are not here."]
        said.append(f"All contacts show through ({printable(anatomy['space'], 30)}).")
        if unplaced := len(set(snapshot["channels"]) - set(anatomy["positions_mm"])):
            said.append(f"Without a position: {unplaced}.")
        return " ".join(said)

    def _view(self, snapshot: Snapshot, side: Side, only: str | None) -> Svg:
        anatomy, channels = snapshot["anatomy"], snapshot["channels"]
        left, top, width, height = anatomy["views"][side]["box_mm"]
        names = [name for name in anatomy["views"][side]["contacts"] if name in channels]
        points_mm = in_ras(anatomy, names)
        turned = (points_mm @ AXES[side].T - (left, top, 0)) * _UNITS_A_MM
        room = _UNITS_A_MM * _room_mm(points_mm)
        contacts = dict(zip(channels, task_map.contacts_of(snapshot, only), strict=True))
        # Discs go over the other marks, and nearer contacts over farther ones.
        order = np.lexsort((turned[:, 2], [bool(contacts[name].shares) for name in names]))
        spots = {channels.index(names[at]): (turned[at, 0], turned[at, 1], room) for at in order}
        layout = ContactLayout(
            width * _UNITS_A_MM, height * _UNITS_A_MM, spots, dict.fromkeys(spots, "")
        )
        svg = Svg(layout.width, layout.height)
        if picture := self._picture(side):
            svg.image((0, 0, svg.width, svg.height), picture, "png")
        svg.include(self._maps.draw(snapshot, layout, only), (0, 0))
        if side in ("left", "right"):
            for name in sorted(task_map.foci(snapshot, only) & set(names))[:_MOST_NAMED]:
                x, y, _ = spots[channels.index(name)]
                task_map_marks.tag(
                    svg,
                    (x, y + 0.5 * room + 0.5 * _TEXT),
                    printable(name, 16),
                    0.65 * _TEXT,
                    self._palette,
                )
        return svg

    def _picture(self, side: Side) -> bytes:
        if side not in self._pictures:
            path = self._folder and brain_picture(self._folder, side)
            self._pictures[side] = path.read_bytes() if path and path.is_file() else b""
        return self._pictures[side]


def _room_mm(points_mm: Array) -> float:
    distances = np.linalg.norm(points_mm[:, None] - points_mm, axis=2)
    np.fill_diagonal(distances, np.inf)
    return float(np.clip(np.median(distances.min(axis=1, initial=np.inf)), *_ROOM_MM))
