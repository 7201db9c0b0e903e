"""Runs a function in a process of its own, with pickled messages in both directions.

The display, the cues, the acquisition and the start window's commands all run this way.
"""

import contextlib
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NoReturn


class ChildProcess:
    """The parent's end of a child process. Sending to one that has died does nothing.

    Parameters
    ----------
    arguments : list of str
        For `python -m`. `running` gives those of a function that takes a `Parent`.
    on_message : callable, optional
        Gets each of the child's messages, on another thread. Without it, all output is text.
    on_line : callable, optional
        Gets each line that the child prints. Without it, these go to this process's terminal.
    on_end : callable, optional
        Gets the exit status, after the last message and line.
    variables : mapping, optional
        For its environment.
    """

    def __init__(
        self,
        arguments: list[str],
        *,
        on_message: Callable[[Any], None] | None = None,
        on_line: Callable[[str], None] | None = None,
        on_end: Callable[[int], None] = lambda _: None,
        variables: Mapping[str, str] | None = None,
    ) -> None:
        # The child must find the packages that this process found, and none in the working folder.
        paths = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[1])])
        # A group of its own keeps the terminal's Ctrl-C away, even while it starts. Windows ends
        # all that share a console as it closes, so there a child that records gets a hidden one.
        flags = getattr(
            subprocess, "CREATE_NEW_PROCESS_GROUP" if on_line else "CREATE_NO_WINDOW", 0
        )
        printed = subprocess.PIPE if on_line else subprocess.DEVNULL if flags else None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=printed if on_message else subprocess.STDOUT,
            env={**os.environ, **(variables or {}), "PYTHONPATH": paths},
            process_group=0 if os.name == "posix" else None,
            creationflags=flags,
        )
        self._on_message, self._on_line, self._on_end = on_message, on_line, on_end
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def is_running(self) -> bool:
        return self._listener.is_alive()

    @property
    def status(self) -> int | None:
        """The exit status; None while it runs."""
        return self._process.returncode

    def send(self, message: object) -> None:
        """Send a message. This waits while the pipe is full."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # `on_end` reports its death
            send(self._process.stdin, message)

    def hang_up(self) -> None:
        """Close the child's input, which asks it to end."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def interrupt(self) -> None:
        """Do what Ctrl-C does to a command."""
        self._process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))

    def wait(self, timeout_s: float | None = None) -> None:
        """Wait for the child to end, and kill it after `timeout_s`."""
        try:
            self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._listener.join(timeout_s)

    def _listen(self) -> None:
        process = self._process
        assert process.stdout is not None
        text = process.stderr if self._on_message else process.stdout
        reader = threading.Thread(target=self._read_lines, args=(text,), daemon=True)
        reader.start()
        if self._on_message:
            with process.stdout:
                for message in receive(process.stdout):
                    self._on_message(message)
        reader.join()
        status = process.wait()
        self.hang_up()
        self._on_end(status)

    def _read_lines(self, pipe: IO[bytes] | None) -> None:
        if pipe and self._on_line:
            with pipe:
                for line in pipe:
                    self._on_line(line.decode(errors="replace").rstrip())


class Parent:
    """The child's end. It takes the pipes for itself, so that no library's print reaches them.

    Attributes
    ----------
    messages : iterator
        The parent's. They end however the parent does, even by SIGKILL. On Windows, NumPy's
        libraries wait as they load for any pending read, so load them before a thread reads these.
    pipe : binary file
        Towards the parent.
    """

    def __init__(self) -> None:
        self.messages, self.pipe = receive(os.fdopen(os.dup(0), "rb")), os.fdopen(os.dup(1), "wb")
        with Path(os.devnull).open("rb") as null:
            os.dup2(null.fileno(), 0)
        os.dup2(2, 1)

    def tell(self, kind: str, content: object = None) -> None:
        with contextlib.suppress(OSError):  # `messages` then ends too
            send(self.pipe, (kind, content))

    def fail(self, cause: str) -> NoReturn:
        """Tell the parent why this process cannot go on, and end it."""
        self.tell("failed", cause)
        os._exit(1)


def running(function: str) -> list[str]:
    """Give the arguments of a child that calls `function`, as "module:name", with its `Parent`."""
    return ["sinks.child_process", function]


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Any]:
    """Yield messages until the other end closes or dies."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            yield pickle.load(pipe)


if __name__ == "__main__":
    for name in ("SIGINT", "SIGHUP", "SIGBREAK"):  # the parent decides when to stop
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parent = Parent()
    status = pkgutil.resolve_name(sys.argv[1])(parent)
    # A usual exit would abort on a thread that reads the pipe, or wait for one stuck in liblsl.
    os._exit(status or 0)
