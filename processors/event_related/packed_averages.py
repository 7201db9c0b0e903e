"""Packs event-related averages into a byte a value for the snapshot, and reads one site's back."""

import math
from base64 import b64decode, b64encode
from dataclasses import dataclass, replace

import numpy as np

from processors.snapshot import EventRelated, Packed, Snapshot
from processors.streams import Array

_MISSING = 255  # the byte that stands for NaN
SiteOrComponent = str | int  # a site's channel, or a component's id


def pack(values: Array) -> Packed:
    """Quantise each row of (n_rows, ...) to 255 levels, from its least value to its largest."""
    rows = values.reshape(len(values), math.prod(values.shape[1:]))
    lows = np.nan_to_num(np.fmin.reduce(rows, axis=1, keepdims=True))
    steps = np.nan_to_num(np.fmax.reduce(rows, axis=1, keepdims=True) - lows) / (_MISSING - 1)
    levels = rows - lows
    levels /= np.where(steps > 0, steps, 1)
    np.rint(levels, out=levels)[np.isnan(levels)] = _MISSING
    return Packed(
        shape=list(values.shape),
        lows=[float(f"{low:.5g}") for low in lows.ravel().tolist()],
        steps=[float(f"{step:.5g}") for step in steps.ravel().tolist()],
        base64=b64encode(levels.astype(np.uint8).tobytes()).decode(),
    )


def unpack(packed: Packed, row: int) -> Array:
    """Give one row, of the shape that follows n_rows, with NaN for what is missing."""
    size = math.prod(packed["shape"][1:])
    first, skipped = divmod(row * size, 3)  # four letters hold three bytes
    content = b64decode(packed["base64"][4 * first :][: 4 * math.ceil((skipped + size) / 3)])
    levels = np.frombuffer(content, np.uint8)[skipped:][:size].reshape(packed["shape"][1:])
    return np.where(levels == _MISSING, np.nan, packed["lows"][row] + packed["steps"][row] * levels)


def is_well_formed(packed: Packed, n_rows: int, n_axes: int) -> bool:
    """Tell whether it has so many rows and axes, and as many bytes as its shape needs."""
    shape = packed["shape"]
    return (
        len(shape) == n_axes
        and shape[0] == len(packed["lows"]) == len(packed["steps"]) == n_rows
        and min(shape[1:]) > 0
        and len(packed["base64"]) == 4 * math.ceil(math.prod(shape) / 3)
    )


@dataclass(frozen=True)
class View:
    """One site's or component's averages, ready to draw.

    For a contrast, the map and the waveform are A less B, and the spectra A's and B's tasks.

    Attributes
    ----------
    change_db : ndarray, shape (n_times, n_bands)
        From the mean at rest. The times divide `span_s` evenly.
    spectra_db : dict
        Two of shape (n_bands,), by name, in dB of the unit squared a hertz.
    waveform : ndarray, shape (n_points,)
        From its mean at rest, at `points_s`.
    """

    n_trials: int
    span_s: list[float]
    task_s: list[float]
    rest_s: list[float]
    edges_hz: list[float]
    change_db: Array
    spectra_db: dict[str, Array]
    points_s: Array
    waveform: Array


def view_of(snapshot: Snapshot, target: str, subject: SiteOrComponent) -> View | None:
    """Give the averages of `subject` for `target`; None while there is no trial of it."""
    if not (names := snapshot["rankings"][target]["contrast"]):
        return _own(snapshot, target, subject)
    first, second = (_own(snapshot, name, subject) for name in names)
    if first is None or second is None:
        return None
    return replace(
        first,
        n_trials=first.n_trials + second.n_trials,
        change_db=first.change_db - second.change_db,
        spectra_db={names[0]: first.spectra_db["task"], names[1]: second.spectra_db["task"]},
        waveform=first.waveform - second.waveform,
    )


def _own(snapshot: Snapshot, target: str, subject: SiteOrComponent) -> View | None:
    related = snapshot["detail"].get("related", {}).get(target) if "detail" in snapshot else None
    if related is None:
        return None
    subjects: list[SiteOrComponent] = [*snapshot["channels"], *related["ids"]]
    if subject not in subjects or not related["n_trials"][row := subjects.index(subject)]:
        return None
    return _view(related, row)


def _view(related: EventRelated, row: int) -> View:
    power_db, waveform = unpack(related["power_db"], row), unpack(related["waveforms"], row)
    first_s, last_s = related["span_s"]
    times_s = first_s + (np.arange(len(power_db)) + 0.5) * (last_s - first_s) / len(power_db)
    points_s = first_s + (np.arange(len(waveform)) + 0.5) * related["point_s"]
    rest_db = _mean_within(power_db, times_s, related["rest_s"])
    return View(
        n_trials=related["n_trials"][row],
        span_s=related["span_s"],
        task_s=related["task_s"],
        rest_s=related["rest_s"],
        edges_hz=related["edges_hz"],
        change_db=power_db - rest_db,
        spectra_db={"task": _mean_within(power_db, times_s, related["task_s"]), "rest": rest_db},
        points_s=points_s,
        waveform=waveform - _mean_within(waveform, points_s, related["rest_s"]),
    )


def _mean_within(values: Array, times_s: Array, span_s: list[float]) -> Array:
    chosen = values[(times_s >= span_s[0]) & (times_s <= span_s[1])]
    counts = np.isfinite(chosen).sum(axis=0)
    return np.nansum(chosen, axis=0) / np.where(counts > 0, counts, np.nan)
