"""Numerics and plain data types: no I/O, clock, thread or Qt.

The names in `__all__` are public, and work on NumPy arrays alone. Others may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processors.offline_estimators import fit_ica, log10_evidence, mi_spectrum

__all__ = ["fit_ica", "log10_evidence", "mi_spectrum"]


def __getattr__(name: str) -> Any:
    """Import on first use, since loading the kernels takes a moment."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("processors.offline_estimators"), name)
