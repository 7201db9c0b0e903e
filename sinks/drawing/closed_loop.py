"""How well envelope and phase match the truth, in words, and the phases as a polar histogram."""

import math

import numpy as np

from processors.snapshot import Loop, Phases
from sinks.drawing import verdict_words
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg

_LEAST_S = 5.0  # of scored signal
_SIZE, _RADIUS = 200.0, 72.0
_TICKS = {0: "0° peak", 90: "90°", 180: "180° trough", 270: "270°"}


def match(loop: Loop) -> str:
    """Say how well envelope and phase match the truth; "" if the component is not followed."""
    r, error = loop["envelope_r"], loop["phase_error"]
    where = ""
    if band_hz := loop["band_hz"]:
        where = f"#{loop['component']} at {loop['channel']}, {band_hz[0]:g}-{band_hz[1]:g} Hz · "
    if r is None or loop["scored_s"] < _LEAST_S:
        return where and f"{where}not yet scored"
    delay_ms = 1e3 * loop["delay_s"]
    when = f"{abs(delay_ms):g} ms {'ahead' if delay_ms < 0 else 'late'}" if delay_ms else "no delay"
    return (
        f"{where}{when}: envelope r = {r:.2f}, phase {_spread(error, 0.0)}, "
        f"over {verdict_words.clock(loop['scored_s'])}"
    )


def triggers(loop: Loop) -> str:
    """Say what the triggers hit; "" for a target without a rule."""
    if (record := loop["triggers"]) is None:
        return ""
    fired, wanted_deg = verdict_words.counted(record["n_fired"], "trigger"), record["phase_deg"]
    if wanted_deg is None:
        return fired
    missed = f": off by {_spread(record['hit'], wanted_deg)}" if record["hit"]["sd_deg"] else ""
    return f"{fired} at {wanted_deg:g}°{missed}"


def line(loop: Loop) -> str:
    return " · ".join(filter(None, (match(loop), triggers(loop)))) or "no component is selected"


def draw_phases(phases: Phases, wanted_deg: float | None, palette: Palette) -> str:
    """Draw a polar histogram: 0° at the top, time clockwise, and a wedge's area its count."""
    svg, counts = Svg(_SIZE, _SIZE), phases["counts"]

    def at(degrees: float, share: float) -> tuple[float, float]:
        turn, reach = math.radians(degrees), share * _RADIUS
        return _SIZE / 2 + reach * math.sin(turn), _SIZE / 2 - reach * math.cos(turn)

    svg.circle(at(0, 0), _RADIUS, fill="none", stroke=palette.rule)
    for degrees, label in _TICKS.items():
        svg.line((at(0, 0), at(degrees, 1)), palette.rule, 1)
        svg.text(at(degrees, 1.2), label, 12, palette.muted)
    for number, count in enumerate(counts):
        edges = (number + np.linspace(-0.45, 0.45, 3)) * 360 / len(counts)
        rim = [at(edge, math.sqrt(count / max(counts))) for edge in edges] if count > 0 else []
        svg.area([[at(0, 0), *rim]] * bool(rim), palette.confirmed, fill_opacity=0.8)
    if wanted_deg is not None:
        svg.line((at(0, 0), at(wanted_deg, 1.08)), palette.text, 2)
    return str(svg)


def _spread(phases: Phases, wanted_deg: float) -> str:
    off_deg = round(math.remainder((phases["mean_deg"] or 0.0) - wanted_deg, 360))
    return f"{off_deg:+d}° ± {phases['sd_deg'] or 0:.0f}°".replace("-", "−")
