"""The features that the settings ask for, and what is expected of each."""

from dataclasses import dataclass, replace

from processors.features.base import Feature
from processors.features.power import BandPower
from processors.features.waveform import Waveform
from processors.signal.filters import design_filter, group_delay_s
from processors.streams import Array
from streamer.settings import FilterSettings, Settings

BandHz = tuple[float, float]

_POWER_SFREQ = 25.0
_ROWS_A_CYCLE = 2.6  # at the ranked band's upper edge
_EXPECTED_SHARE = 0.8
_STEEP = (8, 4)  # filter orders: with a soft lower edge, a strong alpha rhythm would pass for beta
_GENTLE = 0.2  # of the ranked high-pass frequency
_DIRECTIONS = {"any": 0, "rise": 1, "fall": -1}


@dataclass(frozen=True)
class Rates:
    """Samples become rows, every `decimation`-th of them, and `hop` rows become a step."""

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
        """A band far below the ranked one needs only some of the rows."""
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
    ranked, (direction, expect_hz) = _ranked(settings, rates), _expectation(settings, rates.sfreq)
    sites, filters = settings.sites, settings.filter
    further_hz = [expect_hz] if direction else []
    further_hz += [_pair(hz) for hz in sites.bands_hz if sites.enabled]
    features = [ranked]
    for hz in dict.fromkeys(further_hz):
        if hz[1] < rates.sfreq / 2 and list(hz) != ranked.reported_hz:
            power = BandPower(
                band_hz=hz,
                sos=design_filter(rates.sfreq, *hz, filters.mains_hz, _STEEP),
                hop=rates.hop,
                stride=rates.stride(hz[1]),
                smooth=rates.steps(filters.smooth_s),
            )
            features.append(rates.aligned(power, ranked))
    if not direction or len(features) == 1:
        return [replace(each, share=1 / len(features), expected=direction) for each in features]
    other_share = (1 - _EXPECTED_SHARE) / (len(features) - 1)
    return [
        replace(each, share=_EXPECTED_SHARE, expected=direction)
        if each.band_hz == expect_hz
        else replace(each, share=other_share)
        for each in features
    ]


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
