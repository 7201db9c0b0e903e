"""Reads an MRI, a surface or the template, in the RAS coordinates of an electrode table."""

from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from processors.brain_projection import Surface, Volume
from processors.errors import InputError, from_extra
from processors.snapshot import BrainKind
from processors.streams import Array
from sim_sources.files.coordinate_spaces import Space
from sim_sources.files.reader_errors import reader_messages

_VOLUMES = (".nii", ".nii.gz", ".mgz", ".mgh")
_ADVICE = {"": "Give an MRI as NIfTI or MGZ, or a surface as GIFTI or in FreeSurfer's format."}


def is_volume(path: Path) -> bool:
    return path.name.lower().endswith(_VOLUMES)


def read_brain(paths: list[Path], space: Space) -> tuple[BrainKind, Surface | Volume] | None:
    """Read the surfaces, or else an MRI. Without either, only a template's space has a brain."""
    if surfaces := [_surface(path, space) for path in paths if not is_volume(path)]:
        return "surface", reduce(Surface.joined, surfaces)
    if paths:
        image, affine = open_mri(paths[0], space)
        with reader_messages(paths[0], _ADVICE):
            values = np.asarray(image.dataobj[(..., *[0] * (len(image.shape) - 3))], np.float32)
        return "mri", Volume(np.nan_to_num(values), affine)
    return _template() if space.is_template else None


def open_mri(path: Path, space: Space) -> tuple[Any, Array]:
    """Give nibabel's image, and the affine from its voxels to the table's coordinates."""
    nibabel = from_extra("nibabel", "anatomy", f"Reading {path.name}")
    with reader_messages(path, _ADVICE):
        image = nibabel.load(path)
    header, is_mgh = image.header, isinstance(image, nibabel.MGHImage)
    if len(image.shape) < 3:
        raise InputError(f"{path.name} is a single slice. Give the whole MRI.")
    if not (is_mgh or header["sform_code"] or header["qform_code"]):
        raise InputError(
            f"{path.name} does not say how it is oriented, and left and right are never guessed. "
            "Convert it again from the scanner's DICOM files."
        )
    if space.is_freesurfer and not is_mgh:
        raise InputError(
            f"{path.name} lacks FreeSurfer's own space, which the contacts are in. Give the "
            "subject's T1.mgz."
        )
    return image, header.get_vox2ras_tkr() if space.is_freesurfer else image.affine


def _surface(path: Path, space: Space) -> Surface:
    """Read a surface. FreeSurfer's lie around their volume's centre, and say where that is."""
    nibabel = from_extra("nibabel", "anatomy", f"Reading {path.name}")
    with reader_messages(path, _ADVICE):
        if ".gii" in path.name.lower():
            vertices, triangles = nibabel.load(path).agg_data(("pointset", "triangle"))
            return Surface(vertices.astype(np.float64), triangles.astype(np.int64))
        vertices, triangles, volume = nibabel.freesurfer.read_geometry(path, read_metadata=True)
    if not space.is_freesurfer:
        if "cras" not in volume:
            raise InputError(
                f"{path.name} does not say where it lies in the scan. If the contacts are in its "
                "own space, give --space tkrRAS."
            )
        vertices = vertices + volume["cras"]
    return Surface(vertices, triangles.astype(np.int64))


def _template() -> tuple[BrainKind, Surface]:
    """Give fsaverage's cortex from nilearn, or without that its skull from MNE."""
    if find_spec("nilearn"):
        from nilearn.datasets import load_fsaverage

        halves = load_fsaverage("fsaverage5")["pial"].parts.values()
        return "template", reduce(Surface.joined, (Surface(x.coordinates, x.faces) for x in halves))
    import mne

    path = Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-inner_skull-bem.fif"
    (skull,) = mne.read_bem_surfaces(path, verbose="error")
    return "skull", Surface(1e3 * skull["rr"], skull["tris"])
