"""An `mne.io.Raw` as a recording, read in pieces, with its projectors and compensation."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from processors.channels.labels import make_channel, unique_names
from processors.errors import InputError
from processors.streams import BRAIN_TYPES, Array, Channel, Compensation, Marker, StreamInfo
from sim_sources.files.recording import (
    BREAK_S,
    SIGNAL,
    Recording,
    Track,
    block_ranges,
    breaks_warning,
)

if TYPE_CHECKING:
    from mne import Info
    from mne.io import BaseRaw

_BREAK = re.compile(r"new segment/.*|(?:bad |edge )?boundary", re.IGNORECASE)
_SKIPPED = "BAD_ACQ_SKIP"
_FIFF_UNITS = {107: "V", 112: "T", 201: "T/m"}
_FIFF_DEVICE_FRAME, _FIFF_HEAD_FRAME = 1, 4
_FIFF_AVERAGE_REFERENCE = 10
_SUM_LINES = ("STI101", "STI 014", "STI014")


def raw_recording(raw: "BaseRaw", gains: Array | None = None, margin: int = 0) -> Recording:
    """Wrap `raw`, with its annotations as markers, and its joins and pauses as breaks.

    `margin` is the number of samples by which its reader may mark a pause too short.
    """
    sfreq, notes = float(raw.info["sfreq"]), raw.annotations
    onsets_s = notes.onset - raw.first_time
    labels = [str(label) for label in notes.description]
    is_break = np.array([_BREAK.fullmatch(label) is not None for label in labels], dtype=bool)
    # EEGLAB puts a boundary half a sample before the first sample after it.
    breaks = np.unique(np.ceil(onsets_s[is_break] * sfreq - 0.25))
    breaks = breaks[(breaks > 0) & (breaks < raw.n_times)]

    def stamp_of(times_s: Array) -> Array:
        return times_s + BREAK_S * np.searchsorted(breaks, times_s * sfreq + 0.25, side="right")

    paused = [
        (round(onset_s * sfreq) - margin, round((onset_s + length_s) * sfreq) + margin)
        for label, onset_s, length_s in zip(labels, onsets_s, notes.duration, strict=True)
        if label == _SKIPPED
    ]
    channels, warnings = raw_channels(raw.info)
    if len(breaks):
        warnings.append(breaks_warning(len(breaks)))
    if paused:
        first_s, total_s = max(paused[0][0], 0) / sfreq, np.diff(paused).sum() / sfreq
        warnings.append(
            f"The recording was paused {len(paused)} time(s), first at {first_s:.1f} s, and for "
            f"{total_s:.1f} s in all. Each pause is replayed as a gap."
        )
    # Some formats give an instant the length of one sample.
    lengths_s = np.where(notes.duration * sfreq > 1.5, notes.duration, 0.0)
    markers = [
        Marker(label, float(stamp_s), float(length_s))
        for label, stamp_s, length_s in zip(labels, stamp_of(onsets_s), lengths_s, strict=True)
        if is_event(label)
    ]
    track = raw_track(raw, channels, stamp_of, gains=gains, paused=paused)
    if gains is not None:  # those of trigger channels are undone already
        gains = np.where([channel.type == "stim" for channel in channels], 1.0, gains)
    track = replace(track, stamp_of=stamp_of, gains=gains)
    return Recording(
        [track], markers, warnings, first_sample=int(raw.first_samp), date_s=date_of(raw)
    )


def date_of(raw: "BaseRaw") -> float | None:
    """Give the Unix time at which the acquisition began, if it is known."""
    return raw.info["meas_date"] and raw.info["meas_date"].timestamp()


def is_event(label: str) -> bool:
    """Tell an annotation of an event or a bad span from one of a join or a pause."""
    return label != _SKIPPED and not _BREAK.fullmatch(label)


def raw_track(
    raw: "BaseRaw",
    channels: Sequence[Channel],
    stamp_of: Callable[[Array], Array],
    *,
    gains: Array | None = None,
    paused: Sequence[tuple[int, int]] = (),
) -> Track:
    """The samples of `raw`.

    Parameters
    ----------
    stamp_of : callable
        Turns a sample's number over the rate into its stamp.
    gains : array, shape (n_channels,), or None
        What the reader multiplied each channel by. It is undone for trigger codes.
    paused : sequence of (start, stop)
        Samples that were never acquired, in order. MNE gives zeros for them, which are left out.
    """
    sfreq = float(raw.info["sfreq"])
    edges = np.maximum.accumulate(np.r_[0, np.ravel(paused), raw.n_times].clip(0, raw.n_times))
    spans = [(int(first), int(last)) for first, last in edges.reshape(-1, 2) if last > first]
    ranges = [
        (first + start, first + stop)
        for first, last in spans
        for start, stop in block_ranges(last - first, len(channels))
    ]
    triggers = [column for column, channel in enumerate(channels) if channel.type == "stim"]

    def blocks() -> Iterator[tuple[Array, Array]]:
        for start, stop in ranges:
            try:
                data = raw.get_data(start=start, stop=stop, verbose="error").T.copy()
            except Exception as error:  # MNE's readers have no error type of their own
                raise InputError(
                    f"The recording cannot be read past {start / sfreq:.1f} s ({error}). "
                    "Check that the file is whole."
                ) from error
            if gains is not None:
                data[:, triggers] /= gains[triggers]
            yield data, stamp_of(np.arange(start, stop) / sfreq)

    first_s, last_s = stamp_of(
        np.array([spans[0][0], spans[-1][1] - 1] if spans else [0, 0]) / sfreq
    )
    duration_s = round(float(last_s - first_s) + 1 / sfreq, 9)
    info = StreamInfo(SIGNAL, sfreq, tuple(channels))
    return Track(info, blocks, int(np.diff(spans).sum()), float(first_s), duration_s)


def raw_channels(info: "Info") -> tuple[tuple[Channel, ...], list[str]]:
    """The channels, with positions in the head frame, and any warnings."""
    has_sum_line = any(name in info["ch_names"] for name in _SUM_LINES)
    channels, unplaced = [], False
    for ch, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        name, loc = ch["ch_name"], _in_head_frame(ch, info)
        position_m = loc[0] if kind in BRAIN_TYPES else None
        channel = make_channel(name, kind, _FIFF_UNITS.get(ch["unit"], ""), position_m)
        if kind in ("mag", "grad"):
            unplaced |= channel.position_m is None
            channel = _with_coil(channel, ch, loc)
        elif channel.type == "stim":
            # Neuromag's single lines repeat the bits of the sum, each as a false code 5.
            repeats = has_sum_line and name not in _SUM_LINES and re.fullmatch(r"STI ?\d+", name)
            channel = replace(channel, type="misc" if repeats else "stim", unit="")
        channels.append(channel)
    warnings = ["The head's position is not known, so MEG sources are not located."] * unplaced

    def reference(at: int) -> Channel:
        ch = info["chs"][at]
        loc = _in_head_frame(ch, info)
        return _with_coil(make_channel(ch["ch_name"], "mag", "T", loc[0]), ch, loc)

    channels = with_compensation(with_projections(channels, info), info, reference, warnings)
    named = zip(unique_names(channels), info["ch_names"], strict=True)
    return tuple(replace(c, bad=name in info["bads"]) for c, name in named), warnings


def _in_head_frame(ch: dict[str, Any], info: "Info") -> Array:
    """A channel's position and three axes, (4, 3); NaN where they are not known."""
    loc, to_head = np.array(ch["loc"], dtype=float).reshape(4, 3), info["dev_head_t"]
    if ch["coord_frame"] == _FIFF_DEVICE_FRAME and to_head is not None:
        loc = loc @ to_head["trans"][:3, :3].T
        loc[0] += to_head["trans"][:3, 3] if loc[0].any() else 0
    elif ch["coord_frame"] != _FIFF_HEAD_FRAME:
        loc[:] = np.nan
    return loc


