"""The channels' spectra over one another, in which a faulty one stands apart."""

from collections.abc import Mapping

import numpy as np

from processors.streams import Array
from sinks.drawing.axes import Axes, ticks
from sinks.drawing.palette import Palette, Tone

_MOST_PLAIN = 64
_MOST_BELOW_DB = 30.0  # or one flat channel would take the scale


def draw_spectra(
    hz: Array,
    densities: Array,
    marked: Mapping[int, Tone],
    *,
    unit: str,
    palette: Palette,
    size: tuple[float, float],
) -> Axes:
    """Draw the channels' spectra over one another.

    `densities` are (n_channels, n_hz), in `unit` squared a hertz. `marked` rows get a colour.
    """
    hz, decibels = hz[1:], 10 * np.log10(densities[:, 1:] + 1e-300)
    decibels = decibels.clip(min=np.median(decibels) - _MOST_BELOW_DB)
    label = f"Hz, against power in dB{f' over 1 {unit}²/Hz' * bool(unit)}"
    axes = Axes(size, palette, x=(0, hz[-1]), y=(decibels.min(), decibels.max()), label=label)
    axes.label_x(ticks(0, hz[-1], 8))
    for row in decibels[:: -(-len(decibels) // _MOST_PLAIN)]:
        axes.curve(hz, row, palette.muted, 0.6, stroke_opacity=0.5)
    for at, tone in list(marked.items())[-_MOST_PLAIN:]:
        axes.curve(hz, decibels[at], palette.of(tone), 1.4)
    return axes
