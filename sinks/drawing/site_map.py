"""A target's sites as marks on a sheet. Each standing has a form of its own, not only a colour."""

import math
from collections.abc import Mapping

import numpy as np

from processors.event_related.packed_averages import SiteOrComponent
from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.drawing import site_words
from sinks.drawing.palette import Palette
from sinks.drawing.sensor_layout import SensorLayout, make_sensor_layout
from sinks.drawing.site_words import Standing
from sinks.drawing.svg import Svg, printable

# Upright on a page whose y runs downward. Negated, it is the mark of a fall.
_TRIANGLE = np.array([[0.0, -1.0], [0.95, 0.7], [-0.95, 0.7]])
_SQUARE = 0.8 * np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_DASH = _SQUARE * (0.5, 0.12)
_UNCONFIRMED: tuple[Standing, ...] = ("open", "silent", "untested")
# Of a full mark's radius. Open channels stay visible, and what was found stays legible.
_LEAST_OPEN, _LEAST_FOUND = 0.2, 0.4
_SMALL_RADIUS = 0.055  # of a small map's side
_FOUND_RADIUS = 0.024  # of any map's side, which keeps a confirmed site in sight among a thousand
_KEY_ROW, _KEY_WIDTH = 24, 128
_CLICK_REACH = 2.0  # radii of a full mark


class SiteMaps:
    """Draws one session's sites, and keeps its sheet from one snapshot to the next."""

    def __init__(self, palette: Palette) -> None:
        self._palette = palette
        self._known: tuple[object, SensorLayout] | None = None

    def layout(self, snapshot: Snapshot) -> SensorLayout:
        names, sensors = snapshot["channels"], snapshot["detail"]["sensors"]
        known = names, sensors["types"], sensors["positions_m"], sensors["layout"]
        if self._known is None or self._known[0] != known:
            self._known = known, make_sensor_layout(names, sensors, self._palette)
        return self._known[1]

    def draw(
        self,
        snapshot: Snapshot,
        target: str,
        small: bool = False,
        anchors: Mapping[SiteOrComponent, str] | None = None,
    ) -> str | None:
        """Draw a target's sites; None if there are none. A `small` map has only what was found.

        A click on a channel's mark leads to its anchor, if it has one.
        """
        if "detail" not in snapshot or not snapshot["rankings"][target]["sites"]:
            return None
        layout, found = self.layout(snapshot), site_words.findings(snapshot, target)
        svg = Svg(layout.backdrop.width, layout.backdrop.height)
        svg.include(layout.backdrop, (0, 0))
        spots = np.array([layout.spots[index] for index in range(len(found))])
        if small:
            spots[:, 2] = np.maximum(spots[:, 2], _SMALL_RADIUS * max(svg.width, svg.height))
        else:
            svg.include(layout.labels, (0, 0))
            is_found = np.array([finding.site["confirmed"] for finding in found])
            least = _FOUND_RADIUS * max(svg.width, svg.height)
            spots[is_found, 2] = np.maximum(spots[is_found, 2], least)
        shares = np.array([finding.share for finding in found])
        for standing in reversed(site_words.TONES):
            if small and standing in _UNCONFIRMED:
                continue
            if chosen := [n for n, finding in enumerate(found) if finding.standing == standing]:
                draw_marks(svg, standing, spots[chosen], shares[chosen], self._palette)
        for finding, spot in zip(found, spots, strict=True):
            if finding.is_focus or finding.is_place:
                _ring(svg, spot, self._palette, dashed=not finding.is_place)
            if anchors and (channel := finding.site["channel"]) in anchors:
                svg.link(spot, 1.2 * float(spot[2]), anchors[channel], channel)
        return str(svg)

    def channel_at(self, snapshot: Snapshot, x: float, y: float) -> str | None:
        """Give the channel whose mark is at this point of the map, or near it."""
        spots = self.layout(snapshot).spots
        away = {index: math.hypot(u - x, v - y) / size for index, (u, v, size) in spots.items()}
        nearest = min(away, key=away.__getitem__)
        return snapshot["channels"][nearest] if away[nearest] < _CLICK_REACH else None

    def key(self, snapshot: Snapshot, target: str, sizes: bool = True) -> str:
        """Explain the marks; with `sizes`, also give the effect of a full one."""
        palette, ranking = self._palette, snapshot["rankings"][target]
        named = [site for site in ranking["sites"] if site["confirmed"]] or ranking["sites"]
        power = 2 * sum(bool(site["band_hz"]) for site in named) > len(named)
        power = power and not ranking["contrast"]
        up, down = ("rise", "fall") if power else ("positive", "negative")
        rows: list[tuple[Standing | None, float, str]] = [
            ("responds", 1, up),
            ("responds", -1, down),
            ("open", 1, "open" if ranking["silence"] else "not confirmed"),
            *((each, 1, each) for each in _UNCONFIRMED[1:] if ranking["silence"]),
            ("unexpected", 1, "unexpected"),
            ("doubtful", 1, "artifact"),
            ("bad", 1, "bad channel"),
            (None, 1, "the place"),
            *[(None, -1, "another focus")] * bool(site_words.other_foci(ranking)),
        ]
        full = site_words.full_sizes(snapshot, target)
        notes = ["Full size:", *(site_words.amount(size, unit) for unit, size in full.items())]
        notes *= sizes
        svg = Svg(_KEY_WIDTH, _KEY_ROW * len(rows) + 18 * len(notes) + 10)
        for number, (standing, share, text) in enumerate(rows):
            spot = np.array([12.0, (number + 0.5) * _KEY_ROW, 8.5 if standing else 6.0])
            if standing:
                draw_marks(svg, standing, spot[None], np.array([share]), palette)
            else:
                _ring(svg, spot, palette, dashed=share < 0)
            svg.text((27, spot[1]), text, 14, palette.muted, "start")
        for number, text in enumerate(notes):
            at = 3, _KEY_ROW * len(rows) + 18 * (number + 0.9)
            svg.text(at, printable(text, 15), 14, palette.muted, "start")
        return str(svg)


