"""The features that the settings ask for, and what is expected of each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from processors.features.band_power import BandPower
from processors.features.base import Feature
from processors.features.filter_bank import FilterBank, FlickerPower
from processors.features.waveform import SlowWave, Waveform
from processors.signal.filters import design_filter, group_delay_s
from processors.streams import Array
from streamer.engine.setup.flicker import tones
from streamer.settings import FilterSettings, Settings

BandHz = tuple[float, float]

_POWER_SFREQ = 25.0
_ROWS_A_CYCLE = 2.6  # at the ranked band's upper edge
# A site's error budget is shared in proportion to these. Halving a share costs about half a trial.
_FIRST_PRIOR = 10.0  # for sites.expect_hz
_PRIORS: dict[type, float] = {BandPower: 1.0, FilterBank: 5.0, SlowWave: 1.5}
_UNEXPECTED = 0.3  # times as much, for a band in which nothing is expected
_FLICKER_SHARE = 0.9  # of the budget of a target that flickers
_FLICKER_WAVELET_S = 2.0
_STEEP = (8, 4)  # filter orders: with a soft lower edge, a strong alpha rhythm would pass for beta
_MUSCLE_HZ, _MUSCLE_WIDTH_HZ = 40.0, 50.0
_ABOVE_WATCHED = 1.3  # clear of the skirt of the highest rhythm
_GENTLE = 0.2  # of the ranked high-pass frequency
_DIRECTIONS = {"any": 0, "rise": 1, "fall": -1}


@dataclass(frozen=True)
class Rates:
    """The engine's rates: every `decimation`-th sample is a row, and `hop` rows are a step."""

    sfreq: float
    decimation: int
    hop: int

    @classmethod
    def of(cls, filters: FilterSettings, sfreq: float) -> "Rates":
        decimation = max(1, int(sfreq / (_ROWS_A_CYCLE * ranked_hz(filters)[1])))
        step_s = min(1 / _POWER_SFREQ, filters.smooth_s) if filters.band_hz else 0.0
        return cls(sfreq, decimation, max(1, round(sfreq / decimation * step_s)))

    @property
    def row_sfreq(self) -> float:
        return self.sfreq / self.decimation

    def steps(self, seconds: float) -> int:
        return max(1, round(seconds * (self.row_sfreq / self.hop)))

    def stride(self, high_hz: float) -> int:
        """Give how many rows a band far below the ranked one can go on at a time."""
        most = int(self.row_sfreq / (3 * high_hz))
        return max(n for n in range(1, most + 1) if self.hop % n == 0) if most > 2 else 1

    def delay_s(self, feature: Feature) -> float:
        """Give how much later a feature's values change than the brain."""
        averaged = max(feature.memory * self.hop - 1, 0)
        return self.filter_delay_s(feature.sos, feature.band_hz) + averaged / 2 / self.row_sfreq

    def filter_delay_s(self, sos: Array, band_hz: BandHz) -> float:
        return group_delay_s(sos, self.sfreq, *band_hz)

    def aligned(self, feature: Feature, ranked: Feature) -> Feature:
        """Give `feature` the lag at which its steps show the same time as the ranked one's."""
        lag = round((self.delay_s(feature) - self.delay_s(ranked)) * self.row_sfreq)
        return replace(feature, lag=lag)


def ranked_hz(filters: FilterSettings) -> BandHz:
    return _pair(filters.band_hz or (filters.highpass_hz, filters.lowpass_hz))


def watched_features(settings: Settings, rates: Rates) -> list[Feature]:
    """Give the ranked feature, and then those others that the sample rate carries."""
    common = _common_features(settings, rates)
    if not (flicker_hz := settings.targets.flicker_hz):
        return common
    ranked, *_ = common = [replace(x, share=x.share * (1 - _FLICKER_SHARE)) for x in common]
    return common + [_flicker(settings, rates, ranked, name, hz) for name, hz in flicker_hz.items()]


def _common_features(settings: Settings, rates: Rates) -> list[Feature]:
    """Give all targets' features. The expected direction holds for bands within the ranked one."""
    ranked, (direction, expect_hz) = _ranked(settings, rates), _expectation(settings, rates.sfreq)
    further = [
        *_powers(settings, rates, ranked, [expect_hz] if direction else []),
        *_bank(settings, rates),
        *_slow_wave(settings, rates),
    ]
    features = [ranked, *(rates.aligned(each, ranked) for each in further)]
    if not direction:
        return [replace(each, share=1 / len(features)) for each in features]
    first = next(each for each in features if each.band_hz == expect_hz)
    directions = [direction * (each is first or each.lies_within(ranked)) for each in features]
    priors = np.array([_PRIORS[type(each)] for each in features])
    priors *= [
        1.0 if own or each.is_slow_wave else _UNEXPECTED
        for each, own in zip(features, directions, strict=True)
    ]
    priors[features.index(first)] = _FIRST_PRIOR
    return [
        replace(each, share=prior, expected=own)
        for each, prior, own in zip(features, priors / priors.sum(), directions, strict=True)
    ]


def muscle_band(settings: Settings, rates: Rates, features: list[Feature]) -> Feature | None:
    """Give a band above all those that sites watch, if they watch power and the rate has room."""
    tops_hz = [each.band_hz[1] for each in features if not each.is_linear]
    if not (tops_hz and settings.artifacts.label and settings.sites.enabled):
        return None
    low_hz = max(_ABOVE_WATCHED * max(tops_hz), _MUSCLE_HZ)
    high_hz = min(low_hz + _MUSCLE_WIDTH_HZ, 0.45 * rates.sfreq)
    if high_hz - low_hz < _MUSCLE_WIDTH_HZ / 5:
        return None
    band = BandPower(
        band_hz=(low_hz, high_hz),
        sos=design_filter(rates.sfreq, low_hz, high_hz, settings.filter.mains_hz, _STEEP),
        hop=rates.hop,
        smooth=rates.steps(settings.filter.smooth_s),
    )
    return rates.aligned(band, features[0])


