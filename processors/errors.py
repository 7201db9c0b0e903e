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
        raise missing_package((error.name or module).partition(".")[0], extra, purpose) from None


def missing_package(package: str, extra: str | None, purpose: str) -> InputError:
    """Give the error for a package that is not installed, with a command that needs no checkout."""
    from importlib.metadata import requires

    needs = [line.partition(";") for line in requires("mispectrum") or ()]
    wanted = [f'"{name.strip()}"' for name, _, marker in needs if extra and extra in marker]
    return InputError(
        f"{purpose} needs the package {package}. Install it with: "
        f"pip install {' '.join(wanted) or package}"
    )
