"""The ranking kernel beside plain NumPy and scikit-learn, and how its cost grows."""

import re
from typing import Any

import numpy as np
from numba import njit
from scipy.special import xlogy

from benchmarks.common import median_s, table
from benchmarks.sizes import sized
from processors.mi import kernels
from processors.mi.amplitude_bins import BinHistory
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_test import surrogate_test
from processors.mi.surrogate_trials import Trial, event_trials
from processors.streams import Array
from streamer.settings import RankingSettings

_BINS, _STEPS = RankingSettings().bins, RankingSettings().steps
_SMALL = {"sfreq": 100, "window_s": 6, "components": 8, "surrogates": 19}


class Load:
    """The reference load, with an event every 1.5 s, at the full sample rate."""

    def __init__(
        self,
        sfreq: int = 1000,
        window_s: int = 60,
        components: int = 64,
        surrogates: int = 1000,
        targets: int = 1,
    ) -> None:
        self.window, self.interval = window_s * sfreq, 3 * sfreq // 2
        self.length, self.stop = 3 * sfreq // 5, self.window
        size = (self.window + 40 * self.interval, components)
        self.values = np.random.default_rng(0).standard_normal(size, np.float32)
        starts = range(self.interval // 2, size[0], self.interval)
        self._trials = event_trials(starts, self.length, _STEPS)
        self.history = BinHistory(self.window + 4 * self.interval, components, _BINS)
        self.history.rebuild(self.values[: self.stop], 0)
        self.estimators = [
            SlidingMI(self.history, _STEPS, self.interval, n_surrogates=surrogates, seed=(n,))
            for n in range(targets)
        ]
        self.rank()

    def trials(self) -> list[Trial]:
        return self._trials[(self.stop - self.window) // self.interval : self.stop // self.interval]

    def rank(self) -> Array:
        trials = self.trials()
        spectra = [
            each.update(trials, self.stop - self.window, self.stop) for each in self.estimators
        ]
        surrogate_test(spectra)
        return spectra[0]

    def next_event(self) -> None:
        """Count the new samples, let one event in and one out, and test."""
        self.history.append(self.values[self.stop : self.stop + self.interval])
        self.stop += self.interval
        self.rank()

    def rebuild(self) -> None:
        self.history.rebuild(
            self.values[self.stop - self.window : self.stop], self.stop - self.window
        )
        self.rank()


def _symbols(load: Load, onsets: Array) -> Array:
    symbols = np.full(load.window, _STEPS)
    for trial, onset in zip(load.trials(), onsets - (load.stop - load.window), strict=True):
        for start, stop, symbol in trial.runs:
            symbols[onset + start : onset + stop] = symbol
    return symbols


def _with_bincount(load: Load, bins: Array) -> Array:
    """Count every surrogate's histograms afresh; `bins` is (n_components, n_samples)."""
    spectrum = []
    for onsets in load.estimators[0].onsets():
        rows = _symbols(load, onsets) * _BINS
        counts = [np.bincount(rows + each, minlength=(_STEPS + 1) * _BINS) for each in bins]
        joint = np.reshape(counts, (len(bins), _STEPS + 1, _BINS)) / load.window
        both, by_row, by_bin = (
            -xlogy(part, part).sum(axis=1)
            for part in (joint.reshape(len(bins), -1), joint.sum(axis=2), joint.sum(axis=1))
        )
        spectrum.append((by_row + by_bin - both) / np.sqrt(by_row * by_bin))
    return np.array(spectrum)


def _vector_share(kernel: Any) -> str:
    """Compile afresh, since cached code cannot be inspected, and look for packed arithmetic."""
    fresh = njit(kernel.nopython_signatures[0], error_model="numpy")(kernel.py_func)
    packed = re.findall(
        r"\t(v?p(?:add|sub)[wd]|v?divps)\t.*?([xyz]mm)",
        fresh.inspect_asm(fresh.signatures[0]),
    )
    return f"{kernel.__name__}: " + (
        ", ".join(sorted({" ".join(each) for each in packed})) or "none"
    )


def kernel() -> None:
    from sklearn.metrics import normalized_mutual_info_score

    load = Load(**sized({}, _SMALL))
    update_s, rebuild_s = median_s(load.next_event), median_s(load.rebuild, 9)
    window = load.values[load.stop - load.window : load.stop]
    bins = np.ascontiguousarray((window[:, None] >= load.history.edges[1:-1]).sum(axis=1).T)
    bincount_s = median_s(lambda: _with_bincount(load, bins), 1)
    np.testing.assert_allclose(_with_bincount(load, bins)[0], load.rank()[0], atol=1e-6)
    symbols = _symbols(load, load.estimators[0].onsets()[0])
    sklearn_s = 1001 * median_s(lambda: [normalized_mutual_info_score(symbols, b) for b in bins], 3)
    rows = {
        "one re-ranking": update_s,
        "a full rebuild": rebuild_s,
        "numpy.bincount": bincount_s,
        "scikit-learn (one reference, times 1,001)": sklearn_s,
    }
    table(
        ["", "ms", "times one re-ranking"],
        [(k, f"{1e3 * s:,.1f}", f"{s / update_s:,.0f}") for k, s in rows.items()],
    )
    count = sized(2**26, 2**20)
    source, sink = np.ones(count), np.ones(count)
    bandwidth = 2 * source.nbytes / median_s(lambda: np.copyto(sink, source), 5)
    # A rebuild reads one row of running counts at each edge of each ramp, in each surrogate.
    read = 1001 * len(load.trials()) * (_STEPS + 1) * load.history.running[0].nbytes
    print(
        f"\nA rebuild reads {read / rebuild_s / 1e9:.1f} GB/s, {read / rebuild_s / bandwidth:.0%} "
        f"of the {bandwidth / 1e9:.1f} GB/s of a large copy."
    )
    print(
        *map(_vector_share, (kernels.count_bins, kernels.add_runs, kernels.shared_information)),
        sep="\n",
    )


def scaling() -> None:
    cases = {
        "surrogates": (1000, 3000, 10_000),
        "components": (64, 192, 640),
        "targets": (1, 3, 10),
        "sfreq": (1000, 3000, 10_000),
        "window_s": (60, 180, 600),
    }
    rows = []
    for name, sizes in cases.items():
        # A window's samples must fit 16 bits: the engine decimates to keep them so.
        fixed = {"sfreq": {"window_s": 6}, "window_s": {"sfreq": 100}}.get(name, {})
        fixed = sized(fixed, _SMALL | fixed)
        times = [median_s(Load(**fixed | {name: size}).next_event) for size in sizes]
        rows.append((name, sizes[0], *(f"{each / times[0]:.2f}" for each in times[1:])))
    table(["Time of one re-ranking", "from", "at 3 times", "at 10 times"], rows)
