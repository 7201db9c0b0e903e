"""The first wave of the response, and its size on each contact. Times are samples of `TIMES_S`."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from processors.ssep.epochs import TIMES_S, trimmed
from processors.streams import Array

_LATENCIES_S = (0.011, 0.037)  # from a small child to a cooled adult, with a margin
_USUAL_S = 0.02  # the N20's latency
_FLANK = 7  # samples from the foot of a usual N20 to its peak
_PEAK_Z = 4.0  # of a peak's rise between two neighbours
_LEAST_PEAK = 0.2  # of the largest, which the swing from N20 to P25 and P30 usually is
_REMNANT = 10  # samples after the bridge in which what is left of the artifact can make a peak
_ONE_FIELD = 0.7  # a cosine, at which two fields share half of their variance
# The N20 follows the brainstem's P14 by 5 to 7 ms. A P30 follows its N20 by 8 ms or more, or in a
# small child by two fifths of its latency or more.
_P14_LAG, _P14_RATIO = 7, 1.45
_LATEST_P14_S = 0.0175  # a later first wave is far more often the N20 itself
_OPPOSITE = -0.8  # a cosine between two fields
_TURNED = 0.3  # of a pole's size, which it must reach with the other sign
P30_LAG = 16  # samples after a usual N20, at the most
_RIDGE = 0.05  # of the noise's mean variance; a few epochs give a poor covariance


class Wave(NamedTuple):
    """A clear peak.

    Attributes
    ----------
    clean : int
        The first sample after the bridge.
    sizes : ndarray, shape (n_epochs, n_contacts)
    follows_remnant : bool
        An earlier peak was passed over as the artifact's.
    has_twin : bool
        An opposite wave comes so soon before or after it that one of the two may be the P14.
    """

    peak: int
    clean: int
    sizes: Array
    follows_remnant: bool
    has_twin: bool = False

    @property
    def foot(self) -> int:
        """Where it begins to rise, or the bridge's end if that is later."""
        return max(self.clean, self.peak - flank(self.peak))


def stretch(peak: int) -> float:
    """Give the latency of this sample over a usual N20's. The waves may be so much slower too."""
    return float(TIMES_S[peak] / _USUAL_S)


def flank(peak: int) -> int:
    """Give the samples from a wave's foot to its peak, halfway between fixed and stretched."""
    return round(_FLANK * stretch(peak) ** 0.5)


def first_wave(epochs: Array, pairs: Array, clean: int) -> Wave | None:
    """Find the first clear wave that is no P14.

    `epochs` is (n_epochs, n_times, n_contacts), and `pairs` are neighbours.
    """
    for number, peak in enumerate(_clear_peaks(epochs, pairs, clean)):
        wave = Wave(peak, clean, _sizes(epochs, peak, clean), follows_remnant=number > 0)
        if peak > clean + _REMNANT or not _is_remnant(epochs, pairs, wave):
            return _past_the_p14(epochs, pairs, wave)
    return None


def likeness(first: Array, second: Array, pairs: Array) -> float:
    """Give the cosine between two fields, each (n_epochs, n_contacts), from neighbour to neighbour.

    That is free of the reference, and tells a smooth field from an artifact's scattered one.
    """
    a, b = (trimmed(each[:, pairs[:, 0]] - each[:, pairs[:, 1]])[0] for each in (first, second))
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))


def _past_the_p14(epochs: Array, pairs: Array, wave: Wave) -> Wave:
    """Give the next wave if it is opposite, follows at once, is as large, and has its own P30."""
    steps = (epochs[..., pairs[:, 0]] - epochs[..., pairs[:, 1]]).mean(axis=0)[wave.peak :]
    course = steps @ steps[0] / (steps[0] @ steps[0] + 1e-300)
    lag = int(course[: _P14_LAG + 2].argmin())
    later = wave.peak + lag
    is_soon = 0 < lag <= _P14_LAG and TIMES_S[later] <= _P14_RATIO * TIMES_S[wave.peak]
    if not is_soon or likeness(epochs[:, wave.peak], epochs[:, later], pairs) > _OPPOSITE:
        return wave
    # A large P25 has the opposite slope too, but turns only one of the two poles.
    first, second = (x - np.median(x) for x in epochs[:, [wave.peak, later]].mean(axis=0))
    poles = [first.argmin(), first.argmax()]
    if (second[poles] * first[poles] > -_TURNED * np.square(first[poles])).any():
        return wave
    is_early = TIMES_S[wave.peak] < _LATEST_P14_S
    if is_early and course[lag] < -0.8 and course[lag : lag + P30_LAG].max() > 0.4:
        wave = wave._replace(peak=later, sizes=_sizes(epochs, later, wave.clean))
    return wave._replace(has_twin=True)


