"""Records all raw input. A disk that fails is reported, and stops nothing."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from processors.streams import Array
from sinks.session_folder.writer import RECORDING_REST
from sinks.session_folder.xdf_writer import XdfWriter

_MOST_WAITING_BYTES = 1 << 26  # half of what the writer holds


class Discarder:
    """Stands in for a `Recorder` while the signal is only looked at."""

    def declare(self, *_: object) -> None:
        pass

    write = flush = close = declare


class Recorder:
    """Writes to `path`. What cannot wait for room there any longer goes to another disk."""

    def __init__(self, path: Path, warn: Callable[[str, str], None]) -> None:
        self._writer, self._warn, self._folder = XdfWriter(path), warn, path.parent
        self._ids: dict[object, int] = {}
        self._failure = self._cause = ""
        self._has_looked_elsewhere = False

    def declare(self, stream: object, xml: str) -> int:
        if stream not in self._ids:
            self._ids[stream] = self._writer.add_stream(xml)
        return self._ids[stream]

    def write(self, stream: object, xml: str, data: Array, stamps_s: Array) -> None:
        with self._reporting():
            self._writer.write(self.declare(stream, xml), data, stamps_s)

    def flush(self) -> None:
        with self._reporting():
            self._writer.flush()
            self._recovered()
        if self._writer.buffered_bytes > _MOST_WAITING_BYTES and not self._has_looked_elsewhere:
            self._go_elsewhere()

    def close(self) -> None:
        self.flush()
        if self._writer.buffered_bytes:
            self._go_elsewhere()
        is_cut = bool(self._writer.buffered_bytes)
        try:
            self._writer.close()
        except OSError as error:
            outcome = (
                f"Its end is lost, {self._writer.lost_samples} samples, as no other disk took it"
                if is_cut
                else "It could not be closed, and may lack its last moments"
            )
            self._warn(f"THE RECORDING IS NOT WHOLE: {error.strerror}. {outcome}.", "disk")
        else:
            self._recovered()

    def _go_elsewhere(self) -> None:
        """Go on in a folder that only this user can open, in the first place that has room."""
        self._has_looked_elsewhere = True
        name = RECORDING_REST.replace("*", f"{datetime.now():%Y%m%d-%H%M%S}")
        for place in (user_data_path("mispectrum", appauthor=False), None):  # None: the temporary
            with suppress(OSError):
                if place:
                    place.mkdir(parents=True, exist_ok=True)
                folder = Path(tempfile.mkdtemp(prefix="mispectrum-", dir=place))
                try:
                    self._writer.continue_in(folder / name)
                except OSError:
                    folder.rmdir()
                    raise
                self._recovered()
                self._warn(
                    f"THE RECORDING IS NOT BEING SAVED IN THE SESSION'S FOLDER: {self._cause}. It "
                    f"goes on in {folder / name}. Once there is room, move that file into "
                    f"{self._folder}, where a replay and an export find it.",
                    str(folder),
                )
                return

    def _recovered(self) -> None:
        if self._failure:
            self._failure, self._has_looked_elsewhere = "", False
            lost = self._writer.lost_samples
            self._warn(f"The recording was held up, and goes on; {lost} samples are lost.", "disk")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            lost = ", and the oldest are being lost" * bool(self._writer.lost_samples)
            self._cause = error.strerror or str(error)
            text = (
                f"THE RECORDING IS NOT BEING SAVED: {self._cause}. Free some space: the samples "
                f"wait in memory{lost}."
            )
            if text != self._failure:
                self._failure = text
                self._warn(text, "disk")
