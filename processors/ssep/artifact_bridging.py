"""Finds a stimulator's artifact in raw samples, and fills it in before a filter can ring on it."""

from collections import deque

import numpy as np

from processors.streams import Array

DONOR_S = 0.1  # whole periods of both 50 and 60 Hz, so the mains run on through a gap
NEAR_S = 0.025  # spikes or markers this near each other are one pulse's
_EARLY_S = 0.01  # no cortex answers so soon, so any steep step by then is the artifact
# The signal at each end that a bridge is levelled to, and how long it outlasts the last steep step.
# A longer bridge would hide more of an early N20.
_EDGE_S, _RINGING_S = 0.002, 0.004
_STEEP, _HUGE = 8.0, 10.0  # times the usual step, and times the usual amplitude
_SEEN_Z = 6.0  # of a step in the mean over pulses, for an artifact too small to show in one
# An electrode's discharge is fitted around the bridge's end, before the response, and taken off for
# the second, by when its slowest decay has died away.
_TAIL_FIT_S, _TAIL_S = (-0.005, 0.002), 0.1
_DECAYS_S = np.geomspace(0.0005, 0.012, 300)  # time constants; a fit at the slowest is refused
# The share of the mean tail's energy that one exponential must explain, so that no response is
# taken for one; and the pulses in that mean.
_TAIL_FITS, _TAIL_MEMORY = 0.99, 50


