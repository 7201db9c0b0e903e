"""A command that runs as it would from a terminal, in a process of its own."""

from collections import deque

from sinks.child_process import ChildProcess
from streamer.environment import ATTENDED

_ERROR = "Error: "


class Job(ChildProcess):
    """Runs `mispectrum` with these arguments. `interrupt` lets it save, and end.

    A session outlives the window that began it, since a recording cannot be repeated.

    Attributes
    ----------
    lines : deque of str
        The last that it has printed, for someone to take away.
    """

    def __init__(self, arguments: list[str]) -> None:
        self.arguments, self.lines, self._error = arguments, deque[str](maxlen=500), ""
        variables = {ATTENDED: "1", "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
        super().__init__(["mispectrum", *arguments], on_line=self._keep, variables=variables)

    @property
    def error(self) -> str:
        """Why it failed, once it has ended; "" if it did not."""
        return self._error or f"It ended with status {self.status}." if self.status else ""

    def _keep(self, line: str) -> None:
        self.lines.append(line)
        if line.startswith(_ERROR):
            self._error = line.removeprefix(_ERROR)