def _powers(
    settings: Settings, rates: Rates, ranked: Feature, expected_hz: list[BandHz]
) -> Iterator[Feature]:
    sites, filters = settings.sites, settings.filter
    for hz in dict.fromkeys(expected_hz + [_pair(hz) for hz in sites.bands_hz if sites.enabled]):
        if hz[1] < rates.sfreq / 2 and list(hz) != ranked.reported_hz():
            yield BandPower(
                band_hz=hz,
                sos=design_filter(rates.sfreq, *hz, filters.mains_hz, _STEEP),
                hop=rates.hop,
                stride=rates.stride(hz[1]),
                smooth=rates.steps(filters.smooth_s),
            )


def _bank(settings: Settings, rates: Rates) -> Iterator[Feature]:
    """Give the filter bank, with those of its bands that the rows carry."""
    bands_hz = tuple(_pair(hz) for hz in settings.sites.bank_hz if hz[1] < rates.row_sfreq / 2)
    if bands_hz:
        low_hz, high_hz = min(low for low, _ in bands_hz), max(high for _, high in bands_hz)
        yield FilterBank(
            band_hz=(low_hz, high_hz),
            bands_hz=bands_hz,
            # The edges lie outside the bands, whose shape is the wavelets'.
            sos=design_filter(
                rates.sfreq, 0.75 * low_hz, high_hz, settings.filter.mains_hz, (4, 4)
            ),
            hop=rates.hop,
            stride=rates.stride(high_hz),
            smooth=rates.steps(settings.filter.smooth_s),
            step_sfreq=rates.row_sfreq / rates.hop,
        )


def _flicker(settings: Settings, rates: Rates, ranked: Feature, target: str, hz: float) -> Feature:
    """Give a flicker's feature, whose wavelets read the ranked rows and fit in the window."""
    start_s, end_s = settings.targets.window_s
    half_hz = min(1 / min(end_s - start_s, _FLICKER_WAVELET_S), hz / 2)
    own = [tone_hz for tone_hz, _ in tones([hz], ranked.band_hz, settings.filter.mains_hz)][:2]
    bands_hz = tuple((round(tone_hz - half_hz, 2), round(tone_hz + half_hz, 2)) for tone_hz in own)
    feature = FlickerPower(
        band_hz=bands_hz[0],
        bands_hz=bands_hz,
        sos=ranked.sos,
        hop=rates.hop,
        share=_FLICKER_SHARE,
        expected=ranked.expected,
        target=target,
        smooth=rates.steps(settings.filter.smooth_s),
        step_sfreq=rates.row_sfreq / rates.hop,
    )
    return rates.aligned(feature, ranked)


def _slow_wave(settings: Settings, rates: Rates) -> Iterator[Feature]:
    sites = settings.sites
    if sites.enabled and sites.slow_hz and sites.slow_hz[1] < rates.row_sfreq / 2:
        yield SlowWave(
            band_hz=_pair(sites.slow_hz),
            sos=design_filter(rates.sfreq, *_pair(sites.slow_hz), (), (1, 4)),
            hop=rates.hop,
            stride=rates.stride(sites.slow_hz[1]),
            event=round(max(-settings.targets.window_s[0], 0) * rates.row_sfreq / rates.hop),
        )


def _ranked(settings: Settings, rates: Rates) -> Feature:
    filters, sfreq = settings.filter, rates.sfreq
    low_hz, high_hz = band_hz = ranked_hz(filters)
    if filters.band_hz:
        sos = design_filter(sfreq, *band_hz, filters.mains_hz, (4, 4))
        smooth = rates.steps(filters.smooth_s)
        return BandPower(band_hz=band_hz, sos=sos, hop=rates.hop, smooth=smooth)
    sos = design_filter(sfreq, *band_hz, filters.mains_hz, (2, 4))
    if not settings.sites.enabled:
        return Waveform(band_hz=band_hz, sos=sos, hop=1)
    gentle = design_filter(sfreq, _GENTLE * low_hz, high_hz, filters.mains_hz, (1, 4))
    lag_s = rates.filter_delay_s(gentle, band_hz) - rates.filter_delay_s(sos, band_hz)
    undistorted = Waveform(
        band_hz=(_GENTLE * low_hz, high_hz), sos=gentle, hop=1, lag=round(lag_s * rates.row_sfreq)
    )
    return Waveform(band_hz=band_hz, sos=sos, hop=1, undistorted=undistorted)


def _expectation(settings: Settings, sfreq: float) -> tuple[int, BandHz]:
    """Give the direction that is expected, or 0, and its band."""
    lowest_hz, highest_hz = ranked_hz(settings.filter)
    low_hz, high_hz = _pair(settings.sites.expect_hz or (lowest_hz, highest_hz))
    # A user who moves a preset's band is after something else than the preset expects.
    if not settings.filter.band_hz or low_hz >= highest_hz or high_hz <= lowest_hz:
        return 0, (low_hz, high_hz)
    if high_hz >= sfreq / 2:  # as with --band lowered for a slow amplifier
        low_hz, high_hz = max(low_hz, lowest_hz), highest_hz
    return _DIRECTIONS[settings.sites.expect], (low_hz, high_hz)


def _pair(hz: tuple[float, ...]) -> BandHz:
    return hz[0], hz[1]
