"""Keeps a command going where the computer offers little: no cache, memory or terminal."""

import atexit
import ctypes
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TextIO

# The start window sets this variable: there is no terminal, and yet someone is at the screen.
ATTENDED = "MISPECTRUM_ATTENDED"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # as in malloc.h


def lend_numba_a_cache() -> None:
    """Give numba a temporary cache if it has none, without which MNE cannot be imported."""
    spec = find_spec("mne")
    if os.environ.get("NUMBA_CACHE_DIR") or not (spec and spec.origin):
        return
    if _is_writable(Path(spec.origin).parent / "__pycache__"):
        return
    from platformdirs import user_cache_path

    if _is_writable(user_cache_path() / "numba"):
        return
    with suppress(OSError):
        # A new folder each time, since whoever else could write to it could plant code there.
        os.environ["NUMBA_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="mispectrum-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)


def _is_writable(folder: Path) -> bool:
    if not folder.is_absolute():  # there is no home for "~" to stand for
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def reuse_one_heap() -> None:
    """Make all threads share one heap under glibc, or each keeps all that it once needed.

    glibc would also give a trial's arrays back to the system, which must clear them for the next.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 2**24)
        mallopt(_M_TRIM_THRESHOLD, 2**26)


def take_break_as_interrupt() -> None:
    """Make Windows' Ctrl-Break do what Ctrl-C does. By default it ends the process at once."""
    if number := getattr(signal, "SIGBREAK", None):
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))


@contextmanager
def outlasting_terminal() -> Iterator[None]:
    """Drop what is printed after the terminal has closed, so that it cannot cut saving short."""
    out: Any = sys.stdout and _Forgiving(sys.stdout)
    errors: Any = sys.stderr and _Forgiving(sys.stderr)
    with redirect_stdout(out), redirect_stderr(errors):
        try:
            yield
        finally:
            if out:
                out.flush()


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._silenced_on_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._silenced_on_failure():
            self._stream.flush()

    @contextmanager
    def _silenced_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            # What is still buffered needs somewhere to go, or Python's exit fails on it.
            with Path(os.devnull).open("wb") as null:
                os.dup2(null.fileno(), self._stream.fileno())
