"""What components' time courses look like in the bands of the eyes, the heart and the muscles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from processors.streams import Array

# The bands of the eyes and of movement, of the heart's QRS complex, and of muscle.
_SLOW_HZ, _MIDDLE_HZ, _FAST_HZ = (0.5, 7.0), (7.0, 30.0), (30.0, 80.0)
_SEGMENT_S = 2.0  # longer than the slowest heartbeat, so that each segment holds one
_BEAT_S = (0.35, 1.6)  # 37 to 170 beats a minute
_CLOCK_S = (6.0, 12.0)  # by then a heart has lost its phase, and a stimulator has not
_LINE_HZ = 0.75  # half the width of a mains peak
_LEAST_REPEATS = 4  # the mean of fewer would take a heart's beats away too
_TINY = 1e-30


@dataclass(frozen=True)
class BandStatistics:
    """Statistics of one band, each of shape (n_components,).

    Attributes
    ----------
    kurtosis, skewness : ndarray
        Of the whole signal: the excess kurtosis, and the absolute skewness.
    negentropy : ndarray
        How far the amplitudes' entropy lies below a Gaussian's, in nats.
    median_kurtosis : ndarray
        The median over segments, each by itself: high if peaks come all the time.
    peaked_share : ndarray
        The share of segments that hold a peak: one whose fourth moment is over twice a Gaussian's.
    field_match : ndarray
        The likeness, 0 to 1, of the band's field to the component's topography. A filter cancels
        other sources only in the band of its fit; elsewhere they leak in, with their own fields.
    height : ndarray
        The largest excursion on the peak channel, over the usual channel's RMS in this band.
    """

    kurtosis: Array
    skewness: Array
    negentropy: Array
    median_kurtosis: Array
    peaked_share: Array
    field_match: Array
    height: Array


@dataclass(frozen=True)
class TemporalMeasures:
    """What components' time courses look like. Each array is (n_components,).

    Attributes
    ----------
    slow_share : ndarray
        Of all power.
    fast_ratio : ndarray
        The power density above 30 Hz over that at 7-20 Hz; 0 if the rate is too low to tell.
    beat_periodicity, late_periodicity : ndarray
        The largest autocorrelation of the middle band's power one heartbeat on, and many beats on,
        without what the events explain.
    eog, ecg : ndarray
        The largest correlation with such a channel, in the slow and the middle band; 0 without one.
    """

    slow: BandStatistics
    middle: BandStatistics
    fast: BandStatistics
    slow_share: Array
    fast_ratio: Array
    beat_periodicity: Array
    late_periodicity: Array
    eog: Array
    ecg: Array


def measure_temporal(
    data: Array,
    sfreq: float,
    filters: Array,
    topographies: Array,
    *,
    eog_ecg: Mapping[str, Array],
    lags_s: Sequence[Array] = (),
) -> TemporalMeasures:
    """Measure the components on a wide-band signal of 4 s or more.

    Parameters
    ----------
    data : ndarray of float32, shape (n_channels, n_samples)
        Re-referenced, with sensor types scaled alike.
    sfreq : float
    filters, topographies : ndarray, shape (n_components, n_channels)
        The topographies have unit length.
    eog_ecg : mapping of "eog" and "ecg" to ndarray, shape (n, n_samples)
    lags_s : sequence of ndarray, shape (n_samples,)
        For each kind of event, the time since the last one; NaN before the first.
    """
    length = fft.prev_fast_len(data.shape[1], real=True)
    freqs_hz = fft.rfftfreq(length, 1 / sfreq)
    channels = fft.rfft(data[:, -length:])
    spectra = (filters.astype(np.float32) @ channels.view(np.float32)).view(np.complex64)
    power = spectra.real**2 + spectra.imag**2

    def within(band_hz: tuple[float, float]) -> slice:
        return slice(*np.searchsorted(freqs_hz, np.minimum(band_hz, 0.45 * sfreq)))

    def band(band_hz: tuple[float, float]) -> tuple[BandStatistics, Array, float]:
        bins = within(band_hz)
        # Each band comes back at a rate that just shows its peaks, which saves most of the work.
        size = min(length, fft.next_fast_len(3 * bins.stop + 8, real=True))
        kept = np.zeros((len(spectra), size // 2 + 1), np.complex64)
        kept[:, bins] = spectra[:, bins]
        course, rate = fft.irfft(kept, size), sfreq * size / length
        course /= np.sqrt(np.mean(course**2, axis=1, keepdims=True)) + _TINY
        return _band(course, rate, spectra[:, bins], channels[:, bins], topographies), course, rate

    def eog_ecg_matches(kind: str, band_hz: tuple[float, float]) -> Array:
        theirs = fft.rfft(eog_ecg[kind][:, -length:].astype(float))[:, within(band_hz)]
        products = _unit(spectra[:, within(band_hz)]) @ _unit(theirs).conj().T
        return np.abs(products.real).max(axis=1, initial=0.0)

    middle, beats, rate = band(_MIDDLE_HZ)
    beat_periodicity, late_periodicity = _periodicities(
        beats, rate, [each[-length:] for each in lags_s]
    )
    low, high = power[:, within((7.0, 20.0))], power[:, within((30.0, 70.0))]
    fast_ratio = np.zeros(len(power))
    if high.shape[1] >= low.shape[1] / 2 > 0:
        fast_ratio = high.mean(axis=1) / (low.mean(axis=1) + _TINY)
    return TemporalMeasures(
        slow=band(_SLOW_HZ)[0],
        middle=middle,
        fast=band(_FAST_HZ)[0],
        slow_share=power[:, within(_SLOW_HZ)].sum(axis=1) / (power.sum(axis=1) + _TINY),
        fast_ratio=fast_ratio,
        beat_periodicity=beat_periodicity,
        late_periodicity=late_periodicity,
        eog=eog_ecg_matches("eog", _SLOW_HZ),
        ecg=eog_ecg_matches("ecg", _MIDDLE_HZ),
    )


def line_shares(sources: Array, sfreq: float, lines_hz: Sequence[float]) -> Array:
    """Give the share of each source's power in narrow peaks at `lines_hz`, or at their aliases.

    It is read from a Hann periodogram. `sources` is (n, n_samples), and the result (n,).
    """
    power = np.abs(fft.rfft(sources * np.hanning(sources.shape[1]))) ** 2
    freqs_hz = fft.rfftfreq(sources.shape[1], 1 / sfreq)
    aliases_hz = np.abs((np.array(lines_hz) + sfreq / 2) % sfreq - sfreq / 2)
    away_hz = np.abs(freqs_hz[:, None] - aliases_hz).min(axis=1, initial=np.inf)
    on, beside = away_hz <= _LINE_HZ, (away_hz > _LINE_HZ) & (away_hz <= 2 * _LINE_HZ)
    # A rhythm at the same frequency is wider, and so cancels against its own flanks.
    excess = power[:, on].sum(axis=1) - 2 * power[:, beside].sum(axis=1)
    return np.maximum(excess, 0) / (power.sum(axis=1) + _TINY)


def _band(
    course: Array, sfreq: float, spectra: Array, channels: Array, shapes: Array
) -> BandStatistics:
    squares = course * course
    fourths = squares * squares
    size = min(course.shape[1], max(1, round(_SEGMENT_S * sfreq)))
    second, fourth = (
        moment[:, : course.shape[1] // size * size].reshape(len(course), -1, size).mean(axis=2)
        for moment in (squares, fourths)
    )
    ours, theirs = spectra.view(np.float32), channels.view(np.float32)
    fields = _unit(ours) @ theirs.T
    usual = np.sqrt(np.einsum("cf,cf->c", theirs, theirs))
    usual = np.median(usual[usual > 0]) if usual.any() else 1.0
    return BandStatistics(
        kurtosis=fourths.mean(axis=1) - 3,
        skewness=np.abs(np.einsum("kt,kt->k", squares, course)) / course.shape[1],
        # From the mean size at unit variance, which is far steadier than a histogram.
        negentropy=np.log(np.sqrt(2 / np.pi) / (np.abs(course).mean(axis=1) + _TINY)),
        median_kurtosis=np.median(fourth / (second**2 + _TINY), axis=1) - 3,
        peaked_share=(fourth > 6).mean(axis=1),
        field_match=np.abs(np.einsum("kc,kc->k", _unit(fields), shapes)),
        height=np.sqrt(squares.max(axis=1)) * np.abs(fields).max(axis=1) / usual,
    )


def _periodicities(course: Array, sfreq: float, lags_s: Sequence[Array]) -> tuple[Array, Array]:
    # Beats are not evenly spaced, so power is pooled over about 0.1 s.
    hop = max(1, round(0.035 * sfreq))
    power = np.add.reduceat(course**2, np.arange(0, course.shape[1], hop), axis=1)
    power = power[:, 2:] + power[:, 1:-1] + power[:, :-2]
    power = _unit(power - power.mean(axis=1, keepdims=True))
    for each in lags_s:
        at = (np.arange(power.shape[1]) + 1.5) * hop * len(each) / course.shape[1]
        power = power - _locked(power, each[at.astype(int).clip(max=len(each) - 1)] * sfreq / hop)
    first, last = (max(2, round(lag_s * sfreq / hop)) for lag_s in _BEAT_S)
    lagged = fft.irfft(np.abs(fft.rfft(power, fft.next_fast_len(power.shape[1], True))) ** 2)
    # Bursts raise all short lags; a pulse stands above the dip before it.
    rises = lagged[:, :last] - np.maximum(np.minimum.accumulate(lagged[:, :last], axis=1), 0)
    late = lagged[:, slice(*(round(lag_s * sfreq / hop) for lag_s in _CLOCK_S))]
    return rises[:, first:].max(axis=1, initial=0.0), late.max(axis=1, initial=0.0)


def _locked(values: Array, lags: Array) -> Array:
    """Give what the time since an event explains of `values`: the mean of all at that lag."""
    if not (known := np.isfinite(lags)).any():
        return np.zeros_like(values)
    _, bins, counts = np.unique(
        (2 * lags[known]).astype(int), return_inverse=True, return_counts=True
    )
    sums = np.add.reduceat(values[:, known].T[bins.argsort()], np.cumsum(counts) - counts)
    locked = np.zeros_like(values)
    locked[:, known] = (sums * ((counts >= _LEAST_REPEATS) / counts)[:, None])[bins].T
    return locked


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)
