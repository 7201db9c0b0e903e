"""Builds SVG in the subset that both browsers and Qt draw."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from processors.streams import Array

Point = Sequence[float] | Array


def printable(text: str, most: int | None = None) -> str:
    """Put text on one line, without control characters, which XML cannot hold."""
    if most is not None and len(text) > most:
        text = text[: most - 1] + "…"
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else " " for letter in text)


class Svg:
    """A figure whose y runs downward. Style keywords are SVG's attributes, with _ for -."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._parts: list[str] = []

    def circle(self, at: Point, radius: float, **style: object) -> None:
        self._add("circle", cx=float(at[0]), cy=float(at[1]), r=radius, **style)

    def rect(self, x: float, y: float, width: float, height: float, **style: object) -> None:
        self._add("rect", x=x, y=y, width=width, height=height, **style)

    def line(self, points: Iterable[Point], stroke: str, width: float, **style: object) -> None:
        self._add(
            "path",
            d=_path(points),
            fill="none",
            stroke=stroke,
            stroke_width=width,
            stroke_linejoin="round",
            **style,
        )

    def area(self, rings: Iterable[Iterable[Point]], fill: str, **style: object) -> None:
        if outline := "".join(_path(ring) + "Z" for ring in rings):
            self._add("path", d=outline, fill=fill, **{"fill_rule": "evenodd", **style})

    def text(
        self,
        at: Point,
        text: str,
        size: float,
        fill: str,
        anchor: str = "middle",
        *,
        bold: bool = False,
    ) -> None:
        """Write `text`, centred in height on `at`."""
        self._add(
            "text",
            escape(printable(text)),
            x=float(at[0]),
            y=float(at[1]) + 0.35 * size,
            font_size=size,
            font_weight="bold" if bold else "normal",
            fill=fill,
            text_anchor=anchor,
        )

    def image(self, box: Sequence[float], content: bytes, kind: str = "jpeg") -> None:
        """Stretch a picture over `box`: left, top, width and height."""
        x, y, width, height = box
        href = f"data:image/{kind};base64,{b64encode(content).decode()}"
        self._add(
            "image", x=x, y=y, width=width, height=height, preserveAspectRatio="none", href=href
        )

    def link(self, at: Point, radius: float, anchor: str, title: str) -> None:
        """Let a click here lead to `anchor` on the same page."""
        area = Svg(0, 0)
        area._add("title", escape(printable(title)))
        area.circle(at, radius, fill_opacity=0)
        self._add("a", "".join(area._parts), href=f"#{anchor}")

    def include(self, other: "Svg", at: Point) -> None:
        """Draw `other` with its top left corner on `at`."""
        self._add("g", "".join(other._parts), transform=f"translate({at[0]:.1f} {at[1]:.1f})")

    def __str__(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" '
            f'viewBox="0 0 {self.width:g} {self.height:g}">{"".join(self._parts)}</svg>'
        )

    def _add(self, tag: str, content: str = "", /, **attributes: object) -> None:
        listed = " ".join(
            f'{name.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
            for name, value in attributes.items()
        )
        self._parts.append(f"<{tag} {listed}>{content}</{tag}>")


def _path(points: Iterable[Point]) -> str:
    # Python's own floats are formatted several times faster than NumPy's.
    listed = points.tolist() if isinstance(points, np.ndarray) else points
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in listed)
