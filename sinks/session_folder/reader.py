"""Reads a session folder back."""

import json
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from processors.errors import InputError
from processors.snapshot import FORMAT, Snapshot
from processors.snapshot_trim_and_upgrade import completed
from sinks.session_folder.writer import RECORDING, RECORDING_REST, REPLAYED


def read_summary(folder: Path) -> Snapshot:
    path = folder / "summary.json"
    try:
        summary: Snapshot = _decode(path.read_bytes())
        if (version := summary["format"]) == FORMAT:
            return completed(summary)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name the folder of a session."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is not a session's summary. Replay the folder's recording to make it anew."
        ) from None
    raise InputError(f"{path} has format {version!r}, which needs a newer mispectrum.")


def read_recordings(folder: Path) -> list[Path]:
    """Give a live session's own recording, or the files of a replay; none if it has not said."""
    if (folder / RECORDING).is_file():
        return [folder / RECORDING, *sorted(folder.glob(RECORDING_REST))]
    try:
        return [Path(name) for name in json.loads((folder / REPLAYED).read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def read_history(folder: Path) -> list[Snapshot]:
    """Read `rankings.jsonl`, without a last line that a crash cut short."""
    if not (path := folder / "rankings.jsonl").is_file():
        return []
    with path.open("rb") as lines:
        return [snapshot for line in lines if (snapshot := parse_line(line))]


def parse_line(line: bytes) -> Snapshot | None:
    """Parse a line of `rankings.jsonl`; None if it is no whole snapshot."""
    try:
        return completed(_decode(line))
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _decode(content: bytes) -> Any:
    try:
        return from_json(content)  # the quicker
    except ValueError:  # it refuses a byte order mark, and a file's name that is in no encoding
        return json.loads(content)
