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
from processors.localisation.task_subspace import TrialGroups
from processors.streams import Array
from processors.unmixing.whitening import whiten
from sim_sources.simulation.head import brain_fields, dipole_near
from sim_sources.simulation.sensors import HAND_AREA, make_sensors

LENGTH = round(0.2 * SFREQ)
_DIPOLE_PEAK = 1.2  # on its strongest sensor, over the background's RMS; as in the evoked scene
_COMPONENT_PEAK = 0.5
_POWER_SPREAD = 0.5  # log SD of the components' amplitudes
_SECOND_AREA = np.array([-0.92, -0.1, 0.38])
_SPECTRA = ("MI as in the paper", "MI on unseen trials", "singular values")
_STYLES = "MI (solid; unseen, dotted), SV (dashed)"


def run(quick: bool, seed: int) -> Result:
    figure, axes = panels(3)
    trials = (50, 400) if quick else (50, 100, 200, 400)
    ratios = (0.25, 1.0) if quick else (0.125, 0.25, 0.5, 0.75, 1.0)
    tables = _indicator(1000 * seed, 2 if quick else 30, trials, ratios)
    for index, count in enumerate(trials):
        for spectrum, style in zip(_SPECTRA, ("o-", "s:", "x--"), strict=True):
            row = tables["q"][f"{spectrum}, {count} trials"]
            axes[0].plot(ratios, list(row.values()), style, color=f"C{index}", markersize=4)
        axes[0].plot([], [], color=f"C{index}", label=f"{count} trials")
    axes[0].set(xlabel="Weaker over stronger source", ylabel="q", title=_STYLES)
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
    found = np.empty((n_runs, 5, len(trials), len(ratios)))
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
            for kind, name in enumerate(_SPECTRA)
        },
        **{
            title: {
                f"{n} trials": by_column(ratios, mean[kind, row]) for row, n in enumerate(trials)
            }
            for kind, title in enumerate(("Subspace correlation", "Share with a rank of 2"), 3)
        },
    }


def _spectra(data: Array, starts: Array, fields: Array) -> list[float]:
    """Give q of each of `_SPECTRA`, how well two vectors span the sources, and if the rank is 2."""
    _, strengths, axes = np.linalg.svd(responses.average(data, starts, LENGTH), full_matrices=False)
    spanned = np.linalg.svd(axes[:2] @ np.linalg.qr(fields.T)[0], compute_uv=False)[-1]
    groups = TrialGroups(LENGTH, data.shape[1])
    for start in starts:
        groups.add(data[start : start + LENGTH])
    whitener = whiten(data[: starts[-1]], ["mag"] * data.shape[1]).filters
    rank = len(groups.subspace(whitener).fields)
    # Singular vectors are fitted to the events, so only the second is a fair test.
    mi = _mi(data, starts, starts), _mi(data, *np.array_split(starts, 2))
    return [*map(indicator, (*mi, strengths)), spanned, rank == 2]


def _mi(data: Array, fitted: Array, tested: Array) -> Array:
    """Give the MI, in the `tested` trials, of the singular vectors of the `fitted` ones."""
    axes = np.linalg.svd(responses.average(data, fitted, LENGTH), full_matrices=False)[2]
    first = tested[0] - LENGTH
    values = data[first : tested[-1] + 2 * LENGTH] @ axes.T
    return mi_spectrum(values, tested - first, LENGTH, n_surrogates=0)[0]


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
