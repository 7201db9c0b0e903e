"""The inner loops of the causal filters. Both ways do the same arithmetic, to the last bit."""

from typing import Any

import numpy as np
from numba import njit, uint64

from processors.numba_compiling import compiled
from processors.streams import Array

_WIDTH, _TILE = 64, 8  # channels and samples that are worked on together, in the nearest cache
_FUSED = {"contract"}  # a product and a sum in one instruction


@njit(inline="always")
def _section(x: float, first: float, second: float, k: Any) -> tuple[float, float, float]:
    """Run one second-order section. Each sum has one product, so it fuses only one way."""
    y = k[0] * x + first
    return y, (k[1] * x + second) - k[3] * y, (k[2] * x + 0.0) - k[4] * y


@compiled(
    "void(f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[::1], b1[::1])", nogil=True, fastmath=_FUSED
)
def run_sections(data: Array, sos: Array, state: Array, level: Array, fresh: Array) -> None:
    """Filter `data` in place. A channel starts afresh, from its level, after a non-finite value."""
    n_channels = data.shape[1]
    for t in range(data.shape[0]):
        row = data[t]
        for c in range(n_channels):
            if fresh[c]:
                level[c] = row[c]
                state[:, :, c] = 0.0
            row[c] -= level[c]
            fresh[c] = not np.isfinite(row[c])
        for s in range(sos.shape[0]):
            k = sos[s, 0], sos[s, 1], sos[s, 2], sos[s, 4], sos[s, 5]
            first, second = state[s, 0], state[s, 1]
            for c in range(n_channels):
                row[c], first[c], second[c] = _section(row[c], first[c], second[c], k)


@compiled(
    [
        f"void({real}[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[::1], i8, i8, {real}[:, ::1])"
        for real in ("f8", "f4")
    ],
    nogil=True,
    fastmath=_FUSED,
)
def run_sound_sections(
    data: Array, sos: Array, state: Array, level: Array, first: int, every: int, out: Array
) -> None:
    """The same for finite `data` and no fresh channel.

    `out` gets the samples from `first` on, at steps of `every`. `state` is fit to go on from only
    after a multiple of four samples.
    Four samples at a time keep the state in registers, and the fixed width makes a vector loop.
    """
    tile, held = np.zeros(_TILE * _WIDTH), np.zeros((len(sos), 2 * _WIDTH))
    for left in range(0, data.shape[1], _WIDTH):
        width = min(_WIDTH, data.shape[1] - left)
        for s in range(len(sos)):
            for c in range(width):
                held[s, c], held[s, _WIDTH + c] = state[s, 0, left + c], state[s, 1, left + c]
        for top in range(0, len(data), _TILE):
            count = min(_TILE, len(data) - top)
            for t in range(count):
                row, own = data[top + t], tile[t * _WIDTH :]
                for c in range(width):
                    own[c] = row[uint64(left + c)] - level[uint64(left + c)]
            for s in range(len(sos)):
                k, z = (sos[s, 0], sos[s, 1], sos[s, 2], sos[s, 4], sos[s, 5]), held[s]
                for t in range(0, count, 4):
                    r = tile[t * _WIDTH :]
                    for c in range(_WIDTH):
                        y0, u, v = _section(r[c], z[c], z[_WIDTH + c], k)
                        y1, u, v = _section(r[_WIDTH + c], u, v, k)
                        y2, u, v = _section(r[2 * _WIDTH + c], u, v, k)
                        y3, u, v = _section(r[3 * _WIDTH + c], u, v, k)
                        r[c], r[_WIDTH + c], r[2 * _WIDTH + c], r[3 * _WIDTH + c] = y0, y1, y2, y3
                        z[c], z[_WIDTH + c] = u, v
            for t in range(count):
                if top + t >= first and (top + t - first) % every == 0:
                    row, own = out[(top + t - first) // every], tile[t * _WIDTH :]
                    for c in range(width):
                        row[uint64(left + c)] = own[c]
        for s in range(len(sos)):
            for c in range(width):
                state[s, 0, left + c], state[s, 1, left + c] = held[s, c], held[s, _WIDTH + c]
