"""The error for bad input, and the parts of its messages."""

import difflib
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Bad input or settings. The message names the cause and the remedy."""


def choices(options: Iterable[str], wanted: str | None = None, most: int = 24) -> str:
    """List `options` for a message, those nearest to `wanted` first if they do not all fit."""
    names = list(options)
    if wanted is not None and len(names) > most:
        near = difflib.get_close_matches(wanted, names, n=5, cutoff=0.5)
        names = near + [name for name in names if name not in near]
    listed = ", ".join(repr(name) for name in names[:most]) or "none"
    return listed if len(names) <= most else f"{listed} and {len(names) - most} more"


def from_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs this extra of ours."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {error.name or module}. Install it in mispectrum's "
            f'folder with: pip install ".[{extra}]"'
        ) from None
