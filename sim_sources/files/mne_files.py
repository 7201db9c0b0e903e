"""Opens the formats that MNE reads, each with its own reader and that reader's arguments."""

import inspect
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processors.errors import InputError
from processors.signal.marker_labels import marker_text
from sim_sources.files.mne_raw import raw_recording
from sim_sources.files.reader_errors import check_arguments, reader_messages
from sim_sources.files.recording import Recording

if TYPE_CHECKING:
    from mne.io import BaseRaw

__all__ = ["later_parts", "read_with_mne", "reader_messages"]

# `mne.io.read_raw` names no arguments, and hides the errors where a suffix has two readers.
_SUFFIXES = {
    "fif": ".fif .fif.gz",
    "brainvision": ".vhdr .ahdr",
    "eeglab": ".set",
    "gdf": ".gdf",
    "cnt": ".cnt",
    "curry": ".cdt .dpa .dpo .dap .rs3 .cef .ceo",
    "ctf": ".ds",
    "kit": ".sqd .con",
    "egi": ".mff",
    "nihon": ".eeg",
    "nicolet": ".data",
    "nsx": ".ns1 .ns2 .ns3 .ns4 .ns5 .ns6",
    "mef": ".mefd",
}
_OURS = ("preload", "verbose")
_ADVICE = {
    "allow_maxshield": "To read it as it is, use --set input.reader.allow_maxshield=true.",
    "data_format": (
        "Give the width of its samples with --set input.reader.data_format=int16 or int32."
    ),
    "timestamp gaps": "MNE cannot pass that setting on. Convert the recording to EDF+ or FIF.",
    "required positional argument": "Give it with --set input.reader.NAME=VALUE.",
}


def read_with_mne(path: Path, arguments: Mapping[str, Any]) -> Recording:
    import mne

    kind = _kind(path)
    read = getattr(mne.io, f"read_raw_{kind}") if kind else mne.io.read_raw
    options = _checked(path, read, arguments)
    advice = dict(_ADVICE)
    if arguments:
        advice[""] = f"Check the file, and the arguments in input.reader: {dict(arguments)}."
    with reader_messages(path, advice) as messages:
        if kind == "brainvision" and "data_fname" not in (options.get("overrides") or {}):
            options["overrides"] = _renamed(path, messages) | (options.get("overrides") or {})
        if kind == "ant":
            _check_ant(path)
        if kind == "neuralynx":  # MNE would load it whole again for each piece
            options["preload"] = True
        raw = read(path, verbose="warning", **options)
        if kind == "cnt" and "data_format" in options and "recompute_n_samples" not in options:
            messages += _length_warnings(raw, path, options)
        gain = {"brainvision": "range", "eeglab": "cal"}.get(kind)
        gains = np.array([ch[gain] for ch in raw.info["chs"]]) if gain else None
        recording = raw_recording(raw, gains, margin=int(kind in ("nsx", "neuralynx")))
    recording.warnings += messages
    recording.files += [path, *(Path(name) for name in raw.filenames if name)]
    recording.files += [path.with_suffix(".vmrk")] * (kind == "brainvision")
    return recording


def later_parts(path: Path) -> list[Path]:
    """Give the files that MNE reads on into from this one, if it is a part of a split FIF."""
    if _kind(path) != "fif" or not path.is_file():
        return []
    import mne

    try:
        with reader_messages(path):
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    except InputError:  # opening it will say what is wrong
        return []
    return [Path(name).resolve() for name in raw.filenames[1:]]


def _kind(path: Path) -> str:
    """The end of the reader's name, or "" to leave the choice to MNE."""
    name = path.name.lower()
    if path.is_dir() and any(each.suffix.lower() == ".ncs" for each in path.iterdir()):
        return "neuralynx"
    if name.endswith(".cnt"):
        with path.open("rb") as file:
            if file.read(4) in (b"RIFF", b"RF64"):
                return "ant"
    if name.endswith(".dat") and path.with_suffix(".dap").is_file():
        return "curry"
    return next((kind for kind, ends in _SUFFIXES.items() if name.endswith((*ends.split(),))), "")


def _checked(path: Path, read: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    _, *parameters = inspect.signature(read).parameters.values()
    defaults = {
        p.name: p.default for p in parameters if p.name not in _OURS and p.kind != p.VAR_KEYWORD
    }
    check_arguments(path, arguments, defaults)
    options = dict(arguments)
    for name, value in arguments.items():
        # As text, "False" would count as true.
        if isinstance(value, str) and (isinstance(defaults[name], bool) or defaults[name] is None):
            words = {"true": True, "yes": True, "false": False, "no": False}
            options[name] = words.get(value.casefold(), value)
    return options


def _check_ant(path: Path) -> None:
    """Refuse a file without the chunk "info", on which ANT's library crashes the process."""
    size = path.stat().st_size
    with path.open("rb") as file:
        width = 8 if file.read(4) == b"RF64" else 4
        start = 8 + width
        while start < size:
            file.seek(start)
            name, length = file.read(4), int.from_bytes(file.read(width), "little")
            if name == b"info":
                return
            start += 4 + width + length + length % 2
    raise InputError(
        f"{path} lacks the details of its recording, which ANT's library needs: it is cut short, "
        "or comes from another program. Export it as BrainVision or EDF."
    )


def _length_warnings(raw: "BaseRaw", path: Path, options: dict[str, Any]) -> list[str]:
    """A Neuroscan header that leaves the samples' width open often has a wrong count, too."""
    import mne

    if path.stat().st_size >= 2e9:  # MNE cannot count them there
        return []
    held = mne.io.read_raw_cnt(path, recompute_n_samples=True, verbose="error", **options).n_times
    if held == raw.n_times:
        return []
    return [
        f"The header's count of {raw.n_times} samples is used, but the file has room for {held}. "
        "To read those, use --set input.reader.recompute_n_samples=true."
    ]


def _renamed(header: Path, messages: list[str]) -> dict[str, Any]:
    """Find the data of a renamed BrainVision recording, whose header still has the old name."""
    named = re.search(r"^DataFile=(.*?)\s*$", marker_text(header.read_bytes()), re.M | re.I)
    if not named or (header.parent / named[1]).is_file():
        return {}
    beside = header.with_suffix(Path(named[1]).suffix)
    if not beside.is_file():
        raise InputError(
            f"{header} keeps its samples in {named[1]!r}, which is missing. "
            "Put that file beside it."
        )
    messages.append(f"The data file {named[1]!r} is missing; {beside.name!r} is used.")
    return {"data_fname": beside.name}
