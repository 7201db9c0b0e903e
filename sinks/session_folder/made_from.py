"""Keeps what a session was made from: copies of the small files, fingerprints of the large ones."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from processors.errors import InputError
from sinks.session_folder.writer import CONFIG, replace_file

MADE_FROM = "made-from"
_INDEX = "index.json"
_PIECES, _PIECE_BYTES = 128, 1 << 18
LARGE_BYTES = _PIECES * _PIECE_BYTES  # a fingerprint reads no more, however long the recording

# By a setting's name, or "run-1", "run-2", ...: the "copy" within the folder, and "fingerprints".
Index = dict[str, dict[str, Any]]


def run_key(number: int) -> str:
    return f"run-{number}"


def keep(
    folder: Path, key: str, path: Path, copied: Sequence[Path] = (), known: Sequence[Path] = ()
) -> None:
    """Copy some files and take the fingerprints of others, which together stand for `path`.

    The copies lie as the originals did, so that each is found from the other.
    """
    path, *copied = (Path(os.path.normpath(each.absolute())) for each in (path, *copied))
    # BIDS' sidecars apply to a file only by way of its subject's folder.
    subjects = [above for above in path.parents[:3] if above.name.startswith("sub-")]
    root = Path(os.path.commonpath([each.parent for each in (path, *subjects, *copied)]))
    (folder / MADE_FROM).mkdir(exist_ok=True)
    for file in copied:
        copy = folder / MADE_FROM / key / file.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    entry = {"copy": Path(key, path.relative_to(root)).as_posix(), "fingerprints": _prints(known)}
    index = json.dumps(_index(folder) | {key: entry}, indent=1)
    replace_file(folder / MADE_FROM / _INDEX, index.encode())


def kept_path(folder: Path, key: str) -> Path | None:
    """Give a file's place among the copies. A large one is not there, but its sidecars are."""
    entry = _index(folder).get(key)
    return (folder / MADE_FROM / entry["copy"]).absolute() if entry else None


def kept_settings(folder: Path) -> dict[str, str]:
    """Give the overrides that make a session's settings name its own copies."""
    copies = {key: kept_path(folder, key) for key in _index(folder) if "." in key}
    return {key: str(path) for key, path in copies.items() if path and path.exists()}


def is_same(folder: Path, key: str, files: Sequence[Path]) -> bool | None:
    """Tell whether these hold what the session read, under whatever names; None if not known."""
    if not (then := _index(folder).get(key, {}).get("fingerprints")):
        return None
    return set(then) <= set(_prints(files, n_sharing=len(then)))


def _index(folder: Path) -> Index:
    try:
        index = dict(json.loads((path := folder / MADE_FROM / _INDEX).read_bytes()))
        return {
            key: {"copy": str(entry["copy"]), "fingerprints": list(entry["fingerprints"])}
            for key, entry in index.items()
        }
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} cannot be read. Restore it, or delete it to do without the session's copies."
        ) from None


def _prints(paths: Iterable[Path], n_sharing: int = 0) -> list[str]:
    """Give a fingerprint for each file, and for each within a folder. They share the reading."""
    files = list(dict.fromkeys(file.resolve() for path in paths for file in _files(path)))
    return [_fingerprint(file, max(2, _PIECES // (n_sharing or len(files)))) for file in files]


def _files(path: Path) -> list[Path]:
    """Give a file, or those in a folder, without hidden ones and sessions that were saved there."""
    if not path.is_dir() or (path / CONFIG).exists():
        return [path] * path.is_file()
    return [file for each in sorted(path.glob("[!.]*")) for file in _files(each)]


def _fingerprint(path: Path, n_pieces: int) -> str:
    """Give the size and the SHA-256 of evenly spaced pieces, which cover a small file whole."""
    size, digest = path.stat().st_size, hashlib.sha256()
    with path.open("rb") as file:
        for number in range(n_pieces):
            file.seek(max(file.tell(), (size - _PIECE_BYTES) * number // (n_pieces - 1)))
            digest.update(file.read(_PIECE_BYTES))
    return f"{size}:{digest.hexdigest()}"
