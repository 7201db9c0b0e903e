"""Packages that only some features need."""

from importlib import import_module
from types import ModuleType

from processors.errors import InputError


def from_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs this extra of ours."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {error.name or module}. Install it in mispectrum's "
            f'folder with: pip install ".[{extra}]"'
        ) from None
