"""Compiling a kernel, with or without a place to keep it."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(
    signature: str | list[str] | None = None, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """numba's `njit`, cached on disk where that is possible."""

    def compile_(function: Callable[..., Any]) -> Any:
        try:
            return njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # numba finds no folder to write to, or the disk is full
            return njit(signature, **options)(function)

    return compile_
