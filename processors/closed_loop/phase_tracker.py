"""The analytic signal of chosen components, sample by sample, on the fast path."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from processors.closed_loop.analytic_signal import longest_taps
from processors.closed_loop.fault_guard import CALM, LOUD, is_dead, is_gap, loudness
from processors.numba_compiling import compiled
from processors.signal.filter_kernels import run_sections
from processors.signal.filters import CausalFilter
from processors.streams import Array

_SETTLE_S = 0.5  # after a fault; the engine masks up to two packets more
_ALERT_S = 0.15  # after a jump in the channels, until the ranked band shows whether it is a fault
_JUMP = 12.0  # times a component's usual change from one row to the next
_LOUDEST = 12.0  # times its median envelope


@dataclass(frozen=True)
class TrackerSetup:
    """What stays the same through a session.

    Attributes
    ----------
    sos, ranked_sos : ndarray
        The wide filter that the taps read, and the ranked band's, in which faults are judged too.
    decimation : int
        The samples from one tap to the next.
    """

    sfreq: float
    picks: list[int]
    sos: Array
    ranked_sos: Array
    decimation: int
    output: Literal["power", "envelope", "phase"]
    delay_s: float


@dataclass(frozen=True)
class Tuning:
    """The filters of one target's component.

    Attributes
    ----------
    filter : ndarray, shape (n_picks,)
    taps : ndarray of complex, shape (2, n_taps)
        For the output at its delay, and for the triggers' phase, which is never delayed.
    quantiles : ndarray, shape (2, 101)
        The percentiles of the envelopes that the two give.
    mean, spread : float
        Of the first of those.
    change : float
        The component's mean absolute change from one row to the next.
    """

    filter: Array
    centre_hz: float
    taps: Array
    quantiles: Array
    mean: float
    spread: float
    change: float


@dataclass(frozen=True)
class TrackerChoice:
    """The filters to track with: a tuning or None by target, and the `good` channels.

    `is_masked` says that the engine has masked the newest signal that it has seen.
    """

    tunings: dict[str, Tuning | None]
    good: Array
    is_masked: bool = False


class Tracked(NamedTuple):
    """The tracker's `output`, and `analytic`: (n_samples, n_targets, 2), NaN where not valid.

    `sound_s` is by sample how long the channels have been sound; 0 or less in and after a fault.
    """

    choice: TrackerChoice
    analytic: Array
    output: Array
    sound_s: Array


@compiled(
    "void(f8[:, ::1], f8[::1], i8[::1], b1[::1], f8, i8, f8[:, ::1], f8[:, :, ::1], f8[::1],"
    " b1[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], b1[::1], f8[:, ::1], f8[::1], i8[::1],"
    " f8[:, ::1], f8[:, ::1], f8[:, ::1], c16[:, :, ::1], i8[::1], f8[:, ::1], i8[::1], b1,"
    " c16[:, :, ::1], f4[:, ::1], f8[::1])",
    error_model="numpy",
)
def _track(
    data: Array,
    stamps_s: Array,
    picks: Array,
    good: Array,
    sfreq: float,
    decimation: int,
    sos: Array,
    state: Array,
    level: Array,
    fresh: Array,
    ranked_sos: Array,
    ranked_state: Array,
    ranked_level: Array,
    ranked_fresh: Array,
    watch: Array,
    clock: Array,
    counts: Array,
    channels: Array,
    sources: Array,
    filters: Array,
    taps: Array,
    lengths: Array,
    scales: Array,
    jumped_at: Array,
    is_phase: bool,
    analytic: Array,
    output: Array,
    sound_s: Array,
) -> None:
    """Filter, guard and track a chunk. It is one kernel, since a chunk may be one sample."""
    raw = np.empty((len(data), len(picks)))
    for t in range(len(data)):
        for c in range(len(picks)):
            raw[t, c] = data[t, picks[c]]
    wide, ranked, changes = raw.copy(), raw.copy(), np.empty(len(picks))
    run_sections(wide, sos, state, level, fresh)
    run_sections(ranked, ranked_sos, ranked_state, ranked_level, ranked_fresh)
    wrap = len(channels) - 1
    for t in range(len(data)):
        now = counts[0]
        for c in range(len(picks)):
            channels[now & wrap, c] = wide[t, c] if np.isfinite(wide[t, c]) else 0.0
            changes[c] = wide[t, c] - channels[(now - decimation) & wrap, c]
        is_fault = is_gap(stamps_s[t], clock, sfreq)
        is_fault |= is_dead(raw[t], watch[0], watch[1], good, sfreq)
        in_band = loudness(ranked[t], watch[3], good, now, sfreq)
        is_fault |= in_band == LOUD
        counts[0], counts[1] = now + 1, now if is_fault else counts[1]
        if max(in_band, loudness(changes, watch[2], good, now, sfreq)) > CALM:
            counts[2] = now
        sound_s[t] = min(
            (now - counts[1]) / sfreq - _SETTLE_S, (now - counts[2]) / sfreq - _ALERT_S
        )
        for k in range(len(filters)):
            source, value = sources[k], 0.0
            for c in range(len(picks)):
                value += filters[k, c] * channels[now & wrap, c]
            source[now & wrap] = value
            delayed = present = 0j
            for lag in range(lengths[k]):
                past = source[(now - lag * decimation) & wrap]
                delayed += taps[k, 0, lag] * past
                present += taps[k, 1, lag] * past
            mean, spread, change, median = scales[k]
            is_jump = abs(value - source[(now - decimation) & wrap]) > _JUMP * change
            if is_jump or abs(present) > _LOUDEST * median:
                jumped_at[k] = now
            blind = max(lengths[k] * decimation, _SETTLE_S * sfreq)
            if not lengths[k] or now - max(counts[1], jumped_at[k]) <= blind:
                delayed = present = complex(np.nan, np.nan)
            analytic[t, k, 0], analytic[t, k, 1] = delayed, present
            output[t, k] = np.angle(delayed) if is_phase else (abs(delayed) - mean) / spread


class _Arrays(NamedTuple):
    choice: TrackerChoice
    filters: Array
    taps: Array
    lengths: Array
    scales: Array


class Tracker:
    """Keeps the channels' last seconds, so that a change of component causes no transient.

    One thread may `choose` while another calls `apply`.
    """

    def __init__(self, setup: TrackerSetup) -> None:
        self._setup, self._picks = setup, np.array(setup.picks, np.int64)
        n_picks, row_sfreq = len(setup.picks), setup.sfreq / setup.decimation
        self._filters = CausalFilter(setup.sos, n_picks), CausalFilter(setup.ranked_sos, n_picks)
        size = 1 << (longest_taps(row_sfreq, setup.delay_s) * setup.decimation).bit_length()
        self._channels, self._watch = np.zeros((size, n_picks)), np.zeros((4, n_picks))
        self._clock = np.zeros(3)
        self._counts = np.zeros(3, np.int64)  # the samples so far, at the last fault, and alert
        self._sources, self._jumped_at = np.zeros((0, size)), np.zeros(0, np.int64)
        self.choose(TrackerChoice({}, np.ones(n_picks, bool)))
        self._applied = self._chosen

    def choose(self, choice: TrackerChoice) -> None:
        """Use these components and filters from the next call of `apply` on."""
        count = len(choice.tunings)
        lengths = np.array([x.taps.shape[1] if x else 0 for x in choice.tunings.values()], np.int64)
        filters, scales = np.zeros((count, len(self._picks))), np.ones((count, 4))
        taps = np.zeros((count, 2, lengths.max(initial=0)), complex)
        for k, tuning in enumerate(choice.tunings.values()):
            if tuning:
                filters[k], taps[k, :, : lengths[k]] = tuning.filter, tuning.taps
                scales[k] = tuning.mean, tuning.spread, tuning.change, tuning.quantiles[1, 50]
        self._chosen = _Arrays(choice, filters, taps, lengths, scales)

    def restart(self) -> None:
        """Forget the past, so that nothing from before a break reaches an output."""
        self._counts[1] = self._counts[0]
        for stage in self._filters:
            stage.reset()

    def apply(self, data: Array, stamps_s: Array) -> Tracked:
        """Take raw samples, (n_samples, n_channels)."""
        if (chosen := self._chosen) is not self._applied:
            self._adopt(chosen)
        setup, (wide, ranked), shape = self._setup, self._filters, (len(data), len(chosen.filters))
        found = Tracked(
            chosen.choice,
            np.empty((*shape, 2), complex),
            np.empty(shape, np.float32),
            np.empty(len(data)),
        )
        _track(
            data=np.ascontiguousarray(data, np.float64),
            stamps_s=np.ascontiguousarray(stamps_s, np.float64),
            picks=self._picks,
            good=chosen.choice.good,
            sfreq=setup.sfreq,
            decimation=setup.decimation,
            sos=wide.sos,
            state=wide.state,
            level=wide.level,
            fresh=wide.fresh,
            ranked_sos=ranked.sos,
            ranked_state=ranked.state,
            ranked_level=ranked.level,
            ranked_fresh=ranked.fresh,
            watch=self._watch,
            clock=self._clock,
            counts=self._counts,
            channels=self._channels,
            sources=self._sources,
            filters=chosen.filters,
            taps=chosen.taps,
            lengths=chosen.lengths,
            scales=chosen.scales,
            jumped_at=self._jumped_at,
            is_phase=setup.output == "phase",
            analytic=found.analytic,
            output=found.output,
            sound_s=found.sound_s,
        )
        return found

    def _adopt(self, chosen: _Arrays) -> None:
        if not np.array_equal(chosen.filters, self._applied.filters):
            self._sources = chosen.filters @ self._channels.T
        n_new = len(chosen.filters) - len(self._jumped_at)
        self._jumped_at = np.pad(self._jumped_at, (0, max(n_new, 0)))
        self._applied = chosen
