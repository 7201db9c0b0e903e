"""Opens a recording as the settings say, in one way for every command."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from sim_sources.files import open_recording
from sim_sources.files.recording import Recording
from sinks.session_folder.writer import CONFIG, RECORDING
from streamer.command_options import SessionOptions
from streamer.engine.setup.channel_picks import corrected, trigger_rules
from streamer.settings import Settings


def open_input(path: Path, whole: Settings, wanted: Collection[str] = ()) -> Recording:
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
        sfreq=settings.sfreq or None,
        triggers=trigger_rules(settings),
        decide=lambda streams, warn: corrected(streams, whole, warn),
        wanted=wanted,
        space=whole.chart.space,
        anatomy=[Path(name).expanduser() for name in whole.chart.anatomy],
    )


def with_folder_config(path: Path, options: SessionOptions) -> SessionOptions:
    """A session folder brings its own settings, unless others are given."""
    if options.config is None and (path / RECORDING).is_file() and (path / CONFIG).is_file():
        return replace(options, config=str(path / CONFIG))
    return options
