"""Sends the decoder's output, the control values and the triggers over OSC."""

import re
import socket
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from processors.errors import InputError
from processors.printable_text import printable
from processors.streams import Array

_RESERVED = re.compile(r"[^!-~]|[#*,/?\[\]{}]")


def parse_address(text: str) -> tuple[str, int]:
    """Turn ``HOST:PORT`` into a number and a port now, so that no sample waits for a name."""
    host, _, port = text.strip().rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(f"--osc {text!r} is not HOST:PORT. Write, say, --osc 127.0.0.1:9000.")
    try:
        found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--osc: cannot find {host!r} ({error}). Give its IP address.") from None
    # Most receivers listen on IPv4 alone.
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0]), int(port)


def addresses(kind: str, names: Sequence[str]) -> list[str]:
    """Give each name its own. Where two would share one, the later gets a number after it."""
    stems, found = [f"/mispectrum/{kind}/{_RESERVED.sub('_', name)}" for name in names], list[str]()
    for stem in stems:
        numbered = (f"{stem}-{number}" for number in count(2))
        is_free = stem not in found
        found.append(stem if is_free else next(x for x in numbered if x not in (*stems, *found)))
    return found


class OscSender:
    """Sends OSC messages. It never waits, and does not mind whether anyone listens.

    `warn(text, topic)` hears once of each reason for which the system refuses to send.
    """

    def __init__(self, address: tuple[str, int], warn: Callable[[str, str], None]) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self._client = SimpleUDPClient(*address, allow_broadcast=True)
        self._host, self._warn, self._told = address[0], warn, set[int | None]()

    def send(self, kind: str, names: Sequence[str], values: Array) -> None:
        """Send all `values` to /mispectrum/KIND, and each to /mispectrum/KIND/NAME."""
        self._send(f"/mispectrum/{kind}", listed := values.tolist())
        for address, value in zip(addresses(kind, names), listed, strict=True):
            self._send(address, value)

    def trigger(self, name: str) -> None:
        self._send("/mispectrum/triggers", printable(name))

    def _send(self, address: str, value: Any) -> None:
        try:
            self._client.send_message(address, value)
        except OSError as error:
            if error.errno not in self._told:
                self._told.add(error.errno)
                text = f"OSC messages to {self._host} could not be sent: {error.strerror}."
                self._warn(f"{text} Check the network, and the address in --osc.", "osc")
