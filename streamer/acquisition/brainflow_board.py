"""A BrainFlow board that passes for an LSL stream, so that an `Inlet` can follow it."""

import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from processors.errors import InputError
from processors.raw_streams.counter_timestamps import CountedClock
from processors.raw_streams.lsl_description import channel_fields, parse_description
from processors.streams import Array, Channel
from sinks.lsl_setup import load_pylsl
from streamer.acquisition import brainflow_catalogue
from streamer.acquisition.brainflow_catalogue import PLAYBACK, STREAMING
from streamer.acquisition.brainflow_drivers import driver_of
from streamer.acquisition.brainflow_playback import Playback
from streamer.acquisition.lsl_connection import Lost
from streamer.acquisition.lsl_discovery import Seen
from streamer.acquisition.timestamp_repair import in_seconds

_BUFFER_S = 120  # as an LSL inlet's
_POLL_S = 0.002
_SILENT_S = 5.0  # BrainFlow reports no disconnection; the samples just stop
_REMEDIES = {
    "INVALID_ARGUMENTS_ERROR": "Give --port: a serial port such as COM3 or /dev/ttyUSB0, a "
    "Bluetooth address, or an IP address with its :PORT",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check --port, that the dongle is plugged in, that no other "
    "program has it open, and that you may use it (on Linux, the group dialout)",
}
_REMEDY = "Switch it on, check --port, and close any other program that reads it"


