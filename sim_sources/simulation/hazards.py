"""What an operating room adds to a task: muscle, a tugged lead, stimulation and sedation."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from processors.errors import InputError, choices
from processors.streams import Array
from sim_sources.simulation import time_courses
from sim_sources.simulation.ground_truth import PlantedSource, Subject
from sim_sources.simulation.head import free_fields
from sim_sources.simulation.options import HAZARDS
from sim_sources.simulation.randomness import Events, EventTrain, Seed
from sim_sources.simulation.sensors import CENTRE_M, CORTEX_M, HAND_AREA, RADIUS_M, frame, unit
from sim_sources.simulation.task_sources import BETA_HZ, HIGH_GAMMA_HZ

_MISSED, _LATE_S = 1 / 3, (0.3, 1.2)
_N_FIBRES, _MUSCLE_HZ = 6, (15.0, 400.0)
_MUSCLE_RMS = 2.5  # at the nearest sensor, over the background's in the task's band
_TEMPLE = np.array([-1.0, 0.3, -0.15])
_N_TUGS, _TUG_SD, _TUG_DECAY_S = 3, 2.0, 0.15
_FIRST_TRAIN_S, _TRAIN_EVERY_S, _TRAIN_S, _TRAIN_HZ = 18.0, 25.0, 2.0, 50.0
_LIMIT_UV, _RECOVERY_S = 3200.0, 0.3
_TUG_S = 3.0  # a tug has died away by then


def check_hazards(scene: str, hazards: Sequence[str]) -> None:
    if unknown := [name for name in hazards if name not in HAZARDS]:
        raise InputError(f"There is no hazard {unknown[0]!r}. Choose from {choices(HAZARDS)}.")
    if hazards and scene not in ("ecog", "motor"):
        raise InputError(f"The {scene} scene has no hazards. Choose the scene ecog or motor.")
    if "stimulation" in hazards and scene != "ecog":
        raise InputError("Only a grid's cortex is stimulated. Choose the scene ecog.")


def answer_s(seed: Seed, cue_s: float) -> float | None:
    """Give the time at which a sedated patient answers a cue, or None if it is missed."""
    rng = seed.child("sedation").rng(round(1000 * cue_s))
    return None if rng.uniform() < _MISSED else cue_s + rng.uniform(*_LATE_S)


class SedatedTrain(EventTrain):
    """The movements with which a sedated patient answers the events of `cues`."""

    def __init__(self, seed: Seed, cues: EventTrain) -> None:
        self._seed, self._cues = seed, cues

    def between(self, start_s: float, stop_s: float) -> Events:
        cues = self._cues.between(start_s - _LATE_S[1], stop_s)
        onsets_s = np.array([answer_s(self._seed, s) or np.nan for s in cues.onsets_s.tolist()])
        keep = (onsets_s >= start_s) & (onsets_s < stop_s)
        return Events(onsets_s[keep], cues.labels[keep], cues.draws[keep])


class Hazards:
    """Adds those that the options ask for. `response` is the source whose cortex is stimulated.

    Attributes
    ----------
    tugged : int
        The channel whose lead moves: the one with the least response.
    pair : list of int
        The stimulated contacts: the two with the largest.
    """

    def __init__(self, subject: Subject, response: PlantedSource, movement_s: float) -> None:
        self._subject, self._movement_s = subject, movement_s
        self._wanted, order = subject.options.hazards, np.argsort(-np.abs(response.topography))
        self.tugged, self.pair = int(order[-1]), sorted(order[:2].tolist())
        self._fibres = [self._fibre(n) for n in range(_N_FIBRES * ("muscle" in self._wanted))]

    @property
    def reach_s(self) -> float:
        """How long after its onset a movement still has an effect."""
        return self._movement_s + _TUG_S

    def add_to(self, data: Array, times_s: Array, onsets_s: Sequence[float]) -> None:
        """Change the brain channels (n_samples, n) in place. `onsets_s` are recent movements."""
        lags_s = times_s[:, None] - np.array(onsets_s)
        emg_check = time_courses.held(lags_s, self._movement_s, 0.15)
        for fibre in self._fibres:
            carrier = fibre.time_course(times_s[0], times_s[-1] + 0.5 / fibre.sfreq)
            data += np.outer(emg_check * carrier, fibre.topography)
        for onset_s in onsets_s if "lead" in self._wanted else ():
            rng = self._subject.seed.child("lead").rng(round(1000 * onset_s))
            since_s = times_s[:, None] - onset_s - rng.uniform(0, self._movement_s, _N_TUGS)
            steps = np.exp(-np.abs(since_s) / _TUG_DECAY_S) * (since_s >= 0) * (since_s < _TUG_S)
            data[:, self.tugged] += _TUG_SD * self._subject.levels.rms * steps.sum(axis=1)
        if "stimulation" in self._wanted:
            self._stimulate(data, times_s)

    def _stimulate(self, data: Array, times_s: Array) -> None:
        since_s = np.where(
            times_s < _FIRST_TRAIN_S, np.inf, (times_s - _FIRST_TRAIN_S) % _TRAIN_EVERY_S
        )
        during, phase_s = since_s < _TRAIN_S, times_s % (1 / _TRAIN_HZ)
        width_s = max(0.001, 1 / self._subject.sfreq)
        pulses = during * np.select([phase_s < width_s, phase_s < 2 * width_s], [1.0, -1.0])
        positions_m = self._subject.sensors.positions_m
        distances_m = np.linalg.norm(positions_m[self.pair, None] - positions_m, axis=2)
        near = (1 + (distances_m / 0.005) ** 2) ** -1.5
        charge = np.exp(-np.maximum(since_s - _TRAIN_S, 0) / _RECOVERY_S)
        data += 3 * _LIMIT_UV * np.outer(pulses, near[0] - near[1])
        data[:, self.pair] += 5 * _LIMIT_UV * np.outer(charge, [1, -1])
        data.clip(-_LIMIT_UV, _LIMIT_UV, out=data)

    def _fibre(self, number: int) -> PlantedSource:
        """Plant a part of the temporal muscle: beyond a grid's lower edge, or under the scalp."""
        subject, seed = self._subject, self._subject.seed.child(f"tensing {number}")
        rng, band_hz = seed.rng(), HIGH_GAMMA_HZ
        if subject.sensors.type == "ecog":
            edge_m = np.abs((subject.sensors.positions_m - CENTRE_M) @ frame(HAND_AREA)[0]).max()
            beyond_m = [-edge_m - 0.015, rng.uniform(-edge_m, edge_m), CORTEX_M]
            outward, radius_m = unit(beyond_m @ frame(HAND_AREA)), CORTEX_M + 0.008
        else:
            outward, radius_m = unit(_TEMPLE + rng.normal(0, 0.15, 3)), 0.97 * RADIUS_M
            band_hz = BETA_HZ
        own_hz = _MUSCLE_HZ[0], min(_MUSCLE_HZ[1], 0.45 * subject.sfreq)
        rms = (
            _MUSCLE_RMS
            * subject.levels.band_rms(band_hz)
            * np.sqrt(np.ptp(own_hz) / np.ptp(band_hz))
        )
        wave = time_courses.rhythm(
            seed, subject.sfreq, own_hz, lambda t: np.full(len(t), rms), 0.15
        )
        dipole = CENTRE_M + radius_m * outward, rng.normal(size=3)
        return subject.plant(
            "tensing", dipole, lru_cache(2)(wave), kind="muscle", fields=free_fields
        )
