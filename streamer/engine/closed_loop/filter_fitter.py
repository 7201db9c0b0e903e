"""Fits one target's filters for envelope and phase to its selected component's spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from processors.closed_loop.analytic_signal import Analytic, BandHz, Spectrum, filtered
from processors.closed_loop.phase_tracker import Tuning
from processors.snapshot import LoopFit
from processors.streams import Array
from streamer.engine.setup.closed_loop import LoopPlan
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.filtered_buffer import FilteredBuffer

_LEAST_S = 3.0  # of valid envelope, for a fit
_CARRIED_S = 20.0  # an earlier session's fit stands until there is so much signal
_REFIT_SHARE, _REFIT_S = 0.2, 5.0
_HALF_WIDTH = 0.2  # of a rhythm's frequency: 8-12 Hz around 10
_LOWEST_RHYTHM_HZ = 3.0
_NEAR_PEAK = 0.5

_Parts = tuple[Analytic, Spectrum, Tuning]


@dataclass(frozen=True)
class SelectedComponent:
    """A selected component. `band_hz` is the narrow one in which it follows the task, if any."""

    id: int
    filter: Array
    topography: Array
    band_hz: BandHz | None


@dataclass(frozen=True)
class Fitted:
    """A fitted tuning. Its filter is the component's times `sign`, so positive at `channel`."""

    id: int
    channel: int
    sign: int
    analytic: Analytic
    spectrum: Spectrum
    tuning: Tuning

    def stored(self) -> LoopFit:
        tuning = self.tuning
        return LoopFit(
            sfreq=self.spectrum.sfreq,
            coefficients=self.spectrum.coefficients.tolist(),
            quantiles=tuning.quantiles.round(5).tolist(),
            scales=[tuning.mean, tuning.spread, tuning.change],
        )


@dataclass(frozen=True)
class CarriedFit:
    """An earlier session's component, with its band. `fit` is None if that had other settings."""

    id: int
    channel: int | None
    band_hz: BandHz
    fit: LoopFit | None


class FilterFitter:
    """Fits one target's filters.

    `fitted` is None without a component, or with too little signal.
    """

    def __init__(
        self, plan: Plan, loop: LoopPlan, rows: FilteredBuffer, carried: CarriedFit | None
    ) -> None:
        self._plan, self._loop, self._rows, self._carried = plan, loop, rows, carried
        self.fitted: Fitted | None = None
        self._band = (carried.id, carried.band_hz) if carried else None
        self._channels = {carried.id: carried.channel} if carried else {}
        self._due = 0

    def update(self, source: SelectedComponent | None, slowed: int) -> None:
        held, ring, sfreq = self.fitted, self._rows, self._loop.sfreq
        if source is None:
            self.fitted = None
            return
        is_same = held and np.array_equal(held.sign * held.tuning.filter, source.filter)
        if is_same and ring.stop < self._due:
            return
        self._due = ring.stop + slowed * round(min(_REFIT_SHARE * ring.stop, _REFIT_S * sfreq))
        channel = self._peak(source)
        sign = 1 if source.topography[channel] >= 0 else -1
        source = replace(source, filter=sign * source.filter)
        values = self._rows.source(source.filter, ring.start, ring.stop)
        is_early = np.isfinite(values).sum() < _CARRIED_S * sfreq
        parts = (is_early and self._as_carried(source)) or self._fit(source, values)
        self.fitted = Fitted(source.id, channel, sign, *parts) if parts else None

    def _peak(self, source: SelectedComponent) -> int:
        """Give the component's peak channel, which stays while near the top: a dipole has two."""
        heights, channel = np.abs(source.topography), self._channels.get(source.id)
        if channel is None or heights[channel] < _NEAR_PEAK * heights.max():
            channel = int(heights.argmax())
        self._channels = {source.id: channel}
        return channel

    def _as_carried(self, source: SelectedComponent) -> _Parts | None:
        if not ((carried := self._carried) and (fit := carried.fit) and carried.id == source.id):
            return None
        analytic = self._analytic(carried.band_hz)
        spectrum = Spectrum(fit["sfreq"], np.array(fit["coefficients"]))
        mean, spread, change = fit["scales"]
        tuning = Tuning(
            filter=source.filter,
            centre_hz=analytic.centre_hz,
            taps=self._taps(analytic, spectrum),
            quantiles=np.array(fit["quantiles"]),
            mean=mean,
            spread=spread,
            change=change * max(fit["sfreq"] / self._loop.sfreq, 1.0),
        )
        return analytic, spectrum, tuning

    def _fit(self, source: SelectedComponent, values: Array) -> _Parts | None:
        least = _LEAST_S * self._loop.sfreq
        if np.isfinite(values).sum() < least or not np.nanstd(values):
            return None
        spectrum = Spectrum.of(values, self._loop.sfreq)
        analytic = self._analytic(self._own_band(source, spectrum))
        taps = self._taps(analytic, spectrum)
        envelopes = np.abs([filtered(values, each) for each in taps])
        if (envelopes := envelopes[:, np.isfinite(envelopes[0])]).shape[1] < least:
            return None
        tuning = Tuning(
            filter=source.filter,
            centre_hz=analytic.centre_hz,
            taps=taps,
            quantiles=np.percentile(envelopes, np.arange(101), axis=1).T,
            mean=float(envelopes[0].mean()),
            spread=float(envelopes[0].std()),
            change=float(np.nanmean(np.abs(np.diff(values)))),
        )
        return analytic, spectrum, tuning

    def _analytic(self, band_hz: BandHz) -> Analytic:
        return Analytic(band_hz, self._loop.sfreq, self._loop.sos, self._plan.sfreq)

    def _taps(self, analytic: Analytic, spectrum: Spectrum) -> Array:
        delay_s, present_s = self._loop.delays_s
        delayed = analytic.taps(spectrum, delay_s)
        present = delayed if present_s == delay_s else analytic.taps(spectrum, present_s)
        return np.array([delayed, np.pad(present, (0, len(delayed) - len(present)))])

    def _own_band(self, source: SelectedComponent, spectrum: Spectrum) -> BandHz:
        """The user's; a ranked one that is narrow or high gamma; the task's; or a spectral peak.

        A band stays while the middle of the one that is found lies within it.
        """
        plan, (low_hz, high_hz) = self._plan, self._plan.band_hz
        if self._loop.band_hz:
            return self._loop.band_hz
        if not source.band_hz and (high_hz <= 2 * low_hz or plan.maps_high_gamma):
            return low_hz, high_hz
        held_hz = self._band[1] if self._band and self._band[0] == source.id else None
        if not (found_hz := source.band_hz or held_hz):
            peak_hz = spectrum.peak_hz((min(max(low_hz, _LOWEST_RHYTHM_HZ), high_hz / 2), high_hz))
            top_hz = min(peak_hz * (1 + _HALF_WIDTH), 0.45 * self._loop.sfreq)
            found_hz = round(peak_hz * (1 - _HALF_WIDTH), 1), round(top_hz, 1)
        if held_hz and held_hz[0] <= sum(found_hz) / 2 <= held_hz[1]:
            found_hz = held_hz
        self._band = source.id, found_hz
        return found_hz
