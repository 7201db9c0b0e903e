"""The session's end of the display, which runs in a process of its own."""

import threading
import time
from collections import defaultdict, deque
from pathlib import Path
from typing import Any, TypeVar

from processors.signal.raw_display_chunk import Sweep
from processors.snapshot import Action, Edit, Snapshot
from sinks.child_process import ChildProcess, running
from sinks.display.qt_startup import missing_screen
from sinks.display.snapshot_mailbox import Mailbox
from sinks.drawing.evidence_curves import EvidenceSample

_T = TypeVar("_T")
_CHILD = "sinks.display.child_main:main"
_MOST_WAITING = 1000  # beyond it, the oldest action or problem goes
_SEND_EVERY_S = 0.05
_EXIT_WAIT_S = 1.0


class DisplaySink:
    """Shows snapshots in a window. Nothing that happens to the window reaches the session."""

    def __init__(self, title: str, picture_dir: Path) -> None:
        self._mailbox = Mailbox()
        self._received = defaultdict[str, deque[Any]](lambda: deque(maxlen=_MOST_WAITING))
        self._problems = self._received["problem"]
        self._gone = threading.Event()
        self._closing = False
        self._cause = self._last_line = ""
        self._child: ChildProcess | None = None
        if cause := missing_screen():
            self._give_up(cause)
            return
        try:
            self._child = ChildProcess(
                running(_CHILD), on_message=self._take, on_line=self._keep, on_end=self._explain
            )
        except OSError as error:
            self._give_up(f"The display cannot start ({error})")
            return
        opening = (title, picture_dir.absolute())
        threading.Thread(target=self._send, args=(self._child, opening), daemon=True).start()

    @property
    def pid(self) -> int | None:
        """The window's process, while there is one."""
        return self._child.pid if self._child and not self._gone.is_set() else None

    def publish(self, snapshot: Snapshot) -> None:
        """Hand over the newest snapshot, without waiting or raising."""
        if self._gone.is_set():
            return
        try:
            self._mailbox.put(snapshot, [EvidenceSample.of(snapshot)])
        except Exception as error:
            self._problems.append(f"The display cannot read a snapshot: {error!r}.")

    def show(self, sweep: Sweep) -> None:
        """Hand over raw signal, without waiting."""
        if not self._gone.is_set():
            self._mailbox.add(sweep)

    def presses(self) -> int:
        """Count the presses of the space bar since the last call. They are meant for the cues."""
        return len(_drain(self._received["press"]))

    def actions(self) -> list[Action]:
        """Take what the user has asked for since the last call."""
        return _drain(self._received["action"])

    def edits(self) -> list[Edit]:
        """Take the user's changes to the chart since the last call."""
        return _drain(self._received["edit"])

    def problems(self) -> list[str]:
        """Take the messages for the user since the last call."""
        return _drain(self._problems)

    def wait(self) -> None:
        """Block until the window is closed; return at once if there is none."""
        # In steps, since a wait without a limit hides Ctrl-C on Windows.
        while not self._gone.wait(0.2):
            pass

    def close(self) -> None:
        self._closing = True
        self._mailbox.close()
        if self._child:
            self._child.wait(_EXIT_WAIT_S)

    def _give_up(self, cause: str) -> None:
        if not self._closing:
            self._problems.append(f"{cause}; going on in the terminal.")
        self._mailbox.close()
        self._gone.set()

    def _send(self, child: ChildProcess, opening: object) -> None:
        child.send(opening)
        while self._mailbox.wait():
            child.send((self._mailbox.take(), self._mailbox.sweeps()))
            time.sleep(_SEND_EVERY_S)
        child.hang_up()

    def _take(self, message: tuple[str, Any]) -> None:
        kind, content = message
        if kind == "failed":
            self._cause = content
        else:
            self._received[kind].append(content)

    def _keep(self, line: str) -> None:
        self._last_line = line or self._last_line

    def _explain(self, status: int) -> None:
        cause = "The display was closed"
        if status < 0:
            cause = f"The display was ended by signal {-status}"
        elif status > 0:
            cause = f"The display failed ({self._last_line or f'status {status}'})"
        self._give_up(self._cause or cause)


def _drain(queue: deque[_T]) -> list[_T]:
    return [queue.popleft() for _ in range(len(queue))]
