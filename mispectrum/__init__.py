"""Finds the electrodes and sources in EEG, MEG or ECoG that follow a task, in real time.

This is the front of `streamer` and `processors`: it gives all their public names.
"""

from importlib import import_module
from pathlib import Path
from runpy import run_path
from typing import TYPE_CHECKING, Any

__all__ = [
    "Channel",
    "InputError",
    "Session",
    "Settings",
    "Sink",
    "Snapshot",
    "StreamInfo",
    "fit_ica",
    "load_settings",
    "log10_evidence",
    "mi_spectrum",
    "rank_raw",
]


def _name_clashes() -> dict[str, Any]:
    """Load `streamer.name_clashes` by its path, since the name `streamer` may be the user's."""
    return run_path(str(Path(__file__).parents[1] / "streamer" / "name_clashes.py"))


if TYPE_CHECKING:
    from processors import fit_ica, log10_evidence, mi_spectrum
    from streamer import (
        Channel,
        InputError,
        Session,
        Settings,
        Sink,
        Snapshot,
        StreamInfo,
        load_settings,
        rank_raw,
    )

    __version__: str
else:  # hidden from type checkers, which would otherwise accept any name

    def __getattr__(name: str) -> Any:
        """Import on first use, so that the command line starts at once."""
        if name == "__version__":
            return import_module("importlib.metadata").version("mispectrum")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _name_clashes()["refuse_name_clashes"]()
        home = import_module("processors")
        globals()[name] = getattr(home if name in home.__all__ else import_module("streamer"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
