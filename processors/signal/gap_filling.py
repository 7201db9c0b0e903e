"""Fills the short gaps of a wireless link, so that each costs its own samples and no trial."""

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz
from scipy.special import bdtrc

from processors.signal.packet_timeline import PACKET_S, Packet
from processors.streams import Array

_INTERPOLATED_S, _MASKED_S = 0.1, 0.5  # the longest gaps; beyond them the signal has a break
# The past that gives the autocovariance, and the signal on each side that a gap is estimated from:
# three cycles of the mains or more, within the limits that bound the cost.
_MEMORY_S, _CONTEXT_S = 2.0, 0.06
_CONTEXT_SAMPLES = (8, 128)
_NUGGET = 1e-7  # of the variance; a filtered signal leaves the covariance singular
_FINEST_S = 0.1  # the narrowest window of the scan statistic
_CHANCE = 1e-4  # strict, since the question is asked anew after every event


class GapFiller:
    """Gives whole packets with the short gaps filled: interpolated if very short, and else NaN.

    Attributes
    ----------
    enabled : bool
        Otherwise every gap stays a break.
    filled : list of (float, int)
        The stamp and the number of samples of each gap, for someone to take away.
    """

    def __init__(self, sfreq: float, picks: list[int]) -> None:
        self._sfreq, self._picks, self._size = sfreq, picks, max(1, int(PACKET_S * sfreq))
        self._context = int(np.clip(_CONTEXT_S * sfreq, *_CONTEXT_SAMPLES))
        self._past: list[Array] = []
        self._held: Packet | None = None
        self.enabled = True
        self.filled: list[tuple[float, int]] = []

    def take(self, packet: Packet) -> list[Packet]:
        """Give the packets that are now ready, with short gaps interpolated or masked by NaN."""
        ready, count, heard = [], round(packet.jump_s * self._sfreq), packet.data
        if self.enabled and self._past and 0 < packet.jump_s <= _MASKED_S:
            first_s = float(packet.stamps_s[0])
            stamps_s = first_s - packet.jump_s * np.arange(count, 0, -1) / count
            gap = self._interpolated(count, heard)
            if gap is None:
                # With NaN in the past, the next gap would be masked too, and so on for good.
                gap, self._past = np.full((count, heard.shape[1]), np.nan), []
            else:
                self._past.append(gap)
            packet = Packet(np.vstack((gap, heard)), np.concatenate((stamps_s, packet.stamps_s)))
            self.filled.append((first_s, count))
        elif packet.jump_s:
            ready = self.flush()
        self._past.append(heard)
        while sum(map(len, self._past[1:])) >= _MEMORY_S * self._sfreq:
            del self._past[0]
        if held := self._held:
            stamps_s = np.concatenate((held.stamps_s, packet.stamps_s))
            packet = Packet(np.vstack((held.data, packet.data)), stamps_s, held.jump_s)
        size = self._size
        while len(packet.data) >= size:
            ready.append(Packet(packet.data[:size], packet.stamps_s[:size], packet.jump_s))
            packet = Packet(packet.data[size:], packet.stamps_s[size:])
        self._held = packet if len(packet.data) else None
        return ready

    def flush(self) -> list[Packet]:
        """Give the samples that wait for a whole packet. What follows has no past."""
        held, self._held, self._past = self._held, None, []
        return [held] if held else []

    def _interpolated(self, count: int, after: Array) -> Array | None:
        past, context = np.concatenate(self._past, dtype=np.float64), self._context
        covariance = autocovariance(past[:, self._picks], count + 2 * context)
        if count > _INTERPOLATED_S * self._sfreq or covariance is None:
            return None
        return interpolate(past[-context:], after[:context], count, covariance)


def autocovariance(data: Array, n_lags: int) -> Array | None:
    """Give the channels' mean autocorrelation, from (n_samples, n_channels), if they show one."""
    data = data[:, np.isfinite(data).all(axis=0)]
    data = data[:, np.ptp(data, axis=0) > 0]
    if not data.size or len(data) < n_lags:
        return None
    tapered = (data - data.mean(axis=0)) * np.hanning(len(data) + 2)[1:-1, None]
    power = np.square(np.abs(fft.rfft(tapered, 2 * len(data), axis=0)))
    covariance = fft.irfft((power / power.sum(axis=0)).mean(axis=1))[:n_lags]
    return covariance / covariance[0]


def interpolate(before: Array, after: Array, count: int, covariance: Array) -> Array:
    """Give the best linear estimate of the `count` samples between two stretches (kriging).

    Unlike a straight line, it carries the mains and the rhythms across. All channels get the same
    weights, so whatever cancels between them still does. The stretches and the result are
    (n, n_channels), and `covariance` is the autocovariance by lag.
    """
    known = np.vstack((before, after))
    is_known = np.ones(len(known) + count, bool)
    is_known[len(before) : len(before) + count] = False
    matrix = toeplitz(covariance[: len(is_known)])[is_known] + 1.0  # 1 for the unknown level
    among = matrix[:, is_known] + _NUGGET * np.eye(len(known))
    weights, level = np.linalg.solve(among, matrix[:, ~is_known]), known.mean(axis=0)
    with np.errstate(invalid="ignore"):
        return level + weights.T @ (known - level)


def coincide(
    gaps_s: Array, events_s: Array, span_s: tuple[float, float], heard_s: tuple[float, float]
) -> bool:
    """Tell whether gaps crowd into some part of the `span_s` around the events (a scan statistic).

    The parts are from a tenth of a second to half the span wide. A link is worse in some minutes
    than in others, so a part is held against the rate of gaps within a span of its own event's.
    `gaps_s` are sorted, and like the events they lie between the two times `heard_s`.
    """
    events_s, length_s = np.sort(events_s), span_s[1] - span_s[0]
    first_s, last_s = np.clip(
        (events_s + span_s[0] - length_s, events_s + span_s[1] + length_s), *heard_s
    )
    nearby = np.searchsorted(gaps_s, last_s) - np.searchsorted(gaps_s, first_s)
    rates_hz = nearby / np.maximum(last_s - first_s, _FINEST_S)
    width_s, chances = _FINEST_S, []
    while width_s <= max(_FINEST_S, length_s / 2):
        for lag_s in np.arange(span_s[0], span_s[1] - width_s / 4, width_s / 2):
            # Parts that overlap are counted once.
            starts_s = events_s + lag_s
            stops_s = np.minimum(starts_s + width_s, np.append(starts_s[1:], np.inf))
            inside = (np.searchsorted(gaps_s, stops_s) - np.searchsorted(gaps_s, starts_s)).sum()
            share = min((stops_s - starts_s) @ rates_hz / max(len(gaps_s), 1), 1.0)
            chances.append(bdtrc(inside - 1, len(gaps_s), share) if inside else 1.0)
        width_s *= 2
    return bool(min(chances) * len(chances) < _CHANCE)
