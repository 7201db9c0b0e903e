"""The options that `demo`, `run` and `replay` share, and the settings that they stand for."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option
from typer.core import TyperCommand

from processors.errors import InputError

if TYPE_CHECKING:
    from streamer.settings import Settings

Pair = tuple[float, float]
_TOML_WORDS = ("true", "false", "inf", "nan")


def _option(name: str, metavar: str | None, text: str, panel: str, **more: Any) -> Any:
    return Option(
        name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more
    )


class SessionCommand(TyperCommand):
    """Makes --contrast take two values. Typer cannot declare a list of pairs."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        next(each for each in self.params if each.name == "contrast").nargs = 2


_WHAT, _HOW, _OUT = "Targets", "Analysis", "Session"
Local = Annotated[bool, _option("--local", None, "Keep LSL discovery on this computer.", _OUT)]
Speed = Annotated[str | None, _option("--speed", "X|max", "Times real time.", _OUT)]
Duration = Annotated[float | None, _option("--duration", "S", "Stop after this much signal.", _OUT)]
Seed = Annotated[int | None, _option("--seed", "N", "Seeds every random choice.", _OUT)]
Config = Annotated[
    str | None,
    _option(
        "--config", "FILE|PRESET", "evoked, motor-eeg, motor-ecog, somatosensory or ssvep.", _HOW
    ),
]
Set = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Any setting. Repeatable.", _HOW)]
AnatomyFiles = Annotated[
    list[Path] | None,
    _option("--anatomy", "FILE", "The patient's MRI, or a surface. Repeatable.", _OUT),
]
Space = Annotated[
    str | None,
    _option("--space", "NAME", "Of the electrode table: MNI, RAS, LPS or tkrRAS.", _OUT),
]


@dataclass(frozen=True)
class SessionOptions:
    event: Annotated[
        list[str] | None,
        _option(
            "--event",
            "[NAME=]LABEL,..",
            "A target made of these markers; * and ? are wildcards. Repeatable.",
            _WHAT,
        ),
    ] = None
    reference: Annotated[
        list[str] | None,
        _option("--reference", "CHANNEL", "An EMG, force or glove target. Repeatable.", _WHAT),
    ] = None
    onsets: Annotated[
        list[str] | None,
        _option("--onsets", "CHANNEL", "A target made of its movement onsets. Repeatable.", _WHAT),
    ] = None
    contrast: Annotated[
        list[Any] | None,  # pairs of names, which the parser keeps from being made one text
        _option(
            "--contrast",
            "A B",
            "A further target, 'A vs B': event target A less event target B. Repeatable.",
            _WHAT,
            parser=lambda pair: pair,
        ),
    ] = None
    window: Annotated[
        Pair | None, _option("--window", "START END", "Seconds around each event.", _WHAT)
    ] = None
    config: Config = None
    band: Annotated[
        Pair | None, _option("--band", "LOW HIGH", "Rank power in this band, in Hz.", _HOW)
    ] = None
    channels: Annotated[
        list[str] | None, _option("--channels", "GLOB", "Channels to map. Repeatable.", _HOW)
    ] = None
    montage: Annotated[
        str | None, _option("--montage", "NAME|FILE", "Electrode positions and names.", _HOW)
    ] = None
    guided: Annotated[
        bool, _option("--guided", None, "Also fit a guided component to each target.", _HOW)
    ] = False
    start_from: Annotated[
        Path | None,
        _option("--start-from", "DIR", "Begin with this session's components and decoder.", _HOW),
    ] = None
    set: Set = None
    decode: Annotated[
        str | None, _option("--decode", "A,B,..", "Tell these event targets apart.", _WHAT)
    ] = None
    flicker: Annotated[
        str | None,
        _option("--flicker", "LABEL=HZ,..", "SSVEP targets, decoded by their frequency.", _WHAT),
    ] = None
    cues: Annotated[
        str | None, _option("--cues", "A,B,..", "Present these cues, each a target.", _WHAT)
    ] = None
    picture: Annotated[
        Path | None, _option("--picture", "FILE", "A photo of the implant, to draw on.", _OUT)
    ] = None
    anatomy: AnatomyFiles = None
    space: Space = None
    out: Annotated[Path | None, _option("--out", "DIR", "The session folder.", _OUT)] = None
    case: Annotated[
        Path | None, _option("--case", "FOLDER", "The session is this case's next run.", _OUT)
    ] = None
    moved: Annotated[
        bool, _option("--moved", None, "The electrodes were moved since the case's last run.", _OUT)
    ] = False
    headless: Annotated[bool, _option("--headless", None, "Open no window.", _OUT)] = False
    outlet: Annotated[bool, _option("--outlet", None, "Publish results on LSL.", _OUT)] = False
    osc: Annotated[
        str | None, _option("--osc", "HOST:PORT", "Send the decoder and control over OSC.", _OUT)
    ] = None
    local: Local = False
    duration: Duration = None
    stop_when_confirmed: Annotated[
        bool,
        _option(
            "--stop-when-confirmed",
            None,
            "Stop once each target has a place, and on an implant a complete map.",
            _OUT,
        ),
    ] = False
    seed: Seed = None

    def __post_init__(self) -> None:
        if self.moved and not self.case:
            raise InputError("--moved begins a new placement in a case. Name that with --case.")

    def also(self, settings: Mapping[str, Any]) -> "SessionOptions":
        """Add those settings that have a value. The user's own --set still wins."""
        given = [as_override(key, value) for key, value in settings.items() if value]
        return replace(self, set=[*given, *(self.set or [])])

    def with_streams(self, streams: list[str] | None) -> "SessionOptions":
        return self.also(
            {"input.stream": streams[0], "input.joined": streams[1:]} if streams else {}
        )

    def live(
        self,
        streams: list[str] | None,
        markers: list[str] | None,
        board: str | None,
        port: str | None,
    ) -> "SessionOptions":
        if streams and board:
            raise InputError("--stream and --board both name the signal. Give one of them.")
        options = self.also({"input.markers": markers, "input.board": board, "input.port": port})
        if streams:  # in place of a config's board
            options = replace(options, set=['input.board=""', *(options.set or [])])
        if port and not options.settings().input.board:
            raise InputError("--port is a board's. Name that with --board.")
        return options.with_streams(streams)

    def settings(self, labels: Collection[str] | None = None) -> "Settings":
        """Resolve the settings: the config first, then the options, then --set.

        `labels` are the source's, if known; one that holds a comma is then taken whole.
        """
        from streamer.config import load_settings, parse_override

        overrides: dict[str, Any] = {}
        if self.event or self.reference or self.onsets:
            overrides = {
                "targets.events": _events(self.event or [], labels),
                "targets.references": self.reference or [],
                "targets.onsets": self.onsets or [],
                "targets.contrasts": [],
            }
        montage = self.montage and _absolute_if_file(self.montage)
        given = {
            "targets.contrasts": [[a.strip(), b.strip()] for a, b in self.contrast or ()] or None,
            "targets.flicker_hz": None if self.flicker is None else _flickers(self.flicker),
            "targets.window_s": self.window,
            "filter.band_hz": self.band,
            "input.channels": self.channels or None,
            "input.montage": montage,
            "decomposition.guided": self.guided or None,
            "decomposition.start_from": self.start_from and str(self.start_from.absolute()),
            "cues.labels": _listed(self.cues),
            "decoder.classes": _listed(self.decode),
            "chart.picture": self.picture and str(self.picture.absolute()),
            "chart.anatomy": [str(path.absolute()) for path in self.anatomy or ()] or None,
            "chart.space": self.space,
            "duration_s": self.duration,
            "stop_when_confirmed": self.stop_when_confirmed or None,
            "seed": self.seed,
        }
        overrides |= {key: value for key, value in given.items() if value is not None}
        overrides |= dict(map(parse_override, self.set or []))
        return load_settings(self.config or ("ssvep" if self.flicker else "evoked"), overrides)


