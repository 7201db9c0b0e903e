"""What has been chosen in the window, and the command that it stands for."""

import os
import shlex
import subprocess
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from streamer.command_options import SessionOptions, as_override
from streamer.settings import Settings

Use = Literal["sulcus", "map", "evoked", "calibration", "feedback"]
Timing = Literal["cues", "spoken", "markers", "reference"]


@dataclass(frozen=True)
class Source:
    """Where the signal comes from. `name` is a stream's, a board's or a scene's."""

    kind: Literal["stream", "board", "file", "demo"]
    name: str = ""
    port: str = ""
    files: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return self.files[0].name if self.files else self.name

    @property
    def arguments(self) -> list[str]:
        return {
            "stream": ["run", *_option("--stream", self.name)],
            "board": ["run", "--board", self.name, *_option("--port", self.port)],
            "file": ["replay", *map(str, self.files)],
            "demo": ["demo", self.name],
        }[self.kind]


@dataclass
class Setup:
    """What has been chosen in the window. An empty text is not chosen.

    Attributes
    ----------
    types : dict
        By name or glob, as in `input.types`.
    is_implant : bool
        Of the channels as they were last seen. It chooses the preset.
    cues, events : list of str
        The tasks to present, and the targets as `--event` takes them. `timing` says which count.
    more : dict
        Further settings, by path, from a config file.
    """

    source: Source | None = None
    names: dict[str, str] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    bad: list[str] = field(default_factory=list)
    is_implant: bool = False
    use: Use = "map"
    timing: Timing = "cues"
    cues: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    is_pooled: bool = False
    reference: str = ""
    calibration: str = ""
    picture: str = ""
    montage: str = ""
    anatomy: list[str] = field(default_factory=list)
    space: str = ""
    invert: bool | None = None
    stop_when_confirmed: bool = False
    outlet: bool = False
    folder: str = ""
    local: bool = False
    more: dict[str, Any] = field(default_factory=dict)

    @property
    def timings(self) -> tuple[Timing, ...]:
        """The ways to time the trials that the source and the use allow."""
        is_live = self.source is None or self.source.kind != "file"
        cued: tuple[Timing, ...] = ("cues", "spoken") if is_live else ()
        if self.use == "sulcus":
            return ("markers",)
        return (*cued, "markers", "reference") if self.use == "map" else (*cued, "markers")

    @property
    def timed_by(self) -> Timing:
        return self.timing if self.timing in self.timings else self.timings[0]

    def options(self) -> SessionOptions:
        cues = self.cues if self.timed_by in ("cues", "spoken") else []
        events = self.events if self.timed_by == "markers" else []
        if self.is_pooled and len(events) > 1 and self.use != "calibration":
            events = ["task=" + ",".join(text.partition("=")[2] or text for text in events)]
        classes = cues or [text.partition("=")[0] for text in events]
        classes = [*classes, "rest"] if len(classes) == 1 else classes
        is_feedback = self.use == "feedback"
        return SessionOptions(
            config=self._preset,
            cues=",".join(cues) or None,
            event=events or None,
            reference=[self.reference] if self.reference and self.timed_by == "reference" else None,
            decode=",".join(classes) if classes and self.use == "calibration" else None,
            start_from=_path(self.calibration) if is_feedback else None,
            montage=self.montage or None,
            set=[as_override(key, value) for key, value in self._overrides(bool(cues)).items()],
            picture=_path(self.picture),
            anatomy=[path for name in self.anatomy if (path := _path(name))] or None,
            space=self.space or None,
            stop_when_confirmed=self.stop_when_confirmed and not is_feedback,
            outlet=self.outlet,
            local=self.local,
            out=_path(self.folder),
        )

    def settings(self) -> Settings:
        """Give what the command resolves to."""
        source, options = self.source, self.options()
        if source and source.kind == "stream":
            options = options.live([source.name], None, None, None)
        elif source and source.kind == "board":
            options = options.live(None, None, source.name, source.port)
        return options.settings()

    def arguments(self) -> list[str]:
        arguments, options = self.source.arguments if self.source else ["run"], self.options()
        for each in sorted(fields(options), key=lambda each: each.name != "config"):
            flag, value = f"--{each.name.replace('_', '-')}", getattr(options, each.name)
            for item in value if isinstance(value, list) else [value]:
                arguments += [flag] if item is True else _option(flag, str(item or ""))
        return arguments

    @property
    def _preset(self) -> str:
        motor = "motor-ecog" if self.is_implant else "motor-eeg"
        return {"sulcus": "somatosensory", "evoked": "evoked"}.get(self.use, motor)

    def _overrides(self, is_cued: bool) -> dict[str, Any]:
        found = dict(self.more)
        for key, table in (("input.names", self.names), ("input.types", self.types)):
            is_plain = not any("=" in name or name != name.strip() for name in table)
            found |= {f"{key}.{name}": x for name, x in table.items()} if is_plain else {key: table}
        chosen = {
            "input.bad_channels": self.bad,
            "cues.manual": is_cued and self.timed_by == "spoken",
            "cues.feedback": is_cued and self.use == "feedback",
        }
        found |= {key: value for key, value in chosen.items() if value}
        found |= {} if self.invert is None else {"input.invert": self.invert}
        return {"decoder.learn": False} | found if self.use == "feedback" else found


def command_line(arguments: list[str]) -> str:
    """Join the arguments, quoted for this platform's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["mispectrum", *arguments])


def _path(text: str) -> Path | None:
    """Make a path absolute, so that the command means the same from any folder."""
    return Path(os.path.expanduser(text)).absolute() if text else None  # noqa: PTH111


def _option(flag: str, value: str) -> list[str]:
    return [flag, value] if value else []
