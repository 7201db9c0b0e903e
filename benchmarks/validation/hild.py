"""Hild and Nagarajan: column correlation after factor analysis, against beamformers."""

import mne
import numpy as np
from scipy.spatial import KDTree

from benchmarks.validation.common import Result, Table, by_column, draw_rows, panels
from processors.localisation import Localiser, Sphere, from_forward
from processors.localisation.leadfield import sphere_info
from processors.streams import Array
from processors.unmixing.factor_analysis import partitioned_factors
from processors.unmixing.ica import STRETCH_S, fit_rotation
from sim_sources.simulation.head import brain_fields
from sim_sources.simulation.sensors import CENTRE_M, RADIUS_M, make_sensors, unit

METHODS = (
    "Factors, column correlation",
    "Raw, beamformer",
    "PCA, beamformer",
    "Factors, beamformer",
    "Factors, subspace scan",
)
_SFREQ, _N_SAMPLES, _N_BEFORE = 1000.0, 1000, 625
_STEP_M = 0.005
_NOISE_DB = -5.0
_DECAY_S = 0.1
_LOADING = 0.05  # MNE's default regularisation


def run(quick: bool, seed: int) -> Result:
    levels_db = (10,) if quick else (-10, -5, 0, 5, 10)
    plane = _Plane(64 if quick else 256)
    errors_mm = np.empty((16 if quick else 50, len(levels_db), len(METHODS)))
    for run, errors in enumerate(errors_mm):
        rng = np.random.default_rng((seed, run))
        positions_m, evoked, interference, noise = plane.draw(rng)
        for row, level_db in enumerate(levels_db):
            found = plane.locate(evoked + interference * 10 ** (-level_db / 20) + noise)
            errors[row] = [1e3 * _error_m(each_m, positions_m) for each_m in found]
    tables = {
        title: {name: by_column(levels_db, row) for name, row in zip(METHODS, rows.T, strict=True)}
        for title, rows in (
            ("Mean error, mm", errors_mm.mean(axis=0)),
            ("Median error, mm", np.median(errors_mm, axis=0)),
        )
    }
    return _drawn(tables)


def _drawn(tables: dict[str, Table]) -> Result:
    figure, axes = panels(2)
    for each, (title, rows) in zip(axes, tables.items(), strict=True):
        top = 1.7 * max(max(row.values()) for row in rows.values())  # room for the legend
        draw_rows(each, rows, xlabel="Signal over interference, dB", ylabel=title, ylim=(0, top))
    return Result(tables, figure)


class _Plane:
    """The mid-sagittal plane under an MEG helmet, in which sources lie and are sought."""

    def __init__(self, n_channels: int) -> None:
        self._sensors = make_sensors("meg", n_channels)
        axis_m = (np.arange(-17, 17) + 0.5) * _STEP_M
        grid_m = np.stack(np.meshgrid([0.0], axis_m, axis_m), axis=-1).reshape(-1, 3)
        radii_m = np.linalg.norm(grid_m, axis=1)
        grid_m = CENTRE_M + grid_m[(radii_m > 0.015) & (radii_m < 0.085) & (grid_m[:, 2] > -0.02)]
        self._info = sphere_info(self._sensors.channels, Sphere(tuple(CENTRE_M), RADIUS_M))
        points = {"rr": grid_m, "nn": np.tile([0.0, 0.0, 1.0], (len(grid_m), 1))}
        with mne.use_log_level("error"):
            space = mne.setup_volume_source_space(pos=points)
            model = mne.make_sphere_model(tuple(CENTRE_M), None)
            self._forward = mne.make_forward_solution(self._info, None, space, model)
        self._localiser = Localiser(from_forward(self._forward), self._sensors.channels)
        self._points_m = self._localiser.lead.points_m
        self._near = KDTree(self._points_m).query_ball_point(self._points_m, 1.5 * _STEP_M)

    def draw(self, rng: np.random.Generator) -> tuple[Array, ...]:
        """Give two sources' places and signal, interference as strong, and noise."""
        while True:
            angles, radii_m = rng.uniform(0, np.pi, 5), rng.uniform(0.04, 0.075, (5, 1))
            outward = np.column_stack([np.zeros(5), np.cos(angles), np.sin(angles)])
            positions_m = CENTRE_M + radii_m * outward
            if KDTree(positions_m).query(positions_m, 2)[0][:, 1].min() > 0.02:
                break
        moments = unit(np.cross(outward, rng.normal(size=(5, 3))))
        fields = brain_fields(self._sensors, positions_m, moments)
        times_s = (np.arange(_N_SAMPLES)[:, None] - _N_BEFORE) / _SFREQ
        courses = np.sin(2 * np.pi * (rng.uniform(5, 20, 5) * times_s + rng.uniform(size=5)))
        courses[:, :2] *= (times_s >= 0) * np.exp(-np.abs(times_s) / _DECAY_S)
        evoked, interference = courses[:, :2] @ fields[:2], courses[:, 2:] @ fields[2:]
        noise = rng.standard_normal(evoked.shape) * 10 ** (_NOISE_DB / 20)
        parts = evoked / evoked.std(), interference / interference.std(), noise
        return positions_m[:2], *parts

    def locate(self, data: Array) -> list[Array]:
        """Give two places, (2, 3), by each of `METHODS`."""
        before, after = data[:_N_BEFORE], data[_N_BEFORE:]
        factors = partitioned_factors(before, after, 2)
        courses = data @ factors.reduction.T
        root = np.linalg.cholesky(courses.T @ courses / len(courses))
        white = np.linalg.solve(root, courses.T).T.astype(np.float32)
        rotation = fit_rotation(white.reshape(-1, round(STRETCH_S * _SFREQ), 2))
        axes = np.linalg.eigh(after.T @ after)[1][:, -2:]
        cleaned = (after, after @ axes @ axes.T, courses[_N_BEFORE:] @ factors.topographies)
        blind = self._localiser.correlation(rotation @ root.T @ factors.topographies).max(axis=0)
        subspace = np.sqrt(factors.power_ratios)[:, None] * factors.topographies
        whitened = Localiser(self._localiser.lead, self._sensors.channels, (), np.cov(before.T))
        scanned_m = [each.position_m for each in whitened.sources(subspace, after)]
        return [*map(self._peaks_m, (blind, *map(self._beamformer, cleaned))), np.array(scanned_m)]

    def _beamformer(self, data: Array) -> Array:
        covariance = data.T @ data / len(data)
        # Loaded here, since MNE would otherwise work within the two dimensions of denoised data.
        covariance += _LOADING * np.diag(covariance).mean() * np.eye(len(covariance))
        held = mne.Covariance(1e-26 * covariance, self._info["ch_names"], [], [], len(data))
        with mne.use_log_level("error"):
            filters = mne.beamformer.make_lcmv(
                self._info,
                self._forward,
                held,
                reg=0.0,
                pick_ori="max-power",
                weight_norm="unit-noise-gain",
                reduce_rank=True,
                rank="full",
            )
            return mne.beamformer.apply_lcmv_cov(held, filters).data[:, 0]

    def _peaks_m(self, values: Array) -> Array:
        """Give a map's two highest peaks. A lone one stands for both."""
        peaks = [k for k in np.argsort(-values) if values[k] >= values[self._near[k]].max()]
        return self._points_m[(peaks * 2)[:2]]


def _error_m(found_m: Array, positions_m: Array) -> float:
    """Give the mean distance of two places from the sources, paired the best way."""
    return min(
        float(np.linalg.norm(each - positions_m, axis=1).mean())
        for each in (found_m, found_m[::-1])
    )
