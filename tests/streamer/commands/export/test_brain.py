"""Contacts on a brain: the template's, a surface or an MRI."""

import re
import shutil

import nibabel
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import ConvexHull

from processors.brain_projection import PIXEL_MM
from processors.errors import InputError
from sinks.drawing.brain import BrainMaps
from sinks.drawing.palette import LIGHT
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import brain_picture
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.report import report
from tests.streamer.commands.export.made import SEEN_MM, scan, session, table
from tests.support import mispectrum, summary


def put_on_brain(tmp_path, files=(), space="RAS", axes="RAS"):
    folder = session(tmp_path / "session")
    report(folder, None, None, None, AnatomySources(table(tmp_path / "t.tsv", axes), files, space))
    return folder, read_summary(folder)


def seen_from_above(folder, snapshot, marked):
    """Give the middle of the marked pixels, as x and y in RAS."""
    left, top, *_ = snapshot["anatomy"]["views"]["above"]["box_mm"]
    with Image.open(brain_picture(folder, "above")) as image:
        row, column = PIXEL_MM * (np.argwhere(marked(np.array(image))).mean(axis=0) + 0.5)
    return [left + column, -(top + row)]


@pytest.mark.parametrize("axes", ["RAS", "LPS"])
@pytest.mark.parametrize("voxel_axes", ["RAS", "LPS", "LIA"])
def test_the_left_is_drawn_on_the_left_whatever_the_axes(tmp_path, axes, voxel_axes):
    folder, made = put_on_brain(tmp_path, [scan(tmp_path / "t1.nii", voxel_axes)], axes, axes)
    assert list(made["anatomy"]["views"]) == ["left", "above", "behind"]
    spot = seen_from_above(folder, made, lambda pixels: pixels[..., 0] > 200)
    assert spot == pytest.approx(SEEN_MM[:2], abs=1)
    made["anatomy"]["views"] = {"above": made["anatomy"]["views"]["above"]}
    drawn = BrainMaps(LIGHT, folder).draw(made, 1)
    x_of = {text: float(x) for x, text in re.findall(r'<text x="(.+?)".+?>(.*?)<', str(drawn))}
    assert x_of["L"] < x_of["H"] < drawn.width / 3 < x_of["R"]
    assert "The MRI, cut through" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "space", "centre_mm"),
    [("lh.pial", "RAS", [-25, 8]), ("lh.pial", "tkrRAS", [-20, 0]), ("lh.gii", "RAS", [-20, 0])],
)
def test_a_surface_lies_in_the_contacts_space(tmp_path, name, space, centre_mm):
    vertices = np.random.default_rng(0).normal(size=(800, 3))
    vertices = 60 * vertices / np.linalg.norm(vertices, axis=1, keepdims=True) + [-20, 0, 10]
    triangles, path = ConvexHull(vertices).simplices, tmp_path / name
    if name.endswith(".gii"):
        parts = {"pointset": vertices.astype(np.float32), "triangle": triangles}
        arrays = [nibabel.gifti.GiftiDataArray(x, intent) for intent, x in parts.items()]
        nibabel.GiftiImage(darrays=arrays).to_filename(path)
    else:
        volume = dict(zip(("xras", "yras", "zras"), np.eye(3), strict=True))
        volume |= {"head": [2, 0, 20], "valid": "1", "filename": "T1.mgz", "volume": [256] * 3}
        volume |= {"voxelsize": [1, 1, 1], "cras": [-5, 8, 2]}
        nibabel.freesurfer.write_geometry(path, vertices, triangles, volume_info=volume)
    folder, made = put_on_brain(tmp_path, [path], space)
    middle = seen_from_above(folder, made, lambda pixels: pixels[..., 1] > 0)
    assert made["anatomy"]["brain"] == "surface" and middle == pytest.approx(centre_mm, abs=1)


def test_only_a_template_s_space_gets_the_template(tmp_path, monkeypatch):
    for name, space, brain in (
        ("a", "ACPC", None),
        ("b", "MNI", "template"),
        ("c", "MNI", "skull"),
    ):
        if brain == "skull":
            monkeypatch.setattr("sim_sources.files.mri_and_surfaces.find_spec", lambda _: None)
        (tmp_path / name).mkdir()
        folder, made = put_on_brain(tmp_path / name, space=space)
        page = (folder / "report.html").read_text()
        assert made["anatomy"]["brain"] == brain
        assert ("not the patient&#x27;s" in page) == ("data:image/png" in page) == bool(brain)


def test_a_scan_that_does_not_fit_is_refused_and_the_report_is_made(tmp_path):
    with pytest.raises(InputError, match=r"Most contacts lie outside.*made without it"):
        put_on_brain(tmp_path, [scan(tmp_path / "far.nii", shift_mm=300)])
    assert "anatomy" not in summary(tmp_path / "session")
    assert (tmp_path / "session" / "report.html").is_file()


@pytest.mark.slow
def test_a_bids_replay_finds_its_table_and_an_unknown_space_stops_nothing(recordings, tmp_path):
    shutil.copytree(
        recordings / "ecog_buttonpress", own := tmp_path / "data", copy_function=shutil.copyfile
    )
    command = ["replay", *own.glob("*.vhdr"), "--duration", 5, "--headless", "--out"]
    assert not mispectrum(*command, tmp_path / "mni").returncode
    anatomy = summary(tmp_path / "mni")["anatomy"]
    assert anatomy["positions_mm"]["ECOG_L_2_SMC_AT"] == [-46, -15.5, 63]
    assert "ECOG_L_2_SMC_AT" in anatomy["views"]["left"]["contacts"]
    assert anatomy["views"]["right"]["contacts"] == ["LFP_R_234_STN_BS", "LFP_R_567_STN_BS"]
    (path,) = own.glob("*_electrodes.tsv")
    path.rename(path.with_name(path.name.replace("_space-mni", "")))
    done = mispectrum(*command, tmp_path / "unknown", "--anatomy", scan(tmp_path / "t1.nii"))
    assert not done.returncode and "left and right are never guessed" in done.stderr
    assert "anatomy" not in summary(tmp_path / "unknown")
