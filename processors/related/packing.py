"""Arrays as one byte a value, so that a snapshot can carry them for a thousand channels."""

import math
from base64 import b64decode, b64encode

import numpy as np

from processors.snapshot import Packed
from processors.streams import Array

_MISSING = 255  # the byte that stands for NaN


def pack(values: Array) -> Packed:
    """Quantise each row of (n_rows, ...) to 255 levels, from its least value to its largest."""
    rows = values.reshape(len(values), math.prod(values.shape[1:]))
    lows = np.nan_to_num(np.fmin.reduce(rows, axis=1, keepdims=True))
    steps = np.nan_to_num(np.fmax.reduce(rows, axis=1, keepdims=True) - lows) / (_MISSING - 1)
    levels = rows - lows
    levels /= np.where(steps > 0, steps, 1)
    np.rint(levels, out=levels)[np.isnan(levels)] = _MISSING
    return Packed(
        shape=list(values.shape),
        lows=[float(f"{low:.5g}") for low in lows.ravel().tolist()],
        steps=[float(f"{step:.5g}") for step in steps.ravel().tolist()],
        base64=b64encode(levels.astype(np.uint8).tobytes()).decode(),
    )


def unpack(packed: Packed, row: int) -> Array:
    """Give one row, of the shape that follows n_rows, with NaN for what is missing."""
    size = math.prod(packed["shape"][1:])
    first, skipped = divmod(row * size, 3)  # four letters hold three bytes
    content = b64decode(packed["base64"][4 * first :][: 4 * math.ceil((skipped + size) / 3)])
    levels = np.frombuffer(content, np.uint8)[skipped:][:size].reshape(packed["shape"][1:])
    return np.where(levels == _MISSING, np.nan, packed["lows"][row] + packed["steps"][row] * levels)


def is_well_formed(packed: Packed, n_rows: int, n_axes: int) -> bool:
    """Tell whether it has so many rows and axes, and as many bytes as its shape needs."""
    shape = packed["shape"]
    return (
        len(shape) == n_axes
        and shape[0] == len(packed["lows"]) == len(packed["steps"]) == n_rows
        and min(shape[1:]) > 0
        and len(packed["base64"]) == 4 * math.ceil(math.prod(shape) / 3)
    )
