"""Overlays on the grid of an MRI."""

from pathlib import Path
from typing import Any

import numpy as np

from processors.brain_projection import in_ras, voxels_at
from processors.snapshot import Anatomy
from processors.streams import Array
from sinks.export.contact_layers import Layer

_RADIUS_MM = 2.5
_SCANNER = 1  # NIfTI's code of that space


def write_overlay(layer: Layer, anatomy: Anatomy, mri: Any, affine: Array, folder: Path) -> None:
    """Put a ball at each contact. `affine` takes the voxels of nibabel's `mri` to the contacts."""
    import nibabel

    values = np.zeros(mri.shape[:3], np.float32)
    for centre_mm, point in zip(
        in_ras(anatomy, list(layer.points)), layer.points.values(), strict=True
    ):
        voxels = _ball(centre_mm, affine)
        inside = tuple(voxels[_is_inside(voxels, values.shape)].T)
        values[inside] = np.maximum(values[inside], point.value)
    overlay = nibabel.Nifti1Image(values, mri.affine)
    if isinstance(mri.header, nibabel.Nifti1Header):  # programs differ in which of the two they use
        overlay.set_sform(*mri.get_sform(coded=True))
        overlay.set_qform(*mri.get_qform(coded=True))
    else:
        overlay.set_sform(mri.affine, _SCANNER)
        overlay.set_qform(mri.affine, _SCANNER)
    overlay.header.set_xyzt_units("mm")
    overlay.to_filename(folder / f"{layer.stem}.nii.gz")


def outside(anatomy: Anatomy, shape: tuple[int, ...], affine: Array) -> list[str]:
    """Give the contacts that the MRI does not cover."""
    names = list(anatomy["positions_mm"])
    is_inside = _is_inside(voxels_at(in_ras(anatomy, names), affine).round(), shape[:3])
    return [name for name, covered in zip(names, is_inside, strict=True) if not covered]


def _ball(centre_mm: Array, affine: Array) -> Array:
    """Give the voxels (n, 3) within the radius, and in thick slices at least the nearest."""
    nearest = voxels_at(centre_mm, affine).round().astype(int)
    reach = np.ceil(_RADIUS_MM * np.linalg.norm(np.linalg.inv(affine[:3, :3]), axis=1)).astype(int)
    voxels = nearest + np.indices(2 * reach + 3).reshape(3, -1).T - reach - 1
    distances_mm = np.linalg.norm(voxels @ affine[:3, :3].T + affine[:3, 3] - centre_mm, axis=1)
    return voxels[distances_mm <= max(_RADIUS_MM, distances_mm.min())]


def _is_inside(voxels: Array, shape: tuple[int, ...]) -> Array:
    return np.logical_and.reduce((voxels >= 0) & (voxels < shape), axis=1)
