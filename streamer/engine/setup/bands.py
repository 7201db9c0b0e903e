"""The bands that sites watch, and what is expected in them."""

from processors.signal.filters import design_filter, group_delay_s
from processors.streams import Array, StreamInfo
from streamer.engine.setup.plan import Band
from streamer.settings import Settings

_EXPECTED_SHARE = 0.8
_ORDERS = (8, 4)  # a steep lower edge, or a strong alpha rhythm would pass for beta
_GENTLE = 0.2  # of the ranked high-pass frequency
_DIRECTIONS = {"any": 0, "rise": 1, "fall": -1}


def site_bands(
    settings: Settings,
    info: StreamInfo,
    ranked_hz: tuple[float, float],
    ranked_sos: Array,
    row_sfreq: float,
    hop: int,
) -> list[Band]:
    """Give the ranked band, and then those others that the sample rate carries."""
    sites, is_power = settings.sites, bool(settings.filter.band_hz)
    low_hz, high_hz = expect_hz = _pair(sites.expect_hz or ranked_hz)
    # A user who moves a preset's band is after something else than the preset expects.
    applies = is_power and low_hz < ranked_hz[1] and high_hz > ranked_hz[0]
    direction = _DIRECTIONS[sites.expect] * applies
    if direction and high_hz >= info.sfreq / 2:  # as with --band lowered for a slow amplifier
        expect_hz = (max(low_hz, ranked_hz[0]), ranked_hz[1])
    further = [expect_hz] * bool(direction) + [_pair(hz) for hz in sites.bands_hz] * sites.enabled
    further = [hz for hz in dict.fromkeys(further) if hz[1] < info.sfreq / 2]
    further = [hz for hz in further if hz != ranked_hz or not is_power]
    smooth = smooth_steps(settings.filter.smooth_s, row_sfreq / hop)
    delay_s, bands = group_delay_s(ranked_sos, info.sfreq, *ranked_hz), list[Band]()
    for hz in (ranked_hz, *further):
        mains_hz, expected = settings.filter.mains_hz, direction * (hz == expect_hz)
        sos = design_filter(info.sfreq, *hz, mains_hz, _ORDERS) if bands else ranked_sos
        lag = (group_delay_s(sos, info.sfreq, *hz) - delay_s) * row_sfreq
        lag += (smooth - 1) / 2 if bands and not is_power else 0
        share = 1 / (1 + len(further))
        if direction and further:
            share = _EXPECTED_SHARE if expected else (1 - _EXPECTED_SHARE) / len(further)
        bands.append(Band(hz, sos, smooth * (is_power or bool(bands)), round(lag), share, expected))
    return bands


def gentle_band(settings: Settings, sfreq: float, ranked: Band, row_sfreq: float) -> Band | None:
    """Give a filter that leaves a slow wave its shape.

    The ranked one follows such a wave with a swing of the other sign, which can be the larger.
    """
    if ranked.smooth or not settings.sites.enabled:
        return None
    low_hz, high_hz = ranked.hz
    sos = design_filter(sfreq, _GENTLE * low_hz, high_hz, settings.filter.mains_hz, (1, 4))
    lag_s = group_delay_s(sos, sfreq, *ranked.hz) - group_delay_s(ranked.sos, sfreq, *ranked.hz)
    return Band((_GENTLE * low_hz, high_hz), sos, 0, round(lag_s * row_sfreq), 0.0, 0)


def smooth_steps(smooth_s: float, step_sfreq: float) -> int:
    return max(1, round(smooth_s * step_sfreq))


def _pair(hz: tuple[float, ...]) -> tuple[float, float]:
    return hz[0], hz[1]
