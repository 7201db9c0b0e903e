"""One connection to one outlet, and what liblsl and pylsl need to give all of its samples."""

import ctypes
import socket
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np

from processors.streams import Array
from sinks.lsl_setup import load_pylsl
from streamer.acquisition.lsl_discovery import TIMEOUT_S, Seen, xml_of

_BUFFER_S = 120
_IRREGULAR_BUFFER = 2400  # liblsl counts hundreds of samples then, and this is 120 s at 2 kHz
_LAST_SAMPLES_S = 0.1


class Lost(Exception):
    """The sender has gone, and all that it sent has been taken."""


class Connection:
    """Raises RuntimeError if the outlet does not answer.

    liblsl's own recovery hides a dead sender and keeps stale meta-data, but without it an inlet
    drops its queue with the sender. So with `keeps_last`, for a stream that is pulled only now and
    then, the samples come from a second inlet that recovers, and the first only tells of the loss.

    Attributes
    ----------
    offset_s : float
        What brings the sender's stamps onto this computer's clock.
    needs_polling : bool
        No second inlet could be had, so only frequent pulls save the last samples.
    """

    def __init__(
        self, seen: Seen, keeps_last: bool, offset_s: float | None, warn: Callable[[str], None]
    ) -> None:
        """Connect. `offset_s` is the one that the sender's computer had before, if any."""
        self._pylsl = pylsl = load_pylsl()
        about, self._warn = seen.description, warn
        size = _IRREGULAR_BUFFER if about.may_be_sampled else _BUFFER_S
        second = _recoverable(seen) if keeps_last else None
        self.needs_polling = keeps_last and second is None
        self._watch = pylsl.StreamInlet(seen.handle, size if second is None else 1, recover=False)
        self._inlet, self._gone_s = self._watch, 0.0
        # Without info, open_stream and time_correction, even a pull with no timeout can block.
        self._watch.info(TIMEOUT_S)
        if second is not None:
            self._inlet = pylsl.StreamInlet(second, size, recover=True)
            self._inlet.info(TIMEOUT_S)
        self._inlet.open_stream(TIMEOUT_S)
        if about.hostname == socket.gethostname() and offset_s is None:
            offset_s = 0.0
        try:
            self._watch.open_stream(TIMEOUT_S)
            offset_s = self._watch.time_correction(2 * TIMEOUT_S)
        except pylsl.util.LostError:  # a script that sends as soon as it has a reader, and exits
            if offset_s is None or second is None:
                raise
        self.offset_s = float(offset_s or 0.0)

    @property
    def is_ending(self) -> bool:
        return self._gone_s > 0

    def refresh_offset(self) -> None:
        try:
            self.offset_s = self._watch.time_correction(0.0)
        except RuntimeError:
            return

    def pull(self, timeout_s: float, most: int) -> tuple[Array, Array]:
        """Give values and uncorrected stamps, perhaps none."""
        is_over = self._gone_s and time.monotonic() - self._gone_s > _LAST_SAMPLES_S
        try:
            # As bytes: otherwise one marker that is not UTF-8 loses its whole chunk.
            piece = self._inlet.pull_chunk(timeout_s, most, min_samples=1, as_numpy=True)
        except self._pylsl.util.LostError:
            raise Lost from None
        except NotImplementedError:
            if self._inlet.np_dtype != np.int64:
                raise
            self._pull_as_doubles()
            return self.pull(timeout_s, most)
        if self._inlet is not self._watch:
            if is_over and not len(piece[1]):
                raise Lost
            try:
                self._watch.open_stream(0.0)
            except self._pylsl.util.LostError:
                self._gone_s = self._gone_s or time.monotonic()
        return piece[0], piece[1]

    def close(self) -> None:
        """Let go on another thread, since an inlet that tries to recover is slow to end."""
        held, self._inlet = [self._inlet], self._watch
        threading.Thread(target=held.clear, daemon=True).start()

    def _pull_as_doubles(self) -> None:
        """Pull 64-bit integers as doubles, since pylsl has no int64 on Windows."""
        inlet, lib = self._inlet, self._pylsl.lib
        inlet.do_pull_chunk = lib.fmt2pull_chunk[self._pylsl.cf_double64]
        inlet.value_type, inlet.np_dtype = ctypes.c_double, np.float64
        self._warn("holds 64-bit integers, which this platform reads exactly only up to 2^53")


def _recoverable(seen: Seen) -> Any:
    """Give a handle on which liblsl will try to recover, or None. It needs a source id.

    One can be lent by way of the XML, but that lacks the address, which is known only from here.
    """
    about, pylsl = seen.description, load_pylsl()
    if about.source_id:
        return seen.handle
    if about.hostname != socket.gethostname():
        return None
    xml = xml_of(seen.handle).replace("<v4address />", "<v4address>127.0.0.1</v4address>")
    xml = xml.replace("<source_id />", f"<source_id>{uuid.uuid4()}</source_id>")
    from_xml = pylsl.lib.lib.lsl_streaminfo_from_xml
    from_xml.restype = ctypes.c_void_p
    if not (pointer := from_xml(xml.encode())):
        return None
    handle = pylsl.StreamInfo(handle=pointer)
    try:
        answer = pylsl.StreamInlet(handle, 1, recover=False).info(TIMEOUT_S)
    except RuntimeError:  # another computer of the same name
        return None
    return handle if answer.uid() == about.uid else None
