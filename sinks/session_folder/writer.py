"""Writes the session folder."""

import json
import math
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from pydantic_core import PydanticSerializationError, to_json

from processors.errors import InputError
from processors.snapshot import Side, Snapshot
from processors.snapshot_trim_and_upgrade import brief
from sinks.safe_tables import as_tsv
from sinks.session_folder.reserve import Reserve
from sinks.session_folder.result_tables import SITE_COLUMNS, site_rows

RECORDING = "recording.xdf"
RECORDING_REST = "recording-rest-*.xdf"  # what a full disk did not take
CONFIG = "config.toml"
SITES = "sites.tsv"
NOTES = "notes.tsv"
STIMULATION = "chart-stimulation.tsv"
REPLAYED = "replayed.json"
_SESSION_FILES = (
    RECORDING,
    CONFIG,
    SITES,
    "summary.json",
    "rankings.jsonl",
    "decisions.tsv",
    "decoder.npz",
    "triggers.tsv",
    "report.html",
    "components-ica.fif",
)
_SUMMARY_EVERY_S = 1.0
_SUMMARY_SHARE = 0.01  # of the time, at most. While it is encoded, no other thread runs Python
_TRIES, _RETRY_S = 20, 0.05


def brain_picture(folder: Path, side: Side) -> Path:
    return folder / f"chart-brain-{side}.png"


def check_free(folder: Path | None) -> None:
    if folder and (held := [name for name in _SESSION_FILES if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {held[0]}, and a session is never overwritten. "
            "Name another folder with --out."
        )


def dated_name() -> str:
    return f"mispectrum-{datetime.now():%Y-%m-%d-%H%M%S}"


def new_folder(folder: Path | None) -> Path:
    """Create the folder, by default a dated one."""
    check_free(folder)
    stem = dated_name()
    for attempt in count(1):
        chosen = folder or Path(stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            chosen.mkdir(parents=True, exist_ok=folder is not None)
            break
        except OSError as error:
            if folder or not isinstance(error, FileExistsError):
                raise _unwritable(chosen, error) from None
    return chosen


def make_folder(folder: Path | None, config: str) -> Path:
    """Create the folder, and claim it by writing the settings."""
    chosen = new_folder(folder)
    try:
        with (chosen / CONFIG).open("x", encoding="utf-8", errors="backslashreplace") as file:
            file.write(config)
    except OSError as error:
        raise _unwritable(chosen, error) from None
    return chosen


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Give a new folder for the time being, whose files can be moved out with the usual rights.

    Those of `tempfile` would stay private to their owner on Windows.
    """
    try:
        (draft := parent / f".draft-{secrets.token_hex(4)}").mkdir()
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {folder}: {error.strerror}. Name another folder with --out."
    )


def write_summary(snapshot: Snapshot, folder: Path) -> None:
    replace_file(folder / "summary.json", _encode(snapshot))


def write_replayed(paths: Sequence[Path], folder: Path) -> None:
    """Note where a replay's recordings were."""
    replace_file(folder / REPLAYED, json.dumps([str(path.absolute()) for path in paths]).encode())


def write_sites(snapshot: Snapshot, folder: Path, insist: bool = True) -> bool:
    table = as_tsv(SITE_COLUMNS, site_rows(snapshot))
    try:
        return replace_file(folder / SITES, table.encode(errors="backslashreplace"), insist)
    except OSError as error:
        raise InputError(
            f"Cannot write {folder / SITES}: {error.strerror}. Close it or make room; "
            "`mispectrum report` writes it anew."
        ) from None


class SessionFolder:
    """Keeps the history, the summary and the sites current, and whole whenever the process dies."""

    def __init__(self, folder: Path, reserve: Reserve | None = None) -> None:
        self._folder, self._reserve = folder, reserve
        self._lines = (folder / "rankings.jsonl").open("xb", buffering=0)
        self._unsaved: Snapshot | None = None
        self._due_s = -math.inf
        self._tabled: object = None

    def publish(self, snapshot: Snapshot) -> None:
        self._unsaved = snapshot
        line, size = _encode(brief(snapshot)) + b"\n", self._lines.tell()
        try:
            while line:
                line = line[self._lines.write(line) :]
        except OSError:
            self._lines.seek(size)
            self._lines.truncate()
            raise
        if time.monotonic() >= self._due_s:
            began_s = time.thread_time()
            self._save(last=False)
            spent_s = time.thread_time() - began_s
            self._due_s = time.monotonic() + max(_SUMMARY_EVERY_S, spent_s / _SUMMARY_SHARE)

    def close(self) -> None:
        self._lines.close()
        self._save(last=True)

    def _save(self, last: bool) -> None:
        if not (snapshot := self._unsaved):
            return
        saved = replace_file(self._folder / "summary.json", summary := _encode(snapshot), last)
        if self._reserve:
            self._reserve.fit(len(summary))
        self._unsaved = None if saved else snapshot
        # Sites change only with an event, and the table of many channels takes a while.
        rows = list(site_rows(snapshot))
        if rows == self._tabled or write_sites(snapshot, self._folder, last):
            self._tabled = rows
        else:
            self._unsaved = snapshot


def replace_file(path: Path, content: bytes, insist: bool = True) -> bool:
    """Tell whether it was saved: Windows cannot replace a file that someone has open.

    With `insist` a reader is waited for, and then the file is written over, which readers allow.
    """
    draft = path.with_name(f"{path.name}.part")
    try:
        draft.write_bytes(content)
        for _ in range(_TRIES if insist else 1):
            with suppress(PermissionError):
                draft.replace(path)
                return True
            time.sleep(_RETRY_S)
        if insist:
            path.write_bytes(content)
        return insist
    finally:
        draft.unlink(missing_ok=True)


def _encode(snapshot: Snapshot) -> bytes:
    """Give plain ASCII. No other thread runs Python meanwhile, so the quickest encoder does it."""
    try:
        return to_json(snapshot, ensure_ascii=True, inf_nan_mode="null")
    except PydanticSerializationError:  # a file's name that is in no encoding
        return json.dumps(snapshot, allow_nan=False, separators=(",", ":")).encode()
