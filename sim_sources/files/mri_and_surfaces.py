"""Reads an MRI, a surface or the template, in the RAS coordinates of an electrode table."""

import re
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from processors.brain_projection import Surface, Volume
from processors.errors import InputError, from_extra
from processors.snapshot import BrainKind
from processors.streams import Array
from sim_sources.files.coordinate_spaces import Origin, Space
from sim_sources.files.reader_errors import reader_messages

_VOLUMES = (".nii", ".nii.gz", ".mgz", ".mgh")
_ADVICE = {"": "Give an MRI as NIfTI or MGZ, or a surface as GIFTI or in FreeSurfer's format."}
_NAMED: dict[Origin, str] = {
    "template": r"(?<![a-z])mni|mni(?![a-z])|icbm|fsaverage|ixi549",
    "talairach": r"talairach|tlrc",
}
# NIfTI's and GIFTI's codes of a space. 2, "aligned", says nothing of what to.
_UNKNOWN, _SCANNER = 0, 1
_CODED: dict[int, Origin] = {_SCANNER: "scan", 3: "talairach", 4: "template", 5: "template"}
# The end of a FreeSurfer surface, which nibabel passes over if it is in the scanner's space.
_FOOTER = re.compile(rb"(\0\0\0\x02\0\0\0\x01)?\0\0\0\x14valid = (\d).*?cras *=([^\n]+)", re.S)


class _Mesh(NamedTuple):
    """A surface as it is stored: in the scan's space, in FreeSurfer's, or it does not say."""

    surface: Surface
    origin: Origin | None
    centre_mm: Array | None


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
    image = _image(path)
    affine = image.affine.copy()
    if space.origin == "freesurfer":
        # nibabel's own tkrRAS matrix holds only for voxels in the order LIA.
        if (centre_mm := freesurfer_centre(path)) is None:
            raise InputError(
                f"{path.name} lacks FreeSurfer's own space, which the contacts are in. Give the "
                "subject's T1.mgz."
            )
        affine[:3, 3] -= centre_mm
    return image, affine


def freesurfer_centre(path: Path) -> Array | None:
    """Give the origin of tkrRAS in the scanner's RAS (c_ras), if an MRI or a surface has it."""
    if not is_volume(path):
        return _mesh(path).centre_mm
    header = _image(path).header
    return np.array(header["Pxyz_c"], float) if "Pxyz_c" in header else None


def origin_of(path: Path) -> Origin | None:
    """Tell whether an MRI or a surface is a patient's own or normalised; None if it is silent."""
    # FreeSurfer names the subject's folder, and not the file. A BIDS subject may be called MNI01.
    subject = path.absolute().parent.parent.name * (path.absolute().parent.name in ("mri", "surf"))
    name = re.sub(r"sub-[^_]*", "", f"{subject}_{path.name}".casefold())
    if named := [origin for origin, form in _NAMED.items() if re.search(form, name)]:
        return named[0]
    if (centre_mm := freesurfer_centre(path)) is not None:
        return "scan" if centre_mm.any() else None  # fsaverage's is zero
    if not is_volume(path):
        return None
    image = _image(path)
    qform, q_code = image.get_qform(coded=True)
    s_code = int(image.header["sform_code"])
    is_moved = not q_code or not np.allclose(qform, image.affine, atol=0.01)
    return _CODED.get(s_code) or (None if is_moved else _CODED.get(int(q_code)))


def _image(path: Path) -> Any:
    nibabel = from_extra("nibabel", "anatomy", f"Reading {path.name}")
    with reader_messages(path, _ADVICE):
        image = nibabel.load(path)
        forms = [image.affine]
        if not isinstance(image, nibabel.MGHImage):
            forms = [form for form, code in (image.get_sform(True), image.get_qform(True)) if code]
    if len(image.shape) < 3:
        raise InputError(f"{path.name} is a single slice. Give the whole MRI.")
    if len({np.linalg.det(form) > 0 for form in forms}) != 1:
        cause = "has a qform that mirrors its sform" if forms else "does not say how it is oriented"
        raise InputError(
            f"{path.name} {cause}, and left and right are never guessed. Convert it again from "
            "the scanner's DICOM files."
        )
    return image


def _surface(path: Path, space: Space) -> Surface:
    """Read a surface, and move it between FreeSurfer's space and the scan's if need be."""
    surface, origin, centre_mm = _mesh(path)
    wanted = "freesurfer" if space.origin == "freesurfer" else "scan"
    if origin is None and centre_mm is not None and space.origin in ("scan", "freesurfer"):
        raise InputError(
            f"{path.name} has FreeSurfer's offset, and does not say whether that was applied. "
            "Give FreeSurfer's own surface, such as lh.pial, or the MRI."
        )
    if origin in (None, wanted):
        return surface
    if centre_mm is None:
        has, lacks = ("the scanner's", "RAS") if origin == "scan" else ("FreeSurfer's", "tkrRAS")
        raise InputError(
            f"{path.name} is in {has} space, and does not say where it lies in that of the "
            f"contacts. Give the MRI instead, or a table in {lacks}."
        )
    shift_mm = centre_mm if wanted == "scan" else -centre_mm
    return Surface(surface.vertices_mm + shift_mm, surface.triangles)


def _mesh(path: Path) -> _Mesh:
    nibabel = from_extra("nibabel", "anatomy", f"Reading {path.name}")
    origin: Origin | None
    with reader_messages(path, _ADVICE):
        if ".gii" in path.name.lower():
            image = nibabel.load(path)
            vertices, triangles = image.agg_data(("pointset", "triangle"))
            (points,) = image.get_arrays_from_intent("pointset")
            centre = [float(points.meta.get(f"VolGeomC_{axis}", 0)) for axis in "RAS"]
            centre *= any(centre)  # programs that apply the offset set it to zero
            code = points.coordsys.dataspace if points.coordsys else _UNKNOWN
            is_centred = code == _UNKNOWN and centre
            origin = "scan" if code == _SCANNER else "freesurfer" if is_centred else None
        else:
            vertices, triangles = nibabel.freesurfer.read_geometry(path)
            footer = _FOOTER.search(path.read_bytes())
            centre = [float(x) for x in footer[3].split()] if footer and int(footer[2]) else []
            origin = "scan" if footer and footer[1] else "freesurfer"
        surface = Surface(vertices.astype(np.float64), triangles.astype(np.int64))
    return _Mesh(surface, origin, np.array(centre) if centre else None)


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
