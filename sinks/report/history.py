"""Samples `rankings.jsonl`, in a time and a memory that do not grow with the session."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from processors.snapshot import Snapshot
from sinks.stored import parse_line

_SAMPLES = 400


def sampled_history(folder: Path) -> Iterator[Snapshot]:
    """Give evenly spaced snapshots in order, always with the last one that is whole."""
    path = folder / "rankings.jsonl"
    if not path.is_file():
        return
    size = path.stat().st_size
    with path.open("rb") as file:
        for number in range(_SAMPLES):
            if (offset := size * number // _SAMPLES) > file.tell():
                file.seek(offset - 1)
                file.readline()
            elif size * (number + 1) // _SAMPLES <= file.tell():
                continue
            if snapshot := parse_line(file.readline()):
                yield snapshot
        if last := _last(file, size):
            yield last


def _last(file: BinaryIO, size: int) -> Snapshot | None:
    for tail_bytes in (1 << 18, 1 << 23):
        file.seek(max(0, size - tail_bytes))
        for line in reversed(file.read().splitlines()):
            if snapshot := parse_line(line):
                return snapshot
    return None
