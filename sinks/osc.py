"""Sends the decoder's and the control values over OSC."""

import re
import socket
from collections.abc import Sequence
from contextlib import suppress

from processors.errors import InputError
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


class OscSender:
    """Never waits, and does not mind whether anyone listens."""

    def __init__(self, address: tuple[str, int]) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self._client = SimpleUDPClient(*address)

    def send(self, kind: str, names: Sequence[str], values: Array) -> None:
        """Send all `values` to /mispectrum/KIND, and each to /mispectrum/KIND/NAME."""
        listed, root = values.tolist(), f"/mispectrum/{kind}"
        with suppress(OSError):
            self._client.send_message(root, listed)
            for name, value in zip(names, listed, strict=True):
                self._client.send_message(f"{root}/{_RESERVED.sub('_', name)}", value)
