"""Neumann et al. 2008: what coupling between two sources does to their components."""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.validation.common import Result, Table, by_column, draw_rows, last_snapshot, panels
from processors.localisation import Localiser, from_forward
from processors.localisation.task_subspace import TrialGroups
from processors.streams import Array, Marker
from processors.unmixing.whitening import whiten
from sim_sources.simulation.neural_mass_columns import RADII_M, SFREQ, CoupledColumns, head_forward

_MEASURES = ("Dipole error, mm", "Temporal SNR, dB", "Shift to the centre, mm", "Sources' r")
_READINGS: dict[str, dict[str, Any]] = {
    "Independent stimuli": {"shared_stimuli": False},
    "Shared stimuli": {},
    "Steady rhythm": {"shared_stimuli": False, "rhythmic": True},
}
_OF_SCAN = ("Subspace rank", "Scan error, mm")
_PAPER_MM = {0.0: 4.5, 1.0: 32.8}
_INFOMAX_RANK = 16


def run(quick: bool, seed: int) -> Result:
    couplings = (0.0, 1.0) if quick else tuple(step / 10 for step in range(11))
    localiser = _localiser(0.01 if quick else 0.006)
    tables: dict[str, Table] = {measure: {} for measure in _MEASURES}
    for reading in list(_READINGS)[: 1 if quick else None]:
        found, scanned = defaultdict(list), []
        for coupling in couplings:
            scene = CoupledColumns(coupling, seed, 60.0 if quick else 240.0, **_READINGS[reading])
            found[reading].append(_measure(scene, localiser, *_session(scene)))
            found[f"{reading}, Infomax"].append(_measure(scene, localiser, *_infomax(scene)))
            scanned.append(_scanned(scene, localiser))
        for title, values in zip(_OF_SCAN, np.transpose(scanned), strict=True):
            tables.setdefault(title, {})[reading] = by_column(couplings, values)
        for name, rows in found.items():
            for measure, values in zip(_MEASURES, np.transpose(rows), strict=True):
                tables[measure][name] = by_column(couplings, values)
    tables[_MEASURES[3]] = {k: row for k, row in tables[_MEASURES[3]].items() if k in _READINGS}
    return _drawn(tables, couplings)


def _drawn(tables: dict[str, Table], couplings: tuple[float, ...]) -> Result:
    figure, axes = panels(3)
    for each, measure in zip(axes, (*_MEASURES[:2], _MEASURES[3]), strict=True):
        ours = {name: row for name, row in tables[measure].items() if name in _READINGS}
        draw_rows(each, ours, xlabel="Coupling K", ylabel=measure)
        for name, line in zip(ours, list(each.lines), strict=True):
            if theirs := tables[measure].get(f"{name}, Infomax"):
                each.plot(couplings, list(theirs.values()), ":", color=line.get_color())
    axes[1].get_legend().remove()  # it would cover the curves
    axes[0].plot(list(_PAPER_MM), list(_PAPER_MM.values()), "k*", markersize=10)
    axes[0].set_title("Stars: the paper. Dotted: extended Infomax", fontsize=10)
    return Result(tables, figure)


def _localiser(step_m: float) -> Localiser:
    """Fit dipoles in the head that made the signal, as the paper does."""
    axis_m = (np.arange(-15, 15) + 0.5) * step_m
    cube_m = np.stack(np.meshgrid(axis_m, axis_m, axis_m), axis=-1).reshape(-1, 3)
    forward = head_forward(cube_m[np.linalg.norm(cube_m, axis=1) < RADII_M[0] - 1e-4])
    return Localiser(from_forward(forward), CoupledColumns(0.0, duration_s=2.0).streams[0].channels)


def _session(scene: CoupledColumns) -> tuple[Array, Array]:
    """Give the filters and topographies that a session ends with."""
    overrides = {"decomposition.refit_s": 15, "ranking.surrogates": 19, "artifacts.label": False}
    snapshot = last_snapshot(scene, "evoked", overrides)
    scale, components = np.array(snapshot["detail"]["sensors"]["scale"]), snapshot["components"]
    filters = np.array([component["filter"] for component in components])
    return filters / scale, np.array([component["topography"] for component in components]) * scale


def _scanned(scene: CoupledColumns, localiser: Localiser) -> tuple[int, float]:
    """Give the rank of the average, and the mean distance to the nearer column of its dipoles.

    Those are the two strongest; without any, the distance is 0.
    """
    data, length = scene.data - scene.data.mean(axis=0), round(0.6 * SFREQ)
    groups, space = TrialGroups(length, data.shape[1]), whiten(data, ["eeg"] * data.shape[1])
    starts = [round(x.stamp_s * SFREQ) for x in scene.read(10.0) if isinstance(x, Marker)]
    for start in starts[:-1]:
        groups.add(data[start : start + length])
    if not len(fields := groups.subspace(space.filters).fields):
        return 0, 0.0
    found = localiser.sources(fields @ space.patterns, groups.average)
    found.sort(key=lambda each: -np.abs(each.moments_am).max())
    apart_m = cdist([each.position_m for each in found[:2]], scene.positions_m)
    return len(fields), 1e3 * apart_m.min(axis=1).mean()


def _infomax(scene: CoupledColumns) -> tuple[Array, Array]:
    """Give those of the paper's algorithm, to tell what is due to ours and what to the scene."""
    from picard import picard

    data = scene.data[::2] - scene.data[::2].mean(axis=1, keepdims=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the Gaussian background never converges
        white, turn, _ = picard(
            data.T,
            n_components=_INFOMAX_RANK,
            ortho=False,
            extended=True,
            max_iter=40,
            random_state=0,
        )
    return turn @ white, np.linalg.pinv(turn @ white).T


def _measure(
    scene: CoupledColumns, localiser: Localiser, filters: Array, topographies: Array
) -> list[float]:
    alike = np.abs(np.corrcoef(scene.courses.T, filters @ scene.data.T))
    rows, best = linear_sum_assignment(alike[:2, 2:], maximize=True)
    fitted_m = np.array([dipole.position_m for dipole in localiser.dipoles(topographies[best])])
    inward_m = np.linalg.norm(scene.positions_m, axis=1) - np.linalg.norm(fitted_m, axis=1)
    # Two standardised signals that correlate at r differ by a variance of 2 (1 - r).
    snr_db = -10 * np.log10(2 * (1 - alike[rows, 2 + best]))
    error_m = np.linalg.norm(fitted_m - scene.positions_m, axis=1)
    return [1e3 * error_m.mean(), snr_db.mean(), 1e3 * inward_m.mean(), alike[0, 1]]
