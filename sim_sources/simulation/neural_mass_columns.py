"""Two coupled neural-mass columns under 128 electrodes, after Neumann et al. 2008."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from processors.errors import InputError
from processors.numba_compiling import compiled
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo

SFREQ = 200.0
RADII_M = (0.071, 0.072, 0.079, 0.085)
CONDUCTIVITIES_S_PER_M = (0.33, 1.0, 0.0042, 0.33)
_N_CHANNELS, _N_NOISE = 128, 126
_SOURCE_RADIUS_M = 0.06
_INTERVAL_S, _BASELINE_S, _DELAY_S = 1.2, 0.2, 0.015
_STEPS_PER_SAMPLE = 5
_STEP_S = 1 / (SFREQ * _STEPS_PER_SAMPLE)
_SETTLE_S = 3.0
# The input to a column, in pulses a second.
_RESTING, _RHYTHMIC, _NOISE_SD, _IMPULSE, _IMPULSE_SD_S = 50.0, 220.0, 22.0, 200.0, 0.005


class CoupledColumns:
    """An `Input` in which the left column drives the right one, 15 ms later.

    Parameters
    ----------
    coupling : float
        At 0 the right column hears only its own input, and at 1 only the left column.
    shared_stimuli : bool
        False moves each of the right column's stimuli to a random time in its interval, so that
        uncoupled columns are independent.
    rhythmic : bool
        Drives the columns into a steady alpha rhythm. Otherwise they rest between responses.

    Attributes
    ----------
    courses : ndarray, shape (n_samples, 2)
        Each column's pyramidal potential, standardised.
    positions_m : ndarray, shape (2, 3)
    data : ndarray, shape (n_samples, 128)
        In uV, against a distant reference.
    """

    warnings: Sequence[str] = ()

    def __init__(
        self,
        coupling: float,
        seed: int = 0,
        duration_s: float = 240.0,
        shared_stimuli: bool = True,
        rhythmic: bool = False,
    ) -> None:
        if not 0 <= coupling <= 1:
            raise InputError(f"coupling is {coupling}. Give a value from 0 to 1.")
        if not _INTERVAL_S <= duration_s <= 3600 or seed < 0:
            raise InputError("Give a duration_s from 1.2 to 3600, and a seed of 0 or more.")
        rng = np.random.default_rng(seed)
        self.duration_s = duration_s
        self._onsets_s = np.arange(_BASELINE_S, duration_s, _INTERVAL_S)
        self.event_counts = {"stimulus": len(self._onsets_s)}
        self.streams = (StreamInfo("sim-columns", SFREQ, _channels()),)
        moved_s = rng.uniform(0, _INTERVAL_S, len(self._onsets_s)) * (not shared_stimuli)
        left, right = (
            _input(rng, onsets_s, duration_s)
            for onsets_s in (self._onsets_s, self._onsets_s + moved_s)
        )
        settled = round(_SETTLE_S / _STEP_S)
        mean = _RHYTHMIC if rhythmic else _RESTING
        first = _potential(mean + left)
        rate = np.roll(_firing(first), round(_DELAY_S / _STEP_S))
        rate = (rate - rate[settled:].mean()) / rate[settled:].std()
        # These weights keep the input's variance, so that coupling does not also mean more drive.
        heard = (1 - coupling) * right + math.sqrt(2 * coupling - coupling**2) * right.std() * rate
        courses = np.column_stack([first, _potential(mean + heard)])
        courses = courses[settled::_STEPS_PER_SAMPLE]
        self.courses = (courses - courses.mean(axis=0)) / courses.std(axis=0)

        positions_m, fields = _dipoles()
        self.positions_m = positions_m[:2]
        noise = math.sqrt(0.05) * rng.standard_normal((len(courses), _N_NOISE))
        clean = np.hstack([self.courses, noise]) @ fields
        clean *= 10.0 / clean.std()
        self.data = clean + math.sqrt(0.01) * clean.std() * rng.standard_normal(clean.shape)

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        """Yield everything from the start, in time order."""
        size = max(1, round(chunk_s * SFREQ))
        pending = self._onsets_s[::-1].tolist()
        for start in range(0, len(self.data), size):
            data = self.data[start : start + size]
            while pending and pending[-1] < (start + len(data)) / SFREQ:
                yield Marker("stimulus", pending.pop())
            yield Chunk(self.streams[0].name, data, (start + np.arange(len(data))) / SFREQ)


def head_forward(points_m: Array) -> Any:
    """Give MNE's forward solution of this head for (n, 3) points."""
    import mne

    info = mne.create_info([channel.name for channel in _channels()], SFREQ, "eeg")
    for entry, channel in zip(info["chs"], _channels(), strict=True):
        entry["loc"][:] = np.r_[channel.position_m, np.zeros(9)]
    model = mne.make_sphere_model(
        (0.0, 0.0, 0.0),
        RADII_M[-1],
        relative_radii=[radius_m / RADII_M[-1] for radius_m in RADII_M],
        sigmas=CONDUCTIVITIES_S_PER_M,
        verbose="error",
    )
    points = {"rr": points_m, "nn": np.tile([0.0, 0.0, 1.0], (len(points_m), 1))}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    return mne.make_forward_solution(info, None, space, model, verbose="error")


