"""Each channel's spectrum, and the levels of its signal and of the mains."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from processors.signal.filters import MAINS_HZ
from processors.streams import Array

# The band in which levels are judged, and the start of its upper part, where noise is not hidden by
# the large slow rhythms.
_BAND_HZ, _HIGH_HZ = (1.0, 100.0), 25.0
_QUIET = 0.25  # someone who blinks every second still leaves a quarter of them
_LINE_HZ = 2.0  # half the main lobe of a Hann window of 1 s


@dataclass(frozen=True)
class ChannelLevels:
    """Each channel's spectrum and levels: RMS in its unit, in the quieter of the seconds.

    So blinks and pops do not count, and neither does a channel's offset.

    Attributes
    ----------
    spectra : ndarray, shape (n_channels, n_hz)
        Power densities at `hz`, which are 1 Hz apart.
    signal, high : ndarray
        From 1 Hz and from 25 Hz, up to 100 Hz, without the mains.
    lines : ndarray, shape (2, n_channels)
        At 50 and at 60 Hz, above the spectrum beside them.
    coefficients : ndarray, shape (n_channels, n_values)
        The signal in the band of `signal`, such that distances between rows are levels too.
    """

    hz: Array
    spectra: Array
    signal: Array
    high: Array
    lines: Array
    coefficients: Array

    @property
    def mains_hz(self) -> float:
        """Each channel votes by the lines' shares of its power, so that units do not matter."""
        shares = self.lines**2 / (self.lines**2 + self.signal**2 + 1e-300)
        return MAINS_HZ[shares.sum(axis=1).argmax()]

    @property
    def mains(self) -> Array:
        """Each channel's level at `mains_hz`, (n_channels,)."""
        return self.lines[MAINS_HZ.index(self.mains_hz)]


def measure_levels(data: Array, sfreq: float) -> ChannelLevels:
    """Measure periodograms of each second, detrended and under a Hann window.

    `data` is a second or more, (n_samples, n_channels). What is not finite counts as no signal.
    """
    size = min(max(round(sfreq), 8), len(data))
    seconds = data[len(data) % size :].astype(np.float64).T.reshape(data.shape[1], -1, size)
    seconds = np.where(np.isfinite(seconds).all(axis=2, keepdims=True), seconds, 0.0)
    seconds -= seconds[..., :1]  # exactly 0 for a constant, which the mean would not leave
    ramp, window = np.linspace(-1, 1, size), np.hanning(size + 1)[:-1]
    seconds -= seconds.mean(axis=2, keepdims=True) + (seconds @ ramp)[..., None] * ramp / (
        ramp @ ramp
    )
    hz = fft.rfftfreq(size, 1 / sfreq)
    shown = hz <= _BAND_HZ[1]
    scale = np.sqrt(2 / (size * (window @ window)))
    hz, coefficients = hz[shown], scale * fft.rfft(seconds * window)[..., shown]
    powers = np.square(np.abs(coefficients))
    lines = {each: np.abs(hz - each) <= _LINE_HZ for each in MAINS_HZ}
    plain = (hz >= _BAND_HZ[0] / 2) & ~np.any(list(lines.values()), axis=0)

    def level(bins: Array) -> Array:
        return np.sqrt(np.quantile(powers[..., bins].sum(axis=2), _QUIET, axis=1))

    def excess(line_hz: float) -> Array:
        beside = plain & (np.abs(hz - line_hz) <= 3 * _LINE_HZ)
        floor = np.square(level(beside)) * lines[line_hz].sum() / max(beside.sum(), 1)
        return np.sqrt((np.square(level(lines[line_hz])) - floor).clip(min=0))

    kept = coefficients[..., plain].reshape(len(seconds), -1) / np.sqrt(seconds.shape[1])
    return ChannelLevels(
        hz=hz,
        spectra=powers.mean(axis=1) * size / sfreq,
        signal=level(plain),
        high=level(plain & (hz >= _HIGH_HZ)),
        lines=np.array([excess(each) for each in MAINS_HZ]),
        coefficients=np.hstack((kept.real, kept.imag)),
    )
