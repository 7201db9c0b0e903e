"""What the session and its acquisition process tell each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from processors.snapshot import State
from processors.streams import Chunk, Marker, StreamInfo

if TYPE_CHECKING:
    from streamer.settings import Settings


class BoardAddress(NamedTuple):
    name: str
    port: str
    options: dict[str, Any]


@dataclass(frozen=True)
class WantedStreams:
    """The first message to the process. Streams are named by name, source id or uid."""

    signal: str = ""
    markers: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    wait_s: float = 20.0
    rebase_clocks: bool = False
    joined: tuple[str, ...] = ()
    board: BoardAddress | None = None  # the signal, in place of a stream

    @classmethod
    def by(cls, settings: "Settings") -> "WantedStreams":
        source = settings.input
        board = BoardAddress(source.board, source.port, source.board_options)
        sent_as = {new: old for old, new in source.names.items()}
        return cls(
            signal=source.stream,
            markers=source.markers,
            references=tuple(sent_as.get(x, x) for x in settings.targets.named_channels),
            wait_s=source.wait_s,
            rebase_clocks=source.rebase_clocks,
            joined=source.joined,
            board=board if source.board else None,
        )


@dataclass(frozen=True)
class StartStreaming:
    """The settings fit the streams: start. What has come in since `Connected` is not lost.

    Without a `path` the samples are only passed on.
    """

    path: Path | None


@dataclass(frozen=True)
class Connected:
    """The streams are found. The first also holds the channels of the `joined` amplifiers."""

    streams: list[StreamInfo]
    marker_streams: list[str]
    joined: tuple[str, ...] = ()


@dataclass(frozen=True)
class Failed:
    text: str
    is_input_error: bool


@dataclass(frozen=True)
class Notice:
    text: str
    topic: str


@dataclass(frozen=True)
class Batch:
    """What arrived within a moment, markers first. `sent_s` is on `time.monotonic`."""

    items: list[Marker | Chunk]
    state: State
    sent_s: float
    fired: tuple[Marker, ...] = ()
