"""The cohort's folder: which sessions are finished, and from what they were made."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from processors.errors import InputError, choices
from sim_sources.files.bids_sidecars import find_sidecar
from sinks.cohort.tables import write_whole
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import draft_folder
from streamer.cohort.find_recordings import MARK, ReplayJob
from streamer.config import to_toml
from streamer.settings import Settings

Origin = dict[str, Any]
_ORIGIN = "origin.json"
_NEEDED = (_ORIGIN, "config.toml", "rankings.jsonl", "report.html")
_COMPANIONS = {".vhdr": (".eeg", ".vmrk", ".dat"), ".set": (".fdt",)}


@dataclass(frozen=True)
class Store:
    """The cohort's folder. A session is made in `scratch` and moved whole, never half."""

    folder: Path

    @property
    def scratch(self) -> Path:
        return self.folder / ".unfinished"

    def session(self, name: str) -> Path:
        return self.folder / "sessions" / name

    def check(self, settings: Settings) -> None:
        """Refuse a folder that is not a cohort's, or whose sessions had other settings."""
        if self.folder.is_file() or (
            self.folder.is_dir()
            and any(self.folder.iterdir())
            and not (self.folder / MARK).exists()
        ):
            raise InputError(f"{self.folder} holds other files. Name a new folder with --out.")
        now = _flat(settings)
        for session in sorted(self.folder.glob("sessions/*")):
            if before := self.origin(session.name):
                # A setting that is newer than the session passes, unless it asks for a target.
                then = now | {"targets.contrasts": []} | before["settings"]
                changed = [key for key in now if now[key] != then[key]]
                if changed:
                    raise InputError(
                        f"{session} was made with other settings: {choices(changed)}. To resume, "
                        f"give the options that {self.folder / MARK} records. Otherwise name "
                        "another folder with --out."
                    )

    @contextmanager
    def claimed(self, settings: Settings) -> Iterator[None]:
        try:
            (self.folder / "sessions").mkdir(parents=True, exist_ok=True)
            write_whole(self.folder / MARK, to_toml(settings))
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror}. Name another folder with --out."
            ) from None
        try:
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def origin(self, name: str) -> Origin | None:
        """Give what a session was made from, or None if it is not whole."""
        session = self.session(name)
        try:
            origin = json.loads((session / _ORIGIN).read_bytes())
            ended = read_summary(session)["health"]["state"] == "ended"
            whole = ended and origin["settings"] and all((session / f).is_file() for f in _NEEDED)
        except (OSError, ValueError, LookupError, TypeError):
            return None
        return origin if whole else None

    @contextmanager
    def making(self, name: str, origin: Origin) -> Iterator[Path]:
        """Give a folder that becomes the session if nothing goes wrong."""
        with draft_folder(self.scratch) as scratch:
            draft = scratch / "new" / name
            yield draft
            (draft / _ORIGIN).write_text(json.dumps(origin, indent=1), encoding="ascii")
            if self.origin(name) != origin:  # or a worker that was given up for lost has done it
                if self.session(name).exists():
                    self.session(name).rename(scratch / "old")
                draft.rename(self.session(name))


def origin_of(job: ReplayJob, settings: Settings) -> Origin:
    """Describe a session's input by content, so that copying or moving it changes nothing."""
    files: list[Path] = []
    for file in job.files:
        files += sorted(file.rglob("*")) if file.is_dir() else [file]
        files += [file.with_suffix(suffix) for suffix in _COMPANIONS.get(file.suffix.lower(), ())]
        files += filter(None, (find_sidecar(file, s) for s in ("events", "channels", "electrodes")))
    named = (settings.input.montage, settings.input.events_file, settings.sources.forward)
    digests = []
    for file in filter(Path.is_file, [*files, *map(Path, named)]):
        try:
            with file.open("rb") as content:
                digests.append([file.name, hashlib.file_digest(content, "sha256").hexdigest()])
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Check its rights.") from None
    return {"version": version("mispectrum"), "sha256": digests, "settings": _flat(settings)}


def _flat(settings: Settings) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.model_dump(mode="json").items():
        flat |= (
            {f"{name}.{k}": v for k, v in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
    return flat
