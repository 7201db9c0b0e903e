"""The marks of the map of all tasks. Only a task's response is filled with colour."""

import math
from collections.abc import Sequence

import numpy as np

from processors.streams import Array
from sinks.drawing.implant_tasks import Task
from sinks.drawing.palette import Palette, ink_on
from sinks.drawing.site_words import Standing
from sinks.drawing.svg import Svg, printable

Spot = Sequence[float]  # x, y, and the distance to the neighbours, of which all sizes are shares

_FULL, _LEAST, _OPEN, _QUIET = 0.48, 0.27, 0.3, 0.22
_SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_DIAMOND = np.array([[0.0, -1.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 0.0]])
_MOST_DIFFERENCES = 2
_LEGIBLE = 0.019  # of the map's longer side
# What each artifact looks like in the raw signal or the spectrum, within -1 to 1.
_TRACES = {
    "muscle": np.column_stack([np.linspace(-1, 1, 9), [0, -0.6, 1, -1, 1, -1, 0.8, -0.5, 0]]),
    "movement": np.array([[-1, 1], [-0.45, 1], [-0.45, -1], [0, 0.3], [0.45, 0.8], [1, 1]]),
    "narrowband": np.array([[-1, 1], [-0.2, 1], [0, -1.2], [0.2, 1], [1, 1]]),
}


def disc(svg: Svg, spot: Spot, shares: Sequence[tuple[Task, float]]) -> None:
    """Give each task a sector. `shares` are the effects, with 1 for a full disc."""
    x, y, room = spot
    turn, rings = 2 * math.pi / len(shares), []
    radii = [room * _radius(share) for _, share in shares]
    for number, radius in enumerate(radii):
        rim = radius * arc(number * turn, (number + 1) * turn) + (x, y)
        rings.append(np.vstack([rim, (x, y)]) if shares[1:] else rim)
    # A white and a black edge, so that it stands out on any photo.
    svg.area(rings, "none", stroke="#ffffff", stroke_width=0.075 * room, stroke_linejoin="round")
    for (task, _), ring in zip(shares, rings, strict=True):
        edge = {"stroke": "#000000", "stroke_width": 0.03 * room, "stroke_linejoin": "round"}
        svg.area([ring], task.colour, **edge)
    for number, ((task, _), radius) in enumerate(zip(shares, radii, strict=True)):
        reach = {1: 0.0, 2: 0.48}.get(len(shares), 0.6) * radius
        size = radius * min(1.25, 2.6 / (len(shares) + 1) + 0.08)
        at = reach * arc((number + 0.5) * turn, 0)[0] + (x, y - 0.04 * room * (len(shares) < 3))
        svg.text(at, task.letter, size, ink_on(task.colour), bold=True)


def place(svg: Svg, spot: Spot, task: Task, palette: Palette) -> None:
    """Ring a task's place whose own site is not confirmed."""
    for colour, width in ((palette.text, 0.12), (task.colour, 0.075)):
        svg.circle(spot, 0.31 * spot[2], fill="none", stroke=colour, stroke_width=width * spot[2])
    tag(svg, (spot[0], spot[1] - 0.36 * spot[2]), task.letter, 0.25 * spot[2], palette)


def focus(svg: Svg, spot: Spot) -> None:
    """Pin a star to the upper left of a disc."""
    x, y, room = spot
    angles, radii = np.arange(10) * math.pi / 5, room * np.tile([0.2, 0.09], 5)
    star = np.column_stack([x + radii * np.sin(angles), y - radii * np.cos(angles)])
    edge = {"stroke": "#000000", "stroke_width": 0.025 * room, "stroke_linejoin": "round"}
    svg.area([star - room * np.array([0.36, 0.2])], "#ffffff", fill_opacity=1, **edge)


def differences(svg: Svg, spot: Spot, said: Sequence[str], palette: Palette) -> None:
    """Write above a contact which task responds more. Of many contrasts, the first have room."""
    x, y, room = spot
    text = " ".join(said[:_MOST_DIFFERENCES]) + "…" * (len(said) > _MOST_DIFFERENCES)
    tag(svg, (x + 0.08 * room, y - 0.37 * room), text, room * min(0.21, 1.2 / len(text)), palette)


