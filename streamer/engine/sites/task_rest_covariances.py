"""Cuts a trial's task and rest out of the unfiltered signal, and measures both."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from processors.array_helpers import as_slice
from processors.ecog_artifacts.lead_jolts import find_jolts
from processors.ecog_artifacts.trial_covariances import Bands, MainsFit
from processors.mi.surrogate_trials import Trial
from processors.sites.block_filters import BlockFilters, project
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.thread_pool import ThreadPool

_BASELINE, _OVERHANG = 0.75, 0.17  # in event windows: the rest before one, and a reaction time
_SETTLING_S = 0.1  # of the filters, at the start and after a masked stretch
_LEAST_S = 0.2
_AT_ONCE = 128  # channels, whose trial stays in the processor's cache


@dataclass(frozen=True)
class TrialCovariances:
    """One trial, without its jolts. Arrays are by channel.

    Attributes
    ----------
    covariances : list of ndarray, shape (2, 2, n (n + 1) / 2)
        For each group of contacts: in task and rest, and in each of the bands, the upper triangle.
    seconds : ndarray, shape (2,)
        Of task and of rest.
    by_jolts : ndarray
        What the jolts add to each site's log ratio of task to rest.
    jolted, good : ndarray of bool
    """

    covariances: list[Array]
    seconds: Array
    by_jolts: Array
    jolted: Array
    good: Array


class TaskAndRest:
    """Measures trials' task and rest. `groups` are the contacts whose covariance is wanted."""

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        threads: ThreadPool,
        *,
        groups: list[Array],
        continuous: bool,
    ) -> None:
        self._plan, self._signal, self._groups = plan, signal, groups
        self._continuous, self._threads = continuous, threads
        self.bands = Bands(plan.band_hz, signal.unfiltered_sfreq)

    def measure(self, trial: Trial, filters: BlockFilters) -> TrialCovariances | None:
        """Measure a trial through the sites' `filters`; None if too little of it is left."""
        plan, signal, sfreq = self._plan, self._signal, self.bands.sfreq
        first, roles = task_and_rest(trial, self._continuous)
        start = first - plan.steps(_SETTLING_S) - 1
        if start < signal.first_row // plan.hop or signal.is_broken(start, first + len(roles)):
            return None
        (first_s,) = signal.step_times(first, first + 1)
        raw, times_s, usable = signal.unfiltered(
            first_s - _SETTLING_S, first_s + len(roles) / plan.step_sfreq
        )
        if len(raw) < (_SETTLING_S + 2 * _LEAST_S) * sfreq:
            return None
        good = signal.good_since(start)
        steps = ((times_s - first_s) * plan.step_sfreq).astype(int).clip(0, len(roles) - 1)
        is_settled = ~maximum_filter1d(~usable, 2 * round(_SETTLING_S * sfreq) + 1)
        is_settled &= times_s >= times_s[0] + _SETTLING_S
        whole = [is_settled & (roles[steps] == role) for role in (1, -1)]
        if min(each.sum() for each in whole) < _LEAST_S * sfreq:
            return None
        raw, passed = self._filtered(raw, usable, good)
        sites, settled = project(passed, filters), as_slice(np.flatnonzero(is_settled))
        sites *= np.sqrt(self.bands.widths_hz[0], dtype=np.float32)
        spoilt = np.zeros(len(raw), bool)
        spoilt[settled], jolted = find_jolts(sites[settled], raw[settled], filters, sfreq)
        calm = [each & ~spoilt for each in whole]
        if min(each.sum() for each in calm) < _LEAST_S * sfreq:
            return None
        by_jolts = np.zeros(len(good))
        if spoilt.any():
            by_jolts = _log_ratios(sites, whole) - _log_ratios(sites, calm)
        covariances = self._threads.map(partial(self._covariances, raw, passed, calm), self._groups)
        return TrialCovariances(covariances, np.sum(calm, axis=1) / sfreq, by_jolts, jolted, good)

    def _filtered(self, raw: Array, usable: Array, good: Array) -> tuple[Array, Array]:
        """Give the samples without the mains, and those in the mapped band."""
        mains = _mains_fit(usable.tobytes(), self.bands.sfreq, self._plan.mains_hz)
        cleaned, passed = np.empty_like(raw), np.empty_like(raw)

        def filter_from(first: int) -> None:
            own = slice(first, first + _AT_ONCE)
            cleaned[:, own] = part = mains.removed(np.where(good[own], raw[:, own], 0.0))
            passed[:, own] = self.bands.passed(part, 0)

        self._threads.map(filter_from, range(0, len(good), _AT_ONCE))
        return cleaned, passed

    def _covariances(self, raw: Array, passed: Array, parts: list[Array], group: Array) -> Array:
        """Give one group's, in the `parts` task and rest. The upper band is filtered only here."""
        own = as_slice(group)
        bands = passed[:, own], self.bands.passed(raw[:, own], 1)
        stretches = (as_slice(np.flatnonzero(part)) for part in parts)
        return np.array([[_covariance(band[rows]) for band in bands] for rows in stretches])


def task_and_rest(trial: Trial, continuous: bool) -> tuple[int, Array]:
    """Give a first step, and for each from there on 1 for the task and -1 for rest."""
    if continuous:
        roles = np.zeros(trial.length, int)
        for start, stop, level in trial.runs:
            roles[start:stop] = 1 if level else -1
        return trial.onset, roles
    before = round(_BASELINE * trial.event_length)
    during = round((1 + _OVERHANG) * trial.event_length)
    return trial.onset - before, np.repeat([-1, 1], [before, during])


@lru_cache(maxsize=2)
def _mains_fit(usable: bytes, sfreq: float, mains_hz: tuple[float, ...]) -> MainsFit:
    """Give a cached fit of the mains. Most trials are whole and of one length, and share it."""
    return MainsFit(np.frombuffer(usable, bool), sfreq, mains_hz)


def _log_ratios(sites: Array, task_and_rest: list[Array]) -> Array:
    task, rest = (np.square(sites[each]).mean(axis=0, dtype=np.float64) for each in task_and_rest)
    return np.log((task + 1e-300) / (rest + 1e-300))


def _covariance(samples: Array) -> Array:
    """Give its upper triangle. Single precision would lose the contacts' own noise."""
    samples = samples.astype(np.float64)
    return (samples.T @ samples).take(_triangle(samples.shape[1])[0]) / len(samples)


def unfolded(triangles: Array, chosen: Array) -> Array:
    """Give `TrialCovariances.covariances` as matrices, of a group's `chosen` contacts."""
    return triangles.take(_triangle(len(chosen))[1][np.ix_(chosen, chosen)], axis=-1)


@lru_cache(maxsize=8)
def _triangle(size: int) -> tuple[Array, Array]:
    """Give the upper triangle's places in a flat matrix, and each element's place in that."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places
