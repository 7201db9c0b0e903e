"""Values by channel as a head map, as a grid, or as labelled bars."""

import re
from collections.abc import Sequence

import numpy as np

from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.drawing.head_interpolation import Field
from sinks.drawing.palette import Palette, shade
from sinks.drawing.sensor_projection import Layout, lay_out
from sinks.drawing.svg import Svg, printable

SIZE, RADIUS = 300, 130
_BANDS = 15
_LEAST_FOR_FIELD = 14  # between fewer sensors, a surface would be made up
_MOST_BARS = 10
_LONGEST_ON_CONTACT = 5


def to_page(xy: Array) -> Array:
    return np.asarray(xy) * [RADIUS, -RADIUS] + [SIZE / 2, SIZE / 2 + 3]


def draw_head(svg: Svg, colour: str, has_sides: bool) -> None:
    svg.circle(to_page(np.zeros(2)), RADIUS, fill="none", stroke=colour, stroke_width=2.5)
    svg.line(to_page(np.array([[-0.13, 0.99], [0, 1.14], [0.13, 0.99]])), colour, 2.5)
    turn = np.linspace(-np.pi / 2, np.pi / 2, 9)
    for side in (-1, 1):
        ear = np.column_stack([side * (0.985 + 0.09 * np.cos(turn)), 0.18 * np.sin(turn)])
        svg.line(to_page(ear), colour, 2.5)
        letter = "LR"[side > 0] if has_sides else "?"
        svg.text(to_page(np.array([side * 0.95, 0.9])), letter, 20, colour)


def short_names(names: list[str]) -> list[str]:
    """Drop the words that long names share, as from ECOG_L_5_SMC to 5."""
    if max(map(len, names)) <= _LONGEST_ON_CONTACT:
        return names
    parts = [re.split(r"[_ -]", name) for name in names]
    shared = set.intersection(*map(set, parts))
    short = [" ".join(word for word in words if word not in shared) for words in parts]
    return short if all(short) and len(set(short)) == len(names) else names


