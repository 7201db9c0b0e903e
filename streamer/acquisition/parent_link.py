"""The session's end of the acquisition process."""

import contextlib
import os
import queue
import subprocess
import sys
import threading
from types import TracebackType
from typing import Any

from processors.errors import InputError
from streamer.acquisition.messages import Connected, Failed, Notice, WantedStreams, receive, send

_MOST_WAITING = 20  # then the pipe fills, and the process's own policy for overflow applies
_EXIT_S = 10.0


class AcquisitionLink:
    """Starts the process, which at once begins to look for the `wanted` streams.

    Attributes
    ----------
    ended : bool
        The process has sent its last message.
    """

    def __init__(self, wanted: WantedStreams) -> None:
        # -P keeps the user's working folder, which may hold any module names, off the path.
        command = [sys.executable, "-P", "-m", "streamer.acquisition.child_main"]
        # What a terminal sends must not reach it. Windows ends all that share a console as it
        # closes, whatever their handlers, so there it gets a hidden one of its own.
        no_window = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if no_window else None,
            process_group=0 if os.name == "posix" else None,
            creationflags=no_window,
        )
        self._messages: queue.Queue[Any] = queue.Queue(_MOST_WAITING)
        self.ended = False
        threading.Thread(target=self._listen, daemon=True).start()
        self.send(wanted)

    def send(self, message: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # its end is noticed by `take`
            send(self._process.stdin, message)

    def take(self, timeout_s: float) -> Any:
        """Give the next message, or None. A failure in the process is raised here."""
        try:
            message = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None
        self.ended |= message is None
        if isinstance(message, Failed):
            raise (InputError if message.is_input_error else RuntimeError)(message.text)
        return message

    def connected(self, stop: threading.Event) -> tuple[Connected, list[Notice]] | None:
        """Wait for the streams, and give what was noticed meanwhile. None if stopped first."""
        early: list[Notice] = []
        while not isinstance(message := self.take(0.1), Connected):
            if stop.is_set():
                return None
            if self.ended:
                raise RuntimeError("The acquisition process ended before it had found a stream.")
            early += [message] * isinstance(message, Notice)
        return message, early

    def stop(self) -> None:
        """Ask the process to pass on the rest, close the recording and end."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    @property
    def crashed(self) -> bool:
        return self.ended and self._process.wait() != 0

    def __enter__(self) -> "AcquisitionLink":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.stop()
        with contextlib.suppress(queue.Empty):
            while not self.ended:
                self.ended = self._messages.get(timeout=_EXIT_S) is None
        if not self.ended:
            self._process.kill()
        self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            for message in receive(pipe):
                self._messages.put(message)
        self._messages.put(None)
