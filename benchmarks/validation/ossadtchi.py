"""Ossadtchi et al. 2014: the MI spectrum against singular values and against averaged power."""

from collections import defaultdict
from typing import Any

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
from processors.streams import Array
from sim_sources.simulation.head import brain_fields, dipole_near
from sim_sources.simulation.sensors import HAND_AREA, make_sensors

LENGTH = round(0.2 * SFREQ)
_DIPOLE_PEAK = 1.2  # on its strongest sensor, over the background's RMS; as in the evoked scene
_COMPONENT_PEAK = 0.5
_POWER_SPREAD = 0.5  # log SD of the components' amplitudes
_SECOND_AREA = np.array([-0.92, -0.1, 0.38])


def run(quick: bool, seed: int) -> Result:
    figure, axes = panels(3)
    trials = (50, 400) if quick else (50, 100, 200, 400)
    ratios = (0.25, 1.0) if quick else (0.125, 0.25, 0.5, 0.75, 1.0)
    tables = _indicator(1000 * seed, 2 if quick else 30, trials, ratios)
    for index, count in enumerate(trials):
        for spectrum, style in (("MI", "o-"), ("singular values", "x--")):
            row = tables["q"][f"{spectrum}, {count} trials"]
            axes[0].plot(ratios, list(row.values()), style, color=f"C{index}", markersize=4)
        axes[0].plot([], [], color=f"C{index}", label=f"{count} trials")
    axes[0].set(xlabel="Weaker over stronger source", ylabel="q", title="MI (solid), SV (dashed)")
    axes[0].legend(frameon=False, fontsize=8)
    tables |= _roc(1000 * seed, 4 if quick else 200, (50,) if quick else (25, 50, 100), axes[1])
    draw_rows(axes[2], tables["AUC"], xlabel="Trials", ylabel="Area under the ROC curve")
    axes[2].get_legend().remove()
    for each in axes[1:]:  # the last curve lies on the one before
        each.lines[-1].set(linestyle=(0, (2, 3)), marker="")
    axes[1].legend(frameon=False, fontsize=8)
    return Result(tables, figure)


def indicator(spectrum: Array) -> float:
    """Give q: the drop after the second largest value, less the drop after the third."""
    _, second, third, fourth = np.log(np.sort(spectrum)[::-1][:4])
    return float(second - 2 * third + fourth)


def _indicator(
    seed: int, n_runs: int, trials: tuple[int, ...], ratios: tuple[float, ...]
) -> dict[str, Table]:
    sensors = make_sensors("meg", 67)
    found = np.empty((n_runs, 3, len(trials), len(ratios)))
    for run in range(n_runs):
        rng = np.random.default_rng(seed + run)
        noise, starts = responses.background(seed + run, max(trials), 67)
        dipoles = [dipole_near(rng, sensors, area) for area in (HAND_AREA, _SECOND_AREA)]
        fields = brain_fields(sensors, *np.swapaxes(dipoles, 0, 1))
        fields *= _DIPOLE_PEAK * noise.std() / np.abs(fields).max(axis=1, keepdims=True)
        courses = np.hstack(
            [
                responses.responses(rng, parts, starts, len(noise), 1)
                for parts in (responses.EARLY, responses.SECOND)
            ]
        )
        for column, ratio in enumerate(ratios):
            data = noise + (courses * [1, ratio]) @ fields
            for row, count in enumerate(trials):
                found[run, :, row, column] = _spectra(data, starts[:count], fields)
    mean = found.mean(axis=0)
    return {
        "q": {
            f"{name}, {count} trials": by_column(ratios, mean[kind, row])
            for row, count in enumerate(trials)
            for kind, name in enumerate(("MI", "singular values"))
        },
        "Subspace correlation": {
            f"{count} trials": by_column(ratios, mean[2, row]) for row, count in enumerate(trials)
        },
    }


def _spectra(data: Array, starts: Array, fields: Array) -> tuple[float, float, float]:
    """Give q of the MI and of the singular values, and how well two vectors span the sources."""
    _, strengths, axes = np.linalg.svd(responses.average(data, starts, LENGTH), full_matrices=False)
    spanned = np.linalg.svd(axes[:2] @ np.linalg.qr(fields.T)[0], compute_uv=False)[-1]
    # Singular vectors are fitted to the events, so their MI comes from the half they have not seen.
    seen, unseen = np.array_split(starts, 2)
    axes = np.linalg.svd(responses.average(data, seen, LENGTH), full_matrices=False)[2]
    first = unseen[0] - LENGTH
    values = data[first : unseen[-1] + 2 * LENGTH] @ axes.T
    mi = mi_spectrum(values, unseen - first, LENGTH, n_surrogates=0)[0]
    return indicator(mi), indicator(strengths), spanned


def _roc(seed: int, n_runs: int, trials: tuple[int, ...], axes: Any) -> dict[str, Table]:
    scores: dict[str, dict[int, list[Array]]] = defaultdict(lambda: defaultdict(list))
    for run in range(n_runs):
        rng = np.random.default_rng(seed + run)
        noise, every = responses.background(seed + run, max(trials), 100)
        whole = responses.components(rng, noise, every, responses.EARLY, _COMPONENT_PEAK)
        gains = np.exp(_POWER_SPREAD * rng.normal(size=100))
        for count in trials:
            starts = every[:count]
            values = whole[: starts[-1] + round(SFREQ)]
            # MI and the last measure ignore a component's scale, so they serve for both cases.
            mi, power = (
                mi_spectrum(values, starts, LENGTH, n_surrogates=100),
                responses.averaged_power(values, starts, LENGTH),
            )
            bias = mi.mean(axis=0) * (RANKING.bias_correction == "surrogate")
            scores["MI"][count].append(mi[0] - bias)
            scores["Averaged power, unequal components"][count].append(power * gains**2)
            scores["Averaged power over variance"][count].append(power / values.var(axis=0))
            scores["Averaged power, equal components"][count].append(power)
    areas: Table = {}
    sensitivities: Table = {}
    for name, by_count in scores.items():
        runs = [np.array(by_count[count]) for count in trials]
        areas[name] = by_column(
            trials,
            [np.mean([area_under_roc(row, responses.RELATED) for row in each]) for each in runs],
        )
        sensitivities[name] = by_column(trials, [_curve(each)[0] for each in runs])
        curve = _curve(np.array(by_count[50]))
        axes.step(np.arange(len(curve)) / len(curve), curve, where="post", label=name)
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity", title="50 trials", ylim=(0, 1.02))
    return {"AUC": areas, "Sensitivity at full specificity": sensitivities}


def _curve(scores: Array) -> Array:
    """Give the mean sensitivity with 0, 1, 2, ... false positives in a run."""
    thresholds = -np.sort(-scores[:, ~responses.RELATED], axis=1)
    return (scores[:, responses.RELATED, None] > thresholds[:, None]).mean(axis=(0, 1))
