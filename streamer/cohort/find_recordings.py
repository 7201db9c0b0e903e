"""Finds the recordings among files and folders, and names them."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from processors.errors import InputError, choices
from sim_sources.files.bci2000 import is_bci2000
from sim_sources.files.reader_choice import distinct_recordings
from sinks.session_folder.made_from import MADE_FROM

MARK = "cohort.toml"  # a folder that holds it is a cohort's output
_FORMATS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz", ".xdf", ".cnt", ".con")
_FOLDER_FORMATS = (".ds", ".mff")
_TEXT = (".csv", ".tsv", ".txt")
_NO_SIGNAL = re.compile(
    r"[-_](ica|fwd|inv|cov|epo|ave|eve|trans|src|bem|sol|proj|annot)\.fif|_split-0*([2-9]|[1-9]\d+)_"
    r"|(raw|meg|sss)-\d+\.fif|_acq-(calibration|crosstalk)_|(events|channels|electrodes)\.tsv$"
    r"|^(readme|participants|license)\b",
    re.I,
)
_BIDS_DATA = re.compile(r"sub-[^_]+_.*(?<=_)(eeg|ieeg|meg)\.")
_BIDS_RUN = re.compile(r"_(run|split)-\d+|_(eeg|ieeg|meg)$")
_NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli")


@dataclass(frozen=True)
class ReplayJob:
    """One session to be: its name, and its runs in order."""

    name: str
    files: tuple[Path, ...]


def find_jobs(paths: Sequence[Path], ignored: Collection[Path] = ()) -> list[ReplayJob]:
    """Make a job of each file, and in a folder, of each set of BIDS runs of one task."""
    runs: dict[Path, dict[Path, None]] = defaultdict(dict)
    skipped = {path.resolve() for path in ignored}
    for path in (Path(os.path.normpath(path.absolute())) for path in distinct_recordings(paths)):
        if not path.exists() and not path.is_symlink():
            raise InputError(f"There is no file or folder {path}. Check the path.")
        searched = path.is_dir() and path.suffix.lower() not in _FOLDER_FORMATS
        for file in _recordings(path, skipped) if searched else [path]:
            # The same file twice would count as two subjects.
            if file.resolve() not in skipped:
                skipped.add(file.resolve())
                joined = searched and _BIDS_DATA.match(file.name)
                key = re.sub(r"_(run|split)-\d+", "", file.name) if joined else file.name
                runs[file.with_name(key)][file] = None
    if not runs:
        raise InputError(
            f"No recording was found in {choices(map(str, paths))}. A folder is searched for "
            f"{', '.join(_FORMATS + _FOLDER_FORMATS)}, BCI2000 and text files; "
            "name others one by one."
        )
    names = _names(list(runs))
    jobs = [
        ReplayJob(names[key], tuple(sorted(files, key=_natural))) for key, files in runs.items()
    ]
    return sorted(jobs, key=lambda job: _natural(job.name))


def _recordings(folder: Path, skipped: Collection[Path]) -> list[Path]:
    found = [p for p in _walk(folder, set()) if not _NO_SIGNAL.search(p.name)]
    found = [path for path in found if path.resolve() not in skipped]
    signals = [
        path
        for path in found
        if path.name.lower().endswith(_FORMATS + _FOLDER_FORMATS)
        or (path.suffix.lower() == ".dat" and os.access(path, os.R_OK) and is_bci2000(path))
    ]
    # Beside other recordings, text files are notes and tables.
    return signals or [path for path in found if path.suffix.lower() in _TEXT]


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Check its rights.") from None
    is_bids = any(path.name.startswith("sub-") for path in entries)
    for path in entries:
        if not path.is_dir() or path.suffix.lower() in _FOLDER_FORMATS:
            yield path
        elif not (
            path.resolve() in seen
            or path.name == MADE_FROM
            or (path / MARK).exists()
            or (is_bids and path.name in _NOT_RAW)
        ):
            yield from _walk(path, seen)


def _names(keys: Sequence[Path]) -> dict[Path, str]:
    """Name each after its file, with as much of its path as tells it from the others."""

    def options(key: Path) -> list[str]:
        stem = Path(key.name.removesuffix(".gz")).stem
        stem = (
            _BIDS_RUN.sub(lambda m: m[0] if m[1] else "", stem)
            if _BIDS_DATA.match(key.name)
            else stem
        )
        parents = key.parts[1:-1]
        deeper = ["_".join((*parents[-depth:], stem)) for depth in range(1, len(parents) + 1)]
        alike = sum(other.parent == key.parent and other.stem == key.stem for other in keys) > 1
        return [name + key.suffix.replace(".", "_") * alike for name in (stem, *deeper)]

    left = {key: options(key) for key in keys}
    while True:
        # Folded, since many file systems ignore case.
        counts = Counter(names[0].casefold() for names in left.values())
        if not (
            clashing := [key for key, names in left.items() if counts[names[0].casefold()] > 1]
        ):
            return {key: names[0] for key, names in left.items()}
        if all(len(left[key]) == 1 for key in clashing):
            raise InputError(f"{choices(map(str, clashing))} would share a name. Rename one.")
        left |= {key: left[key][1:] or left[key] for key in clashing}


def _natural(name: object) -> list[str | int]:
    return [int(p) if k % 2 else p for k, p in enumerate(re.split(r"([0-9]+)", str(name)))]
