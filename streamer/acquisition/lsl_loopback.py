"""Keeping LSL's discovery on this computer."""

import atexit
import os
import tempfile
from pathlib import Path

from processors.errors import InputError


def loopback_config(session_id: str = "default") -> str:
    """Give the text of a liblsl config that sends to 127.0.0.1 alone.

    Only processes with the same `session_id` see each other; "default" is liblsl's own, so that
    other programs on this computer are still found. Edit with care: on any parse error (a ``#``
    comment, a repeated key, an empty value) liblsl silently returns to multicast.
    """
    sections: dict[str, dict[str, object]] = {
        "ports": {"IPv6": "disable", "PortRange": 64, "AllowRandomPorts": 0},
        "multicast": {
            "ResolveScope": "machine",
            "ListenAddress": "127.0.0.1",
            "MachineAddresses": "{127.0.0.1}",
            "AddressesOverride": "{127.0.0.1}",
            "Interfaces": "{127.0.0.1}",
            "TTLOverride": 0,
        },
        "lab": {"KnownPeers": "{127.0.0.1}", "SessionID": session_id},
        "tuning": {
            "MulticastMinRTT": 0.05,
            "MulticastMaxRTT": 0.5,
            "UnicastMinRTT": 0.25,
            "UnicastMaxRTT": 0.5,
        },
        "log": {"level": -3},
    }
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in values.items())
        for name, values in sections.items()
    )


def stay_local() -> None:
    """Keep this process and its children on loopback, unless the user has set `LSLAPICFG`.

    Call it before the first use of pylsl.
    """
    if chosen := os.environ.get("LSLAPICFG"):
        if not Path(chosen).is_file():
            raise InputError(
                f"LSLAPICFG names {chosen!r}, which does not exist, so LSL would search the "
                "whole network. Correct the variable, or unset it."
            )
        return
    handle, name = tempfile.mkstemp(prefix="mispectrum-", suffix=".cfg")
    with os.fdopen(handle, "w", encoding="ascii") as file:
        file.write(loopback_config())
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = name
