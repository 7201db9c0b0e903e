"""For any space, axes, unit and scan, a contact is at its place everywhere, or it is refused."""

import csv
import json
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import mne
import nibabel
import numpy as np
import pytest
from nibabel.affines import apply_affine, from_matvec
from PIL import Image
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from sinks.drawing.brain import BrainMaps
from sinks.drawing.palette import LIGHT
from sinks.drawing.task_map import TaskMaps
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import brain_picture
from streamer.commands.app import app

NAMES = [f"S{n}" for n in range(1, 8)]
FLIP = np.array([-1, -1, 1])
UNITS = {"mm": 1.0, "cm": 0.1, "m": 0.001}
SPACES = ("RAS", "ScanRAS", "tkrRAS", "MNI", "tkrRAS", "ACPC", "Talairach", "CapTrak", "")
SCANS = ("nii", "mgz", "pial", "scanner.pial", "gii", "scanner.gii", "")
# What points right and down in each view.
PAGES = {
    "left": [[0, -1, 0], [0, 0, -1]],
    "right": [[0, 1, 0], [0, 0, -1]],
    "above": [[1, 0, 0], [0, -1, 0]],
    "behind": [[1, 0, 0], [0, 0, -1]],
}
QUICK = ["decomposition.method=channels", "ranking.surrogates=19", "sources.locate=false"]


@dataclass
class Case:
    """`own_mm` are the contacts in their space, and `scan_mm` in the scan's; both along RAS."""

    space: str
    own_mm: np.ndarray
    scan_mm: np.ndarray
    options: list
    scan: Path | None
    mark_mm: np.ndarray  # the centre of a bright spot or a ball in the scan
    is_known: bool
    scan_fits: bool


def write_table(rng, folder, space, own_mm):
    """Give the options for a table of any format, and whether its space and unit can be known."""
    form = str(rng.choice(["xyz", "xyz", "xyz", "titles", "fcsv", "mrk.json"]))
    is_lps = rng.random() < 0.5 and (form != "xyz" or space == "RAS")
    unit = str(rng.choice(list(UNITS))) if form in ("xyz", "titles") else "mm"
    stated = str(rng.choice([unit, unit, unit, "", "mm"])) or "mm" * (form != "xyz")
    points, axes = own_mm * (FLIP if is_lps else 1) * UNITS[unit], "LPS" if is_lps else "RAS"
    rows = [(name, ",".join(map(str, at))) for name, at in zip(NAMES, points, strict=True)]
    titles = [f"{x} ({stated})" if stated else x for x in ("xyz" if form == "xyz" else axes)]
    text = "\n".join([",".join(["label", *titles]), *map(",".join, rows)])
    if form == "fcsv":
        text = f"# CoordinateSystem = {axes}\n# columns = id,x,y,z,label\n"
        text += "\n".join(f"1,{at},{name},2,0" for name, at in rows)
    if form == "mrk.json":
        listed = [{"label": n, "position": [*at]} for n, at in zip(NAMES, points, strict=True)]
        text = json.dumps({"markups": [{"coordinateSystem": axes, "controlPoints": listed}]})
    (path := folder / f"t.{form if form in ('fcsv', 'mrk.json') else 'csv'}").write_text(text)
    named = axes if space == "RAS" and form == "xyz" else space
    is_to_scale = stated == unit or (not stated and unit != "cm")
    return ["--montage", path, *["--space", named] * bool(named)], is_to_scale, form != "xyz"


def write_volume(rng, path, centre_mm, mark_mm, code):
    order = list(permutations(range(3)))[rng.integers(6)]
    matrix = np.eye(3)[:, order] * rng.choice([-1, 1], 3) * rng.uniform(2.4, 2.8, 3)
    matrix, shape = Rotation.from_rotvec(rng.normal(0, 0.1, 3)).as_matrix() @ matrix, (66, 68, 70)
    affine = from_matvec(matrix, centre_mm - matrix @ shape / 2)
    points_mm = apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
    values = 1.0 * (np.linalg.norm(points_mm - centre_mm, axis=-1) < 78)
    values += 4 * np.exp(-np.sum((points_mm - mark_mm) ** 2, axis=-1) / 72)
    if path.suffix == ".mgz":
        return nibabel.MGHImage(values.astype(np.float32), affine).to_filename(path)
    image = nibabel.Nifti1Image(values.astype(np.float32), affine)
    image.set_sform(affine, code)
    return image.to_filename(path)