class Spikes:
    """The steep steps in (n_samples, n_channels) that a quarter of the channels or more share.

    Attributes
    ----------
    huge : ndarray of int
        The samples with a step that no brain makes.
    """

    def __init__(self, data: Array, sfreq: float) -> None:
        self._sfreq = sfreq
        self._lag = lag = max(1, round(sfreq / 2000))
        steps = np.zeros(data.shape, np.float32)
        steps[lag:] = data[lag:] - data[:-lag]
        thin = slice(lag, None, max(1, len(data) // 128) | 1)
        spread = _spread(data[thin])
        self._least = max(1, int(np.isfinite(spread).sum()) // 4)
        self.huge = np.flatnonzero((np.abs(steps) > _HUGE * spread).sum(axis=1) >= self._least)
        # Without the mains, which would hide an artifact, or keep their pace and pass for one.
        self._donor = donor = round(DONOR_S * sfreq)
        steps[donor:] -= steps[:-donor].copy()
        self._usual = _spread(steps[thin])
        self._steps = np.nan_to_num(steps / self._usual, posinf=0.0, neginf=0.0)

    def around(self, at: int) -> tuple[int, int, int] | None:
        """Give the first, the leading and the last steep sample of the artifact near a marker."""
        reach, early = (round(seconds * self._sfreq) for seconds in (NEAR_S, _EARLY_S))
        near = self.huge[np.abs(self.huge - at) <= reach].tolist() or [at]
        start = max(0, near[0] - early)
        within = slice(start, min(near[-1], near[0] + early) + early)
        sizes = np.abs(self._steps[within])
        if not len(steep := np.flatnonzero((sizes > _STEEP).sum(axis=1) >= self._least)):
            return None
        sizes = sizes.mean(axis=1)
        leading = steep[(sizes[steep] >= 0.3 * sizes[steep].max()).argmax()]
        return start + int(steep[0]), start + int(leading), start + int(steep[-1])

    def still_steep(self, data: Array, picks: list[int], samples: Array) -> Array:
        """Give those of `samples` whose steps are steep in `data`, which has been mended since."""
        steps, earlier = (
            (data[at] - data[at - self._lag])[:, picks] for at in (samples, samples - self._donor)
        )
        return samples[(np.abs(steps - earlier) > _STEEP * self._usual).sum(axis=1) >= self._least]

    def scaled(self, within: slice) -> Array:
        """Give these steps in units of the usual ones, without outliers."""
        return self._steps[within].clip(-3, 3)


class Bridge:
    """Bridges `gap_s` around each pulse, if an artifact shows there.

    Attributes
    ----------
    is_needed : bool
        An artifact has shown in three pulses in a row, or in their mean. Then all are bridged.
    """

    def __init__(self, sfreq: float, gap_s: tuple[float, ...], picks: list[int]) -> None:
        self._sfreq, self._picks = sfreq, picks
        self._start, self._stop = int(np.floor(gap_s[0] * sfreq)), round(gap_s[1] * sfreq)
        self._donor, self._edge = round(DONOR_S * sfreq), max(1, round(_EDGE_S * sfreq))
        self._fitted = np.arange(*(self._stop + round(s * sfreq) for s in _TAIL_FIT_S))
        self._sum: Array | float = 0.0
        self._tail: Array | float = 0.0
        self._n_marked = self._n_tails = 0
        self._shown: deque[bool] = deque(maxlen=3)
        self.is_needed = False

    def mend(self, data: Array, spikes: Spikes, at: int, marked: bool) -> tuple[int, int]:
        """Mend `data`, (n_samples, n_channels), in place for a pulse near sample `at`.

        Give the pulse's own sample, and the first that is not bridged. `spikes` are of the picked
        channels. A pulse too near an end of `data` is left as it is.
        """
        first, zero, last = (found := spikes.around(at)) or (at, at, at)
        start = first + self._start
        stop, ringing = zero + self._stop, round(_RINGING_S * self._sfreq)
        if start - self._edge < self._donor or stop + ringing + 2 * self._edge > len(data):
            return zero, zero
        if marked and not self.is_needed:
            self._shown.append(found is not None)
            self._n_marked += 1
            self._sum = self._sum + spikes.scaled(slice(start, start + self._stop - self._start))
            in_the_mean = np.abs(self._sum).max() > _SEEN_Z * np.sqrt(self._n_marked)
            self.is_needed = bool(in_the_mean) or sum(self._shown) == self._shown.maxlen
        if not (self.is_needed or found):
            return zero, zero
        self._take_off_tail(data, start, zero)
        # An amplifier's own filter rings on after a large artifact. Neither a tail that is gone,
        # nor the flank of a child's N20 after a pause, is a reason to bridge over that N20.
        rings_until = stop - ringing
        for steep in spikes.still_steep(data, self._picks, np.arange(rings_until, last) + 1):
            if steep - rings_until <= self._edge:
                rings_until = int(steep)
        stop = min(rings_until, stop) + ringing
        donor = data[start - self._edge - self._donor : stop + self._edge - self._donor].copy()
        apart = data[start - self._edge : stop + self._edge] - donor
        before, after = apart[: self._edge].mean(axis=0), apart[-self._edge :].mean(axis=0)
        share = np.linspace(0, 1, len(donor))[self._edge : -self._edge, None]
        data[start:stop] = donor[self._edge : -self._edge] + before + share * (after - before)
        return zero, stop

    def _take_off_tail(self, data: Array, start: int, zero: int) -> None:
        """Subtract an exponential discharge, at the average's rate and each pulse's size."""
        if len(self._fitted) < 4 or self._fitted[0] < 1:
            return

        def change(samples: Array) -> Array:
            return (data[samples] - data[samples - self._donor])[:, self._picks]

        seen = change(zero + self._fitted) - change(np.arange(start - self._edge, start)).mean(0)
        seen = np.nan_to_num(seen, posinf=0.0, neginf=0.0)
        self._n_tails += 1
        self._tail = mean = self._tail + (seen - self._tail) / min(self._n_tails, _TAIL_MEMORY)
        first = zero + int(self._fitted[0])
        lags_s = np.arange(min(len(data) - first, round(_TAIL_S * self._sfreq))) / self._sfreq
        shapes = np.exp(-lags_s[: len(seen), None] / _DECAYS_S)
        fits = np.square(shapes.T @ mean) / np.square(shapes).sum(axis=0)[:, None]
        best = fits.argmax(axis=0)
        clear = fits.max(axis=0) > _TAIL_FITS * np.square(mean).sum(axis=0)
        if len(own := np.flatnonzero(clear & (best < len(_DECAYS_S) - 1))):
            shape = shapes[:, best[own]]
            sizes = (shape * seen[:, own]).sum(axis=0) / np.square(shape).sum(axis=0)
            tails = sizes * np.exp(-lags_s[:, None] / _DECAYS_S[best[own]])
            data[first : first + len(tails), np.array(self._picks)[own]] -= tails


def _spread(values: Array) -> Array:
    """Give the standard deviation by the MAD; infinite for a flat channel, which shows no spike."""
    spread = 1.48 * np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    return np.where(spread > 0, spread, np.inf)
