"""Refuses a replay that would join session folders at a loss."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from processors.errors import InputError
from sinks.session_folder.reader import read_recordings, read_summary
from sinks.session_folder.writer import CONFIG, RECORDING
from streamer.case.case_file import CASE_FILE
from streamer.case.folder import read_case
from streamer.chart.file_loading import stored_chart
from streamer.command_options import SessionOptions
from streamer.engine.notices import Notices

_LIMITS = {"duration_s": "--duration 0", "stop_when_confirmed": "--set stop_when_confirmed=false"}


def check_joinable(paths: Sequence[Path], options: SessionOptions) -> None:
    """Raise unless one session can stand for all `paths`. It has the first's settings and chart."""
    if case := next((path for path in paths if (path / CASE_FILE).is_file()), None):
        raise InputError(
            f"{case} is a case. `mispectrum report` joins its runs on one sheet. To analyse one "
            f"anew, replay that run's folder with --case {case}."
        )
    sessions = [path for path in paths if (path / RECORDING).is_file()]
    if not sessions or len(paths) == 1:
        return
    losses = (_loss(paths[0], session, options) for session in sessions)
    if loss := _moved(sessions) or next(filter(None, losses), ""):
        raise InputError(
            f"These cannot be replayed as one session: {loss}. Make them a case instead: put the "
            "sessions into one folder and run `mispectrum report` on that, or replay each with "
            "--case FOLDER."
        )


def _moved(sessions: Sequence[Path]) -> str:
    for folder in {session.resolve().parent for session in sessions}:
        if (folder / CASE_FILE).is_file():
            placement_of = read_case(folder).placement_of
            names = [x.resolve().name for x in sessions if x.resolve().parent == folder]
            if len({placement_of.get(name) for name in names}) > 1:
                return "their case has them in different placements"
    return ""


def _loss(first: Path, session: Path, options: SessionOptions) -> str:
    """Say what of `session` a replay that begins with `first` would lose; "" if nothing."""
    if read_recordings(session)[1:]:
        return f"the recording of {session} is in several files"
    if session == first:
        return ""
    if options.config is None and (session / CONFIG).is_file():
        ours, theirs = (_settings(path, options) for path in (first, session))
        if differing := [key for key in theirs if key not in _LIMITS and ours[key] != theirs[key]]:
            return f"{session} has other settings, such as {differing[0]}"
    if own := _own_parts(first, session):
        return f"{session} has its own {own}"
    settings = _settings(first, options)
    for key, remedy in _LIMITS.items():
        if settings[key] and settings[key] != getattr(options, key.removesuffix("_s")):
            return f"{key} would end it early, unless you give {remedy}"
    return ""


def _settings(path: Path, options: SessionOptions) -> dict[str, Any]:
    """Give, by dotted key, the settings with which `path` alone would be replayed."""
    if options.config is None and (path / RECORDING).is_file() and (path / CONFIG).is_file():
        options = replace(options, config=str(path / CONFIG))
    tree = options.settings().model_dump(exclude={"seed"})
    sections = {name: own for name, own in tree.items() if isinstance(own, dict)}
    dotted = {f"{name}.{key}": own[key] for name, own in sections.items() for key in own}
    return dotted | {key: value for key, value in tree.items() if key not in sections}


def _own_parts(first: Path, session: Path) -> str:
    """Name what the team did in `session`, which only the first folder's replay brings along."""
    if not (session / "summary.json").is_file():
        return ""
    own = stored_chart(session, summary := read_summary(session), Notices())
    photo, pixels = None, {}
    if (first / "summary.json").is_file():
        kept = stored_chart(first, read_summary(first), Notices())
        photo, pixels = kept.photo, kept.pixels
    parts = {
        "stimulation log": own.log,
        "photo": own.photo not in (None, photo),
        "places of the contacts": not own.pixels.items() <= pixels.items(),
        "notes": summary.get("notes"),
        "actions, such as bad contacts or new blocks": summary["actions"],
    }
    return " and ".join(name for name, is_there in parts.items() if is_there)
