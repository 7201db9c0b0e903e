"""What flickering targets mean for the band and the decoder's classes."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from processors.errors import InputError
from processors.streams import StreamInfo
from streamer.settings import REST, Settings

_MARGIN_HZ = 4.0  # beyond the outermost tones, for the noise that they are compared with
_CLEAR_HZ = 1.0  # of the Nyquist frequency, and of the mains, whose notch is twice as wide
_HARMONICS = 3
_TOP = 0.47  # of the sample rate


def with_flicker(settings: Settings, info: StreamInfo, stored: Mapping[str, float]) -> Settings:
    """Fill in what the settings leave open. `stored` are an earlier session's flickers."""
    if settings.targets.flicker_hz is None:
        return settings
    if not (flicker_hz := settings.targets.flicker_hz or dict(stored)):
        raise InputError(
            "The ssvep preset needs to know each label's frequency. Give --flicker LABEL=HZ,..., "
            "such as --flicker left=13,right=17."
        )
    filters, classes = settings.filter, settings.decoder.classes
    lowest_hz, highest_hz = min(flicker_hz.values()), max(flicker_hz.values())
    band_hz = filters.band_hz or (
        max(lowest_hz - _MARGIN_HZ, lowest_hz / 2),
        min(2 * highest_hz + _MARGIN_HZ, max(_TOP * info.sfreq, (highest_hz + info.sfreq / 2) / 2)),
    )
    _check(flicker_hz, settings, info, band_hz)
    if set(classes) <= {REST}:
        classes = (*flicker_hz, *(classes or [REST] * (len(flicker_hz) == 1)))
    if unknown := [name for name in classes if name not in (*flicker_hz, REST)]:
        raise InputError(
            f"--decode names {unknown[0]!r}, which does not flicker. Give it a frequency in "
            f"--flicker, or for not looking call it {REST}: --event {REST}={unknown[0]}."
        )
    changes = {
        "targets": {"flicker_hz": flicker_hz},
        "filter": {"band_hz": band_hz},
        "decoder": {"classes": classes if settings.decoder.classes or not stored else ()},
    }
    sections = {key: getattr(settings, key).model_copy(update=own) for key, own in changes.items()}
    return settings.model_copy(update=sections)


def tones(
    flicker_hz: Sequence[float], band_hz: Sequence[float], mains_hz: Sequence[float]
) -> list[tuple[float, int]]:
    """Give each harmonic that the band carries, with its flicker's index. 0 Hz has none."""
    return [
        (order * hz, index)
        for index, hz in enumerate(flicker_hz)
        for order in range(1, _HARMONICS + 1)
        if band_hz[0] <= order * hz <= band_hz[1] and not _mains_at(order * hz, mains_hz)
    ]


def _mains_at(hz: float, mains_hz: Sequence[float]) -> float | None:
    near = (x for x in mains_hz if abs(hz - x * max(1, round(hz / x))) <= _CLEAR_HZ)
    return next(near, None)


def _check(
    flicker_hz: Mapping[str, float], settings: Settings, info: StreamInfo, band_hz: Sequence[float]
) -> None:
    for label, hz in flicker_hz.items():
        named = f"The flicker {label!r} at {hz:g} Hz"
        if label == REST:
            raise InputError(f"{REST!r} is for not looking. Give it in --decode, not in --flicker.")
        if hz + _CLEAR_HZ >= info.sfreq / 2:
            raise InputError(
                f"{named} is not {_CLEAR_HZ:g} Hz below the Nyquist frequency of "
                f"{info.name!r}, {info.sfreq / 2:g} Hz, so the samples cannot show it. Choose a "
                "slower flicker, or a higher sample rate."
            )
        if mains := _mains_at(hz, settings.filter.mains_hz):
            raise InputError(
                f"{named} cannot be told from the mains of {mains:g} Hz, which is notched out. "
                "Choose another, or if the mains here is not that, set filter.mains_hz."
            )
        if not band_hz[0] <= hz <= band_hz[1]:
            raise InputError(
                f"{named} lies outside the band, {band_hz[0]:g}-{band_hz[1]:g} Hz. Use --config "
                "ssvep without --band, which then follows the flickers."
            )
    for (first, hz), (second, other_hz) in combinations(flicker_hz.items(), 2):
        if hz == other_hz:
            raise InputError(
                f"{first!r} and {second!r} both flicker at {hz:g} Hz, and their phase is not "
                "read. Give each its own frequency, or make them one target with --event."
            )