def as_override(key: str, value: Any) -> str:
    """Give the text of a --set. A table is TOML's inline one, and a plain word needs no quotes."""

    def as_toml(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{{', '.join(f'{as_toml(k)} = {as_toml(v)}' for k, v in value.items())}}}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(as_toml, value))}]"
        return json.dumps(value, ensure_ascii=False)

    is_word = isinstance(value, str) and value.isalpha() and value not in _TOML_WORDS
    return f"{key}={value if is_word else as_toml(value)}"


def parse_speed(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed cannot be {text!r}. Give a number above 0, or max.")
    return speed


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else [part.strip() for part in text.split(",")]


def _flickers(text: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for part in text.split(","):
        label, _, number = (each.strip() for each in part.rpartition("="))
        try:
            hz = float(number.lower().removesuffix("hz"))
        except ValueError:
            label = ""
        if not label:
            raise InputError(
                f"--flicker: {part.strip()!r} is not LABEL=HZ. Write, say, left=13,right=8.57, "
                "with a point for decimals. For not looking, add --decode rest."
            )
        if label in found:
            raise InputError(f"--flicker names {label!r} twice. Give each label once.")
        found[label] = hz
    return found


def _absolute_if_file(text: str) -> str:
    """Make a file's path absolute, so that the saved settings work from any folder."""
    return str(Path(text).absolute()) if Path(text).is_file() else text


def _events(texts: list[str], labels: Collection[str] | None) -> dict[str, list[str]]:
    events: dict[str, list[str]] = {}
    for text in texts:
        name, equals, listed = text.partition("=")
        if not equals or text in (labels or ()):
            name = listed = text
        parts = [part.strip() for part in listed.split(",") if part.strip()]
        if not name.strip() or not parts:
            raise InputError(f"--event {text!r} lacks a name or a label. Write, say, move=T1,T2.")
        if name.strip() in events:
            raise InputError(f"Two targets are named {name!r}. Join their labels with a comma.")
        if labels is None:  # live, the text may yet turn out to be one label
            parts = list(dict.fromkeys([*parts, listed.strip()]))
        events[name.strip()] = [listed] if listed in (labels or ()) else parts
    return events