def draw_marks(svg: Svg, standing: Standing, spots: Array, shares: Array, palette: Palette) -> None:
    """Draw marks of one standing as one path: hundreds of elements would slow the display.

    `spots` are (n, 3), as in `SensorLayout`. `shares` are signed effects; 1 is a full mark.
    """
    colour, centres = palette.of(site_words.TONES[standing]), spots[:, None, :2]
    width = float(np.clip(0.2 * np.median(spots[:, 2]), 1.3, 2.6))
    if standing == "silent":
        svg.area(centres + spots[:, None, 2:] * _DASH, colour, fill_rule="nonzero")
        return
    if standing in ("bad", "untested"):
        for spot in spots:
            for slope in (-1, 1) if standing == "bad" else (-1,):
                arm = 0.6 * spot[2] * np.array([1, slope])
                svg.line([spot[:2] - arm, spot[:2] + arm], colour, width)
        return
    least = _LEAST_OPEN if standing == "open" else _LEAST_FOUND
    radii = spots[:, 2] * (least + (1 - least) * np.minimum(np.abs(shares), 1))
    signed = (np.where(shares < 0, -1, 1) * radii)[:, None, None]
    triangles = centres + signed * _TRIANGLE
    if standing == "responds":
        svg.area(triangles, colour, fill_rule="nonzero", stroke=palette.panel, stroke_width=0.6)
    elif standing == "doubtful":
        svg.area(centres + signed * _SQUARE, colour, fill_rule="nonzero")
        svg.area(centres + 0.6 * signed * _TRIANGLE, palette.panel)
    elif standing == "unexpected":
        inner = centres + 0.88 * signed * _TRIANGLE
        svg.area(inner, "none", stroke=colour, stroke_width=width, stroke_linejoin="round")
    else:
        svg.area(triangles, "none", stroke=colour, stroke_width=0.4 * width, stroke_opacity=0.8)


def _ring(svg: Svg, spot: Array, palette: Palette, dashed: bool) -> None:
    dashes = {"stroke_dasharray": "3 2.5"} if dashed else {}
    radius = 1.2 * float(spot[2]) + 0.6
    svg.circle(spot, radius, fill="none", stroke=palette.text, stroke_width=1.8, **dashes)
