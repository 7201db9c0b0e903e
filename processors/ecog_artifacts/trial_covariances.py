"""Each trial's covariance during the task and at rest, in high gamma and in a band above it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processors.evidence.kernels import running_sums
from processors.signal.filter_kernels import run_sound_sections
from processors.signal.filters import design_filter
from processors.streams import Array

TOP_HZ = 300.0  # muscle is still strong there, and cortex has faded
_BELOW_NYQUIST = 0.42  # of the sample rate; above it an amplifier's own filter cuts in
_LEAST_WIDTH_HZ = 25.0  # the narrower a band, the noisier its power in one trial
_OUTLIER = 8.0  # times the mean step; a jolt must not enter the fit of the mains


class Bands:
    """The band that is mapped, and an upper one. Where no room is left, that is its own top."""

    def __init__(self, band_hz: tuple[float, float], sfreq: float) -> None:
        low_hz, high_hz = band_hz
        top_hz = min(max(TOP_HZ, 1.5 * high_hz), _BELOW_NYQUIST * sfreq)
        upper_hz = 1.06 * high_hz, top_hz
        if top_hz - upper_hz[0] < _LEAST_WIDTH_HZ:
            upper_hz = (low_hz + 2 * high_hz) / 3, high_hz
        self.sfreq, self.widths_hz = sfreq, np.ptp([band_hz, upper_hz], axis=1)
        self._log_spacing = np.log(np.prod(upper_hz) / np.prod(band_hz)) / 2
        self._filters = [design_filter(sfreq, *hz, (), (4, 4)) for hz in (band_hz, upper_hz)]
        for sos, width_hz in zip(self._filters, self.widths_hz, strict=True):
            sos[0, :3] /= np.sqrt(width_hz)

    def passed(self, data: Array, band: int) -> Array:
        """Band-pass finite (n_samples, n_channels) of float32. `band` is 0, or 1 for the upper.

        The filters are causal, and scaled so that a mean square is a power per hertz.
        """
        data, sos = np.ascontiguousarray(data), self._filters[band]
        passed, state = np.empty_like(data), np.zeros((len(sos), 2, data.shape[1]))
        level = data[0].astype(np.float64)
        run_sound_sections(data, sos, state, level, first=0, every=1, out=passed)
        return passed

    def exponent(self, lower: Array, upper: Array) -> Array:
        """Give the x of a spectrum 1 / f^x that has these densities in the two bands."""
        ratio = np.maximum(upper, 0) / np.maximum(lower, 1e-300)
        return -np.log(ratio.clip(1e-3, 1e3)) / self._log_spacing

    def ratio(self, exponent: float) -> float:
        """Give the density of such a spectrum in the mapped band, over that in the upper one."""
        return float(np.exp(exponent * self._log_spacing))


class MainsFit:
    """Takes the mains off one stretch by least squares: a notch would ring after a jolt.

    It fits the steps from sample to sample, and holds the signal level where that is not `usable`.
    That is (n_samples,) of bool.
    """

    def __init__(self, usable: Array, sfreq: float, mains_hz: Sequence[float]) -> None:
        self._is_known, count = usable & np.r_[False, usable[:-1]], len(usable)
        lines_hz = sorted(
            {hz * n for hz in mains_hz for n in range(1, int(_BELOW_NYQUIST * sfreq / hz) + 1)}
        )
        phases = 2 * np.pi / sfreq * np.outer(np.arange(count), lines_hz)
        # The mains wanders, so each line's amplitude and phase may bend over the stretch.
        bends = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), 2)
        waves = np.hstack((np.cos(phases), np.sin(phases))) * self._is_known[:, None]
        model = np.hstack([waves * bend[:, None] for bend in bends.T])
        normal = model.T @ model + 1e-6 * count * np.eye(model.shape[1])
        self._to_sizes = (np.linalg.inv(normal) @ model.T).astype(np.float32)
        self._waves = running_sums(model.astype(np.float32))[1:]

    def removed(self, data: Array) -> Array:
        """Give (n_samples, n_channels) of float32 without the mains, from a level of 0."""
        steps = np.diff(data, axis=0, prepend=data[:1])
        steps[~self._is_known] = 0.0
        level = running_sums(steps)[1:]
        limit = _OUTLIER * np.abs(steps).mean(axis=0)
        level -= self._waves @ (self._to_sizes @ steps.clip(-limit, limit, out=steps))
        return level


@dataclass(frozen=True)
class Trials:
    """Covariances of some trials.

    Attributes
    ----------
    task, rest : ndarray, shape (n_trials, 2, n_channels, n_channels)
        In each of the `Bands`, per hertz.
    task_s, rest_s : float
        How much signal one trial has of each.
    """

    bands: Bands
    task: Array
    rest: Array
    task_s: float
    rest_s: float

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        return self.task.mean(axis=0, dtype=np.float64), self.rest.mean(axis=0, dtype=np.float64)

    @property
    def rise(self) -> Array:
        """Task less rest, (2, n_channels, n_channels)."""
        task, rest = self._means
        return task - rest

    @property
    def pooled(self) -> Array:
        """Of all samples, (2, n_channels, n_channels). A filter fitted to it favours neither."""
        task, rest = self._means
        return (self.task_s * task + self.rest_s * rest) / (self.task_s + self.rest_s)

    def powers(self, filters: Array, n_bands: int = 2) -> Array:
        """Give the power in task and rest through (n, n_channels), (2, n_trials, n_bands, n)."""
        turned = np.ascontiguousarray(filters.T)
        powers = [
            np.einsum("tbcn,cn->tbn", each[:, :n_bands] @ turned, turned)
            for each in (self.task, self.rest)
        ]
        return np.maximum(powers, 1e-300)

    def relative_error(self, width_hz: float) -> float:
        """Give the standard error of the mean log ratio of task to rest, for Gaussian noise."""
        return float(np.sqrt((1 / self.task_s + 1 / self.rest_s) / width_hz / len(self.task)))

    def t_values(self, log_ratios: Array, width_hz: float) -> Array:
        """Give the t statistics (n,) of `log_ratios`, (n_trials, n), in a band of this width.

        Few trials may agree by chance, so the standard error is at least the `relative_error`.
        """
        errors = log_ratios.std(axis=0, ddof=1) / np.sqrt(len(log_ratios))
        return log_ratios.mean(axis=0) / np.maximum(errors, self.relative_error(width_hz))
