"""The session's end of the cue window, which has a process of its own to keep its time."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from processors.cue_schedule import Schedule
from processors.printable_text import printable
from sinks.child_process import ChildProcess, running
from sinks.display.qt_startup import missing_screen

_EXIT_WAIT_S = 2.0
_MOST_PROBLEMS = 100


@dataclass(frozen=True)
class CueOptions:
    """How the cues are presented.

    Attributes
    ----------
    pictures : mapping
        By label, a file to show in place of the word.
    screen : int
        From 1; 0 is the second screen if there is one.
    in_session : bool
        Then a lone screen is shared with the display, Esc only pauses, and the marker stream
        lasts as long as the session.
    """

    schedule: Schedule
    source_id: str
    pictures: Mapping[str, str] = field(default_factory=dict)
    screen: int = 0
    manual: bool = False
    feedback: bool = False
    in_session: bool = False


class Presenter:
    """Runs the cue window. Its failures reach the session only as `problems`.

    Nothing that happens to the window reaches the session, except as one of its `problems`.

    `on_cue` is told each label and its stamp, from another thread. `aloud` prints the labels too.

    Attributes
    ----------
    is_unseen : bool
        There is no screen, so the cues are only timed and published.
    is_over : bool
        The last cue has been given.
    gone : Event
        The process has ended.
    """

    def __init__(
        self,
        cue_options: CueOptions,
        on_cue: Callable[[str, float], None] = lambda *_: None,
        aloud: bool = False,
    ) -> None:
        self._on_cue, self._closing = on_cue, False
        self._problems: deque[str] = deque(maxlen=_MOST_PROBLEMS)
        self._ready, self.gone, self.is_over = threading.Event(), threading.Event(), False
        self.is_unseen = bool(cause := missing_screen())
        if cause:
            self._problems.append(f"{cause}. The cues appear in the terminal alone.")
        self._aloud = aloud or self.is_unseen
        self._cause = ""
        self._child = ChildProcess(
            running("sinks.cues.child_main:main"),
            on_message=self._take,
            on_line=lambda _: None,
            on_end=self._explain,
            variables={"QT_QPA_PLATFORM": "offscreen"} if self.is_unseen else None,
        )
        self._child.send(cue_options)

    def wait_until_ready(self, stop: threading.Event) -> bool:
        """Wait for the window to open. Give False if it never will."""
        while not (self._ready.is_set() or self.gone.is_set() or stop.wait(0.05)):
            pass
        return self._ready.is_set()

    def start(self) -> None:
        """Begin as soon as the marker stream has a reader."""
        self._child.send(["start"])

    def press(self) -> None:
        """Do what the space bar does in the window."""
        self._child.send(["press"])

    def leave_out(self, finished: Collection[str]) -> None:
        self._child.send(["leave_out", sorted(finished)])

    def problems(self) -> list[str]:
        return [self._problems.popleft() for _ in range(len(self._problems))]

    def __enter__(self) -> "Presenter":
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._child.hang_up()
        self._child.wait(_EXIT_WAIT_S)

    def _take(self, message: tuple[str, Any]) -> None:
        kind, content = message
        if kind == "cue":
            self._on_cue(*content)
            if self._aloud:
                with contextlib.suppress(OSError):
                    print(f"Cue: {printable(content[0])}", flush=True)
        elif kind == "problem":
            self._problems.append(content)
        elif kind == "ready":
            self._ready.set()
        elif kind == "over":
            self.is_over = True
        elif kind == "failed":
            self._cause = content

    def _explain(self, status: int) -> None:
        if status and not self._closing:
            self._problems.append(f"{self._cause or f'The cue window failed (status {status})'}.")
        elif not (self._closing or self.is_over):
            self._problems.append("The cue window was closed. `mispectrum cues` opens another.")
        self.gone.set()

    @property
    def has_failed(self) -> bool:
        return self.gone.is_set() and self._child.status != 0