def _with_coil(channel: Channel, ch: dict[str, Any], loc: Array) -> Channel:
    axes = tuple(loc[1:].ravel().tolist()) if channel.position_m else None
    # The upper bits hold CTF's compensation grade.
    return replace(channel, coil_type=int(ch["coil_type"]) & 0xFFFF, coil_axes=axes)


def with_projections(channels: Sequence[Channel], info: "Info") -> list[Channel]:
    """Note the projectors. An average reference that is not applied is left to the settings."""
    vectors = [
        dict(zip(projector["data"]["col_names"], row.tolist(), strict=True))
        for projector in info["projs"]
        if projector["active"] or projector["kind"] != _FIFF_AVERAGE_REFERENCE
        for row in np.atleast_2d(projector["data"]["data"])
    ]
    return [
        replace(channel, projections=tuple(vector.get(name, 0.0) for vector in vectors))
        if name not in info["bads"]  # MNE leaves those as they are
        else channel
        for channel, name in zip(channels, info["ch_names"], strict=True)
    ]


def with_compensation(
    channels: Sequence[Channel], info: "Info", coil: Callable[[int], Channel], warnings: list[str]
) -> list[Channel]:
    """Note what was subtracted from each MEG channel. `coil` describes the channel at a place."""
    # The upper bits of a coil's type hold the grade.
    grades = [int(ch["coil_type"]) >> 16 for ch in info["chs"]]
    compensated = [at for at, c in enumerate(channels) if c.type in ("mag", "grad") and grades[at]]
    if not compensated:
        return list(channels)
    grade, names = grades[compensated[0]], info["ch_names"]
    matrix = next((comp["data"] for comp in info["comps"] if comp["kind"] == grade), None)
    references: tuple[Channel, ...] = ()
    rows = {}
    if matrix is not None and set(matrix["col_names"]) <= set(names):
        references = tuple(coil(names.index(name)) for name in matrix["col_names"])
        rows = dict(zip(matrix["row_names"], matrix["data"].tolist(), strict=True))
    known = bool(references) and all(reference.coil_axes for reference in references)
    if not known and any(channels[at].coil_axes for at in compensated):
        warnings.append(
            f"The MEG is compensated to grade {grade}, but its reference coils were dropped, so "
            "sources are not located. Keep those channels, or give sources.forward."
        )
    result = list(channels)
    for at in compensated:
        weights = tuple(rows.get(names[at], ()))
        compensation = Compensation(grade, references if weights else (), weights)
        axes = channels[at].coil_axes if known else None
        result[at] = replace(channels[at], compensation=compensation, coil_axes=axes)
    return result
