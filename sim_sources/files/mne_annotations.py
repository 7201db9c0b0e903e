"""The times in files that MNE's `Annotations.save` writes, which count from a date."""

import re
from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.recording import Recording
from sim_sources.files.text_tables import Table
from sim_sources.files.time_column import date_s

YEAR_S = 365 * 86400.0


def origin_of_annotations(table: Table) -> float | None:
    """Give the Unix time from which MNE's text file counts, or 0; None for any other table."""
    title = "\n".join(table.title)
    if found := re.search(r"orig_time\W+(\d[\d:.T -]+\d)", title):
        return date_s(table, found[1], 2)
    return 0.0 if "mne-annotations" in title.casefold() else None


def from_first_sample(onsets_s: Array, origin_s: float, recording: Recording, path: Path) -> Array:
    """Turn onsets that count from the Unix time `origin_s` into seconds from the first sample.

    MNE counts from the start of the acquisition, which lies `first_sample` earlier. But onsets
    that someone made without a date count from the first sample.
    """
    signal = recording.tracks[0]
    earlier_s = recording.first_sample / signal.info.sfreq
    is_dated = abs(origin_s + onsets_s.min()) > YEAR_S  # MNE writes no date as 1970
    if recording.date_s is not None and (is_dated or abs(recording.date_s) < YEAR_S):
        return onsets_s + (origin_s - recording.date_s) - earlier_s
    if is_dated:
        return onsets_s - earlier_s
    if recording.date_s is not None or not earlier_s:
        return onsets_s + origin_s
    readings = [onsets_s + origin_s - shift_s for shift_s in (0, earlier_s)]
    fitting = [x for x in readings if np.all((x >= 0) & (x <= signal.duration_s))]
    if len(fitting) != 1:
        raise InputError(
            f"Neither {path.name} nor the recording has a date, so its onsets may count from the "
            f"first sample, or from {earlier_s:g} s before it. Save the annotations within the "
            "recording, or give a plain table of seconds from the first sample."
        )
    return fitting[0]
