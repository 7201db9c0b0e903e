"""Reads `rankings.jsonl`: how each block ended, when places were named, and a sample of it all."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from processors.snapshot import Snapshot
from sinks.drawing import verdict_words
from sinks.session_folder.reader import parse_line

# A quote within a JSON string is escaped, so no label can pass for this key.
_PLACE = re.compile(rb'"place": ?(null|"(?:[^"\\]|\\.)*")')

Naming = tuple[float, str | None]  # a time in seconds, and the place from then on
_SAMPLES = 400


@dataclass
class Block:
    """The time up to a "new block". `namings` are by target, in order of time."""

    start_s: float
    last: Snapshot
    namings: dict[str, list[Naming]] = field(default_factory=dict)


def read_blocks(folder: Path) -> list[Block]:
    """Read how each block ended. An hour is over 100 MB, so only lines at a change are parsed."""
    blocks: list[Block] = []
    if not (path := folder / "rankings.jsonl").is_file():
        return blocks
    seen: object = None
    skipped = b""
    with path.open("rb") as lines:
        for line in lines:
            now = _PLACE.findall(line), line.rpartition(b'"actions":')[2]
            if now == seen:
                skipped = line
                continue
            _take(blocks, skipped)
            skipped, seen = b"", now if _take(blocks, line) else None
    _take(blocks, skipped)
    return blocks


def last_namings(folder: Path) -> dict[str, list[Naming]]:
    blocks = read_blocks(folder)
    return blocks[-1].namings if blocks else {}


def named_at_s(namings: list[Naming], place: str | None) -> float | None:
    """Give the time at which `place` was named; None if the history does not end with it."""
    return namings[-1][0] if place is not None and namings and namings[-1][1] == place else None


def story(namings: list[Naming]) -> str:
    """Tell how the place moved, as "C1 at 0:41, then C3 at 1:10"."""
    return ", then ".join(
        f"{'withdrawn' if place is None else place} at {verdict_words.clock(time_s)}"
        for time_s, place in namings
    )


def _take(blocks: list[Block], line: bytes) -> bool:
    if (snapshot := parse_line(line)) is None:
        return False
    start_s = verdict_words.block_start_s(snapshot)
    if not blocks or blocks[-1].start_s != start_s:
        blocks.append(Block(start_s, snapshot))
    blocks[-1].last = snapshot
    for target, ranking in snapshot["rankings"].items():
        namings = blocks[-1].namings.setdefault(target, [])
        if ranking["place"] != (namings[-1][1] if namings else None):
            namings.append((snapshot["time_s"], ranking["place"]))
    return True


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
