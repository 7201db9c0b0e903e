"""Reads a session folder back."""

import json
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import FORMAT, Snapshot, completed


def read_summary(folder: Path) -> Snapshot:
    path = folder / "summary.json"
    try:
        summary: Snapshot = json.loads(path.read_bytes())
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


def read_history(folder: Path) -> list[Snapshot]:
    """Read `rankings.jsonl`, without a last line that a crash cut short."""
    history = []
    if (path := folder / "rankings.jsonl").is_file():
        with path.open("rb") as lines:
            for line in lines:
                try:
                    history.append(completed(json.loads(line)))
                except (ValueError, KeyError, TypeError, AttributeError):
                    continue
    return history
