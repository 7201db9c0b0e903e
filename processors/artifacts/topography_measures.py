"""What components' topographies look like."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.errors import InputError
from processors.localisation.head_sphere import sphere_through
from processors.streams import Array, Channel

SCALP_TYPES = ("eeg", "mag", "grad")
# As seen from the head's centre, in MNE's head frame.
_EYES = np.array([[-0.34, 0.83, -0.44], [0.34, 0.83, -0.44]])
_USUAL_CENTRE_M = (0.0, 0.01, 0.04)  # stands in where sensors are too few to fit a sphere
_NEAR_EYE = 0.75  # a cosine; Fp1, AF7 and F7 are within it, F3 and FT7 are not
_NEAR_EYE_MEG = 0.55  # a helmet leaves the face free
_FOREHEAD = 0.88  # a cosine with straight ahead; AFz is within it, Fz is not
_A_ROW_AHEAD = 0.2  # in head radii; the FC row lies 0.35 ahead of the C row
_RIM = 0.35  # the sine of the elevation; T7 and Fp1 lie below it, C3 and P3 above
_DENSE = 19  # with fewer sensors, a brain source too can show on one alone


@dataclass(frozen=True)
class SpatialMeasures:
    """What components' topographies look like. Each array is (n_components,).

    Attributes
    ----------
    scalp, placed : ndarray of bool
        Whether the peak's sensor is outside the skull, and whether it has a position.
    frontal, rim : ndarray of bool
        Whether the peak is by an eye or on the forehead, and whether it is low, over muscle.
    orbital_share : ndarray
        The share of the field's power by the eyes and on the forehead; 0 except in dense EEG.
    focality : ndarray
        1 less the second largest value over the largest; 0 where sensors are too few to tell.
    spread : ndarray
        The share of the sensors that the field effectively covers: its participation ratio.
    gradient_share : ndarray
        The share of the field that is a plain gradient across the head, as from a distant source.
        1 without positions, which rules nothing out.
    """

    scalp: Array
    placed: Array
    frontal: Array
    rim: Array
    orbital_share: Array
    focality: Array
    spread: Array
    gradient_share: Array


def measure_spatial(topographies: Array, channels: Sequence[Channel]) -> SpatialMeasures:
    """Measure (n_components, n_channels) on good channels, with sensor types scaled alike."""
    types = np.array([channel.type for channel in channels])
    outside, directions = np.isin(types, SCALP_TYPES), _directions(channels)
    known = np.isfinite(directions[:, 0])
    peaks = np.abs(topographies).argmax(axis=1)
    focality, spread, gradient_share = (
        np.zeros(len(peaks)),
        np.zeros(len(peaks)),
        np.ones(len(peaks)),
    )
    for kind in np.unique(types[peaks]):
        rows, columns = types[peaks] == kind, types == kind
        fields = topographies[rows][:, columns]
        squares = fields**2
        spread[rows] = squares.mean(axis=1) ** 2 / (np.mean(squares**2, axis=1) + 1e-300)
        if columns.sum() >= _DENSE:
            sizes = np.sort(np.abs(fields - np.median(fields, axis=1, keepdims=True)))
            focality[rows] = 1 - sizes[:, -2] / (sizes[:, -1] + 1e-300)
        # A planar gradiometer's sign follows its own axes, and not its place.
        if kind != "grad" and (columns & known).sum() >= _DENSE:
            places, fields = directions[columns & known], fields[:, known[columns]]
            basis = np.linalg.qr(np.column_stack([np.ones(len(places)), places]))[0]
            gradient_share[rows] = np.sum((fields @ basis) ** 2, axis=1) / (
                np.sum(fields**2, axis=1) + 1e-300
            )
    eeg = types == "eeg"
    frontal = _by_the_eyes(directions, eeg)
    power = topographies**2
    orbital_share = power[:, frontal & eeg].sum(axis=1) / (power[:, eeg].sum(axis=1) + 1e-300)
    # Only where most sensors are elsewhere does a field by the eyes say anything.
    telling = (eeg & known).sum() >= max(_DENSE, 3 * (frontal & eeg).sum())
    return SpatialMeasures(
        scalp=outside[peaks],
        placed=known[peaks],
        frontal=frontal[peaks],
        orbital_share=orbital_share * (telling & eeg[peaks]),
        rim=directions[peaks, 2] < _RIM,
        focality=focality,
        spread=spread,
        gradient_share=gradient_share,
    )


def eye_sensors(channels: Sequence[Channel]) -> tuple[Array, Array]:
    """Mark the sensors that the eyes move most, and those of them that lie right by the eyes.

    Both are (n_channels,) of bool. A cap may leave the forehead free. It still has a sensor nearest
    to each eye, and a foremost.
    """
    directions = _directions(channels)
    beside = _by_the_eyes(directions, np.array([channel.type == "eeg" for channel in channels]))
    nearest = beside.copy()
    if np.isfinite(directions).all():
        nearest[(directions @ _EYES.T).argmax(axis=0)] = True
        ahead = directions[:, 1] - np.median(directions[:, 1])
        nearest[ahead.argmax()] |= ahead.max() > _A_ROW_AHEAD
    return nearest, beside


def _by_the_eyes(directions: Array, eeg: Array) -> Array:
    near = (directions @ _EYES.T).max(axis=1) > np.where(eeg, _NEAR_EYE, _NEAR_EYE_MEG)
    return near | (directions[:, 1] > _FOREHEAD)


def _directions(channels: Sequence[Channel]) -> Array:
    """Give unit vectors from the head's centre to the sensors outside it; NaN for the others."""
    directions = np.full((len(channels), 3), np.nan)
    positions_m = np.array([channel.position_m or (np.nan,) * 3 for channel in channels])
    known = np.isfinite(positions_m).all(axis=1) & positions_m.any(axis=1)
    for group in (("eeg",), ("mag", "grad")):
        rows = np.flatnonzero(known & [channel.type in group for channel in channels])
        places_m = positions_m[rows]
        try:
            centre_m = sphere_through(places_m).centre_m if len(rows) >= 8 else _USUAL_CENTRE_M
        except InputError:
            continue  # a flat layout says nothing of where the eyes are
        offsets_m = places_m - centre_m
        directions[rows] = offsets_m / (np.linalg.norm(offsets_m, axis=1, keepdims=True) + 1e-12)
    return directions