def write_surface(rng, path, centre_mm, mark_mm):
    directions, in_scanner = rng.normal(size=(150, 3)), "scanner" in path.name
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    vertices = 60 * np.vstack((directions, -directions)) + mark_mm - centre_mm * (not in_scanner)
    triangles = ConvexHull(vertices).simplices
    if path.suffix == ".gii":
        meta = {f"VolGeomC_{axis}": str(x) for axis, x in zip("RAS", centre_mm, strict=True)}
        system = nibabel.gifti.GiftiCoordSystem(dataspace=int(in_scanner))
        array = nibabel.gifti.GiftiDataArray
        points = array(vertices.astype(np.float32), "pointset", meta=meta, coordsys=system)
        return nibabel.GiftiImage(darrays=[points, array(triangles, "triangle")]).to_filename(path)
    nibabel.freesurfer.write_geometry(path, vertices, triangles)
    footer = "valid = 1  # volume info valid\ncras   = {} {} {}\n".format(*centre_mm)
    tags = np.array([2, in_scanner, 20], ">i4").tobytes()
    return path.write_bytes(path.read_bytes() + tags + footer.encode())


def draw_case(seed, folder):
    rng, space, kind = np.random.default_rng(seed), SPACES[seed % 9], SCANS[seed % 7]
    along = rng.normal(size=3)
    middle_mm = np.array([rng.choice([-35, 35]), 0, 15]) + rng.uniform(-5, 5, 3)
    head_mm = middle_mm + np.outer(np.arange(-3, 4), 5 * along / np.linalg.norm(along))
    is_atlas = space in ("MNI", "Talairach")
    is_normalised = is_atlas and kind == "nii" and rng.random() < 0.7
    centre_mm = rng.uniform(-1, 1, 3) * [8, 25, 25] * (not is_normalised)
    scan_mm = head_mm + centre_mm
    own_mm = head_mm if is_atlas or space in ("tkrRAS", "CapTrak") else scan_mm
    options, is_to_scale, has_axes = write_table(rng, folder, space, own_mm)
    scan, mark_mm = folder / f"scan.{kind}" if kind else None, scan_mm[3]
    if kind in ("nii", "mgz"):
        write_volume(rng, scan, centre_mm, mark_mm, 1 + is_normalised * (2 + (space == "MNI")))
    elif kind:
        write_surface(rng, scan, centre_mm, mark_mm := centre_mm + np.array([0, 3, 5]))
    fits = is_normalised if is_atlas else space != "CapTrak" and (space, kind) != ("tkrRAS", "nii")
    is_known = is_to_scale and bool(space or has_axes)
    return Case(space, own_mm, scan_mm, options, scan, mark_mm, is_known, fits and bool(kind))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    values = 1e-5 * np.random.default_rng(0).normal(size=(len(NAMES), 700))
    raw = mne.io.RawArray(values, mne.create_info(NAMES, 100, "seeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 2.2, 3.5, 5], 0, "go"))
    raw.save(path := tmp_path_factory.mktemp("recording") / "a_raw.fif", verbose="error")
    return path


def succeeds(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert not done.exit_code or type(done.exception).__name__ == "InputError", done.exception
    return not done.exit_code


def errors_in_pictures(case, folder, summary, monkeypatch):
    """Yield how far each mark lies from its place, in the view's box and beside the scan's mark."""
    layouts, draw = [], TaskMaps.draw
    monkeypatch.setattr(TaskMaps, "draw", lambda *given: layouts.append(given[2]) or draw(*given))
    BrainMaps(LIGHT, folder).draw(summary, 1)
    views = summary["anatomy"]["views"]
    assert list(views) == ["left" if case.own_mm[3, 0] < 0 else "right", "above", "behind"]
    for (side, view), layout in zip(views.items(), layouts, strict=True):
        page, (left, top, width, _) = np.transpose(PAGES[side]), view["box_mm"]
        drawn_mm = np.array([layout.spots[at][:2] for at in range(7)]) * width / layout.width
        yield np.abs(drawn_mm + np.array([left, top]) - case.own_mm @ page).max()
        if case.scan:
            with Image.open(brain_picture(folder, side)) as image:
                shade, opaque = np.moveaxis(np.array(image) / 255, -1, 0)
            weights = (shade - 0.6).clip(0) if summary["anatomy"]["brain"] == "mri" else opaque
            pixel = np.tensordot(np.indices(weights.shape) + 0.5, weights)[::-1] / weights.sum()
            seen_mm = pixel * width / weights.shape[1]
            yield np.abs(drawn_mm - seen_mm - (case.scan_mm - case.mark_mm) @ page).max()


def errors_in_exports(case, folder, out):
    in_slicer = case.space != "CapTrak" and (case.space != "tkrRAS" or case.scan_fits)
    assert succeeds("export", folder, "--to", "slicer", "--out", out / "slicer") == in_slicer
    if in_slicer:
        (listed,) = json.loads((out / "slicer" / "contacts.mrk.json").read_text())["markups"]
        points_mm = np.array([point["position"] for point in listed["controlPoints"]])
        points_mm *= FLIP if listed["coordinateSystem"] == "LPS" else 1
        yield np.abs(points_mm - (case.scan_mm if case.space == "tkrRAS" else case.own_mm)).max()
    assert succeeds("export", folder, "--to", "bids", "--out", out / "bids")
    (table,) = (out / "bids").rglob("*_electrodes.tsv")
    assert "ScanRAS" not in table.name or np.allclose(case.own_mm, case.scan_mm)
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    yield np.abs([[float(row[axis]) for axis in "xyz"] for row in rows] - case.own_mm).max()
    if case.scan and case.scan.suffix in (".nii", ".mgz"):
        given = ["--to", "nifti", "--anatomy", case.scan, "--out", out / "nifti"]
        assert succeeds("export", folder, *given) == case.scan_fits
        for overlay in map(nibabel.load, out.glob("nifti/contacts.nii.gz")):
            voxels_mm = apply_affine(overlay.affine, np.indices(overlay.shape).reshape(3, -1).T)
            nearest_mm = cdist(voxels_mm, case.scan_mm).min(axis=1)
            is_marked = overlay.get_fdata().ravel() > 0
            yield max(nearest_mm[is_marked].max() - 2.5, 2.5 - nearest_mm[~is_marked].min(), 0)


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(n, marks=pytest.mark.slow) for n in range(10, 189))]
)
def test_a_contact_keeps_its_side_and_its_place(
    seed, recording, tmp_path, monkeypatch, record_property
):
    case, folder = draw_case(seed, tmp_path), tmp_path / "session"
    options = [*case.options, *["--anatomy", case.scan] * bool(case.scan)]
    options += [word for each in QUICK for word in ("--set", each)]
    if not succeeds("replay", recording, *options, "--headless", "--out", folder):
        assert not case.is_known
        return
    summary = read_summary(folder)
    sensors = summary["detail"]["sensors"]
    used_mm = 1e3 * np.array(sensors["positions_m"])
    assert sensors.get("sides_unknown") or (np.sign(used_mm) == np.sign(case.own_mm))[:, 0].all()
    assert ("anatomy" in summary) == case.is_known
    if not case.is_known:
        assert not succeeds("export", folder, "--to", "slicer", "--out", tmp_path / "out")
        return
    errors_mm = [np.abs(pdist(used_mm) - pdist(case.own_mm)).max()]
    if case.space not in ("MNI", "Talairach", "ACPC"):  # those move to the template's head frame
        errors_mm.append(np.abs(used_mm - case.own_mm).max())
    is_drawn = case.scan_fits or (case.space == "MNI" and not case.scan)
    assert bool(summary["anatomy"]["views"]) == is_drawn
    errors_mm += errors_in_pictures(case, folder, summary, monkeypatch) if is_drawn else []
    errors_mm += errors_in_exports(case, folder, tmp_path)
    record_property("drawn", bool(is_drawn))
    record_property("error_mm", float(max(errors_mm)))
    assert max(errors_mm) < 0.1