def number(svg: Svg, spot: Spot, label: str, share: float, palette: Palette) -> None:
    """Hang a contact's number on the lower edge of its disc, so that it is not the next one's."""
    x, y, room = spot
    if not (label := printable(label, 6)):
        return
    tag(
        svg,
        (x, y + room * min(_radius(share) + 0.03, 0.42)),
        label,
        room * min(0.25, 1.2 / len(label)),
        palette,
    )


def tag(svg: Svg, at: Sequence[float] | Array, text: str, size: float, palette: Palette) -> None:
    width, height = size * (0.7 * len(text) + 0.3), 1.08 * size
    box = at[0] - width / 2, at[1] - height / 2, width, height
    svg.rect(*box, rx=0.25 * size, fill=palette.page)
    svg.text(at, text, size, palette.text, bold=True)


def name(svg: Svg, spot: Spot, channel: str, palette: Palette) -> None:
    """Write a contact's name above it, at a size that can be read on a map of any extent."""
    (x, y, room), label = spot, printable(channel, 8)
    size = _LEGIBLE * max(svg.width, svg.height)
    half = 0.35 * size * (len(label) + 1)
    at = min(max(x, half), svg.width - half), max(y - 0.55 * (room + size), 0.55 * size)
    tag(svg, at, label, size, palette)


def dots(svg: Svg, spots: Sequence[Spot], is_open: bool, palette: Palette) -> None:
    """Draw silent or open contacts as one path: a thousand elements would slow the display."""
    outline = (_OPEN if is_open else 0.6 * _QUIET) * arc(0, 2 * math.pi)[:-1:4]
    rings = [room * outline + (x, y) for x, y, room in spots]
    if is_open and rings:
        svg.area(rings, "none", stroke=palette.text, stroke_width=0.13 * spots[0][2])
    elif rings:
        svg.area(rings, palette.muted, fill_opacity=0.55)


def other(svg: Svg, spot: Spot, standing: Standing, label: str, palette: Palette) -> None:
    """Draw a contact at which no task is confirmed. Only a silent one is small and plain."""
    x, y, room = spot
    if standing == "bad":
        for colour, width in ((palette.page, 0.17), (palette.alarm, 0.09)):
            for slope in (-1, 1):
                arm = 0.22 * room * np.array([1, slope])
                ends = [spot[:2] - arm, arm + spot[:2]]
                svg.line(ends, colour, width * room, stroke_linecap="round")
    elif standing == "open":
        dashes = {
            "stroke_width": 0.06 * room,
            "stroke_dasharray": f"{0.1 * room:.2f} {0.065 * room:.2f}",
        }
        svg.circle((x, y), _OPEN * room, fill=palette.panel, stroke=palette.text, **dashes)
        svg.text((x, y - 0.04 * room), "?", 0.44 * room, palette.text, bold=True)
    elif standing == "untested":
        svg.circle(
            (x, y), _OPEN * room, fill=palette.panel, stroke=palette.text, stroke_width=0.06 * room
        )
        arm = _OPEN * room * np.sqrt(0.5) * np.array([1, -1])
        svg.line([spot[:2] - arm, arm + spot[:2]], palette.text, 0.06 * room)
    elif standing == "silent":
        edge = {"stroke": palette.muted, "stroke_width": 0.025 * room}
        svg.circle((x, y), _QUIET * room, fill=palette.panel, fill_opacity=0.85, **edge)
    else:
        outline = room * (0.25 * _SQUARE if standing == "doubtful" else 0.35 * _DIAMOND) + (x, y)
        svg.area([outline], palette.panel, stroke=palette.text, stroke_width=0.045 * room)
    if standing in ("bad", "open", "untested"):
        number(svg, spot, label, 0.0 if standing == "bad" else 0.25, palette)
    elif label := printable(label, 6):
        svg.text((x, y), label, room * min(0.25, 0.62 / len(label)), palette.text)