def _spread(count: int, lowest: float) -> Array:
    """Give evenly spread unit vectors, from the top down to the height `lowest`."""
    height = 1 - (1 - lowest) * (np.arange(count) + 0.5) / count
    angle, ring = np.arange(count) * np.pi * (3 - math.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


@cache
def _channels() -> tuple[Channel, ...]:
    places_m = (RADII_M[-1] * _spread(_N_CHANNELS, -0.4)).tolist()
    return tuple(
        Channel(f"E{k + 1}", "eeg", "uV", (x, y, z)) for k, (x, y, z) in enumerate(places_m)
    )


@cache
def _dipoles() -> tuple[Array, Array]:
    """Give the positions and fields of all radial dipoles, the two columns first."""
    outward = np.vstack([np.array([[-1, 0, 1], [1, 0, 1]]) / math.sqrt(2), _spread(_N_NOISE, -1)])
    positions_m = _SOURCE_RADIUS_M * outward
    gain = head_forward(positions_m)["sol"]["data"].reshape(_N_CHANNELS, -1, 3)
    return positions_m, np.einsum("cdk,dk->dc", gain, outward)


def _input(rng: np.random.Generator, onsets_s: Array, duration_s: float) -> Array:
    count = round(_SETTLE_S / _STEP_S) + round(duration_s * SFREQ) * _STEPS_PER_SAMPLE
    impulses = np.bincount(np.round((onsets_s + _SETTLE_S) / _STEP_S).astype(int), minlength=count)
    lags = np.arange(round(6 * _IMPULSE_SD_S / _STEP_S))
    shape = _IMPULSE * np.exp(-0.5 * (lags * _STEP_S / _IMPULSE_SD_S - 3) ** 2)
    return np.convolve(impulses, shape)[:count] + _NOISE_SD * rng.standard_normal(count)


@compiled()
def _firing(potential_mv: Any) -> Any:
    return 5.0 / (1 + np.exp(0.56 * (6.0 - potential_mv)))


@compiled()
def _potential(drive: Array) -> Array:
    """Integrate a Jansen-Rit column with its usual constants, and give its potential in mV."""
    gains_mv, rates_hz, contacts = (3.25, 3.25, 22.0), (100.0, 100.0, 50.0), 135.0
    # Postsynaptic potentials: from the pyramidal cells, and onto them by excitation and inhibition.
    levels, slopes, out = np.zeros(3), np.zeros(3), np.empty(len(drive))
    step_s = _STEP_S / 10
    for now in range(len(drive)):
        for _ in range(10):
            pulses = (
                _firing(levels[1] - levels[2]),
                drive[now] + 0.8 * contacts * _firing(contacts * levels[0]),
                0.25 * contacts * _firing(0.25 * contacts * levels[0]),
            )
            for k in range(3):
                pull = gains_mv[k] * pulses[k] - 2 * slopes[k] - rates_hz[k] * levels[k]
                slopes[k] += step_s * rates_hz[k] * pull
                levels[k] += step_s * slopes[k]
        out[now] = levels[1] - levels[2]
    return out
