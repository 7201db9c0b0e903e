"""The session's end of the acquisition process."""

import contextlib
import queue
import threading
from typing import Any

from processors.errors import InputError
from sinks.child_process import ChildProcess, running
from streamer.acquisition.messages import Connected, Failed, Notice, WantedStreams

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
        self._messages: queue.Queue[Any] = queue.Queue(_MOST_WAITING)
        self.ended = False
        self._child = ChildProcess(
            running("streamer.acquisition.child_main:main"),
            on_message=self._messages.put,
            on_end=lambda _: self._messages.put(None),
        )
        self.send(wanted)

    def send(self, message: object) -> None:
        self._child.send(message)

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
        self._child.hang_up()

    @property
    def crashed(self) -> bool:
        return self.ended and self._child.status != 0

    def __enter__(self) -> "AcquisitionLink":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        with contextlib.suppress(queue.Empty):
            while not self.ended:
                self.ended = self._messages.get(timeout=_EXIT_S) is None
        self._child.wait(None if self.ended else 0)
