"""Sensor arrays on the simulated head: an EEG cap, an MEG helmet and an ECoG grid or strip."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from processors.errors import InputError
from processors.streams import Array, Channel

# The sphere nearest the upper 10-05 positions, to the millimetre, in MNE's head frame.
CENTRE_M = np.array([-0.001, 0.015, 0.042])
RADIUS_M = 0.098
CORTEX_M = 0.87 * RADIUS_M
HAND_AREA = np.array([-0.64, 0.04, 0.77])  # from the centre towards the left hand area
MAGNETOMETER = 3024  # MNE's number for a Vectorview magnetometer
_GRIDS = {side**2: (side, side) for side in range(2, 33)} | {512: (16, 32), 2048: (32, 64)}

# The usual caps of 19, 32 and 64 electrodes, each holding the one before.
_USUAL = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2 "
    "FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6 AF3 AF4 PO3 PO4 Oz "
    "C1 C2 FC3 FC4 CP3 CP4 C5 C6 FCz CPz F1 F2 P1 P2 F5 F6 P5 P6 FT7 FT8 TP7 TP8 "
    "AF7 AF8 PO7 PO8 AFz POz Fpz Iz P9 P10"
)


@dataclass(frozen=True)
class SensorArray:
    """Sensors of one type: `positions_m` is (n, 3), and for MEG `axes` is (n, 3, 3), z last."""

    type: str
    names: tuple[str, ...]
    positions_m: Array
    axes: Array | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        places = [(x, y, z) for x, y, z in self.positions_m.tolist()]
        if self.axes is None:
            return tuple(
                Channel(name, self.type, "uV", place)
                for name, place in zip(self.names, places, strict=True)
            )
        return tuple(
            Channel(name, self.type, "fT", place, MAGNETOMETER, tuple(axes.ravel().tolist()))
            for name, place, axes in zip(self.names, places, self.axes, strict=True)
        )

    def shifted(self) -> "SensorArray":
        """Slide the array over the head: by about 20 mm, or 6 mm for a grid."""
        degrees = 4.0 if self.type == "ecog" else 12.0
        turn = Rotation.from_rotvec(degrees * unit(np.array([1.0, 1.0, 0.5])), degrees=True)
        matrix = turn.as_matrix().T
        return replace(
            self,
            positions_m=CENTRE_M + (self.positions_m - CENTRE_M) @ matrix,
            axes=None if self.axes is None else self.axes @ matrix,
        )


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def frame(outward: Array) -> Array:
    """Return right-handed axes (..., 3, 3): two tangents (across, then forward) and `outward`."""
    outward = unit(outward)
    across = unit(np.cross([0.0, 1.0, 1e-3], outward))
    return np.stack([across, np.cross(outward, across), outward], axis=-2)


@lru_cache(8)
def make_sensors(kind: str, n_channels: int | None) -> SensorArray:
    """Build the array of `kind` "eeg", "meg", "ecog" or "strip"."""
    if kind == "strip":
        return _strip(8 if n_channels is None else int(n_channels))
    if kind == "ecog":
        return _grid(64 if n_channels is None else n_channels)
    if n_channels is not None and n_channels not in range(19, 257):
        raise InputError(f"n_channels is {n_channels}. Give a whole number from 19 to 256.")
    return _cap(int(n_channels or 32)) if kind == "eeg" else _helmet(int(n_channels or 102))


@cache
def _ten_five() -> dict[str, Array]:
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005")
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    aliases_and_ears = {"T3", "T4", "T5", "T6", "A1", "A2", "M1", "M2"}
    return {
        name: mne.transforms.apply_trans(to_head, position)
        for name, position in montage.get_positions()["ch_pos"].items()
        if name not in aliases_and_ears
    }


def _cap(n_channels: int) -> SensorArray:
    known = _ten_five()
    names = _USUAL.split()[:n_channels]
    every_name, every_m = list(known), np.array(list(known.values()))
    gap_m = np.min([np.linalg.norm(every_m - known[name], axis=1) for name in names], axis=0)
    while len(names) < n_channels:
        farthest = int(gap_m.argmax())
        names.append(every_name[farthest])
        gap_m = np.minimum(gap_m, np.linalg.norm(every_m - every_m[farthest], axis=1))
    return SensorArray("eeg", tuple(names), np.array([known[name] for name in names]))


def _helmet(n_channels: int) -> SensorArray:
    index = np.arange(n_channels)
    height = 1 - 1.2 * (index + 0.5) / n_channels
    angle = index * np.pi * (3 - math.sqrt(5))  # the golden angle spreads points evenly
    ring = np.sqrt(1 - height**2)
    outward = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    outward = Rotation.from_euler("x", 15, degrees=True).apply(outward)  # leaves the face open
    names = tuple(f"MEG{number + 1:03d}" for number in index)
    centre_m = CENTRE_M + np.array([0.003, 0.005, -0.004])  # no head sits quite in the middle
    return SensorArray("mag", names, centre_m + (RADIUS_M + 0.022) * outward, frame(outward))


def _strip(n_channels: int) -> SensorArray:
    """Lay contacts 10 mm apart, forward across the hand area. More than 12 make a grid."""
    if not 2 <= n_channels <= 12:
        return _grid(n_channels)
    steps_m = (np.arange(n_channels) - (n_channels - 1) / 2) * 0.01
    flat_m = np.column_stack([0 * steps_m, steps_m, np.full(n_channels, CORTEX_M)])
    names = tuple(f"S{number + 1}" for number in range(n_channels))
    return SensorArray("ecog", names, CENTRE_M + CORTEX_M * unit(flat_m @ frame(HAND_AREA)))


def _grid(n_channels: int) -> SensorArray:
    if n_channels not in _GRIDS:
        raise InputError(
            f"n_channels is {n_channels}, but the ECoG grid is square. Give 4, 9, 16, ... or 1024; "
            "or 512 or 2048, for a grid twice as wide as it is long."
        )
    n_rows, n_columns = _GRIDS[n_channels]
    pitch_m = min(0.01, 0.08 / n_columns)
    steps_m = [(np.arange(count) - (count - 1) / 2) * pitch_m for count in (n_rows, n_columns)]
    rows_m, columns_m = np.meshgrid(*steps_m, indexing="ij")
    flat_m = np.column_stack([columns_m.ravel(), rows_m.ravel(), np.full(rows_m.size, CORTEX_M)])
    names = tuple(f"G{number + 1}" for number in range(rows_m.size))
    return SensorArray("ecog", names, CENTRE_M + CORTEX_M * unit(flat_m @ frame(HAND_AREA)))
