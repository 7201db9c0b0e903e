"""A command that runs as it would from a terminal, in a process of its own."""

import signal
import threading
from collections import deque

from sinks.display.qt_startup import start_child
from streamer.environment import ATTENDED

_ERROR = "Error: "


class Job:
    """A session outlives the window that began it, since a recording cannot be repeated.

    Attributes
    ----------
    lines : deque of str
        The last that it has printed, for someone to take away.
    """

    def __init__(self, arguments: list[str]) -> None:
        self.arguments, self.lines, self._error = arguments, deque[str](maxlen=500), ""
        variables = {ATTENDED: "1", "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
        self._process = start_child(*arguments, module="mispectrum", **variables)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    @property
    def error(self) -> str:
        """Why it failed, once it has ended; "" if it did not."""
        status = self._process.returncode
        return self._error or f"It ended with status {status}." if status else ""

    def stop(self) -> None:
        """As Ctrl-C does: it saves, and ends."""
        self._process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))

    def wait(self) -> None:
        self._thread.join()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process:
            for line in self._process.stdout:
                self.lines.append(text := line.decode(errors="replace").rstrip())
                if text.startswith(_ERROR):
                    self._error = text.removeprefix(_ERROR)