class Maps:
    """Draws over one session's sensors, and keeps their layout from one snapshot to the next."""

    def __init__(self, palette: Palette) -> None:
        self._palette = palette
        self._known: object = None
        self._layouts: dict[object, Layout | None] = {}
        self._fields: dict[bytes, Field] = {}

    def layout(self, snapshot: Snapshot, channel: int) -> Layout | None:
        if "detail" not in snapshot:
            return None
        sensors = snapshot["detail"]["sensors"]
        known = (sensors["types"], sensors["positions_m"], sensors["layout"])
        if known != self._known:
            self._known, self._layouts, self._fields = known, {}, {}
        key = [each[channel] is None for each in known[1:]]
        group = (sensors["types"][channel], *key)
        if group not in self._layouts:
            self._layouts[group] = lay_out(sensors, channel)
        return self._layouts[group]

    def topography(self, snapshot: Snapshot, values: Sequence[float]) -> str:
        """Draw signed weights, with the strongest channel at the end of the colour scale."""
        return str(self._draw(snapshot, np.array(values, dtype=float), signed=True))

    def combined(
        self,
        snapshot: Snapshot,
        values: Sequence[float],
        legend: bool = True,
        place: str | None = None,
    ) -> str:
        """Draw a target's map, from 0 to 1. On a head, its peak is named only if it is `place`."""
        svg = self._draw(snapshot, np.array(values, dtype=float), False, legend, place)
        if legend:
            palette = self._palette
            svg.height += 22
            for band in range(_BANDS):
                fill = shade(palette.strength, band / (_BANDS - 1))
                svg.rect(75 + 10 * band, SIZE + 5, 10.5, 10, fill=fill)
            svg.text((68, SIZE + 10), "0", 13, palette.muted, "end")
            svg.text((232, SIZE + 10), "peak", 13, palette.muted, "start")
        return str(svg)

    def _draw(
        self,
        snapshot: Snapshot,
        values: Array,
        signed: bool,
        named: bool = False,
        place: str | None = None,
    ) -> Svg:
        palette, names, svg = self._palette, snapshot["channels"], Svg(SIZE, SIZE)
        peak = int(np.abs(values).argmax())
        values = values / (abs(values[peak]) or 1.0)
        bad = np.isin(names, snapshot["health"]["bad_channels"])
        ramp, low = (palette.signed, -1.0) if signed else (palette.strength, 0.0)
        fills = [shade(ramp, band / (_BANDS - 1)) for band in range(_BANDS)]
        bands = np.clip((values - low) / (1 - low) * _BANDS, 0, _BANDS - 1).astype(int)
        layout = self.layout(snapshot, peak)
        if layout is None:
            self._bars(svg, names, values, [fills[band] for band in bands], signed)
            return svg
        good, points = ~bad[layout.picks], to_page(layout.xy)
        radius = 3.5
        if layout.kind == "head" and good.sum() >= _LEAST_FOR_FIELD:
            field = self._field(layout, good)
            svg.area([to_page(field.rim)], fills[0])
            levels = np.linspace(low, 1, _BANDS + 1)[1:-1]
            outlines = field.above(values[layout.picks[good]], levels)
            for fill, rings in zip(fills[1:], outlines, strict=True):
                svg.area([to_page(ring) for ring in rings], fill)
            for point in points[good]:
                svg.circle(point, 1.5, fill="#6b7380")
        else:
            radius = min(0.46 * layout.spacing * RADIUS, 15 if layout.kind == "head" else 26)
            labels = dict(
                zip(layout.picks, short_names([names[p] for p in layout.picks]), strict=True)
            )
            for pick, point in zip(layout.picks[good], points[good], strict=True):
                svg.circle(point, radius, fill=fills[bands[pick]], stroke=palette.rule)
                if named and layout.kind == "grid" and radius >= 11:
                    ink = (
                        "#000000" if sum(bytes.fromhex(fills[bands[pick]][1:])) > 380 else "#ffffff"
                    )
                    name = printable(labels[pick], 9)
                    svg.text(point, name, min(0.62, 2.7 / max(len(name), 1)) * radius, ink)
        for point in points[~good]:
            svg.circle(point, max(8.5, radius), fill=palette.page)
            for slope in (-1, 1):
                arm = np.array([1, slope]) * max(5.0, 0.5 * radius)
                svg.line([point - arm, point + arm], palette.alarm, 2.5)
        if layout.kind == "head":
            draw_head(svg, palette.muted, layout.has_sides)
        at = points[layout.picks == peak][0]
        for colour, width in ((palette.page, 4.5), (palette.text, 2.0)):
            svg.circle(at, radius + 2, fill="none", stroke=colour, stroke_width=width)
        if named and layout.kind == "head" and names[peak] == place:
            name = printable(names[peak], 12)
            half = 5.5 * len(name) + 6
            x, y = float(np.clip(at[0], half, SIZE - half)), at[1] + (26 if at[1] < 50 else -26)
            svg.rect(x - half, y - 11, 2 * half, 22, rx=5, fill=palette.page, fill_opacity=0.8)
            svg.text((x, y), name, 15, palette.text, bold=True)
        if len(layout.picks) < len(names):
            note = f"{len(layout.picks)} of {len(names)} channels drawn"
            svg.text((SIZE / 2, SIZE - 7), note, 13, palette.muted)
        return svg

    def _field(self, layout: Layout, good: Array) -> Field:
        key = layout.picks[good].tobytes()
        if key not in self._fields:
            if len(self._fields) > 8:
                self._fields.clear()
            self._fields[key] = Field(layout.xy[good], layout.spacing)
        return self._fields[key]

    def _bars(
        self, svg: Svg, names: list[str], values: Array, fills: list[str], signed: bool
    ) -> None:
        palette = self._palette
        shown = np.sort(np.argsort(-np.abs(values), kind="stable")[:_MOST_BARS])
        step = min(40.0, 270 / len(shown))
        labels = [printable(names[pick], 20) for pick in shown]
        size = min(20.0, 210 / max(1, *map(len, labels)))
        left = 12 + 0.66 * size * max(map(len, labels))
        reach = (SIZE - 8 - left) / (2 if signed else 1)
        zero, top = SIZE - 4 - reach, (280 - step * len(shown)) / 2
        for row, (pick, label) in enumerate(zip(shown, labels, strict=True)):
            y, length = top + (row + 0.5) * step, values[pick] * reach
            svg.text((left - 4, y), label, size, palette.text, "end")
            x, height = zero + min(length, 0), 0.7 * step
            svg.rect(x, y - height / 2, abs(length), height, fill=fills[pick], stroke=palette.rule)
        svg.line([(zero, top), (zero, top + step * len(shown))], palette.muted, 1)
        if len(shown) < len(names):
            note = f"strongest {len(shown)} of {len(names)} channels"
            svg.text((SIZE / 2, SIZE - 10), note, 14, palette.muted)
