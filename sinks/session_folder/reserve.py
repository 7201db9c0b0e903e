"""Holds back room on a session's disk, so that a full one still takes the summary and report."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

_BASE_BYTES, _PER_SUMMARY = 1 << 20, 4  # the page, and the summary twice and in pictures


class Reserve:
    """A file without a name, which goes with the process however that ends."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def fit(self, summary_bytes: int) -> None:
        """Grow as the summary does, as far as there is room."""
        with suppress(OSError, ValueError):  # another thread may have released it
            wanted = _BASE_BYTES + _PER_SUMMARY * summary_bytes
            self._file.write(os.urandom(max(0, wanted - self._file.tell())))  # zeros may compress

    def release(self) -> None:
        self._file.close()
