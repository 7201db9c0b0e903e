"""A component's location and a target's sources, in three orthogonal views."""

from collections.abc import Sequence

import numpy as np

from processors.snapshot import Component, Snapshot, Source
from processors.streams import Array
from sinks.drawing.palette import Palette, shade
from sinks.drawing.sensor_projection import IMPLANTED
from sinks.drawing.svg import Svg

_CELL, _RADIUS, _MIDDLE = 150, 58, 78
# The head frame's axes that run right and up on the page, and the letters at the left and right.
_VIEWS = (("from above", 0, 1, "LR"), ("from behind", 0, 2, "LR"), ("from the right", 1, 2, "PA"))


def draw_location(
    snapshot: Snapshot,
    component: Component | None,
    palette: Palette,
    sources: Sequence[Source] = (),
) -> str | None:
    """Draw a component's location over its source map, and number the `sources`.

    A mixture of sources has no location to draw. None if there is nothing at all.
    """
    location, detail = component and component["location"], snapshot.get("detail")
    shown = [location] if location and not location.get("mixture") else []
    if not (shown or sources) or detail is None:
        return None
    sensors = detail["sensors"]
    places_m = np.array([each["position_m"] for each in sources] + [x["position_m"] for x in shown])
    contacts_m = np.reshape(
        [
            point_m
            for point_m, kind in zip(sensors["positions_m"], sensors["types"], strict=True)
            if point_m is not None and kind in IMPLANTED
        ],
        (-1, 3),
    )
    head = detail["head"] if sources or shown[0]["goodness"] is not None else None
    if head:
        centre_m, radius_m = np.array(head["centre_m"]), head["radius_m"]
    else:
        around_m = [point_m for point_m in sensors["positions_m"] if point_m is not None]
        cloud_m = np.vstack(
            [contacts_m if len(contacts_m) else np.reshape(around_m, (-1, 3)), places_m]
        )
        centre_m = (cloud_m.max(axis=0) + cloud_m.min(axis=0)) / 2
        radius_m = np.ptp(cloud_m, axis=0).max() / 2
    scale = _RADIUS / max(radius_m, np.abs(places_m - centre_m).max(), 1e-3)
    maps = [m for m in detail["source_maps"] if shown and component and m["id"] == component["id"]]
    poor, svg = bool(shown) and shown[0]["poor"], Svg(3 * _CELL, 172)
    for number, (title, right, up, sides) in enumerate(_VIEWS):
        middle = np.array([(number + 0.5) * _CELL, _MIDDLE])
        project = np.zeros((3, 2))
        project[right, 0], project[up, 1] = scale, -scale
        if head:
            _outline(svg, middle, radius_m * scale, number, palette)
        for point in middle + (contacts_m - centre_m) @ project:
            svg.circle(point, 2.2, fill=palette.muted)
        if maps and maps[0]["values"]:
            points = middle + (np.array(maps[0]["points_m"]) - centre_m) @ project
            _source_map(svg, points, np.array(maps[0]["values"]), poor, palette)
        places = middle + (places_m - centre_m) @ project
        if shown:
            _marker(svg, places[-1], poor, palette)
        for count in range(len(sources), 0, -1):
            svg.circle(places[count - 1], 8, fill=palette.confirmed, stroke=palette.page)
            svg.text(places[count - 1], str(count), 13, palette.page, bold=True)
        if sensors.get("sides_unknown"):
            title, sides = "axes unknown", "??"
        for side, letter in zip((-1, 1), sides, strict=True):
            svg.text(middle + np.array([side * 50, -62]), letter, 15, palette.muted)
        svg.text((middle[0], 158), title, 15, palette.muted)
    return str(svg)


def _outline(svg: Svg, middle: Array, radius: float, view: int, palette: Palette) -> None:
    svg.circle(middle, radius, fill=palette.page, stroke=palette.muted, stroke_width=1.6)
    ears = [
        [(side, -0.18), (1.09 * side, -0.1), (1.09 * side, 0.1), (side, 0.18)]
        for side in (-0.985, 0.985)
    ]
    features = (
        [*ears, [(-0.14, -0.99), (0, -1.16), (0.14, -0.99)]],
        ears,
        [[(0.995, 0.08), (1.13, 0.42), (0.88, 0.48)]],
    )
    for feature in features[view]:
        svg.line(middle + radius * np.array(feature), palette.muted, 1.6)


def _source_map(svg: Svg, points: Array, values: Array, poor: bool, palette: Palette) -> None:
    """Show the strongest value along each line of sight; in grey where the fit is poor."""
    order = np.argsort(-values, kind="stable")
    seen = order[np.sort(np.unique(points[order].round(), axis=0, return_index=True)[1])]
    ramp = (palette.page, palette.muted) if poor else palette.strength
    for index in seen[::-1]:
        svg.circle(points[index], 3.8, fill=shade(ramp, values[index]))


def _marker(svg: Svg, at: Array, poor: bool, palette: Palette) -> None:
    if poor:
        svg.circle(
            at, 15, fill="none", stroke=palette.alarm, stroke_width=2, stroke_dasharray="4 3"
        )
        svg.circle(at, 10, fill=palette.page)  # or the source map would hide the mark
        svg.text(at, "?", 20, palette.alarm, bold=True)
        return
    for colour, width in ((palette.page, 4.0), (palette.text, 1.8)):
        svg.circle(at, 6, fill="none", stroke=colour, stroke_width=width)
        for arm in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            svg.line([at + 6 * arm, at + 14 * arm], colour, width)
