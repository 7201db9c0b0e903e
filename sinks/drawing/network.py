"""The coupling between components, drawn on the head or the grid at their peak channels."""

import numpy as np

from processors.snapshot import Link, Snapshot
from processors.streams import Array
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg
from sinks.drawing.topographies import SIZE, Maps, draw_head, to_page
from sinks.drawing.verdict_words import by_id

LEGEND = "arrow: directed (PDC) · dashed: mutual (MI)"
_NODE = 17


def draw_network(snapshot: Snapshot, maps: Maps, palette: Palette) -> str | None:
    """Draw the coupling between components; None if it has not been measured."""
    network = snapshot["detail"]["network"] if "detail" in snapshot else None
    if network is None:
        return None
    # The network is measured rarely, so it may name components that have since gone.
    components = by_id(snapshot)
    links = [k for k in network["links"] if k["source"] in components and k["sink"] in components]
    named = [cluster[0] for cluster in network["clusters"] if cluster]
    named += [id_ for link in links for id_ in (link["source"], link["sink"])]
    ids = [id_ for id_ in dict.fromkeys(named) if id_ in components]
    if not ids:
        return None
    svg = Svg(SIZE, SIZE)
    peaks = [snapshot["channels"].index(components[id_]["peak_channel"]) for id_ in ids]
    spots = dict(zip(ids, _spread(_spots(svg, snapshot, maps, peaks, palette)), strict=True))
    strongest: dict[tuple[str, int, int], Link] = {}
    for link in sorted(links, key=_excess):
        if link["source"] != link["sink"]:
            strongest[link["measure"], link["source"], link["sink"]] = link
    nodes = np.array(list(spots.values()))
    for link in strongest.values():
        _link(
            svg, spots[link["source"]], spots[link["sink"]], nodes=nodes, link=link, palette=palette
        )
    entries = [e for r in snapshot["rankings"].values() for e in r["entries"] if e["confirmed"]]
    fills = {entry["id"]: palette.unexpected for entry in entries}
    fills |= {entry["id"]: palette.confirmed for entry in entries if entry["expected"] is not False}
    for id_, at in spots.items():
        barred = components[id_]["artifact"] or id_ in snapshot["excluded"]
        fill = palette.artifact if barred else fills.get(id_, palette.muted)
        svg.circle(at, _NODE, fill=fill, stroke=palette.panel, stroke_width=2)
        svg.text(at, str(id_), 18 if id_ < 100 else 13, palette.page, bold=True)
    if not links:
        svg.text((SIZE / 2, SIZE - 7), "no coupling found", 14, palette.muted)
    return str(svg)


def _excess(link: Link) -> float:
    return link["value"] / max(link["threshold"], 1e-12)


def _spots(svg: Svg, snapshot: Snapshot, maps: Maps, peaks: list[int], palette: Palette) -> Array:
    layouts = [layout for peak in peaks if (layout := maps.layout(snapshot, peak))]
    first = layouts[0] if len(layouts) == len(peaks) else None
    if first is None or any(k is not first and not k.kind == first.kind == "head" for k in layouts):
        angles = 2 * np.pi * np.arange(len(peaks)) / len(peaks)
        return to_page(0.8 * np.column_stack([np.sin(angles), np.cos(angles)]))
    if first.kind == "head":
        draw_head(svg, palette.muted, first.has_sides)
    for point in to_page(first.xy):
        svg.circle(point, 2 if first.kind == "head" else 4, fill=palette.rule)
    return to_page(np.array([k.xy[k.picks == p][0] for k, p in zip(layouts, peaks, strict=True)]))


def _spread(points: Array) -> Array:
    """Push nodes apart until an arrow fits between them."""
    turns = 2.4 * np.arange(len(points))
    points = points + 0.5 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(20):
        apart = points[:, None] - points
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-6)
        points += 0.3 * (apart / distance * np.maximum(3.2 * _NODE - distance, 0)).sum(axis=1)
        points = np.clip(points, _NODE + 2, SIZE - _NODE - 2)
    return points


def _link(
    svg: Svg, start: Array, stop: Array, *, nodes: Array, link: Link, palette: Palette
) -> None:
    """Draw a link, bowed clear of other nodes, which would seem to be part of it."""
    across = np.array([start[1] - stop[1], stop[0] - start[0]])
    share = np.linspace(0, 1, 60)[:, None]
    others = nodes[(nodes != start).any(axis=1) & (nodes != stop).any(axis=1)]
    # Each direction bows to its own side, and a mutual link runs between them.
    bows = (0.0, -0.25, 0.25, -0.4) if link["measure"] == "mi" else (0.14, 0.22, 0.32, 0.42)
    arcs = [start + share * (stop - start) + 4 * share * (1 - share) * bow * across for bow in bows]
    arc = max(
        arcs, key=lambda a: np.linalg.norm(a[:, None] - others, axis=2).min(initial=1.5 * _NODE)
    )
    width = float(np.clip(1 + _excess(link), 2, 5))
    if link["measure"] == "mi":
        svg.line(arc, palette.significant, width, stroke_dasharray="6 5")
        return
    left = np.linalg.norm(arc - stop, axis=1)
    tip, base = (int(np.abs(left - reach).argmin()) for reach in (_NODE, _NODE + 14))
    wing = 0.5 * (arc[tip] - arc[base])[::-1] * [-1, 1]
    svg.line(arc[: base + 2], palette.text, width)
    svg.area([[arc[tip], arc[base] + wing, arc[base] - wing]], palette.text)
