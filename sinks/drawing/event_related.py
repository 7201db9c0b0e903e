"""The event-related figure of a site or a component: ERD/ERS map, waveform and spectra."""

import io
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image

from processors.event_related.packed_averages import SiteOrComponent, View, view_of
from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.drawing import site_words, verdict_words
from sinks.drawing.axes import FONT, Axes, Marks, ticks
from sinks.drawing.palette import Palette, Tone, shade
from sinks.drawing.site_words import difference
from sinks.drawing.svg import Svg, printable
from sinks.drawing.verdict_words import counted

NO_TEST = "These averages are no test: noise makes patterns too."
_SHARES = (0.43, 0.3, 0.27)  # of the width
_TITLE, _BAR = 18, 46
_SHADES = 41
_LEAST_FULL_DB, _NOISE_FULL = 2.0, 4.0  # the latter in SDs at rest, so that noise stays pale
_MARKED_HZ = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 100, 150, 300, 500, 1000, 3000, 10_000)
_MARKS_APART = 0.09  # of the axis


@dataclass(frozen=True)
class Figure:
    """A drawn figure. `svg` is None while there is no trial, and `caption` then says so."""

    title: str
    standing: str
    tone: Tone
    caption: str
    svg: str | None


def draw_related(
    snapshot: Snapshot,
    target: str,
    subject: SiteOrComponent,
    palette: Palette,
    size: tuple[float, float],
) -> Figure:
    title, standing, tone = _heading(snapshot, target, subject)
    ranking = snapshot["rankings"][target]
    event = "movement's onset" if ranking["continuous"] else "event"
    if (view := view_of(snapshot, target, subject)) is None:
        return Figure(title, standing, tone, f"No {event} has been averaged for it yet.", None)
    unit, factor = "SD", 1.0
    if isinstance(subject, str):
        units = snapshot["detail"]["sensors"]["units"]
        unit, factor = site_words.usual_unit(units[snapshot["channels"].index(subject)])
    widths, height = [share * size[0] for share in _SHARES], size[1] - _TITLE
    label, svg = f"seconds from the {event}", Svg(*size)
    parts = {
        "ERD/ERS (dB), by Hz": _change(view, palette, (widths[0], height), label),
        f"Waveform ({unit})".removesuffix(" ()"): _waveform(
            view, factor, palette, (widths[1], height), label
        ),
        "Spectrum (dB)": _spectra(view, factor, palette, (widths[2], height)),
    }
    for left, (name, part) in zip(np.cumsum([0, *widths]), parts.items(), strict=False):
        svg.text((left + 46, 0.7 * _TITLE), name, FONT, palette.text, "start", bold=True)
        svg.include(part, (left, _TITLE))
    caption = (
        f"{difference(ranking) or 'Mean'}, over {counted(view.n_trials, 'trial')}, "
        f"against rest at {site_words.during(view.rest_s)}. {NO_TEST}"
    )
    return Figure(title, standing, tone, caption, str(svg))


def _heading(snapshot: Snapshot, target: str, subject: SiteOrComponent) -> tuple[str, str, Tone]:
    """Name it, and say what the test makes of it."""
    ranking = snapshot["rankings"][target]
    if isinstance(subject, int):
        component = verdict_words.by_id(snapshot).get(subject)
        entry = next((each for each in ranking["entries"] if each["id"] == subject), None)
        name = f"Component {verdict_words.name(component) if component else f'#{subject}'}"
        return name, *(
            verdict_words.standing(snapshot, entry) if entry else ("Not ranked", "muted")
        )
    site = next((each for each in ranking["sites"] if each["channel"] == subject), None)
    name = f"Site {printable(subject, 40)}"
    if site is None:
        return name, "Not tested", "muted"
    standing = site_words.standing(snapshot, site)
    said = site_words.remark(site, standing).capitalize() or "Confirmed"
    if site["confirmed"]:
        said += f": {site_words.timed_effect(site)}"
    elif bounds := site_words.interval(site):
        said += f", {bounds}"
    return name, said, site_words.TONES[standing]


