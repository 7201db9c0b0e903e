"""Finds as many dipoles as a subspace has dimensions.

RAP-MUSIC (Mosher and Leahy 1999), truncated as by Mäkelä et al. 2018, places them one after the
other. Then each is fitted again with the others projected out (Adler et al. 2019), and with the
dimensions weighted by their strength. That mends most errors that a weak, noisy dimension makes.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from processors.localisation.leadfield import LeadField
from processors.localisation.off_grid_dipole import Refined, refine
from processors.localisation.sensor_weighting import orthonormal
from processors.streams import Array

_ROUNDS = 2
_RIDGE = 1e-4  # keeps the score finite at a dipole that is projected out


@dataclass(frozen=True)
class Scanned:
    """One dipole. `field`, (n_channels,), has unit length, and lies in the span of `place.gain`."""

    place: Refined
    field: Array


def scan(lead: LeadField, gain: Array, bases: Array, subspace: Array) -> list[Scanned]:
    """Fit a dipole for each row of `subspace`, (rank, n_channels), whose lengths are weights.

    `gain` is the lead's in the same whitened space, and `bases` are its `orthonormal` rows.
    """

    def best(rows: Array, others: Array) -> Scanned:
        explained = partial(_explained, rows=rows, others=others)
        start = int(explained(bases).argmax())
        place = Refined(lead.points_m[start], gain[start], at_edge=False)
        if lead.step_m > 0:
            place = refine(lead, gain, bases.shape[1], explained, start)
        basis = orthonormal(place.gain, bases.shape[1])
        seen, turned = _products(basis, rows, others)
        field = turned @ np.linalg.eigh(seen.T @ turned)[1][:, -1] @ basis
        return Scanned(place, field / np.linalg.norm(field))

    axes = np.linalg.qr(subspace.T)[0].T
    found: list[Scanned] = []
    for n_left in range(len(axes), 0, -1):
        others = _span(found, axes.shape[1])
        left = np.linalg.svd(axes - axes @ others.T @ others, full_matrices=False)[2]
        found.append(best(left[:n_left], others))
    weighted = subspace / np.linalg.norm(subspace)
    for number in list(range(len(found))) * _ROUNDS * (len(found) > 1):
        others = _span(found[:number] + found[number + 1 :], axes.shape[1])
        found[number] = best(weighted - weighted @ others.T @ others, others)
    return found


def _span(dipoles: list[Scanned], n_channels: int) -> Array:
    """Give orthonormal rows for their fields."""
    return np.linalg.qr(np.reshape([each.field for each in dipoles], (-1, n_channels)).T)[0].T


def _products(bases: Array, rows: Array, others: Array) -> tuple[Array, Array]:
    """Give the bases' products with `rows`, and the least-squares weights of each row.

    `rows` lie outside the span of `others`, which is projected out of the bases.
    """
    flat, shape = bases.reshape(-1, bases.shape[-1]), bases.shape[:-1]
    seen = (flat @ rows.T.astype(flat.dtype)).reshape(*shape, len(rows))
    if not len(others):
        return seen, seen
    shared = (flat @ others.T.astype(flat.dtype)).reshape(*shape, len(others))
    gram = (1 + _RIDGE) * np.eye(shape[-1]) - shared @ shared.swapaxes(-1, -2)
    return seen, np.linalg.solve(gram, seen)


def _explained(bases: Array, *, rows: Array, others: Array) -> Array:
    """Give the power of `rows` that the best dipole at each point adds to that of `others`."""
    seen, turned = _products(bases, rows, others)
    if len(rows) == 1:
        return np.sum(seen * turned, axis=(1, 2))
    return np.linalg.eigvalsh(seen.swapaxes(1, 2) @ turned)[:, -1]
