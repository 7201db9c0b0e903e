"""The saved set-ups, which are ordinary config files, and the list of earlier sessions."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from sinks.session_folder.writer import replace_file
from streamer.config import load_settings, to_toml
from streamer.settings import Settings
from streamer.start_window.user_choices import Setup, Source, Use

_MOST_SESSIONS = 50
# The window has a field for these, or they are one person's.
_NOT_FURTHER = re.compile(
    r"input\.(stream|board|port|names|types|implant|bad_channels|montage|invert)|chart\..*"
    r"|targets\.(events|references)|cues\.(labels|manual|feedback)|decoder\.classes"
    r"|decomposition\.start_from|stop_when_confirmed"
)


class SavedSetups:
    """Keeps the set-ups, each amplifier's polarity and the sessions in the user's folder."""

    def __init__(self) -> None:
        self.folder = user_config_path("mispectrum", appauthor=False, roaming=True)
        # Where a Mac has XDG_CONFIG_HOME, earlier releases saved them here all the same.
        if (on_mac := Path.home() / "Library/Application Support/mispectrum").is_dir():
            self.folder = on_mac

    def setups(self) -> list[Path]:
        """The newest first."""
        return sorted(self.folder.glob("*.toml"), key=lambda path: -path.stat().st_mtime)

    def sessions(self) -> list[Path]:
        """The newest first, of those that are still there."""
        try:
            listed = [Path(x) for x in json.loads((self.folder / "sessions.json").read_bytes())]
        except (OSError, ValueError, TypeError):
            return []
        return [folder for folder in listed if (folder / "summary.json").is_file()]

    def save(self, setup: Setup) -> Path:
        """Leave out what is one person's, or the next one would be mapped with it."""
        general = replace(setup, bad=[], calibration="", picture="", anatomy=[], space="")
        general.montage = "" if setup.is_implant else setup.montage
        source = setup.source
        title = "a file" if source is None or source.kind == "file" else source.name
        plain = " ".join(re.findall(r"[^\W_]+", title))[:60]
        path = self.folder / f"{setup.use} with {plain}.toml"
        self.folder.mkdir(parents=True, exist_ok=True)
        replace_file(path, to_toml(general.settings()).encode(errors="backslashreplace"))
        if source and source.kind in ("stream", "board"):
            known = self._polarities() | {source.name: setup.invert}
            replace_file(self.folder / "polarities.json", json.dumps(known).encode())
        return path

    def polarity(self, source: Source | None) -> bool | None:
        """Tell whether an amplifier was said to record inverted."""
        return self._polarities().get(source.name) if source else None

    def _polarities(self) -> dict[str, bool | None]:
        try:
            known = json.loads((self.folder / "polarities.json").read_bytes())
            return {name: value for name, value in known.items() if isinstance(value, bool)}
        except (OSError, ValueError, AttributeError):
            return {}

    def remember(self, session: Path) -> None:
        listed = dict.fromkeys(map(str, [session.absolute(), *self.sessions()]))
        self.folder.mkdir(parents=True, exist_ok=True)
        replace_file(self.folder / "sessions.json", json.dumps([*listed][:_MOST_SESSIONS]).encode())


def restored(path: Path) -> Setup:
    """Give the set-up of any config file. What the window has no field for is kept in `more`."""
    settings = load_settings(path)
    given, targets, cues = settings.input, settings.targets, settings.cues
    source = Source("stream", given.stream) if given.stream else None
    events = [_as_option(name, labels) for name, labels in targets.events.items()]
    setup = Setup(
        source=Source("board", given.board, given.port) if given.board else source,
        names=dict(given.names),
        types=dict(given.types),
        is_implant=bool(settings.filter.band_hz) and settings.filter.band_hz[0] >= 40,
        use=_use(settings),
        timing="reference" if targets.references else "markers",
        cues=list(cues.labels),
        events=[] if cues.labels else events,
        reference=next(iter(targets.references), ""),
        montage=given.montage,
        invert=given.invert or None,  # earlier releases saved `false` unasked
        stop_when_confirmed=settings.stop_when_confirmed,
    )
    if cues.labels:
        setup.timing = "spoken" if cues.manual else "cues"
    usual = _by_path(setup.settings())
    setup.more = {
        key: value
        for key, value in _by_path(settings).items()
        if value != usual.get(key) and not _NOT_FURTHER.fullmatch(key)
    }
    return setup


def _as_option(name: str, labels: tuple[str, ...]) -> str:
    """Spell a target as for `--event`. Live, the whole list is also a label, which is the last."""
    if labels[-1] == ",".join(labels[:-1]):
        labels = labels[:-1]
    return name if labels == (name,) else f"{name}={','.join(labels)}"


def _use(settings: Settings) -> Use:
    if settings.stimulus.sulcus:
        return "sulcus"
    if settings.cues.feedback or not settings.decoder.learn:
        return "feedback"
    if settings.decoder.classes:
        return "calibration"
    return "map" if settings.filter.band_hz else "evoked"


def _by_path(settings: Settings) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in settings.model_dump(mode="json", exclude_none=True).items():
        is_section = isinstance(value, dict)
        found |= {f"{key}.{name}": x for name, x in value.items()} if is_section else {key: value}
    return found
