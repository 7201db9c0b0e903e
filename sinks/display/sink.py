"""The session's end of the display, which runs in a process of its own."""

import contextlib
import pickle
import subprocess
import threading
import time
from collections import deque
from pathlib import Path
from typing import IO, TypeVar

from processors.signal.raw_display_chunk import Sweep
from processors.snapshot import Action, Edit, Snapshot
from sinks.display.qt_startup import missing_screen, parse, start_child
from sinks.display.snapshot_mailbox import Mailbox
from sinks.drawing.evidence_curves import EvidenceSample

_T = TypeVar("_T")
_MOST_WAITING = 1000  # beyond it, the oldest action or problem goes
_SEND_EVERY_S = 0.05
_EXIT_WAIT_S = 1.0


class DisplaySink:
    """Shows snapshots in a window. Nothing that happens to the window reaches the session."""

    def __init__(self, title: str, picture_dir: Path) -> None:
        self._mailbox = Mailbox()
        self._actions: deque[Action] = deque(maxlen=_MOST_WAITING)
        self._edits: deque[Edit] = deque(maxlen=_MOST_WAITING)
        self._presses: deque[None] = deque(maxlen=_MOST_WAITING)
        self._problems: deque[str] = deque(maxlen=_MOST_WAITING)
        self._gone = threading.Event()
        self._closing = False
        self._process: subprocess.Popen[bytes] | None = None
        self._threads: list[threading.Thread] = []
        if cause := missing_screen():
            self._give_up(cause)
            return
        try:
            self._process = process = start_child()
        except OSError as error:
            self._give_up(f"The display cannot start ({error})")
            return
        opening = (title, str(picture_dir.absolute()))
        self._threads = [
            threading.Thread(target=self._send, args=(process.stdin, opening), daemon=True),
            threading.Thread(target=self._listen, args=(process,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def pid(self) -> int | None:
        """The window's process, while there is one."""
        return self._process.pid if self._process and not self._gone.is_set() else None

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
        return len(_drain(self._presses))

    def actions(self) -> list[Action]:
        """Take what the user has asked for since the last call."""
        return _drain(self._actions)

    def edits(self) -> list[Edit]:
        """Take the user's changes to the chart since the last call."""
        return _drain(self._edits)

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
        if self._process is not None:
            try:
                self._process.wait(_EXIT_WAIT_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        for thread in self._threads:
            thread.join(_EXIT_WAIT_S)

    def _give_up(self, cause: str) -> None:
        if not self._closing:
            self._problems.append(f"{cause}; going on in the terminal.")
        self._mailbox.close()
        self._gone.set()

    def _send(self, pipe: IO[bytes], message: object) -> None:
        # A broken pipe means that the child is gone, which `_listen` reports.
        with contextlib.suppress(OSError), pipe:
            while message is not None:
                pipe.write(pickle.dumps(message))
                pipe.flush()
                time.sleep(_SEND_EVERY_S)
                box = self._mailbox
                message = (box.take(), box.sweeps()) if box.wait() else None

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout is not None
        cause, last_output = None, ""
        with process.stdout as lines:
            for kind, content in map(parse, lines):
                if kind == "action":
                    self._actions.append(content)
                elif kind == "edit":
                    self._edits.append(content)
                elif kind == "press":
                    self._presses.append(None)
                elif kind == "problem":
                    self._problems.append(content)
                elif kind == "failed":
                    cause = content
                elif content:
                    last_output = content
        status = process.wait()
        if status < 0:
            cause = cause or f"The display was ended by signal {-status}"
        elif status > 0:
            cause = cause or f"The display failed ({last_output or f'status {status}'})"
        self._give_up(cause or "The display was closed")


def _drain(queue: deque[_T]) -> list[_T]:
    return [queue.popleft() for _ in range(len(queue))]
