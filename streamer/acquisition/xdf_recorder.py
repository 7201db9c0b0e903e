"""Records all raw input. A disk that fails is reported, and stops nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from processors.streams import Array
from sinks.session_folder.xdf_writer import XdfWriter


class Discarder:
    """Stands in for a `Recorder` while the signal is only looked at."""

    def declare(self, *_: object) -> None:
        pass

    write = flush = close = declare


class Recorder:
    def __init__(self, path: Path, warn: Callable[[str, str], None]) -> None:
        self._writer, self._warn = XdfWriter(path), warn
        self._ids: dict[object, int] = {}
        self._failure = ""

    def declare(self, stream: object, xml: str) -> int:
        if stream not in self._ids:
            self._ids[stream] = self._writer.add_stream(xml)
        return self._ids[stream]

    def write(self, stream: object, xml: str, data: Array, stamps_s: Array) -> None:
        with self._reporting("Free some space: the samples wait in memory"):
            self._writer.write(self.declare(stream, xml), data, stamps_s)

    def flush(self) -> None:
        with self._reporting("Free some space: the samples wait in memory"):
            self._writer.flush()
            if self._failure:
                self._failure, lost = "", self._writer.lost_samples
                self._warn(
                    f"The recording was held up, and goes on; {lost} samples are lost.", "disk"
                )

    def close(self) -> None:
        with self._reporting("Its end is lost"):
            self._writer.close()

    @contextmanager
    def _reporting(self, outcome: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            lost = ", and the oldest are being lost" * bool(self._writer.lost_samples)
            text = f"THE RECORDING IS NOT BEING SAVED: {error.strerror}. {outcome}{lost}."
            if text != self._failure:
                self._failure = text
                self._warn(text, "disk")
