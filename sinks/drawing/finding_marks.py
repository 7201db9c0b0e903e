"""Draws the stimulation log on the map of all tasks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processors.snapshot import Stimulation
from processors.stimulation_findings import Outcome, contacts_at, numbered, outcome_of
from processors.streams import Array
from sinks.drawing import finding_words
from sinks.drawing.contact_layout import PITCH, ContactLayout
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg
from sinks.drawing.task_map_marks import Spot, arc, tag

_WEIGHT: tuple[Outcome, ...] = ("negative", "unclear", "positive")
_BOLT = np.array([[0.35, -1], [-0.6, 0.18], [-0.05, 0.18], [-0.35, 1], [0.6, -0.2], [0.05, -0.2]])
_RING, _PROBE_RING, _CLEAR = 0.54, 0.22, 0.22
_FLAG = 0.3
_FLAG_AWAY = (0.5, -0.5, 0.95, -0.95, 1.4, -1.4)  # from its site, in the order that is tried


@dataclass(frozen=True)
class Mark:
    """All entries at one site. `label` has their numbers, or the highest current without effect."""

    ends: Sequence[Spot]
    outcome: Outcome
    label: str
    is_probe: bool = False


def marks(
    log: Sequence[Stimulation], spots: Mapping[str, Spot], layout: ContactLayout
) -> list[Mark]:
    """Give a mark for each stimulated site on the map, the weightiest last."""
    room = float(np.median([spot[2] for spot in spots.values()] or [PITCH]))
    sites: dict[tuple[tuple[Spot, ...], bool], list[tuple[int | None, Stimulation]]] = {}
    for number, entry in numbered(log):
        ends = [spots[name] for name in sorted(contacts_at(entry)) if name in spots]
        if is_probe := "pixel" in entry and layout.shows(*entry["pixel"]):
            ends = [(*layout.point(*entry["pixel"]), room)]
        if ends:
            sites.setdefault((tuple(ends), is_probe), []).append((number, entry))
    found = []
    for (own, is_probe), entries in sites.items():
        outcome = max((outcome_of(entry) for _, entry in entries), key=_WEIGHT.index)
        flags = " ".join(finding_words.flag(number, entry) for number, entry in entries if number)
        strongest = max((entry for _, entry in entries), key=lambda x: x.get("current_ma", 0))
        found.append(Mark(own, outcome, flags or finding_words.current(strongest), is_probe))
    return sorted(found, key=lambda mark: _WEIGHT.index(mark.outcome))


def outline(svg: Svg, mark: Mark, palette: Palette) -> None:
    """Ring a site with a finding, dashed if that is unclear, and bar one without effect."""
    ends, room = np.array(mark.ends)[:, :2], min(spot[2] for spot in mark.ends)
    step, radius = ends[-1] - ends[0], room * (_PROBE_RING if mark.is_probe else _RING)
    if mark.outcome == "negative":
        bar = ends + 0.75 * radius * np.array([[-1, 0], [1, 0]])
        if length := np.linalg.norm(step):  # it stops short of the contacts' numbers
            bar = ends + _CLEAR * room * np.outer([1, -1], step / length)
        svg.line(bar, palette.page, 0.2 * room)
        svg.line(bar, palette.text, 0.1 * room)
        return
    if np.linalg.norm(step) > 1.9 * room:  # one ring would take in the contacts between them
        svg.line(ends, palette.text, 0.04 * room)
        rings = [radius * arc(0, 2 * math.pi) + end for end in ends]
    else:
        start = math.atan2(-step[0], step[1]) + math.pi / 2
        halves = (arc(start + n * math.pi, start + (n + 1) * math.pi) for n in (0, 1))
        rings = [np.vstack([radius * h + ends[-n] for n, h in enumerate(halves)])]
    dashes = {"stroke_dasharray": f"{0.16 * room:.2f} {0.08 * room:.2f}"}
    style = dashes if mark.outcome == "unclear" else {}
    svg.area(rings, "none", stroke=palette.page, stroke_width=0.15 * room)
    svg.area(rings, "none", stroke=palette.text, stroke_width=0.07 * room, **style)
    if mark.is_probe:
        svg.line([ends[0], ends[0]], palette.text, 0.14 * room, stroke_linecap="round")


def labels(svg: Svg, marks: Sequence[Mark], palette: Palette) -> None:
    """Write each negative's current, and each finding's numbers on a flag that covers no other."""
    taken: list[tuple[Array, Array]] = []
    for mark in marks:
        ends, room = np.array(mark.ends)[:, :2], min(spot[2] for spot in mark.ends)
        middle, step = ends.mean(axis=0), ends[-1] - ends[0]
        length = float(np.linalg.norm(step))
        aside = np.array([step[1], -step[0]]) / length if length else np.array([0.0, -1.0])
        aside *= room * (1 if aside[0] > aside[1] else -1)
        if mark.outcome != "negative":
            size = _flag_size(mark.label, _FLAG * room)
            tried = [middle + away * aside for away in _FLAG_AWAY]
            at = min(
                tried, key=lambda at: sum((2 * abs(at - x) < size + own).all() for x, own in taken)
            )
            taken.append((at, size))
            if np.linalg.norm(at - middle) > _RING * room:
                svg.line([middle, at], palette.text, 0.04 * room)
            flag(svg, at, mark.label, _FLAG * room, palette)
        elif mark.label:
            at = middle + (0.3 if length or mark.is_probe else 0.42) * aside
            tag(svg, at, mark.label.replace(" ", ""), 0.22 * room, palette)


def _flag_size(text: str, size: float) -> Array:
    return size * np.array([1.4 + 0.7 * len(text), 1.3])


def flag(svg: Svg, at: Spot | Array, text: str, size: float, palette: Palette) -> None:
    """Draw the flag of a finding, within the figure."""
    width, height = _flag_size(text, size).tolist()
    left, y = max(min(at[0] - width / 2, svg.width - width), 0), max(at[1], height / 2)
    edge = {"stroke": palette.page, "stroke_width": 0.1 * size}
    svg.rect(left, y - height / 2, width, height, rx=0.3 * size, fill=palette.text, **edge)
    svg.area([0.52 * size * _BOLT + (left + 0.52 * size, y)], palette.page, fill_opacity=1)
    svg.text((left + 0.95 * size, y), text, size, palette.page, "start", bold=True)
