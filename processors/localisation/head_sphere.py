"""The sphere that stands in for a head."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Channel

MEG_TYPES = ("mag", "grad")
# A dipole has six free values, so fewer sensors would fit almost any topography well.
LEAST_CHANNELS = 16
_HELMET_GAP_M = 0.02  # assumed between the coils and the scalp


@dataclass(frozen=True)
class Sphere:
    """The scalp, in the head frame."""

    centre_m: tuple[float, float, float]
    radius_m: float


def placed(channels: Sequence[Channel]) -> list[Channel]:
    """Return the EEG and MEG channels whose geometry is known."""
    return [
        channel
        for channel in channels
        if channel.position_m is not None
        and np.isfinite(channel.position_m).all()
        and any(channel.position_m)
        and (channel.type == "eeg" or (channel.type in MEG_TYPES and channel.coil_axes is not None))
    ]


def require_enough(count: int) -> None:
    """Raise InputError if `count` placed channels are too few for a dipole fit."""
    if count < LEAST_CHANNELS:
        raise InputError(
            f"Only {count} good EEG or MEG channels have a position, and localisation needs "
            f"{LEAST_CHANNELS}. Give a montage, or turn localisation off."
        )


def fit_sphere(channels: Sequence[Channel]) -> Sphere:
    """Fit the scalp to the EEG electrodes, or with too few of them, to the inside of the helmet."""
    known = placed(channels)
    require_enough(len(known))
    electrodes_m = np.array([c.position_m for c in known if c.type == "eeg"])
    coils_m = np.array([c.position_m for c in known if c.type != "eeg"])
    if len(electrodes_m) >= min(len(coils_m), LEAST_CHANNELS):
        return sphere_through(electrodes_m)
    helmet = sphere_through(coils_m)
    nearest_m = float(np.linalg.norm(coils_m - helmet.centre_m, axis=1).min())
    return Sphere(helmet.centre_m, min(helmet.radius_m - _HELMET_GAP_M, nearest_m))


def sphere_through(points_m: Array) -> Sphere:
    """Fit a sphere to (n, 3) points by least squares, refusing one that is no head."""
    design = np.column_stack([2 * points_m, np.ones(len(points_m))])
    solution, _, rank, _ = np.linalg.lstsq(design, np.sum(points_m**2, axis=1))
    radius_m = float(np.linalg.norm(points_m - solution[:3], axis=1).mean())
    if rank < 4:
        raise InputError("The sensor positions lie in a plane. Give a montage in three dimensions.")
    if not 0.04 < radius_m < 0.16:
        raise InputError(
            f"The sensor positions lie on a sphere of radius {radius_m:.3g} m, which is no head. "
            "Give positions in metres."
        )
    x, y, z = solution[:3].tolist()
    return Sphere((x, y, z), radius_m)
