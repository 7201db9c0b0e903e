"""Opens a recording as the settings say, in one way for every command."""

import filecmp
import logging
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from processors.errors import InputError
from processors.printable_text import printable
from sim_sources.files import open_recording
from sim_sources.files.recording import Recording
from sinks.session_folder.made_from import is_same, kept_settings
from sinks.session_folder.writer import CONFIG, RECORDING
from streamer.command_options import SessionOptions
from streamer.config import load_settings
from streamer.engine.setup.channel_picks import corrected, trigger_rules
from streamer.settings import Settings


def open_input(
    path: Path, whole: Settings, wanted: Collection[str] = (), beside: Path | None = None
) -> Recording:
    """Open a recording, or the one in a session folder. `wanted` are the labels named as events."""
    settings = whole.input
    return open_recording(
        path / RECORDING if (path / RECORDING).is_file() else path,
        stream=settings.stream or None,
        joined=settings.joined,
        markers=settings.markers,
        reader=settings.reader,
        events_file=Path(settings.events_file) if settings.events_file else None,
        events_column=settings.events_column,
        beside=beside,
        sfreq=settings.sfreq or None,
        triggers=trigger_rules(settings),
        decide=lambda streams, warn: corrected(streams, whole, warn),
        wanted=wanted,
        space=whole.chart.space,
        anatomy=[Path(name).expanduser() for name in whole.chart.anatomy],
    )


def _with_own_files(session: Path, options: SessionOptions) -> SessionOptions:
    """Use the session's copies of its files, and refuse a large one that is no longer the same."""
    given = {"input.montage": options.montage, "decomposition.start_from": options.start_from}
    copies = {key: path for key, path in kept_settings(session).items() if not given.get(key)}
    now = (options := options.also(copies)).settings().named_files
    for key, name in load_settings(session / CONFIG).named_files.items():
        if given.get(key) or not (path := Path(name).expanduser()).is_file():
            continue
        if now.get(key) == name and is_same(session, key, [path]) is False:
            raise InputError(
                f"{path} is not the file that the session read as {key}. Put that one back, or "
                f"name another with --set {key}=FILE."
            )
        if key in copies and now.get(key) == copies[key] and not filecmp.cmp(path, now[key], False):
            text = (
                f"{path} has changed since the session, whose own copy is used. To use the new "
                f"one, name it with --set {key}=FILE."
            )
            logging.getLogger("mispectrum").warning("Warning: %s", printable(text))
    return options


def with_folder_config(path: Path, options: SessionOptions) -> SessionOptions:
    """A session folder brings its own settings and their files, unless others are given."""
    if options.config is None and (path / RECORDING).is_file() and (path / CONFIG).is_file():
        return _with_own_files(path, replace(options, config=str(path / CONFIG)))
    return options