def _is_remnant(epochs: Array, pairs: Array, wave: Wave) -> bool:
    """Tell whether a peak is the artifact's tail, still rising as the N20 sets in the other way.

    But it rises with the artifact's field, and a wave with its own.
    """
    rises = [epochs[:, wave.peak] - epochs[:, wave.foot]]
    if wave.foot == wave.clean:  # so little of the rise is seen that the level must fit too
        rises.append(epochs[:, wave.peak])
    return any(likeness(rise, wave.sizes, pairs) < _ONE_FIELD for rise in rises)


def _clear_peaks(epochs: Array, pairs: Array, clean: int) -> Iterator[int]:
    """Yield the peaks between neighbours, where common noise cancels, the earliest first."""
    first, last = np.searchsorted(TIMES_S, _LATENCIES_S).tolist()
    if not len(at := np.arange(max(first, clean + 1), last + 1)):
        return
    part = epochs[:, : last + _FLANK + 1]
    waves = part[..., pairs[:, 0]] - part[..., pairs[:, 1]]
    waves[:, :clean] = waves[:, [clean]]
    waves[:, 1:-1] = (waves[:, :-2] + 2 * waves[:, 1:-1] + waves[:, 2:]) / 4
    climb, z = trimmed(waves[:, at] - waves[:, at - (_FLANK - 1)])
    mean, sign = waves.mean(axis=0), np.sign(climb)
    seen = np.minimum(1, (at - clean) / (_FLANK - 1))[:, None]  # the rest is under the bridge
    # A wave leads away from the level before the pulse, and an artifact's tail back to it.
    rise = np.minimum(np.abs(climb) / seen, sign * mean[at])
    # A tail that overshoots has a slope too, but no summit.
    drops = sign * (mean[at] - mean[at + np.arange(-1, _FLANK)[:, None]])
    lowest, highest = np.minimum.accumulate(mean)[at], np.maximum.accumulate(mean)[at]
    ascent = np.maximum(rise, np.where(sign > 0, mean[at] - lowest, highest - mean[at]))
    summit = (drops[:3] >= 0).all(axis=0) & (drops[1:].max(axis=0) > ascent / 3)
    sizes = (rise * (summit & (np.abs(z) > _PEAK_Z))).max(axis=1)
    left = (sizes > 0) & (sizes >= _LEAST_PEAK * sizes.max())
    while left.any():
        earliest = int(left.argmax())
        best = earliest + int(sizes[earliest : earliest + 2].argmax())
        left[: best + 1] = False
        yield int(at[best])


def _sizes(epochs: Array, peak: int, clean: int) -> Array:
    """Give each epoch's wave at `peak` as (n, n_contacts), without the flank of the next waves.

    The P25 over the crown is often larger, and would turn the contact just behind the sulcus.
    """
    start, stop = max(clean, peak - flank(peak)), peak + flank(peak) + 1
    part = epochs[:, start:stop].astype(np.float64)
    mean = part.mean(axis=0)
    mean -= mean.mean(axis=1, keepdims=True)
    models, inverses = _models(start - peak, stop - peak, stretch(peak))
    misfit = np.square(models @ (inverses @ mean) - mean).sum(axis=(1, 2))
    # The P30 has the N20's own field, so it misleads no one, and keeping it out would cost noise.
    model = models[misfit.argmin(), :, :-1]
    noise = part - part.mean(axis=0)
    noise -= noise.mean(axis=1, keepdims=True)
    noise /= np.sqrt(np.square(noise).mean(axis=(1, 2), keepdims=True)) + 1e-300
    covariance = np.tensordot(noise, noise, ((0, 2), (0, 2))) / noise[:, 0].size
    weights = np.linalg.solve(covariance + _RIDGE * np.eye(len(covariance)), model)
    return np.linalg.solve(model.T @ weights, weights.T)[0] @ part


@cache
def _models(start_ms: int, stop_ms: int, stretched: float) -> tuple[Array, Array]:
    """Give the ways (n, n_times, 4) to make an N20, a P25, a level and a P30, with inverses."""
    times_ms = np.arange(start_ms, stop_ms)

    def waves(at_ms: float, scale: float, width: float, lag: float, later: float) -> list[Array]:
        since = (times_ms - at_ms) / scale
        n20, p25, p30 = (
            np.exp(-0.5 * ((since - centre) / sd) ** 2)
            for centre, sd in ((0, width), (lag, later), (11, 3))
        )
        return [n20, p25, np.ones(len(since)), p30]

    ways = product(
        (-1, -0.5, 0, 0.5, 1), (1, stretched), (1.5, 2, 2.5, 3.2), (4, 5, 6, 7), (2, 2.7, 3.5)
    )
    models = np.array([waves(*way) for way in ways]).transpose(0, 2, 1)
    return models, np.linalg.pinv(models)
