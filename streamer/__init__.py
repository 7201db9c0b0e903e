"""Sessions and settings. The names in `__all__` are public, and others may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processors.errors import InputError
    from processors.snapshot import Snapshot
    from processors.streams import Channel, StreamInfo
    from sinks.dispatch import Sink
    from streamer.config import load_settings
    from streamer.session import Session, rank_raw
    from streamer.settings import Settings

__all__ = [
    "Channel",
    "InputError",
    "Session",
    "Settings",
    "Sink",
    "Snapshot",
    "StreamInfo",
    "load_settings",
    "rank_raw",
]
_HOMES = {
    "Channel": "processors.streams",
    "InputError": "processors.errors",
    "Settings": "streamer.settings",
    "load_settings": "streamer.config",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(_HOMES.get(name, "streamer.session")), name)
    except ImportError:
        from streamer.name_clashes import refuse_name_clashes

        refuse_name_clashes()
        raise
