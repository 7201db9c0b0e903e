"""A BrainFlow board that passes for an LSL stream, so that an `Inlet` can follow it."""

import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from processors.errors import InputError
from processors.raw_streams.counter_timestamps import CountedClock
from processors.raw_streams.lsl_description import channel_fields, parse_description
from processors.streams import Array, Channel
from sinks.lsl_setup import load_pylsl
from streamer.acquisition import brainflow_catalogue
from streamer.acquisition.lsl_connection import Lost
from streamer.acquisition.lsl_discovery import Seen

_BUFFER_S = 120  # as an LSL inlet's
_POLL_S = 0.002
_SILENT_S = 5.0  # BrainFlow reports no disconnection; the samples just stop
_REMEDIES = {
    "INVALID_ARGUMENTS_ERROR": "Give --port: a serial port such as COM3 or /dev/ttyUSB0, a "
    "Bluetooth or an IP address, or a playback's file",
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
        self._warn: Callable[[str], None] | None = None
        try:
            brainflow.BoardShim.disable_board_logger()
            self._shim = brainflow.BoardShim(brainflow_catalogue.board_ids()[name], parameters)
            self._layout = layout = self._shim.get_board_descr(self._shim.get_board_id())
            self._capacity = _BUFFER_S * layout["sampling_rate"]
            self._start()
        except self._failure as error:
            cause = str(error).partition(":")[0]
            raise InputError(
                f"The board {name!r} cannot be opened{f' at {port!r}' * bool(port)} "
                f"(BrainFlow: {cause}). {_REMEDIES.get(cause, _REMEDY)}."
            ) from None
        channels = brainflow_catalogue.channels_by_row(
            layout, with_markers=name == brainflow_catalogue.PLAYBACK
        )
        self._rows = list(channels)
        xml = _description(name, layout["sampling_rate"], list(channels.values()))
        self.seen = Seen(None, xml, parse_description(xml), self.connect)

    def connect(self, warn: Callable[[str], None]) -> "BrainFlowBoard":
        """Give a connection. Raise RuntimeError while a board that was lost does not answer."""
        if self._warn:
            self.release()
            try:
                self._start()
            except self._failure as error:
                raise RuntimeError(str(error)) from None
        self._warn, self._heard_s = warn, time.monotonic()
        return self

    def pull(self, timeout_s: float, most: int) -> tuple[Array, Array]:
        """Give values, and stamps on LSL's clock; perhaps none."""
        end_s = time.monotonic() + timeout_s
        while not (waiting := self._shim.get_board_data_count()):
            if time.monotonic() > self._heard_s + _SILENT_S:
                raise Lost
            if time.monotonic() >= end_s:
                return np.empty((0, len(self._rows))), np.empty(0)
            time.sleep(_POLL_S)
        self._heard_s = time.monotonic()
        rows = self._shim.get_board_data(min(waiting, most))
        # BrainFlow stamps with the time of day, which may be set at any moment.
        arrived_s = rows[self._layout["timestamp_channel"]] + self._local_clock() - time.time()
        stamps_s = self._clock.stamps(rows[self._layout["package_num_channel"]], arrived_s)
        self._tell_of_losses(waiting)
        return rows[self._rows].T, stamps_s

    def refresh_offset(self) -> None:
        """Do nothing, since it is on this computer's clock."""

    def close(self) -> None:
        """The next `connect` starts it afresh, on the thread that may wait for that."""

    def release(self) -> None:
        """Stop the board, which would otherwise stream on and refuse the next program."""
        with suppress(self._failure):
            self._shim.release_session()

    def _start(self) -> None:
        self._clock, self._n_told = CountedClock(self._layout["sampling_rate"]), 0
        self._shim.prepare_session()
        self._shim.start_stream(self._capacity)

    def _tell_of_losses(self, waiting: int) -> None:
        assert self._warn
        if waiting >= self._capacity - 1:
            self._warn(f"was not read for over {_BUFFER_S} s, and BrainFlow dropped the oldest")
        elif self._clock.n_lost > 2 * self._n_told:
            self._n_told = self._clock.n_lost
            self._warn(
                f"has lost {self._n_told} samples or more, by its counter. Bring the board nearer "
                "to its receiver, and check its battery"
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
