"""Colours that stay apart under every common colour blindness (after Okabe and Ito)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

Tone = Literal["confirmed", "significant", "unexpected", "artifact", "muted", "alarm", "text"]


@dataclass(frozen=True)
class Palette:
    page: str
    panel: str
    rule: str
    text: str
    muted: str
    confirmed: str
    significant: str
    unexpected: str
    artifact: str
    alarm: str
    strength: tuple[str, ...]  # from 0 to 1; what is weak fades into the background
    signed: tuple[str, ...]  # from -1 to 1

    def of(self, tone: Tone) -> str:
        colour: str = getattr(self, tone)
        return colour


DARK = Palette(
    page="#0c1016",
    panel="#171d27",
    rule="#394456",
    text="#f2f5f9",
    muted="#97a3b6",
    confirmed="#3ddbb0",
    significant="#7d9bff",
    unexpected="#e58fc6",
    artifact="#f0a92b",
    alarm="#ff6a3d",
    strength=("#20243f", "#4a1b70", "#932667", "#dd513a", "#fca50a", "#fcffa4"),
    signed=("#9bdcff", "#2f7fc4", "#29303d", "#cc5a36", "#ffc48f"),
)
LIGHT = Palette(
    page="#ffffff",
    panel="#ffffff",
    rule="#c9cfd8",
    text="#161b22",
    muted="#616b7a",
    confirmed="#007a5a",
    significant="#4f74e3",
    unexpected="#a3358a",
    artifact="#a86400",
    alarm="#c43d00",
    strength=("#f7f5ee", "#fee391", "#fe9929", "#d9481c", "#8c1446", "#3b0f50"),
    signed=("#2166ac", "#67a9cf", "#f4f4f4", "#ef8a62", "#b2182b"),
)


# In an order in which the first few also differ most in lightness.
TASKS = ("#f0e442", "#0072b2", "#cc79a7", "#56b4e9", "#d55e00", "#009e73", "#e69f00", "#5d3a9b")


def ink_on(colour: str) -> str:
    """Give black or white, whichever is easier to read on `colour`."""
    red, green, blue = ((value / 255) ** 2.2 for value in bytes.fromhex(colour[1:]))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.2 else "#ffffff"


@lru_cache(maxsize=1024)
def shade(ramp: tuple[str, ...], share: float) -> str:
    """Give the colour at `share`, from 0 to 1, of the way along `ramp`."""
    stops = np.linspace(0, 1, len(ramp))
    channels = zip(*(bytes.fromhex(colour[1:]) for colour in ramp), strict=True)
    return "#" + bytes(round(np.interp(share, stops, each)) for each in channels).hex()