class BrainFlowBoard:
    """A streaming board that passes for an LSL stream. `seen` is what discovery would give.

    Between `connect` and `Lost` it is the inlet's connection.
    """

    offset_s, is_ending, needs_polling = 0.0, False, False

    def __init__(self, name: str, port: str, options: Mapping[str, Any]) -> None:
        brainflow, name = brainflow_catalogue.load_brainflow(), brainflow_catalogue.board_name(name)
        self._failure, self._local_clock = brainflow.BrainFlowError, load_pylsl().local_clock
        parameters = brainflow_catalogue.input_parameters(name, port, options)
        is_passed_on = name in (PLAYBACK, STREAMING)
        master = brainflow_catalogue.board_name(
            str(options["master_board"]) if is_passed_on else name
        )
        driver, ids = driver_of(master), brainflow_catalogue.board_ids()
        self._numbering = driver.numbering
        self._has_own_clock = name == STREAMING or (driver.has_own_clock and name != PLAYBACK)
        self._warn: Callable[[str], None] | None = None
        self._playback: Playback | None = None
        self._n_lost_before = self._n_told = 0
        try:
            brainflow.BoardShim.disable_board_logger()
            self._layout = layout = brainflow.BoardShim.get_board_descr(ids[master])
            if not layout:
                raise InputError(f"{master!r} records nothing. Name a board as master_board.")
            self._capacity = _BUFFER_S * layout["sampling_rate"]
            if name == PLAYBACK:
                self._playback = Playback(Path(parameters.file), master, layout)
            else:
                self._shim = brainflow.BoardShim(ids[name], parameters)
            self._start()
        except self._failure as error:
            cause = str(error).partition(":")[0]
            raise InputError(
                f"The board {name!r} cannot be opened{f' at {port!r}' * bool(port)} "
                f"(BrainFlow: {cause}). {_REMEDIES.get(cause, _REMEDY)}."
            ) from None
        channels = brainflow_catalogue.channels_by_row(layout, driver, name == PLAYBACK)
        self._rows = list(channels)
        xml = _description(name, layout["sampling_rate"], list(channels.values()))
        self.seen = Seen(None, xml, parse_description(xml), self.connect)

    @property
    def has_ended(self) -> bool:
        """It is a playback, and all of its file has been pulled."""
        return bool(self._playback and self._playback.has_ended and not len(self._held))

    def connect(self, warn: Callable[[str], None]) -> "BrainFlowBoard":
        """Give a connection. Raise RuntimeError while a board that was lost does not answer."""
        if self._warn and not self._playback:
            self.release()
            self._n_lost_before += self._clock.n_lost
            try:
                self._start()
            except self._failure as error:
                raise RuntimeError(str(error)) from None
        self._warn, self._heard_s = warn, time.monotonic()
        return self

    def pull(self, timeout_s: float, most: int) -> tuple[Array, Array]:
        """Give values, and stamps on LSL's clock; perhaps none."""
        end_s = time.monotonic() + timeout_s
        while not len(samples := self._take(most)):
            if time.monotonic() > self._heard_s + _SILENT_S and not self._playback:
                raise Lost
            if time.monotonic() >= end_s:
                return np.empty((0, len(self._rows))), np.empty(0)
            time.sleep(_POLL_S)
        self._heard_s = time.monotonic()
        counts = samples[:, self._layout["package_num_channel"]]
        stamps_s = self._clock.stamps(counts, samples[:, self._layout["timestamp_channel"]])
        self._tell_of_losses(beyond=2 * self._n_told)
        return samples[:, self._rows], stamps_s

    def refresh_offset(self) -> None:
        """Do nothing, since it is on this computer's clock."""

    def close(self) -> None:
        """The next `connect` starts it afresh, on the thread that may wait for that."""

    def release(self) -> None:
        """Stop the board, which would otherwise stream on and refuse the next program."""
        self._tell_of_losses(beyond=self._n_told)
        if self._playback:
            self._playback.close()
        else:
            with suppress(self._failure):
                self._shim.release_session()

    def _start(self) -> None:
        self._clock = CountedClock(self._layout["sampling_rate"], self._numbering)
        self._held = np.empty((0, self._layout["num_rows"]))
        if not self._playback:
            self._shim.prepare_session()
            self._shim.start_stream(self._capacity)

    def _take(self, most: int) -> Array:
        """Give about `most` samples, in whole packets: only a packet's end says when it came."""
        most += self._clock.counter.packet - 1
        if len(self._held) < most and len(arrived := self._fetch()):
            self._held = np.concatenate((self._held, arrived))
        counts = self._held[:most, self._layout["package_num_channel"]]
        is_rest = self._playback and self._playback.has_ended and len(self._held) <= most
        count = len(counts) if is_rest or not len(counts) else self._clock.counter.n_whole(counts)
        taken, self._held = self._held[:count], self._held[count:]
        return taken

    def _fetch(self) -> Array:
        """Give all that the driver has, (n_samples, n_rows), with its stamps on LSL's clock."""
        if not self._playback and not self._shim.get_board_data_count():
            return self._held[:0]
        samples = (self._playback or self._shim).get_board_data().T
        if self._warn and not self._playback and len(samples) >= self._capacity - 1:
            self._warn(f"was not read for over {_BUFFER_S} s, and BrainFlow dropped the oldest")
        stamps_s = in_seconds(samples[:, at := self._layout["timestamp_channel"]])
        # The time of day may be set at any moment. On another clock, the newest sample is now.
        now_s = stamps_s[-1] if self._has_own_clock else time.time()
        samples[:, at] = stamps_s - now_s + self._local_clock()
        return samples

    def _tell_of_losses(self, beyond: int) -> None:
        if self._warn and (n_lost := self._n_lost_before + self._clock.n_lost) > beyond:
            self._n_told = n_lost
            self._warn(
                f"has lost {n_lost} samples or more. Bring the board nearer to its receiver, and "
                "check its battery"
            )


def _description(name: str, sfreq: float, channels: list[Channel]) -> str:
    root = Element("info")
    fields = {"name": name, "type": "EEG", "channel_count": len(channels), "nominal_srate": sfreq}
    fields |= {"channel_format": "double64", "hostname": socket.gethostname()}
    for key, value in (fields | dict.fromkeys(("source_id", "uid"), f"brainflow:{name}")).items():
        SubElement(root, key).text = str(value)
    listed = SubElement(SubElement(root, "desc"), "channels")
    for channel in channels:
        node = SubElement(listed, "channel")
        for key, value in channel_fields(channel).items():
            SubElement(node, key).text = value
    return tostring(root, encoding="unicode", xml_declaration=False)
