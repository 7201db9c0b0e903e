"""Random processes that can be read at any time without generating what came before.

Each is cut into pages, and each page has its own seed. So values never depend on how or how often
they are read, and memory does not grow with time.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from processors.streams import Array

BLOCK = 2048  # samples generated at a time
_PAGE = 256  # events or knots a page


@dataclass(frozen=True)
class Seed:
    """A node in a tree of independent seeds: one part of a scene never disturbs another."""

    path: tuple[int, ...]

    def child(self, name: str) -> "Seed":
        return Seed((*self.path, zlib.crc32(name.encode())))

    def rng(self, page: int = -1) -> np.random.Generator:
        return np.random.default_rng((*self.path, page + 2))


def block_times_s(block: int, sfreq: float) -> Array:
    """Return the stamps of one block, (BLOCK,)."""
    return np.arange(block * BLOCK, (block + 1) * BLOCK) / sfreq


class SlowNoise:
    """Gaussian noise of unit variance that changes over about `scale_s`."""

    def __init__(self, seed: Seed, scale_s: float, width: int = 1) -> None:
        # An odd step keeps the knots from locking to events that come at a fixed pace.
        self._step_s = scale_s * seed.rng().uniform(0.9, 1.1)
        self._page = lru_cache(4)(lambda page: seed.rng(page).standard_normal((_PAGE, width)))

    def __call__(self, times_s: Array) -> Array:
        """Return (n_samples, width) at rising, non-negative `times_s`."""
        knot, share = np.divmod(times_s / self._step_s, 1.0)
        first, last = int(knot[0]) // _PAGE, (int(knot[-1]) + 1) // _PAGE
        knots = np.concatenate([self._page(page) for page in range(first, last + 1)])
        index = knot.astype(int) - first * _PAGE
        angle = share[:, None] * (np.pi / 2)
        return np.cos(angle) * knots[index] + np.sin(angle) * knots[index + 1]

    def swell(self, times_s: Array, spread: float) -> Array:
        """Return a log-normal amplitude of unit mean square, (n_samples, width)."""
        return np.exp(spread * self(times_s) - spread**2)


class ColouredNoise:
    """Stationary Gaussian noise, from random spectra in frames that overlap by half.

    `shape` turns white spectra, (BLOCK + 1, width), into those wanted. Left as they are, they give
    unit variance.
    """

    _WINDOW = np.sin(np.pi * (np.arange(2 * BLOCK) + 0.5) / (2 * BLOCK))[:, None]

    def __init__(self, seed: Seed, shape: Callable[[Array], Array], width: int = 1) -> None:
        def frame(index: int) -> Array:
            white = seed.rng(index).standard_normal((BLOCK + 1, 2 * width)).view(complex)
            return fft.irfft(shape(white), axis=0) * (self._WINDOW * math.sqrt(BLOCK))

        self._frame = lru_cache(2)(frame)

    def __call__(self, block: int) -> Array:
        """Return (BLOCK, width)."""
        return self._frame(block)[BLOCK:] + self._frame(block + 1)[:BLOCK]


def frequencies_hz(sfreq: float) -> Array:
    """Return the frequencies of a `ColouredNoise` spectrum, (BLOCK + 1,)."""
    return fft.rfftfreq(2 * BLOCK, 1 / sfreq)


def band_noise(seed: Seed, sfreq: float, band_hz: tuple[float, float]) -> ColouredNoise:
    """Make one channel of unit variance, with the skirts of a fifth-order band-pass."""
    low, high = band_hz
    freqs = np.maximum(frequencies_hz(sfreq), 1e-3)
    power = 1 / (1 + ((freqs**2 - low * high) / (freqs * (high - low))) ** 10)
    gain = np.sqrt(power / power.mean())[:, None]
    return ColouredNoise(seed, lambda white: white * gain)


@dataclass(frozen=True)
class Events:
    """Onsets (n,), indices into the labels (n,), and standard normal values (n, 8) for each."""

    onsets_s: Array
    labels: Array
    draws: Array


class EventTrain:
    """Events with independent intervals. A `jitter` of None gives a skewed, self-paced spread."""

    def __init__(
        self, seed: Seed, interval_s: float, jitter: float | None, n_labels: int = 1
    ) -> None:
        self._page_s = _PAGE * interval_s
        self._first_s = 1.0 + interval_s * seed.rng().uniform(0, 0.5)

        def page(index: int) -> Events:
            rng = seed.rng(index)
            if jitter is None:
                gaps = 0.55 + rng.gamma(2.0, 0.225, _PAGE)
            else:
                gaps = 1 + jitter * rng.uniform(-1, 1, _PAGE)
            # Every page lasts equally long, so the page of any time is known.
            share = (np.cumsum(gaps) - gaps) / gaps.sum()
            onsets_s = self._first_s + (index + share) * self._page_s
            return Events(onsets_s, rng.integers(n_labels, size=_PAGE), rng.normal(size=(_PAGE, 8)))

        self._page = lru_cache(4)(page)

    def between(self, start_s: float, stop_s: float) -> Events:
        """Return the events with start_s <= onset < stop_s."""
        first, last = (max(int((t - self._first_s) // self._page_s), 0) for t in (start_s, stop_s))
        pages = [self._page(index) for index in range(first, max(first, last) + 1)]
        onsets_s = np.concatenate([page.onsets_s for page in pages])
        keep = (onsets_s >= start_s) & (onsets_s < stop_s)
        return Events(
            onsets_s[keep],
            np.concatenate([page.labels for page in pages])[keep],
            np.concatenate([page.draws for page in pages])[keep],
        )
