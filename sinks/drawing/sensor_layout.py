"""Gives every channel a spot on one page: on a head, on a grid, or else in rows by name."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processors.channels.contact_names import split_contact
from processors.snapshot import Sensors
from processors.streams import Array
from sinks.drawing.palette import Palette
from sinks.drawing.sensor_projection import Layout, lay_out
from sinks.drawing.svg import Svg, printable
from sinks.drawing.topographies import RADIUS, SIZE, draw_head, short_names, to_page

_LARGEST_CELL, _LEAST_NAMED_CELL, _LARGEST_ON_HEAD = 56.0, 24.0, 17.0
_LONGEST_SHAFT, _LEAST_MEAN_RUN, _MOST_MISSING = 20, 3, 3
_LEAST_RADIUS = 7.5  # on a crowded head, full marks may touch so that all can be read
_GAP, _NOTE = 8.0, 16.0
_LETTER = 0.62  # of the font's size

Row = tuple[str, dict[int, tuple[int, str]]]  # its title, and by column a channel and its label


@dataclass
class SensorLayout:
    """What lies under the marks, and where they go. Its y runs downward.

    Attributes
    ----------
    labels : Svg
        The writing, in the backdrop's coordinates. A small map goes without.
    spots : dict
        By channel's index: x, y, and the radius of a full mark.
    """

    backdrop: Svg
    labels: Svg = field(default_factory=lambda: Svg(0, 0))
    spots: dict[int, tuple[float, float, float]] = field(default_factory=dict)


def make_sensor_layout(names: Sequence[str], sensors: Sensors, palette: Palette) -> SensorLayout:
    # Magnetometers and gradiometers sit together in one helmet.
    types = ["meg" if kind in ("mag", "grad") else kind for kind in sensors["types"]]
    sensors = Sensors(**{**sensors, "types": types})
    groups: dict[object, list[int]] = {}
    for index, kind in enumerate(types):
        known = kind, sensors["positions_m"][index] is None
        groups.setdefault(known if sensors["layout"][index] is None else None, []).append(index)
    parts, rest = [], []
    for picks in groups.values():
        if layout := lay_out(sensors, picks[0]):
            own = np.isin(layout.picks, picks)  # the others are in `input.layout`
            layout = replace(layout, picks=layout.picks[own], xy=layout.xy[own])
            parts.append((_head if layout.kind == "head" else _grid)(layout, names, palette))
        else:
            rest += picks
    if rest:
        parts.append(_by_name(sorted(rest), names, palette))
    return _joined(parts)


def _head(layout: Layout, names: Sequence[str], palette: Palette) -> SensorLayout:
    sheet = SensorLayout(Svg(SIZE, SIZE))
    draw_head(sheet.backdrop, palette.muted, layout.has_sides)
    radius = min(0.5 * layout.spacing * RADIUS, _LARGEST_ON_HEAD)
    for pick, (x, y, room) in _apart(layout.picks, to_page(layout.xy), radius):
        sheet.spots[pick] = x, y, max(room, _LEAST_RADIUS)
    return sheet


def _grid(layout: Layout, names: Sequence[str], palette: Palette) -> SensorLayout:
    cell = min(layout.spacing * SIZE / 2, _LARGEST_CELL)
    xy = layout.xy * [1, -1] * cell / layout.spacing
    xy += cell / 2 - xy.min(axis=0)
    sheet = SensorLayout(Svg(*(xy.max(axis=0) + cell / 2)))
    labels = short_names([names[pick] for pick in layout.picks])
    for pick, (x, y), label in zip(layout.picks.tolist(), xy.tolist(), labels, strict=True):
        _fill_cell(sheet, pick, (x, y), cell=cell, label=label, palette=palette)
    return sheet


def _by_name(picks: list[int], names: Sequence[str], palette: Palette) -> SensorLayout:
    rows = _shafts(picks, names) or _flow(picks, names)
    titles = [printable(title, 14) for title, _ in rows]
    n_columns = 1 + max(column for _, cells in rows for column in cells)
    cell = max(SIZE / max(n_columns + 2 * any(titles), len(rows)), 12.0)
    cell = min(cell, _LARGEST_CELL)
    size = min(0.62 * cell, 11.0)
    left = _LETTER * size * max(map(len, titles)) + 6 * any(titles)
    sheet = SensorLayout(Svg(max(left + n_columns * cell, 200), len(rows) * cell + _NOTE))
    left += (sheet.backdrop.width - left - n_columns * cell) / 2
    for number, (title, (_, cells)) in enumerate(zip(titles, rows, strict=True)):
        y = (number + 0.5) * cell
        if title:
            sheet.labels.text((left - 4, y), title, size, palette.muted, "end")
        for column, (pick, label) in cells.items():
            _fill_cell(
                sheet,
                pick,
                (left + (column + 0.5) * cell, y),
                cell=cell,
                label=label,
                palette=palette,
            )
    # Rows of marks look like a grid, and must not pass for one.
    at = sheet.backdrop.width / 2, sheet.backdrop.height - _NOTE / 2
    sheet.labels.text(at, "by name, not by position", 11, palette.muted)
    return sheet


def _shafts(picks: list[int], names: Sequence[str]) -> list[Row] | None:
    """Give a row to each run such as LA1 to LA10; None if the names are not of that kind."""
    runs: list[tuple[object, str, dict[int, int]]] = []
    for pick in picks:
        found = split_contact(names[pick])
        kin, number = ((found.stem, found.suffix), found.number) if found else (pick, -1)
        if not runs or runs[-1][0] != kin or not 0 < number - max(runs[-1][2]) <= _MOST_MISSING + 1:
            runs.append((kin, found.stem if found else names[pick], {}))
        runs[-1][2][number] = pick
    if len(picks) < _LEAST_MEAN_RUN * len(runs) or (
        len(runs) == 1 and len(picks) <= _LONGEST_SHAFT
    ):
        return None
    spans = [max(run) - min(run) + 1 for _, _, run in runs]
    width = max((span for span in spans if span <= _LONGEST_SHAFT), default=0)
    width = max(width, 8, math.ceil(math.sqrt(max(spans))))
    rows: list[Row] = []
    for _, stem, run in runs:
        for first in range(min(run), max(run) + 1, width):
            held = [number for number in run if first <= number < first + width]
            title = stem if first < 0 else f"{printable(stem, 7)}{first}-{max(held)}"
            rows.append((title, {n - first: (run[n], str(n) * (n >= 0)) for n in held}))
    return rows


def _flow(picks: list[int], names: Sequence[str]) -> list[Row]:
    width = max(math.ceil(math.sqrt(len(picks))), min(len(picks), 4))
    cells = list(zip(picks, short_names([names[pick] for pick in picks]), strict=True))
    return [("", dict(enumerate(cells[at : at + width]))) for at in range(0, len(cells), width)]


def _fill_cell(
    sheet: SensorLayout,
    pick: int,
    at: tuple[float, float],
    *,
    cell: float,
    label: str,
    palette: Palette,
) -> None:
    # Without its plate, a label between two rows could be read as either one's.
    x, y, side = *at, 0.92 * cell
    sheet.backdrop.rect(x - side / 2, y - side / 2, side, side, fill=palette.rule, fill_opacity=0.3)
    if cell < _LEAST_NAMED_CELL:
        sheet.spots[pick] = x, y, 0.46 * cell
        return
    label = printable(label, 9)
    size = min(0.27 * cell, 12.0, 0.9 * cell / (_LETTER * max(len(label), 1)))
    sheet.labels.text((x, y + 0.31 * cell), label, size, palette.muted)
    sheet.spots[pick] = x, y - 0.14 * cell, 0.28 * cell


def _apart(
    picks: Array, xy: Array, radius: float
) -> Iterator[tuple[int, tuple[float, float, float]]]:
    """Let sensors at one point, such as a magnetometer and two gradiometers, share its room."""
    together = np.linalg.norm(xy[:, None] - xy, axis=2) < 0.1 * radius
    for index, pick in enumerate(picks.tolist()):
        count, turn = int(together[index].sum()), int(together[index, :index].sum())
        reach, angle = 0.52 * radius * (count > 1), 2 * math.pi * (turn + 0.5) / count
        x, y = xy[index].tolist()
        yield pick, (x + reach * math.sin(angle), y - reach * math.cos(angle), radius - reach)


def _joined(parts: list[SensorLayout]) -> SensorLayout:
    """Put the parts in a row or in a column, whichever leaves them larger in a square."""
    sizes = np.array([(part.backdrop.width, part.backdrop.height) for part in parts])
    extents = [sizes.max(axis=0), sizes.max(axis=0)]
    for axis, extent in enumerate(extents):
        extent[axis] = sizes[:, axis].sum() + _GAP * (len(parts) - 1)
    along = int(extents[1].max() <= extents[0].max())
    # A least width keeps a few contacts from being blown up.
    page = np.maximum(extents[along] + 2 * _GAP, [SIZE, 0])
    sheet, start = SensorLayout(Svg(*page.tolist())), (page - extents[along])[along] / 2
    for part, size in zip(parts, sizes, strict=True):
        corner = (page - size) / 2
        corner[along], start = start, start + size[along] + _GAP
        left, top = corner.tolist()
        sheet.backdrop.include(part.backdrop, (left, top))
        sheet.labels.include(part.labels, (left, top))
        sheet.spots |= {pick: (x + left, y + top, r) for pick, (x, y, r) in part.spots.items()}
    return sheet
