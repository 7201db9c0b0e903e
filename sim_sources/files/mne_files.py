"""Opens the formats that MNE reads, and passes on what its readers have to say."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from processors.errors import InputError
from processors.signal.triggers import marker_text
from sim_sources.files.mne_raw import raw_recording
from sim_sources.files.recording import Recording

_OF_NO_CONCERN = re.compile(r"naming conventions|highpass|lowpass|coordinate information", re.I)


@contextmanager
def reader_messages(path: Path) -> Iterator[list[str]]:
    """Collect a reader's warnings in the list given out, and turn its failure into InputError."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield messages
        except (InputError, MemoryError):
            raise
        except Exception as error:  # MNE's readers have no error type of their own
            reason = " ".join(str(error).split()) or type(error).__name__
            raise InputError(
                f"Cannot read {path}: {reason.rstrip('.')}. Check that it is whole and has its "
                "companion files, or convert it to EDF, BDF, BrainVision, FIF, XDF or CSV."
            ) from error
    texts = dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught)
    messages += [text for text in texts if not _OF_NO_CONCERN.search(text)]


def read_with_mne(path: Path, arguments: Mapping[str, Any]) -> Recording:
    import mne

    with reader_messages(path) as messages:
        options = _brainvision_options(path, messages) if path.suffix.lower() == ".vhdr" else {}
        raw = mne.io.read_raw(path, verbose="warning", **{**options, **arguments})
        gains = None
        if options:
            gains = np.array([ch["range"] for ch in raw.info["chs"]])
        elif path.suffix.lower() == ".set":
            gains = np.array([ch["cal"] for ch in raw.info["chs"]])
        recording = raw_recording(raw, gains)
    recording.warnings += messages
    return recording


def _brainvision_options(header: Path, messages: list[str]) -> dict[str, Any]:
    """Find the data of a renamed recording, whose header still has the old name."""
    named = re.search(r"^DataFile=(.*?)\s*$", marker_text(header.read_bytes()), re.M | re.I)
    overrides = {}
    if named and not (header.parent / named[1]).is_file():
        beside = header.with_suffix(Path(named[1]).suffix)
        if not beside.is_file():
            raise InputError(
                f"{header} keeps its samples in {named[1]!r}, which is missing. "
                "Put that file beside it."
            )
        messages.append(f"The data file {named[1]!r} is missing; {beside.name!r} is used.")
        overrides["data_fname"] = beside.name
    return {"overrides": overrides}
