"""The onsets of analogue pulses, whose height, polarity and baseline are not known beforehand."""

import math
from collections import deque

import numpy as np

from processors.streams import Array

# In standard deviations of the noise, which reaches 7 once in 10^11 samples. Once pulses have been
# seen, a weak one is likelier than such noise.
_FIRST, _LATER = 7.0, 5.0
_FAINTEST = 1 / 8  # of the usual height; ringing and crosstalk stay below it
# The time constants of the baseline and of the noise; the time within which an edge must rise from
# its foot; and how long a pulse must stop growing to have peaked.
_BASELINE_S, _NOISE_S, _EDGE_S, _PEAK_S = 0.05, 2.0, 0.01, 0.003
_LONGEST_RISE_S, _LONGEST_S = 0.05, 60.0  # a longer pulse is a new baseline


class PulseFinder:
    """Finds abrupt departures from a drifting baseline, each at half its height.

    Parameters
    ----------
    start : ndarray
        The first samples, which show the baseline and the noise. They must be fed too.
    polarity : int
        1 for pulses that rise, -1 for those that fall, 0 to find out.

    Attributes
    ----------
    heights : deque of float
        Of the latest pulses.
    has_varied : bool
        Whether they have ever differed by more than noise explains.
    """

    def __init__(self, start: Array, sfreq: float, polarity: int = 0) -> None:
        self._follow = 1 / max(8.0, _BASELINE_S * sfreq)
        self._memory = max(400.0, _NOISE_S * sfreq)
        self._edge, self._peak = max(2, round(_EDGE_S * sfreq)), max(2, round(_PEAK_S * sfreq))
        self._longest_rise, self._longest = _LONGEST_RISE_S * sfreq, _LONGEST_S * sfreq
        self._is_told, self.polarity = bool(polarity), polarity
        resting = _resting(start, polarity)
        self._base, self._variance, self._widest = _noise(start[resting], self._follow)
        self._weight = float(resting.sum())
        self._values: list[float] = [float(start[0])] * self._edge
        self._stamps_s: list[float] = [math.nan] * self._edge
        self._at, self._skipped = self._edge, int(resting.argmax())
        self._top, self._width, self._usual = 0.0, 0, 0.0
        self._high = self._low = 0
        self.heights: deque[float] = deque(maxlen=9)
        self.has_varied = False

    @property
    def high_share(self) -> float:
        """How much of the time since the first pulse was spent in pulses, from 0 to 1."""
        return self._high / max(self._high + self._low, 1)

    @property
    def noise(self) -> float:
        """The standard deviation between pulses, in the channel's unit."""
        return math.sqrt(self._variance)

    def feed(self, values: Array, stamps_s: Array, final: bool = False) -> list[float]:
        """Give the stamps of new onsets. A pulse of the usual height is given at once."""
        self._values += values.tolist()
        self._stamps_s += stamps_s.tolist()
        passed = min(self._skipped, len(values))  # a pulse under way at the start has no onset
        self._at, self._skipped = self._at + passed, self._skipped - passed
        onsets_s = []
        while self._at < len(self._values):
            if self._top:
                self._pass_pulse()
            elif self._pass_rest():
                if not self._rise(final):
                    break
                onsets_s.append(self._stamps_s[self._at - 1])
        old = self._at - self._edge
        del self._values[:old], self._stamps_s[:old]
        self._at = self._edge
        return onsets_s

    def _limit(self) -> float:
        noise = math.sqrt(self._variance)
        if not self._usual:  # noise with long tails shows them before long
            return max(_FIRST * noise, 1.5 * self._widest)
        limit = max(_LATER * noise, min(_FIRST * noise, self._usual / 2))
        return max(limit, _FAINTEST * self._usual)

    def _pass_rest(self) -> bool:
        """Follow the baseline and the noise, and stop at a sample that may begin a pulse."""
        values = self._values
        for at in range(self._at, len(values)):
            step = values[at] - self._base
            size, sign = abs(step), 1 if step > 0 else -1
            if size * size > _LATER**2 * self._variance and size > (limit := self._limit()):
                # What goes the other way is an undershoot, unless it dwarfs all pulses so far.
                if self.polarity != -sign or (not self._is_told and size > 3 * self._usual):
                    foot = min(sign * value for value in values[at - self._edge : at])
                    if sign * values[at] - foot > limit / 2:
                        self._at = at
                        return True
            else:
                self._weight = min(self._weight + 1, self._memory)
                self._variance += (size * size - self._variance) / self._weight
                self._widest = max(size, self._widest * (1 - 0.01 / self._memory))
            self._base += self._follow * step
            self._low += bool(self.heights)
        self._at = len(values)
        return False

    def _rise(self, final: bool) -> bool:
        """Step to the sample after the onset. False if more samples are needed to find it."""
        values, first = self._values, self._at
        peak, at, grown = values[first] - self._base, first, first
        while not self.polarity * peak > self._usual / 2 > 0:
            at += 1
            if at > grown + self._peak or at > first + self._longest_rise + self._peak:
                break
            if at == len(values):
                if final:
                    break
                return False
            step = values[at] - self._base
            # The ringing before an edge may go the other way, and so may a pulse's second phase.
            if step * peak > 0 and abs(step) > abs(peak):
                peak, grown = step, at if abs(step) > 1.05 * abs(peak) else grown
            elif abs(step) > 3 * abs(peak) and not self._is_told:
                peak, grown = step, at
        sign = 1 if peak > 0 else -1
        if sign != self.polarity:
            self.heights.clear()
            self.polarity, self._usual, self._high, self._low = sign, 0.0, 0, 0
        half = min(abs(peak), self._usual or math.inf) / 2
        self._at = 1 + next(
            at for at in range(first, len(values)) if sign * (values[at] - self._base) >= half
        )
        self._top, self._width = sign * (values[self._at - 1] - self._base), 1
        return True

    def _pass_pulse(self) -> None:
        values, floor = self._values, self._limit() / 2
        for at in range(self._at, len(values)):
            height = self.polarity * (values[at] - self._base)
            if height < max(floor, self._top / 4) or self._width > self._longest:
                self._end_pulse(values[at])
                self._at = at + 1
                return
            self._width += 1
            self._top = max(self._top, height)
        self._at = len(values)

    def _end_pulse(self, value: float) -> None:
        if self._width > self._longest:  # it was a new baseline
            self._base = value
        else:
            self.heights.append(self._top)
            self._high += self._width
            # The lower middle, so that one huge artifact does not hide the pulses after it.
            self._usual = sorted(self.heights)[(len(self.heights) - 1) // 2]
            excess = max(self.heights) - min(self.heights) - 8 * self.noise
            self.has_varied |= len(self.heights) > 3 and excess > 0.25 * self._usual
        self.polarity *= self._is_told or bool(self.heights)
        self._top = 0.0


class ThresholdCrossings:
    """Finds the pulses that pass a given level, in the channel's unit.

    A `polarity` of 1 takes upward crossings, -1 downward ones, and 0 those away from the start.
    """

    def __init__(self, threshold: float, polarity: int = 0) -> None:
        self._threshold, self._polarity = threshold, polarity
        self._was_past = True  # a pulse under way at the start has no onset

    def feed(self, values: Array, stamps_s: Array) -> list[float]:
        """Give the stamp of each first sample past the level. Both arrays are (n_samples,)."""
        if not len(values):
            return []
        self._polarity = self._polarity or (1 if values[0] < self._threshold else -1)
        past = np.r_[self._was_past, self._polarity * (values - self._threshold) > 0]
        self._was_past = bool(past[-1])
        return list(stamps_s[past[1:] & ~past[:-1]].tolist())


def is_flicker(values: Array) -> bool:
    """Whether a quiet converter's last bit goes both ways from the usual value."""
    levels, counts = np.unique(values, return_counts=True)
    at = int(counts.argmax())
    if not 0 < at < len(levels) - 1:
        return False
    below, usual, above = levels[at - 1 : at + 2]
    return math.isclose(usual - below, above - usual, rel_tol=0.01)


def _resting(values: Array, polarity: int) -> Array:
    """Mark the samples between pulses: those at the first level, unless that is seldom held."""
    steps = np.abs(np.diff(values))
    # Edges take up to two steps in five, so the noise shows in the lowest quarter.
    noise = float(np.quantile(steps, 0.25)) / 0.45
    if not noise and steps.any():
        least = steps[steps > 0].min()
        is_last_bit = is_flicker(values) or np.mean(steps > 0) > 0.45 or steps.max() > 8 * least
        noise = least / 2 * is_last_bit
    if np.mean(steps > 6 * noise) > 0.45:  # the lowest steps were a flat stretch, not the noise
        noise = float(np.median(steps))
    if polarity:
        resting = _level_at(values, polarity * float(np.quantile(polarity * values, 0.1)), noise)
    elif (resting := _level_at(values, float(values[0]), noise)).mean() <= 1 / 3:
        resting = _level_at(values, float(np.sort(values)[len(values) // 2]), noise)
    # Hum that is sampled four times in a cycle has two levels too, but leaves each at once.
    return resting | (np.mean(np.diff(resting)) > 0.45)


def _level_at(values: Array, centre: float, noise: float) -> Array:
    """Widen a band around `centre` until it holds one level with all its noise."""
    centre, spread = float(values[np.abs(values - centre).argmin()]), 0.75 * noise
    near = np.abs(values - centre) <= 4 * spread
    for _ in range(30):
        if not np.ptp(values[near]):
            break
        centre, spread = values[near].mean(), max(values[near].std(), 0.75 * noise)
        near, before = np.abs(values - centre) <= 4 * spread, near
        if (near == before).all():
            break
    return near


def _noise(values: Array, follow: float) -> tuple[float, float, float]:
    """Give the baseline at the start, and the variance and widest step of the noise around it."""
    first = base = float(np.median(values[: round(1 / follow)]))
    steps = []
    for value in values.tolist():
        steps.append(value - base)
        base += follow * steps[-1]
    return first, float(np.mean(np.square(steps))), float(np.abs(steps).max())
