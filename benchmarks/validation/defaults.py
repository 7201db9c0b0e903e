"""Ossadtchi's detection task over `ranking.bins`, `ranking.steps` and `ranking.bias_correction`."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.validation import responses
from benchmarks.validation.common import (
    RANKING,
    SFREQ,
    Result,
    Table,
    area_under_roc,
    by_column,
    draw_rows,
    mi_spectrum,
    panels,
)
from processors.mi.amplitude_bins import equal_count_edges
from processors.streams import Array

_N_TRIALS, _INTERVAL_S = 40, 1.5  # what the default window holds of the evoked scene
_PEAK = 0.4  # weak, so that no measure is at its ceiling
_POWER = "Averaged power over variance"


def run(quick: bool, seed: int) -> Result:
    all_bins = sorted({RANKING.bins, *((2,) if quick else (2, 3, 4, 8))})
    all_steps = sorted({RANKING.steps, *((4,) if quick else (4, 8, 12, 16, 24))})
    areas: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in range(2 if quick else 50):
        for case, values, starts, length in _cases(1000 * seed + 500 + run):
            power = responses.averaged_power(values, starts, length) / values.var(axis=0)
            scores = {_POWER: power}
            for bins, steps in product(all_bins, all_steps):
                mi = mi_spectrum(values, starts, length, n_surrogates=60, bins=bins, steps=steps)
                scores[_name(bins, steps, "none")] = mi[0]
                scores[_name(bins, steps, "surrogate")] = mi[0] - mi.mean(axis=0)
                scores[_name(bins, steps, "z")] = (mi[0] - mi.mean(axis=0)) / mi.std(axis=0)
            for steps in all_steps:
                scores[_name(RANKING.bins, steps, "linear")] = _linear(
                    values, starts, length, steps
                )
            for name, score in scores.items():
                areas[name][case].append(area_under_roc(score, responses.RELATED))
    table: Table = {}
    for name, by_case in areas.items():
        table[name] = {case: float(np.mean(runs)) for case, runs in by_case.items()}
        evoked = np.mean([runs for case, runs in by_case.items() if case != "induced"], axis=0)
        table[name] |= {
            "mean of evoked": float(evoked.mean()),
            "its SE": float(evoked.std(ddof=1) / np.sqrt(len(evoked))),
        }

    figure, axes = panels(3)
    views = (("mean of evoked", "none"), ("mean of evoked", "surrogate"), ("induced", "surrogate"))
    for each, (case, bias) in zip(axes, views, strict=True):
        each.axhline(table[_POWER][case], color="black", linestyle=":", label=_POWER)
        rows = {
            f"{bins} bins": by_column(
                all_steps, [table[_name(bins, s, bias)][case] for s in all_steps]
            )
            for bins in all_bins
        }
        draw_rows(each, rows, xlabel="Steps", ylabel="AUC", title=f"{case}; correction: {bias}")
    axes[1].sharey(axes[0])
    axes[0].autoscale()
    return Result({"AUC": table}, figure)


def _name(bins: int, steps: int, bias: str) -> str:
    return f"{bins} bins, {steps} steps, {bias}"


def _linear(values: Array, starts: Array, length: int, steps: int) -> Array:
    """Score the same histogram by each step's mean bin alone. No setting offers this."""
    edges = equal_count_edges(values, RANKING.bins)[1:-1]
    bins = np.sum(values[:, None] >= edges, axis=1)
    cuts = length * np.arange(steps + 1) // steps
    sums = np.add.reduceat(responses.average(bins - bins.mean(axis=0), starts, length), cuts[:-1])
    return np.sum(sums**2 / np.diff(cuts)[:, None], axis=0)


def _cases(seed: int) -> Iterator[tuple[str, Array, Array, int]]:
    """Yield each case's name, its components, the events, and the window's length."""
    rng, short, long = np.random.default_rng(seed), round(0.2 * SFREQ), round(0.6 * SFREQ)
    noise, starts = responses.background(seed, _N_TRIALS, 100, _INTERVAL_S)
    # With fixed latencies, the best number of steps would be the one whose edges miss the peaks.
    pace = rng.uniform(0.7, 1.3)
    early, late = (
        [(pace * at_s, pace * sd_s, height) for at_s, sd_s, height in parts]
        for parts in (responses.EARLY, responses.LATE)
    )
    yield "early, 0.2 s", responses.components(rng, noise, starts, early, _PEAK), starts, short
    yield "early, 0.6 s", responses.components(rng, noise, starts, early, 1.5 * _PEAK), starts, long
    yield "late, 0.6 s", responses.components(rng, noise, starts, late, _PEAK), starts, long
    # Principal components run from slow and rhythmic to white, as those of an ICA do.
    principal = noise @ np.linalg.eigh(np.cov(noise.T))[1]
    yield "mixed spectra", responses.components(rng, principal, starts, late, _PEAK), starts, long
    bursty = responses.background(seed, _N_TRIALS, 100, _INTERVAL_S, bursty=True)[0]
    yield "bursty noise", responses.components(rng, bursty, starts, late, _PEAK), starts, long
    induced = responses.components(rng, noise, starts, late, 0.0)
    for start in starts:
        induced[start + long // 4 : start + 3 * long // 4, responses.RELATED] *= 0.7
    yield "induced", induced, starts, long