def undecided(svg: Svg, spot: Spot, letters: str, palette: Palette) -> None:
    """Write at a contact's upper right the tasks for which it is not decided."""
    x, y, room = spot
    text = f"{letters}?"
    tag(svg, (x + 0.33 * room, y - 0.39 * room), text, room * min(0.2, 0.7 / len(text)), palette)


def pair(svg: Svg, ends: Sequence[Spot], task: Task) -> None:
    """Join the two contacts of a bipolar pair that responds. Its disc goes between them."""
    for colour, width in (("#ffffff", 0.7), ("#000000", 0.64), (task.colour, 0.57)):
        svg.line([end[:2] for end in ends], colour, width * ends[0][2], stroke_linecap="round")


def paired(svg: Svg, spot: Spot, label: str, palette: Palette) -> None:
    """Number a contact on the bar of its pair."""
    if label := printable(label, 6):
        tag(svg, spot[:2], label, spot[2] * min(0.25, 0.5 / len(label)), palette)


def reason(svg: Svg, spot: Spot, artifact: str, palette: Palette) -> None:
    """Show above a doubtful contact what it is taken for: as a trace, or else in letters."""
    x, y, room = spot
    if artifact in _TRACES:
        trace = room * _TRACES[artifact] * (0.25, 0.085) + (x, y - 0.38 * room)
        for colour, width in ((palette.page, 0.12), (palette.artifact, 0.045)):
            svg.line(trace, colour, width * room)
    else:
        tag(svg, (x, y - 0.38 * room), artifact[:5], 0.2 * room, palette)


def hidden(svg: Svg, spot: Spot, palette: Palette) -> None:
    """Hatch the cortex around a contact. It goes under the other marks."""
    x, y, room = spot
    for offset in (-2 / 3, -1 / 3, 0, 1 / 3, 2 / 3):
        low, high = max(offset, 0) - 0.5, min(offset, 0) + 0.5
        ends = room * np.array([[low, high], [high, low]]) + (x, y)
        svg.line(ends, palette.artifact, 0.04 * room, stroke_opacity=0.55)


def sulcus(svg: Svg, behind: Spot, front: Spot, sided: bool, palette: Palette) -> None:
    """Draw a bar between two contacts, and arrowheads that point forward."""
    back, ahead, room = np.array(behind[:2]), np.array(front[:2]), min(behind[2], front[2])
    along = room * (ahead - back) / max(float(np.linalg.norm(ahead - back)), 1e-9)
    across, middle = np.array([-along[1], along[0]]), (back + ahead) / 2
    bar = [(-0.06, -0.62), (-0.06, 0.62), (0.06, 0.62)]
    bar += [(0.3, 0.5), (0.06, 0.36), (0.06, -0.36), (0.3, -0.5)] * sided + [(0.06, -0.62)]
    outline = middle + np.array(bar) @ np.array([along, across])
    svg.area([outline], "none", stroke=palette.page, stroke_width=0.08 * room)
    svg.area([outline], palette.confirmed, fill_opacity=1)


def sulcus_near(svg: Svg, spot: Spot, palette: Palette) -> None:
    ring, room = 0.56 * spot[2], spot[2]
    svg.circle(spot, ring, fill="none", stroke=palette.page, stroke_width=0.15 * room)
    dashed = {"stroke_width": 0.09 * room, "stroke_dasharray": f"{0.2 * room:.2f} {0.1 * room:.2f}"}
    svg.circle(spot, ring, fill="none", stroke=palette.confirmed, **dashed)


def _radius(share: float) -> float:
    return _LEAST + (_FULL - _LEAST) * min(abs(share), 1)


def arc(start: float, stop: float) -> Array:
    """Give points of the unit circle, clockwise from its bottom."""
    angles = np.linspace(start, stop, 2 + int(abs(stop - start) * 5))
    return np.column_stack([-np.sin(angles), np.cos(angles)])
