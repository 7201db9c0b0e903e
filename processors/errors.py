"""The one error that users can mend themselves."""

import difflib
from collections.abc import Iterable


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
