"""The control signal: chosen components, standardised, sample by sample."""

from dataclasses import dataclass

import numpy as np

from processors.numba_compiling import compiled
from processors.signal.filter_kernels import run_sections
from processors.signal.filters import CausalFilter
from processors.streams import Array

_IMPLAUSIBLE_SD = 30.0  # beyond this a sample is a fault, which must not steer anything


@dataclass(frozen=True)
class ControlSetup:
    """What stays the same through a session. `smooth_s` is 0 for the waveform."""

    sfreq: float
    picks: list[int]
    sos: Array
    smooth_s: float
    delay_s: float
    feature: str
    unit: str = "sd"


@dataclass(frozen=True)
class ControlChoice:
    """The filters of the control signal, of unit variance, with each feature's mean and spread.

    `filters` is (n_targets, n_picks). A `spread` of NaN means that no component is valid.
    """

    targets: list[str]
    filters: Array
    mean: Array
    spread: Array


@compiled(
    "void(f8[:, ::1], i8[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], b1[::1], f8[:, ::1], f8[::1],"
    " f8[::1], f8, f8[:, ::1], f4[:, ::1])",
    error_model="numpy",
)
def _control(
    data: Array,
    picks: Array,
    sos: Array,
    state: Array,
    level: Array,
    fresh: Array,
    filters: Array,
    mean: Array,
    spread: Array,
    rate: float,
    power: Array,
    out: Array,
) -> None:
    """Compute a chunk's control values. It is one kernel, since a chunk may be one sample."""
    rows = np.empty((len(data), len(picks)))
    for t in range(len(data)):
        for c in range(len(picks)):
            rows[t, c] = data[t, picks[c]]
    run_sections(rows, sos, state, level, fresh)
    for t in range(len(rows)):
        for k in range(len(filters)):
            value = 0.0
            for c in range(len(picks)):
                if filters[k, c] != 0.0:  # a bad channel may hold NaN
                    value += filters[k, c] * rows[t, c]
            if not abs(value) < _IMPLAUSIBLE_SD:
                out[t, k] = np.nan
                continue
            if rate > 0:
                power[k, 0] += rate * (value * value - power[k, 0])
                power[k, 1] += rate * (power[k, 0] - power[k, 1])
                value = power[k, 1]
            out[t, k] = (value - mean[k]) / spread[k]


class ControlFilter:
    """Filters every channel all the time, so that a change of component causes no transient."""

    def __init__(self, setup: ControlSetup, choice: ControlChoice) -> None:
        self._picks = np.array(setup.picks, np.int64)
        self._filter = CausalFilter(setup.sos, len(setup.picks))
        # Two leaky averages in a row, with the delay of the ranking's moving average.
        self._rate = 1 / (1 + setup.smooth_s * setup.sfreq / 4) if setup.smooth_s else 0.0
        self._power = np.ones((len(choice.targets), 2))
        self.choice = choice

    def choose(self, choice: ControlChoice) -> None:
        """Use these components from the next call of `apply` on."""
        self._power[np.isnan(self.choice.spread)] = 1.0  # the usual power, not that of no filter
        self.choice = choice

    def apply(self, data: Array) -> Array:
        """Turn raw (n_samples, n_channels) into (n_samples, n_targets), NaN where not valid."""
        choice, stage = self.choice, self._filter
        out = np.empty((len(data), len(choice.targets)), np.float32)
        _control(
            data=np.ascontiguousarray(data, np.float64),
            picks=self._picks,
            sos=stage.sos,
            state=stage.state,
            level=stage.level,
            fresh=stage.fresh,
            filters=choice.filters,
            mean=choice.mean,
            spread=choice.spread,
            rate=self._rate,
            power=self._power,
            out=out,
        )
        return out
