"""Stretches that a file marks as bad, which are masked and are no events."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from processors.errors import choices
from processors.signal.marker_labels import label_matches
from processors.streams import Array, Marker
from sim_sources.files.recording import Recording, Track


def is_bad_span(marker: Marker) -> bool:
    """Tell whether a marker has a duration and, as in MNE, a label that begins with "bad"."""
    return marker.label.strip().casefold().startswith("bad") and marker.duration_s > 0


def mask_bad_spans(recording: Recording, wanted: Collection[str]) -> None:
    """Turn their samples into NaN. A label that is `wanted` by its name stays an event."""
    named = [label for label in wanted if label.casefold().startswith("bad")]
    is_masked = [
        is_bad_span(marker) and not any(label_matches(label, marker.label) for label in named)
        for marker in recording.markers
    ]
    spans = [marker for marker, flag in zip(recording.markers, is_masked, strict=True) if flag]
    if not spans:
        return
    kept = [at for at, flag in enumerate(is_masked) if not flag]
    recording.markers = [recording.markers[at] for at in kept]
    if times_s := recording.marker_times_s:
        recording.marker_times_s = [times_s[at] for at in kept]
    edges_s = _merged(spans)
    recording.tracks = [_masked(track, edges_s) for track in recording.tracks]
    recording.warnings.append(
        f"{len(spans)} stretch(es) of {np.diff(edges_s)[::2].sum():.1f} s in all are marked as "
        f"bad, and masked: {choices(dict.fromkeys(span.label for span in spans), most=6)}. If "
        "such a label is an event, name it with --event."
    )


def _merged(spans: Sequence[Marker]) -> Array:
    """Give the starts and the ends in turn, rising."""
    edges_s: list[float] = []
    for span in sorted(spans, key=lambda span: span.stamp_s):
        end_s = span.stamp_s + span.duration_s
        if edges_s and span.stamp_s <= edges_s[-1]:
            edges_s[-1] = max(edges_s[-1], end_s)
        else:
            edges_s += [span.stamp_s, end_s]
    return np.array(edges_s)


def _masked(track: Track, edges_s: Array) -> Track:
    is_measured = np.array([c.type not in ("stim", "counter") for c in track.info.channels])
    half_s = 0.5 / track.info.sfreq

    def blocks() -> Iterator[tuple[Array, Array]]:
        for data, stamps_s in track.blocks():
            is_inside = np.searchsorted(edges_s, stamps_s + half_s) % 2 == 1
            yield np.where(is_inside[:, None] & is_measured, np.nan, data), stamps_s

    return replace(track, blocks=blocks)
