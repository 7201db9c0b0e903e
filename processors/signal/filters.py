"""Causal, stateful filtering and decimation."""

from collections.abc import Sequence

import numpy as np

from processors.signal.filter_kernels import run_sections, run_sound_sections
from processors.streams import Array

MAINS_HZ = (50.0, 60.0)
_NOTCH_WIDTH_HZ = 2.0  # a narrower notch rings longer, and a wider one takes more signal
_MANY = 8  # channels


def design_filter(
    sfreq: float,
    low_hz: float | None,
    high_hz: float | None,
    mains_hz: Sequence[float] = (),
    orders: tuple[int, int] = (2, 4),
) -> Array:
    """Design Butterworth edges of the given `orders`, with notches on mains and its harmonics.

    Returns
    -------
    ndarray, shape (n_sections, 6)
        Second-order sections, as in `scipy.signal.sosfilt`.
    """
    from scipy import signal

    sections = []
    if low_hz is not None:
        sections.append(signal.butter(orders[0], low_hz, "highpass", fs=sfreq, output="sos"))
    if high_hz is not None:
        sections.append(signal.butter(orders[1], high_hz, "lowpass", fs=sfreq, output="sos"))
    # Mains can be 40 dB above the signal, so it is notched well into the stop bands.
    lowest, highest = 0.6 * (low_hz or 0), min(2 * (high_hz or 250), sfreq / 2 - _NOTCH_WIDTH_HZ)
    lines = {n * hz for hz in mains_hz for n in range(1, int(highest / hz) + 1)}
    for hz in sorted(line for line in lines if line > lowest):
        sections.append(np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, sfreq))[None])
    return np.concatenate(sections)


def group_delay_s(sos: Array, sfreq: float, low_hz: float, high_hz: float) -> float:
    """Give the median group delay between two frequencies."""
    step = 1e-5
    omega = np.linspace(low_hz, high_hz, 65)[1:-1] * 2 * np.pi / sfreq

    def response(at: Array) -> Array:
        powers = np.exp(-1j * np.outer(np.arange(3), at))
        return np.prod((sos[:, :3] @ powers) / (sos[:, 3:] @ powers), axis=0)

    turn = np.angle(response(omega + step) * response(omega).conj())
    return float(np.median(-turn / step) / sfreq)


class CausalFilter:
    """Second-order sections over many channels, with state carried from chunk to chunk.

    Each channel starts from the level of its first sample, so that an offset causes no transient.
    A non-finite sample comes out non-finite, and does not reach the samples after it.
    """

    def __init__(self, sos: Array, n_channels: int) -> None:
        self.sos = np.ascontiguousarray(sos, np.float64)
        self.state = np.zeros((len(sos), 2, n_channels))
        self.level = np.zeros(n_channels)
        self.fresh = np.ones(n_channels, bool)
        self._dc_gain = float(np.prod(sos[:, :3].sum(1) / sos[:, 3:].sum(1)))

    def reset(self, channels: Array | slice = slice(None)) -> None:
        """Let these channels start afresh, from the level of their next sample."""
        self.fresh[channels] = True

    def apply(self, data: Array, kept: slice = slice(None)) -> Array:
        """Filter (n_samples, n_channels), and give the rows that are `kept`, up to its end."""
        out = self._in_tiles(data, kept) if data.shape[1] >= _MANY and len(data) >= 4 else None
        if out is None:
            out = self._by_sample(data)[kept]
        if self._dc_gain > 0.5:
            out += self.level
        return out

    def _by_sample(self, data: Array) -> Array:
        out = np.array(data, np.float64, order="C")
        run_sections(out, self.sos, self.state, self.level, self.fresh)
        return out

    def _in_tiles(self, data: Array, kept: slice) -> Array | None:
        """The quick way. It changes nothing, and gives None, if it meets a non-finite sample."""
        data, quick = np.require(data, np.float64, ["C", "W"]), len(data) // 4 * 4
        level, state, is_fresh = self.level, self.state.copy(), self.fresh.any()
        if is_fresh:
            level, state[..., self.fresh] = np.where(self.fresh, data[0], level), 0.0
        rows = range(len(data))[kept]
        out = np.empty((len(rows), data.shape[1]))
        run_sound_sections(
            data[:quick], self.sos, state, level, first=rows.start, every=rows.step, out=out
        )
        if not np.isfinite(state).all():
            return None
        self.state[:] = state
        if is_fresh:
            self.level[:], self.fresh[:] = level, False
        if quick < len(data):
            rest = self._by_sample(data[quick:])[[row - quick for row in rows[-3:] if row >= quick]]
            out[len(out) - len(rest) :] = rest
        return out


class Decimator:
    """Chooses every `factor`-th sample of a stream that is already band-limited."""

    def __init__(self, factor: int) -> None:
        self.factor = factor
        self._skip = 0

    def next_rows(self, n_samples: int) -> slice:
        """Give the rows to keep of the next `n_samples`."""
        rows = slice(self._skip, None, self.factor)
        self._skip = (self._skip - n_samples) % self.factor
        return rows
