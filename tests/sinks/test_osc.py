import errno
import socket
from unittest.mock import MagicMock

import numpy as np
import pytest

from sinks.osc import OscSender, addresses


@pytest.fixture
def port(monkeypatch):
    """A socket that sends nothing."""
    monkeypatch.setattr(socket, "socket", MagicMock(return_value=(made := MagicMock())))
    return made


def test_a_broadcast_address_is_sent_to(port):
    OscSender(("127.255.255.255", 9000), print).trigger("hand")
    port.setsockopt.assert_called_once_with(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    assert port.sendto.call_args.args[1] == ("127.255.255.255", 9000)


def test_what_cannot_be_sent_is_told_of_once(port):
    port.sendto.side_effect, said = OSError(errno.ENETUNREACH, "Network is unreachable"), []
    sender = OscSender(("127.0.0.1", 9000), lambda text, _: said.append(text))
    sender.send("control", ["hand"], np.ones(1))
    sender.trigger("hand")
    assert len(said) == 1 and "127.0.0.1 could not be sent: Network is unreachable" in said[0]


def test_each_name_has_an_address_of_its_own():
    found = addresses("decoder", ["左手", "右手", "a b", "a_b", "a_b-2"])
    assert [each.removeprefix("/mispectrum/decoder/") for each in found] == [
        *("__", "__-2"),
        *("a_b", "a_b-3", "a_b-2"),
    ]