def _change(view: View, palette: Palette, size: tuple[float, float], label: str) -> Svg:
    n_bands, (first_s, last_s) = view.change_db.shape[1], view.span_s
    axes = Axes(
        (size[0] - _BAR, size[1]),
        palette,
        x=(first_s, last_s),
        y=(0, n_bands),
        label=label,
        y_marks=_frequency_marks(view),
    )
    full_db = _full_db(view)
    axes.image(axes.box, _png(view.change_db.T[::-1] / full_db, palette), "png")
    _mark_times(axes, view, palette)
    left, top, width, height = axes.box
    bar = left + width + 8, top, 9.0, height
    axes.image(bar, _png(np.linspace(1, -1, _SHADES)[:, None], palette), "png")
    for share, text in ((0, f"+{full_db:g}"), (0.5, "0"), (1, f"−{full_db:g}")):
        at = bar[0] + 13, top + 5 + share * (height - 10)
        axes.text(at, text, FONT, palette.muted, "start")
    return axes


def _full_db(view: View) -> float:
    """Give the change that has the full colour."""
    times_s = np.linspace(view.span_s[0], view.span_s[1], len(view.change_db))
    changes = np.abs(np.nan_to_num(view.change_db))
    noise = np.sqrt(np.square(changes[times_s <= view.rest_s[1]]).mean())
    return float(np.ceil(max(_LEAST_FULL_DB, _NOISE_FULL * noise, np.quantile(changes, 0.99))))


def _waveform(
    view: View, factor: float, palette: Palette, size: tuple[float, float], label: str
) -> Svg:
    values = factor * view.waveform
    reach = 1.08 * float(np.abs(np.nan_to_num(values)).max()) or 1.0
    axes = Axes(size, palette, x=(view.span_s[0], view.span_s[1]), y=(-reach, reach), label=label)
    _mark_times(axes, view, palette)
    axes.curve(view.points_s, values, palette.text, 1.4)
    return axes


def _spectra(view: View, factor: float, palette: Palette, size: tuple[float, float]) -> Svg:
    spectra = {name: each + 20 * np.log10(factor) for name, each in view.spectra_db.items()}
    known = np.concatenate([each[np.isfinite(each)] for each in spectra.values()])
    heights = (float(known.min()) - 1, float(known.max()) + 1) if len(known) else (0.0, 1.0)
    n_bands = len(view.edges_hz) - 1
    axes = Axes(size, palette, x=(0, n_bands), y=heights, label="Hz")
    axes.label_x(_frequency_marks(view))
    left, top, width, _ = axes.box
    styles = ((palette.text, "none"), (palette.significant, "5 3"))
    for number, (name, spectrum) in enumerate(spectra.items()):
        (colour, dashes), y = styles[number], top + 8 + 15 * number
        axes.curve(np.arange(n_bands) + 0.5, spectrum, colour, 1.8, stroke_dasharray=dashes)
        axes.line([(left + width - 22, y), (left + width, y)], colour, 1.8, stroke_dasharray=dashes)
        axes.text((left + width - 27, y), printable(name, 14), FONT, colour, "end")
    return axes


def _mark_times(axes: Axes, view: View, palette: Palette) -> None:
    """Label the times, and draw the event and the end of its window."""
    axes.label_x(ticks(*axes.x, most=6))
    for time_s, dashes in ((0.0, "none"), (view.task_s[1], "3 3")):
        if axes.x[0] < time_s < axes.x[1]:
            axes.line(axes.at([time_s] * 2, axes.y), palette.muted, 1, stroke_dasharray=dashes)


def _frequency_marks(view: View) -> Marks:
    """Give the ticks of an axis that gives each band the same room."""
    edges_hz, marks = view.edges_hz, list[tuple[float, str]]()
    for hz in (hz for hz in _MARKED_HZ if edges_hz[0] <= hz <= edges_hz[-1]):
        at = float(np.interp(hz, edges_hz, np.arange(len(edges_hz))))
        if not marks or at - marks[-1][0] > _MARKS_APART * len(edges_hz):
            marks.append((at, f"{hz:g}"))
    return marks


@cache
def _colour_table(ramp: tuple[str, ...], missing: str) -> bytes:
    colours = [shade(ramp, n / (_SHADES - 1)) for n in range(_SHADES)] + [missing]
    return bytes.fromhex("".join(colour[1:] for colour in colours))


def _png(shares: Array, palette: Palette) -> bytes:
    """Colour values from -1 to 1. What is missing is grey."""
    levels = np.nan_to_num(np.rint((np.clip(shares, -1, 1) + 1) / 2 * (_SHADES - 1)), nan=_SHADES)
    image = Image.fromarray(levels.astype(np.uint8))
    image.putpalette(_colour_table(palette.signed, palette.muted))
    image.save(content := io.BytesIO(), "PNG")
    return content.getvalue()
