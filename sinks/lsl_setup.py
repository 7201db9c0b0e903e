"""Opening LSL outlets. pylsl is imported late, so that replay works without liblsl."""

import socket
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

from processors.errors import InputError
from processors.printable_text import printable

RANKINGS, SCORES, CONTROL = "mispectrum-rankings", "mispectrum-scores", "mispectrum-control"
CUES, DECODER, TRIGGERS = "mispectrum-cues", "mispectrum-decoder", "mispectrum-triggers"


def source_id(outlet: str, signal: str) -> str:
    """The same from session to session, so that a client reconnects by itself."""
    return f"{outlet}:{socket.gethostname()}:{signal}"


def load_pylsl() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        # Whole, since pylsl gives its remedies in the later lines, such as the C++ runtime.
        raise InputError(
            f"LSL cannot be loaded ({' '.join(str(error).split())}). Install liblsl for this "
            "platform if it is missing, and name its library file in PYLSL_LIB."
        ) from None
    return pylsl


def open_outlet(
    name: str,
    kind: str,
    source_id: str,
    channels: Iterable[Mapping[str, Any]],
    *,
    sfreq: float = 0.0,
    channel_format: str = "float32",
    notes: Mapping[str, Any] | None = None,
    buffered: int = 360,
) -> Any:
    """Open an outlet with XDF-style meta-data.

    `buffered` is what a slow reader may fall behind before it loses the oldest: seconds, or for
    an irregular stream hundreds of samples.
    """
    pylsl, channels = load_pylsl(), list(channels)
    info = pylsl.StreamInfo(
        printable(name), kind, len(channels), sfreq, channel_format, printable(source_id)
    )
    node = info.desc().append_child("channels")
    for fields in channels:
        _append(node.append_child("channel"), fields)
    _append(info.desc(), notes or {})
    return pylsl.StreamOutlet(info, max_buffered=buffered)


def _append(node: Any, fields: Mapping[str, Any]) -> None:
    for key, value in fields.items():
        if isinstance(value, Mapping):
            _append(node.append_child(key), value)
        else:
            node.append_child_value(key, printable(str(value)))
